"""Samples that stand far outside their neighbours."""

import numpy as np

_NEIGHBOURS = 15
_SIGMAS = 6.0
_MOST_SHARE = 0.1


def find_spikes(residual: np.ndarray, least_variance: float) -> np.ndarray:
    """Indices of the samples that are spikes in any channel of a residual.

    A spike is far out on both the record's scale and its neighbours', so a loud stretch is none.
    """
    size = residual.shape[1]
    found = [np.zeros(0, np.intp)]
    for row in (*residual.real, *residual.imag) if np.iscomplexobj(residual) else residual:
        thinned = np.sort(np.abs(row[:: size // 4096 | 1]))
        # The upper quantile keeps the scale above zero when a coarse sensor mostly reads the same.
        sigma = max(thinned[thinned.size // 2] / 0.6745, thinned[int(thinned.size * 0.9)] / 2.5)
        sigma = max(sigma, np.sqrt(least_variance))
        suspects = np.flatnonzero(np.abs(row) > _SIGMAS * sigma)
        width = min(2 * _NEIGHBOURS + 1, size)
        for block in np.array_split(suspects, suspects.size // 50_000 + 1) if suspects.size else ():
            first = np.clip(block - _NEIGHBOURS, 0, size - width)
            around = row[first[:, None] + np.arange(width)]
            centre = np.median(around, axis=1)
            spread = np.quantile(np.abs(around - centre[:, None]), 0.68, axis=1)
            found.append(block[np.abs(row[block] - centre) > _SIGMAS * np.maximum(spread, sigma)])
    spikes = np.unique(np.concatenate(found))
    return spikes if spikes.size <= _MOST_SHARE * size else spikes[:0]
