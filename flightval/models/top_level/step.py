"""The step `top-level`."""

import inspect
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from flightval.core.errors import InputError, unknown
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Category, Estimate, Series, Table, Value
from flightval.models import pair
from flightval.models.system import Arc, Body, Environment, Orbit, Site, Spool, Tether
from flightval.models.top_level import layout
from flightval.models.top_level.case import Case
from flightval.models.top_level.checks import check
from flightval.models.top_level.control import Controller
from flightval.models.top_level.flight import Flight, Log
from flightval.models.top_level.histories import histories
from flightval.models.top_level.mesh import mesh_of
from flightval.models.top_level.outputs import QUANTITIES, check_outputs, gather
from flightval.models.top_level.settings import (
    Chord,
    Cut,
    Effect,
    End,
    Payout,
    Start,
    Thrust,
    TipOff,
)
from flightval.models.top_level.start import launch
from flightval.models.top_level.symplectic import Leaps, check_conservative

Element = Annotated[Literal["cubic", "linear"], Param("Hermite, or with lumped masses")]
Elements = Annotated[
    int, Param("How many", at_least=1, at_most=layout.MOST_ELEMENTS, resolution=True)
]
RootModes = Annotated[
    int, Param("A root bends against the chord and this many sine modes", at_least=0, at_most=100)
]
BoomModes = Annotated[
    int, Param("Of each boom in each plane", at_least=1, at_most=layout.MOST_BOOM_MODES)
]
Without = Annotated[tuple[Effect, ...], Param("Effects in [system] that are to be left out")]

OUTPUTS = {name: each.output for name, each in QUANTITIES.items()} | {
    "events": Output(Table, None, "Times of thrusts, stops, slack and the like"),
    "slack": Output(Category, None, "Whether any of the tether was ever slack"),
    "steps": Output(Estimate, "", "How many were taken"),
}
_SAMPLES, _UPRIGHT, _FREE = 1000, Start(), End()
_PASSED_ON = (
    *("spool", "orbit", "arc", "site", "environment", "start", "payout", "tip_offs", "thrusts"),
    *("jam_s", "cut", "chord", "root_modes", "boom_modes"),
)


def case_of(given: Configured) -> Case:
    """From the step's arguments, as known before the run or in it."""
    known = _DEFAULTS | dict(given)
    controller = known["controller"]
    return Case.of(
        known["tether"],
        known["bodies"],
        mesh_of(known["elements"], known["element"] == "cubic"),
        known["without"],
        ends=(known["first"], known["second"]),
        controller=Controller("unknown")
        if isinstance(controller, Output)
        else Controller.unpack(controller),
        start_s=known["start_time_s"],
        clock_name=known["clock"],
        **{name: known[name] for name in _PASSED_ON},
    )


def _checked(given: Configured) -> Case:
    known, case = _DEFAULTS | dict(given), case_of(given)
    check(case)
    for name in known["outputs"]:
        if name not in OUTPUTS:
            raise unknown("output", name, OUTPUTS)
    check_outputs(case, known["outputs"])
    if known["integrator"] != "implicit":
        check_conservative(case, known["integrator"])
    if (known["at"] is None) == (known["duration_s"] is None):
        raise InputError("give 'duration', or the series 'at' whose times are wanted, but not both")
    if known["at"] is not None and known["interval_s"] is not None:
        raise InputError("'at' sets the times; leave 'interval' out")
    return case


def _check(given: Configured) -> None:
    _checked(given)


def _assumes(given: Configured) -> Iterator[str]:
    return case_of(given).assumptions()


def _times(
    case: Case, at: Series | None, duration_s: float, interval_s: float | None
) -> np.ndarray:
    if at is None:
        return case.start_s + pair.sample_times_s(duration_s, interval_s or duration_s / _SAMPLES)
    time_s = at.time_s + at.clock.offset_s(case.clock)
    if not len(at) or time_s.min() < case.start_s or time_s.max() == case.start_s:
        raise InputError(
            f"'at' must have samples after the run starts at {case.start_s:g} s, and none before; "
            "set 'start_time'"
        )
    return time_s


def _values(
    case: Case,
    names: tuple[str, ...],
    found: dict[str, np.ndarray],
    log: Log,
    time_s: np.ndarray,
    at: Series | None,
) -> Iterator[tuple[str, Value]]:
    problems = tuple(log.problems)
    for name in names:
        if each := QUANTITIES.get(name):
            series = Series(
                time_s if at is None else at.time_s,
                found[name],
                each.unit,
                frame=each.frame,
                components=each.components,
                clock=case.clock if at is None else at.clock,
                problems=problems,
            )
            if each.needs == "tether" and case.cut and case.cut.at == "both":
                tied = time_s < case.cut.time_s
                series = replace(series, time_s=series.time_s[tied], values=series.values[tied])
            yield name, series
        elif name == "events":
            events = sorted(log.events, key=lambda event: event[0])
            columns = {
                "time": np.array([e[0] for e in events], float),
                "event": np.array([e[1] for e in events], str),
            }
            yield name, Table(columns, {"time": "s"}, problems=problems)
        elif name == "slack":
            yield (
                name,
                Category("slack" if log.slack else "taut", ("taut", "slack"), problems=problems),
            )
        else:
            yield name, Estimate(log.steps, "")


@step(
    "top-level", role="top-level model", outputs=OUTPUTS, assumes=_assumes, check=_check, heavy=True
)
def top_level(
    tether: Annotated[Tether, FromSystem("tether")],
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    *,
    spool: Annotated[Spool | None, FromSystem("spool")] = None,
    orbit: Annotated[Orbit | None, FromSystem("orbit")] = None,
    arc: Annotated[Arc | None, FromSystem("arc")] = None,
    site: Annotated[Site | None, FromSystem("site")] = None,
    environment: Annotated[Environment | None, FromSystem("environment")] = None,
    outputs: Annotated[tuple[str, ...], Param("Those to keep")] = (
        *("pitch", "roll", "distance", "first_tension", "second_tension", "events", "slack"),
    ),
    duration_s: Annotated[float | None, Param("Of the run", "s", above=0)] = None,
    interval_s: Annotated[
        float | None, Param("Between samples; by default a thousandth of the run", "s", above=0)
    ] = None,
    at: Annotated[Series | None, Param("Or sample at the times of this", times_only=True)] = None,
    start_time_s: Annotated[float, Param("When the run starts, from the epoch", "s")] = 0.0,
    clock: Annotated[str, Param('The name of time zero, such as "launch"')] = "",
    start: Annotated[Start, Param("The tether at the start")] = _UPRIGHT,
    first: Annotated[End, Param("The first body's support and start")] = _FREE,
    second: Annotated[End, Param("The second's")] = _FREE,
    payout: Annotated[Payout | None, Param("How the length changes, if it does")] = None,
    tip_offs: Annotated[tuple[TipOff, ...], Param("Sudden kicks")] = (),
    thrusts: Annotated[tuple[Thrust, ...], Param("Burns")] = (),
    jam_s: Annotated[float | None, Param("When the reel stops for good", "s")] = None,
    cut: Annotated[Cut | None, Param("When and where the tether is cut")] = None,
    controller: Annotated[Table | None, Param("The output of a controller's step")] = None,
    chord: Annotated[Chord | None, Param("Imposes the chord's direction")] = None,
    without: Without = (),
    element: Element = "cubic",
    elements: Elements = 8,
    root_modes: RootModes = 0,
    boom_modes: BoomModes = 2,
    integrator: Annotated[
        Literal["implicit", "symplectic", "verlet"],
        Param("The last two, of order 4 and 2, are for point masses on an undamped lumped tether"),
    ] = "implicit",
    time_step_s: Annotated[
        float | None, Param("The longest step; by default the model picks each", "s", above=0)
    ] = None,
    step_scale: Annotated[
        float, Param("Multiplies every step", above=0, at_most=8, resolution=True)
    ] = 1.0,
) -> Outputs:
    """Two bodies on a flexible tether, with every effect that [system] describes.

    The bodies are points, or rigid with booms. The tether stretches, goes slack, bends at its
    roots, and may be paid out or reeled in, in free space, on the ground or in orbit.
    """
    case = _checked(locals())
    asked_s = _times(case, at, duration_s or 0.0, interval_s)
    time_s, order = (asked_s, None) if at is None else np.unique(asked_s, return_inverse=True)
    gaps_s = np.diff(time_s) if time_s.size > 1 else time_s - case.start_s
    start_state = launch(case, histories(case, time_s[-1]))
    pace = float(gaps_s[0] if at is None else np.median(gaps_s)), time_step_s, step_scale
    run = (
        Flight(start_state, *pace)
        if integrator == "implicit"
        else Leaps(start_state, integrator, *pace)
    )
    found = gather(start_state, outputs, time_s, run.rows(time_s))
    if order is not None:
        found = {name: values[order] for name, values in found.items()}
    return dict(_values(case, outputs, found, run.log, asked_s, at))


_DEFAULTS: dict[str, Any] = {
    name: each.default for name, each in inspect.signature(top_level.function).parameters.items()
}
