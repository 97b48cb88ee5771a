"""Where a record has holes, and how to read it between its samples without crossing one."""

from typing import Literal

import numpy as np

_NEIGHBOURS = 10
# An interval this many times the usual one is a gap that nothing may be interpolated across.
GAP_FACTOR = 5.0


def gaps(time_s: np.ndarray, factor: float = GAP_FACTOR) -> np.ndarray:
    """Indices i of rising times at which the interval from i to i + 1 is a gap.

    The usual interval is the median of the neighbours, so that a change of rate is no gap.
    """
    steps = np.diff(time_s)
    moving = np.flatnonzero(steps > 0)
    steps = steps[moving]
    if steps.size < 2:
        return moving[:0]
    suspects = np.flatnonzero(steps > factor * steps.min())
    padded = np.pad(steps, _NEIGHBOURS, mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    found = [
        block[steps[block] > factor * np.median(around[block], axis=1)]
        for block in np.array_split(suspects, suspects.size // 100_000 + 1)
    ]
    return moving[np.concatenate(found)]


def interpolate(
    time_s: np.ndarray,
    values: np.ndarray,
    at_s: np.ndarray,
    method: Literal["linear", "nearest", "previous"] = "linear",
) -> np.ndarray:
    """`values` at other times; NaN outside the record, in gaps and beside a NaN."""
    result = np.full((at_s.size, *values.shape[1:]), np.nan, np.result_type(values, float))
    if time_s.size == 0:
        return result
    order = np.argsort(time_s, kind="stable")
    time_s, values = time_s[order], values[order]
    right = np.minimum(np.searchsorted(time_s, at_s), time_s.size - 1)
    left = np.maximum(right - 1, 0)

    between = (time_s[left] < at_s) & (at_s < time_s[right]) & ~np.isin(left, gaps(time_s))
    a, b = left[between], right[between]
    share = (at_s[between] - time_s[a]) / (time_s[b] - time_s[a])
    if method == "linear":
        share = share.reshape(-1, *[1] * (values.ndim - 1))
        result[between] = values[a] + share * (values[b] - values[a])
    else:
        result[between] = values[np.where((share > 0.5) & (method == "nearest"), b, a)]

    # A change of clock costs a few roundings, which must not push a sample into a gap.
    slack_s = 4 * np.spacing(np.abs(time_s).max())
    for side in (left, right):
        hit = np.abs(time_s[side] - at_s) <= slack_s
        result[hit] = values[side[hit]]
    return result
