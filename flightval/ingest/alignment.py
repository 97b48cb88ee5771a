"""Putting a stream on another's clock, by a stated offset or by a signal that both recorded."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage
from flightval.core.sampling import interpolate
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series

MOST_POINTS = 4_000_000
_LEAST_POINTS = 32
_LEAST_CORRELATION = 0.5
_BLOCKS = 16  # of the jackknife


def _check(given: Configured) -> None:
    if given["offset_s"] is not None and given["search_s"] is not None:
        raise InputError("a stated offset needs no search; leave one of them out")


@step(
    "align",
    outputs={
        "offset": Output(Estimate, "s", "What was added to the series' times"),
        "series": Output(Series, doc="`move`, or else `series`, on the reference's clock"),
    },
    check=_check,
)
def align(
    series: Annotated[Series, Param("On the clock that is to be replaced")],
    reference: Annotated[Series, Param("The same signal, on the clock that is kept")],
    offset_s: Annotated[float | None, Param("If it is known; or else it is estimated", "s")] = None,
    search_s: Annotated[tuple[float, float] | None, Param("The offsets to try", "s")] = None,
    move: Annotated[Series | None, Param("Another channel on the clock of `series`")] = None,
) -> Outputs:
    """A series on another's clock.

    An offset is estimated as the peak of the two signals' correlation, so their gains, signs and
    zeros need not agree. Its sigma is from a block jackknife. It is refused if they share no
    signal, or if another offset fits about as well. A drift between the clocks is not modelled.
    """
    _check({"offset_s": offset_s, "search_s": search_s})
    moved = series if move is None else move
    if offset_s is None:
        offset_s, sigma_s, correlation = estimate_offset(series, reference, search_s)
        how = f"estimated to {sigma_s:.2g} s, at a correlation of {correlation:.3f}"
    else:
        sigma_s, how = None, "stated"
    time_s = moved.time_s + (moved.clock.offset_s(series.clock) + offset_s)
    note = Problem(
        "aligned", 1, f"{moved.name}: its times were moved by {offset_s:.10g} s, as {how}"
    )
    result = replace(moved, time_s=time_s, clock=reference.clock, lineage=Lineage())
    return {
        "offset": Estimate(offset_s, "s", sigma=sigma_s),
        "series": replace(result, problems=(*moved.problems, note)),
    }


def estimate_offset(
    series: Series, reference: Series, search_s: tuple[float, float] | None = None
) -> tuple[float, float, float]:
    """What to add to the series' times, its sigma, and the correlation there."""
    for each in (series, reference):
        if each.values.ndim != 1 or np.iscomplexobj(each.values):
            raise InputError(f"{each.name} must be one real channel; choose a component")
        if np.unique(each.time_s[np.isfinite(each.values)]).size < _LEAST_POINTS:
            raise InputError(f"{each.name} has fewer than {_LEAST_POINTS} samples")
    step_s = min(float(np.median(np.diff(np.unique(each.time_s)))) for each in (series, reference))
    step_s = max(step_s, (np.ptp(series.time_s) + np.ptp(reference.time_s)) / MOST_POINTS)
    own, other = _even(series, step_s), _even(reference, step_s)
    offsets_s = (
        reference.span_s[0] - series.span_s[0] + step_s * np.arange(1 - own.size, other.size)
    )
    least = 0.5 * min(np.isfinite(each).sum() for each in (own, other))
    signed, overlap = _correlations(own, other)
    allowed = overlap >= least
    if search_s is not None:
        allowed &= (offsets_s >= min(search_s)) & (offsets_s <= max(search_s))
    fit = np.where(allowed, np.abs(signed), 0)
    best = int(fit.argmax())
    if fit[best] < _LEAST_CORRELATION:
        raise InputError(
            f"the two share no signal: where at least half of the shorter overlaps the other, "
            f"their correlation is at most {fit[best]:.2f}; choose others, or state the offset"
        )
    # The parabola spans what noise blurs and no more, since a transient's peak is lopsided.
    reach = max(min(_fall(fit, best, max(0.9, (1 + fit[best]) / 2))), 1)
    if min(_fall(allowed.astype(float), best, 0.5)) < 1:
        raise InputError("the best offset lies at the end of those tried; widen the search")
    before, after = _fall(fit, best, 0.5)
    rivals = fit.copy()
    rivals[best - before : best + after + 1] = 0
    if 1 - rivals.max() < 1.5 * (1 - fit[best]) + 0.005:
        raise InputError(
            f"offsets of {offsets_s[best]:.8g} s and {offsets_s[rivals.argmax()]:.8g} s fit "
            "about as well; narrow the search"
        )

    def peak_s(values: np.ndarray) -> float:
        near = np.abs(_correlations(values, other)[0][best - reach : best + reach + 1])
        bend, slope, _ = np.polyfit(np.arange(-reach, reach + 1), near, 2)
        return float(offsets_s[best] - step_s * slope / (2 * bend))

    lag = best + 1 - own.size
    without = []
    for block in np.array_split(np.arange(max(-lag, 0), min(own.size, other.size - lag)), _BLOCKS):
        values = own.copy()
        values[block] = np.nan
        without.append(peak_s(values))
    return peak_s(own), float(np.std(without)) * math.sqrt(_BLOCKS - 1), float(signed[best])


def _fall(fit: np.ndarray, best: int, share: float) -> tuple[int, int]:
    """For how many points on each side of the best the fit stays above a share of it."""
    low = np.concatenate([[-1], np.flatnonzero(fit < share * fit[best]), [fit.size]])
    return best - int(low[low < best][-1]) - 1, int(low[low > best][0]) - best - 1


def _even(series: Series, step_s: float) -> np.ndarray:
    grid_s = series.span_s[0] + step_s * np.arange(int(np.ptp(series.time_s) / step_s) + 1)
    known = np.isfinite(series.values)
    values = interpolate(series.time_s[known], series.values[known], grid_s)
    return (values - np.nanmean(values)) / (np.nanstd(values) or 1)


def _correlations(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's coefficient at each lag, over the samples that both have, and their number."""
    from scipy.signal import fftconvolve

    def sums(own_power: int, other_power: int) -> np.ndarray:
        a, b = (np.where(np.isnan(v), 0, v**p) for v, p in ((own, own_power), (other, other_power)))
        return fftconvolve(b, a[::-1])

    count, sum_own, sum_other = np.maximum(np.round(sums(0, 0)), 1), sums(1, 0), sums(0, 1)
    spreads = sums(2, 0) - sum_own**2 / count, sums(0, 2) - sum_other**2 / count
    lively = np.minimum(*spreads) > 1e-8 * count
    scale = np.sqrt(np.where(lively, spreads[0] * spreads[1], np.inf))
    return (sums(1, 1) - sum_own * sum_other / count) / scale, count
