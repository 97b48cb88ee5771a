"""The spin line of each unbroken stretch of a record."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series


def start_labels(clock: Clock, starts_s: list[float]) -> tuple[str, ...]:
    """The shortest form of the start times that tells them apart."""
    utc = [instant.utc for instant in map(clock.instant, starts_s) if instant]
    if not utc:
        return tuple(f"{start_s:.12g} s" for start_s in starts_s)
    first = 11 if len({each[:10] for each in utc}) == 1 else 0
    forms = (tuple(each[first:last] for each in utc) for last in (16, 19, 26))
    return next(form for form in forms if len(set(form)) == len(form))


@step(
    "spin-lines",
    role="reconstruction",
    outputs={
        "spin": Output(Estimate, "Hz", "One for each stretch, labelled by its start"),
        "period": Output(Estimate, "s", "The same, as the time of one turn"),
    },
)
def spin_lines(
    series: Annotated[Series, Param("A channel that the spin modulates")],
    gap_s: Annotated[float, Param("A longer silence starts a new stretch", "s", at_least=1e-3)],
    window: Annotated[Window | None, Param("The part to look at")] = None,
    band_hz: Annotated[tuple[float, float] | None, Param("Where the spin lies", "Hz")] = None,
) -> Outputs:
    """The apparent spin in each stretch of a record, taken as its strongest mode.

    The rate is against whatever the sensor sees. A magnetometer's differs from the inertial rate
    by the turning of the field along the orbit.
    """
    from flightval.spectral.modes import modes

    series = series.between(window)
    time_s = np.sort(series.time_s[np.isfinite(series.values.reshape(len(series), -1)).all(axis=1)])
    stretches = np.split(time_s, np.flatnonzero(np.diff(time_s) > gap_s) + 1)
    spans_s = [(float(t[0]), float(t[-1])) for t in stretches if t.size and t[-1] > t[0]]
    if not spans_s:
        raise InputError(f"{series.name} has no two samples within gap = {gap_s:g} s; lengthen it")
    labels = start_labels(series.clock, [start_s for start_s, _ in spans_s])

    spin_hz, sigma_hz = np.full((2, len(spans_s)), np.nan)
    lone = len(stretches) - len(spans_s)
    problems = [Problem("lone sample", lone, "too far from any other to use")] if lone else []
    for index, (label, span_s) in enumerate(zip(labels, spans_s, strict=True)):
        found = modes(series, window=Window(*span_s), band_hz=band_hz)["modes"]
        own = [each for each in found.problems if each not in series.problems]
        problems += [replace(each, message=f"{label}: {each.message}") for each in own]
        if not found.modes:
            problems.append(Problem("no spin line", 1, f"{label}: no mode stands above the noise"))
            continue
        line = found.modes[0]
        spin_hz[index], sigma_hz[index] = abs(line.frequency_hz), line.frequency_sigma_hz
        if line.flags:
            problems.append(Problem("flagged line", 1, f"{label}: {', '.join(line.flags)}"))

    parts = tuple(series.lineage.during(series.clock, span_s).basis for span_s in spans_s)
    estimate = partial(
        Estimate,
        axes=(Axis("start", labels),),
        problems=tuple(problems),
        lineage=Lineage(series.lineage.basis, parts=parts),
    )
    return {
        "spin": estimate(spin_hz, "Hz", sigma=sigma_hz),
        "period": estimate(1 / spin_hz, "s", sigma=sigma_hz / spin_hz**2),
    }
