"""Features of a computed series, which has even samples and no noise."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series


def _real(series: Series) -> np.ndarray:
    if len(series) < 3 or np.iscomplexobj(series.values) or not np.isfinite(series.values).all():
        raise InputError(f"{series.name} needs three or more real samples, with none missing")
    return series.values.reshape(len(series), -1)


@step(
    "drift",
    outputs={
        "start": Output(Estimate, None, "The first sample"),
        "farthest": Output(Estimate, None, "Of each component, the sample farthest from that"),
    },
)
def drift(series: Annotated[Series, Param("What should be conserved")]) -> Outputs:
    """How far a series ever strays from its first sample."""
    values, shape = _real(series), series.values.shape[1:]
    farthest = values[1 + np.abs(values[1:] - values[0]).argmax(0), np.arange(values.shape[1])]
    axes = (Axis("component", series.components),) if series.components and len(shape) == 1 else ()
    t = series.time_s
    # Apart in time, so that their agreement counts as evidence.
    first, rest = series.between((t[0], t[:2].mean())), series.between((t[1], t[-1]))
    return {
        name: Estimate(each.reshape(shape), series.unit, axes=axes, lineage=part.lineage.whole())
        for name, each, part in (("start", values[0], first), ("farthest", farthest, rest))
    }


@step(
    "crests",
    outputs={
        "crests": Output(Series, None, "Each local maximum"),
        "highest_time": Output(Estimate, "s", "Of the highest"),
        "period": Output(Estimate, "s", "The mean time from one to the next; NaN if there is one"),
    },
)
def crests(
    series: Annotated[Series, Param("A smooth scalar")],
    window: Annotated[Window | None, Param("The part to look at")] = None,
) -> Outputs:
    """The maxima of a series without noise, each by a parabola through three samples."""
    part = series.between(window)
    if _real(part).shape[1] > 1:
        raise InputError(f"{series.name} is not a scalar; pick one component with [name]")
    t, y = part.time_s, part.values.ravel()
    i = np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])) + 1
    if 0 < 2 * (y[0] - y[1]) < y[1] - y[2]:  # it starts at rest, on a crest
        i = np.r_[1, i]
    if not i.size:
        raise InputError(f"{series.name} has no maximum between its ends; lengthen the window")
    rise, fall = (y[i] - y[i - 1]) / (t[i] - t[i - 1]), (y[i + 1] - y[i]) / (t[i + 1] - t[i])
    bend = (fall - rise) / (t[i + 1] - t[i - 1])
    slope = rise + bend * (t[i] - t[i - 1])
    time_s, heights = t[i] - slope / (2 * bend), y[i] - slope**2 / (4 * bend)
    period_s, lineage = np.diff(time_s).mean() if i.size > 1 else np.nan, part.lineage.whole()
    return {
        "crests": Series(time_s, heights, part.unit, clock=part.clock, lineage=lineage),
        "highest_time": Estimate(time_s[heights.argmax()], "s", lineage=lineage),
        "period": Estimate(period_s, "s", lineage=lineage),
    }
