"""Fewer points to draw, with every peak and every gap kept."""

from itertools import pairwise

import numpy as np

from flightval.core.sampling import gaps

_BUCKETS = 600


def thinned(time_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest sample of each short stretch, with a NaN to break the line at a gap.

    Times must rise, and values be finite.
    """
    keep = np.arange(time_s.size)
    if time_s.size > 2 * _BUCKETS:
        edges = np.unique(np.searchsorted(time_s, np.linspace(time_s[0], time_s[-1], _BUCKETS)))
        picks = [
            a + pick(values[a:b])
            for a, b in pairwise([*edges, time_s.size])
            for pick in (np.argmin, np.argmax)
        ]
        keep = np.unique([0, *picks, time_s.size - 1])
    holes = gaps(time_s)
    holes = holes[np.argsort(time_s[holes] - time_s[holes + 1])[:_BUCKETS]]  # the longest
    keep = np.union1d(keep, np.concatenate([holes, holes + 1]))
    breaks = np.searchsorted(keep, holes) + 1
    return np.insert(time_s[keep], breaks, np.nan), np.insert(values[keep], breaks, np.nan)


def envelope(
    time_s: np.ndarray, values: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, lows and highs of a band that holds all of `values` ± `reach`, broken at gaps."""
    kept_s, _ = thinned(time_s, values)
    known = np.isfinite(kept_s)
    starts = np.searchsorted(time_s, kept_s[known])
    low, high = np.full((2, kept_s.size), np.nan)
    low[known] = np.fmin.reduceat(values - reach, starts)
    high[known] = np.fmax.reduceat(values + reach, starts)
    return kept_s, low, high
