"""Whether a motion grows or stays bounded over a record."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Category, Estimate, Series

CLASSES = ("stable", "unstable")
Against = Literal["first tenth", "start"]

_PARTS = 10
_STILL_RISING = 1.05  # the last part's peak over any in the first half


@dataclass(frozen=True)
class Growth:
    """`factor` is the highest peak over that of the first tenth of the record, or its start."""

    factor: float
    rate_per_s: float
    rate_sigma_per_s: float
    outcome: str | None


def growth_of(
    time_s: np.ndarray, values: np.ndarray, unstable_factor: float, against: Against = "first tenth"
) -> Growth:
    """From the peak length of the samples in each tenth of the record. Times must rise."""
    size = np.linalg.norm(values.reshape(len(values), -1), axis=1)
    edges = np.unique(np.searchsorted(time_s, np.linspace(time_s[0], time_s[-1], _PARTS + 1)[:-1]))
    if edges.size < _PARTS // 2:
        raise InputError("too few samples to see growth: half the record's tenths are empty")
    tops = [
        a + int(part.argmax()) for a, part in zip(edges, np.split(size, edges[1:]), strict=True)
    ]
    peaks, when_s = size[tops], time_s[tops] - time_s[0]
    first = size[0] if against == "start" else peaks[0]
    if not first:
        raise InputError("the motion is zero at the start, so it has nothing to grow from")
    factor, rate_per_s, sigma_per_s = float(peaks.max() / first), math.nan, math.nan
    if peaks.all():
        line, covariance = np.polyfit(when_s, np.log(peaks), 1, cov=True)
        rate_per_s, sigma_per_s = float(line[0]), math.sqrt(covariance[0, 0])
    # A motion that is still rising at the end may only need longer to pass the limit.
    rising = peaks[-1] == peaks.max() > _STILL_RISING * peaks[: len(peaks) // 2].max()
    outcome = "unstable" if factor > unstable_factor else None if rising else "stable"
    return Growth(factor, rate_per_s, sigma_per_s, outcome)


@step(
    "growth",
    outputs={
        "stability": Output(Category, doc="'stable', 'unstable', or undecided if still rising"),
        "factor": Output(Estimate, "", "The highest peak over the size that `against` names"),
        "rate": Output(Estimate, "1/s", "Exponential rate of the peaks; negative for decay"),
    },
)
def growth(
    series: Annotated[Series, Param("A departure from the steady state")],
    window: Annotated[Window | None, Param("The part to look at")] = None,
    factor: Annotated[float, Param("Growth beyond this is instability", "", above=1)] = 4.0,
    against: Annotated[
        Against, Param("Grown from that part's peak, or the first sample")
    ] = "first tenth",
) -> Outputs:
    """How much a motion grows over a record, and whether that makes it unstable.

    Each tenth of the record should hold a whole cycle.
    """
    part = series.between(window)
    kept = np.flatnonzero(np.isfinite(part.values.reshape(len(part), -1)).all(axis=1))
    if not kept.size:
        raise InputError(f"{series.name} has no values here")
    kept = kept[np.argsort(part.time_s[kept], kind="stable")]
    found, lineage = (
        growth_of(part.time_s[kept], part.values[kept], factor, against),
        part.lineage.whole(),
    )
    return {
        "stability": Category(found.outcome, CLASSES, lineage=lineage),
        "factor": Estimate(found.factor, lineage=lineage),
        "rate": Estimate(found.rate_per_s, "1/s", sigma=found.rate_sigma_per_s, lineage=lineage),
    }
