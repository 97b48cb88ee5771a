"""Single numbers taken from a series, to hold against published ones."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, located
from flightval.core.sampling import interpolate
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.units import parse_quantity
from flightval.core.values import Estimate, Series


def _scalar(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The times and values that are known, in order of time."""
    if series.values.ndim != 1:
        raise InputError(f"{series.name} is not a scalar; pick one component with [name]")
    good = np.flatnonzero(np.isfinite(series.values))
    if good.size < 2:
        raise InputError(f"{series.name} has fewer than two samples")
    good = good[np.argsort(series.time_s[good], kind="stable")]
    return series.time_s[good], series.values[good]


@step("sample", outputs={"values": Output(Estimate, None, "With the labels of `like`")})
def sample(
    series: Annotated[Series, Param("A scalar")],
    like: Annotated[Estimate, Param('Labelled by times, such as "105 s"', times_only=True)],
) -> Outputs:
    """A series at the times of a published table, by linear interpolation."""
    _scalar(series)
    with located(f"the labels of {like.name} must be times"):
        at_s = np.array([parse_quantity(label, "s") for label in like.labels])
    values = interpolate(series.time_s, series.values, at_s)
    if np.isnan(values).any():
        raise InputError(
            f"{series.name} has no value at {like.labels[np.isnan(values).argmax()]}; "
            f"it covers {Window(*series.span_s)}"
        )
    sigma = None if series.sigma is None else interpolate(series.time_s, series.sigma, at_s)
    return {"values": Estimate(values, series.unit, sigma=sigma, axes=like.axes)}


@step(
    "extremes",
    outputs={
        "lowest": Output(Estimate, None, "The least sample"),
        "highest": Output(Estimate, None, "The greatest sample"),
        "swing": Output(Estimate, None, "Highest less lowest"),
        "mean": Output(Estimate, None, "Over time"),
        "last": Output(Estimate, None, "The last sample"),
    },
)
def extremes(
    series: Annotated[Series, Param("A scalar")],
    window: Annotated[Window | None, Param("The part to look at")] = None,
) -> Outputs:
    """The range, the mean and the end of a series."""
    series = series.between(window)
    time_s, values = _scalar(series)
    found = {
        "lowest": values.min(),
        "highest": values.max(),
        "swing": np.ptp(values),
        "mean": np.trapezoid(values, time_s) / (time_s[-1] - time_s[0]),
        "last": values[-1],
    }
    lineage = series.lineage.whole()
    return {name: Estimate(each, series.unit, lineage=lineage) for name, each in found.items()}


@step(
    "closest-approach",
    outputs={
        "approach": Output(Estimate, "m", "How much nearer than at the start"),
        "closest_time": Output(Estimate, "s", "From the start"),
        "taut_time": Output(Estimate, "s", "Until the distance is that of the start again"),
    },
)
def closest_approach(
    distance: Annotated[Series, Param("Between the two bodies", "m")],
    window: Annotated[Window | None, Param("From the jam on")] = None,
) -> Outputs:
    """How near two bodies come after a reel jam, and when they are back at the tether's length."""
    distance = distance.between(window)
    time_s, values = _scalar(distance)
    time_s, nearer_m = time_s - time_s[0], values[0] - values
    back = np.flatnonzero((nearer_m <= 0) & (np.maximum.accumulate(nearer_m) > 0))
    if not back.size:
        raise InputError(
            f"{distance.name} does not fall and then return to {values[0]:.6g} m in its "
            f"{time_s[-1]:.6g} s; start at the jam, and lengthen the run"
        )
    end = back[0]
    closest = nearer_m[:end].argmax()
    taut_s = np.interp(0.0, nearer_m[[end, end - 1]], time_s[[end, end - 1]])
    lineage = distance.lineage.whole()
    return {
        "approach": Estimate(nearer_m[closest], "m", lineage=lineage),
        "closest_time": Estimate(time_s[closest], "s", lineage=lineage),
        "taut_time": Estimate(taut_s, "s", lineage=lineage),
    }
