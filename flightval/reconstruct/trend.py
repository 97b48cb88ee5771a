"""Whether a rippling level, such as a nutation angle, rises or falls."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Category, Estimate, Series
from flightval.reconstruct.samples import usable


@step(
    "trend",
    outputs={
        "trend": Output(Category, doc="'decays' or 'grows'; undecided if chance could explain it"),
        "rate": Output(Estimate, "1/s", "Exponential; negative for decay"),
    },
)
def trend(
    series: Annotated[Series, Param("A scalar whose level is above zero")],
    window: Annotated[Window | None, Param("The part to look at")] = None,
    blocks: Annotated[int, Param("Equal spans of time", at_least=4, at_most=1000)] = 8,
) -> Outputs:
    """An exponential through the means of blocks, judged against their scatter at 95 %.

    Each block should hold a few cycles of any ripple.
    """
    from scipy import stats

    series = usable(series, "the series", (), window, least=blocks)
    elapsed_s = series.time_s - series.time_s[0]
    block = np.minimum((blocks * elapsed_s / elapsed_s[-1]).astype(int), blocks - 1)
    counts = np.bincount(block)
    at_s, means = (
        np.bincount(block, each)[counts > 0] / counts[counts > 0]
        for each in (elapsed_s, series.values)
    )
    if means.size < 4 or means.min() <= 0:
        raise InputError(
            f"{series.name or 'the series'} needs samples in four blocks, and a mean above zero "
            "in each; for a motion about zero use the step 'growth'"
        )
    (rate_per_s, _), spread = np.polyfit(at_s, np.log(means), 1, cov=True)
    sigma_per_s = np.sqrt(spread[0, 0]) + 1e-12 / elapsed_s[-1]  # rounding is no trend
    clear = abs(rate_per_s) > stats.t.ppf(0.975, means.size - 2) * sigma_per_s
    outcome = None if not clear else "grows" if rate_per_s > 0 else "decays"
    lineage = series.lineage.whole()
    return {
        "trend": Category(outcome, ("decays", "grows"), lineage=lineage),
        "rate": Estimate(rate_per_s, "1/s", sigma=sigma_per_s, lineage=lineage),
    }
