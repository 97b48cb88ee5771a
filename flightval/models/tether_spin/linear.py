"""Steps: the modes of two bodies that spin about their tether."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Category, Estimate, Modes
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin.whirl import as_modes, labelled_roots, mirrored_string

SpinRange = Annotated[tuple[float, float], Param("Lowest and highest spin", "Hz", above=0)]
Shown = Annotated[int, Param("How many string modes to show", at_least=0, at_most=20)]
_Drag = Annotated[float, Param("Of a medium at rest, on the tether", "N s/m2", at_least=0)]

_ASSUMES = system.as_configured(*system.MIRRORED, *system.LINEAR)

AGAINST_SPIN = {
    "frequency": Output(Estimate, "Hz", "Spin x mode, unsigned, in body axes"),
    "growth": Output(Estimate, "1/s", "Spin x mode; negative for decay"),
}


def spread(name: str, ends: tuple[float, float], points: int, unit: str = "") -> Axis:
    """An axis of a chart."""
    if not ends[0] < ends[1]:
        raise InputError(f"the range of {name} must end above its start")
    return Axis(name, tuple(np.linspace(*ends, points).tolist()), unit)


def against_spin(
    roots_at: Callable[[float], dict[str, complex]],
    spins: Axis,
    highest_shown: int,
    problems: tuple[Problem, ...],
) -> Outputs:
    """The outputs `AGAINST_SPIN`, with the string's modes up to a number."""
    rows = [roots_at(math.tau * float(spin_hz)) for spin_hz in spins.ticks]
    labels = tuple(
        label
        for label in rows[0]
        if not label.startswith("lateral") or int(label.split()[1]) <= highest_shown
    )
    roots = np.array([[row[label] for label in labels] for row in rows])
    axes = spins, Axis("mode", labels)
    return {
        "frequency": Estimate(np.abs(roots.imag) / math.tau, "Hz", axes=axes, problems=problems),
        "growth": Estimate(roots.real, "1/s", axes=axes, problems=problems),
    }


@step(
    "whirl-modes",
    role="model",
    outputs={
        "modes": Output(
            Modes,
            "Hz",
            "'nutation', 'spin', 'lateral 1 forward', …, 'boom lower' and 'boom upper'",
            frame="body",
        ),
        "stability": Output(Category, doc="'unstable' if any mode grows, however slowly"),
        "growth": Output(Estimate, "1/s", "Of the nutation; negative for decay"),
        "growth_time": Output(Estimate, "s", "In which the fastest mode grows by a factor e"),
        "string_modes": Output(Estimate, "", "How many were kept"),
    },
    assumes=_ASSUMES,
    check=system.check_axisymmetric,
)
def whirl_modes(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    rigid: system.Rigid = False,
    string_modes: system.OddModes = None,
    drag_n_s_per_m2: _Drag = 0.0,
) -> Outputs:
    """Small coning of a spinning body with its tether, root, booms and wheel: Tyc's linear model.

    The other body moves as its mirror image. The tether spins with them, or is de-spun.
    """
    case = system.spinner(tether, end, rigid)
    count, problems = system.odd_modes(case, string_modes)
    problems += system.idealised(end)
    drag_per_s = drag_n_s_per_m2 / case.line_density_kg_per_m
    roots = labelled_roots(case, mirrored_string(case, count), drag_per_s)
    fastest = max(root.real for root in roots.values())
    return {
        "modes": Modes(as_modes(roots), signed=True, problems=problems),
        "stability": system.stability(fastest <= 0, problems),
        "growth": Estimate(roots["nutation"].real, "1/s", problems=problems),
        "growth_time": Estimate(1 / fastest if fastest > 0 else math.inf, "s", problems=problems),
        "string_modes": Estimate(count),
    }


@step(
    "whirl-chart",
    role="model",
    outputs=AGAINST_SPIN,
    assumes=_ASSUMES,
    check=system.check_axisymmetric,
)
def whirl_chart(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    spins_hz: SpinRange,
    points: system.Points = 101,
    rigid: system.Rigid = False,
    string_modes: system.OddModes = None,
    drag_n_s_per_m2: _Drag = 0.0,
    shown: Shown = 1,
) -> Outputs:
    """The frequencies and growth rates of `whirl-modes` against spin."""
    case, spins = system.spinner(tether, end, rigid), spread("spin", spins_hz, points, "Hz")
    count, problems = system.odd_modes(case.at(math.tau * spins_hz[1]), string_modes)
    string, drag_per_s = mirrored_string(case, count), drag_n_s_per_m2 / case.line_density_kg_per_m
    return against_spin(
        lambda spin: labelled_roots(case.at(spin), string, drag_per_s),
        spins,
        2 * shown - 1,
        problems + system.idealised(end),
    )


@step(
    "mode-growth",
    outputs={
        "stability": Output(Category, doc="Undecided if the mode neither grows nor decays"),
        "growth": Output(Estimate, "1/s", "Negative for decay"),
    },
)
def mode_growth(
    modes: Annotated[Modes, Param("Found in a record, or predicted")],
    label: Annotated[str, Param("The mode to look at")] = "nutation",
) -> Outputs:
    """Whether one mode grows or decays, and how fast.

    It is undecided while its decay lies within two sigma of zero.
    """
    picked = modes.pick(label)
    mode, lineage = picked.modes[0], picked.lineage
    if mode.decay_per_s is None:
        raise InputError(f"the decay of {label!r} is not known; use modes that have one")
    clear = abs(mode.decay_per_s) > 2 * (mode.decay_sigma_per_s or 0.0)
    outcome = system.stability(mode.decay_per_s > 0 if clear else None)
    return {
        "stability": replace(outcome, lineage=lineage),
        "growth": Estimate(-mode.decay_per_s, "1/s", sigma=mode.decay_sigma_per_s, lineage=lineage),
    }
