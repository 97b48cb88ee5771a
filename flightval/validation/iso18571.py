"""The rating of ISO/TS 18571: corridor, phase, magnitude and slope, each from 0 to 1 (best)."""

import math

import numba
import numpy as np

from flightval.core.errors import InputError

FEWEST_SAMPLES = 12  # the shifted curves must still hold the slope's nine-point mean
MOST_SAMPLES = 50_000  # the warp's time and memory grow with the square

_MOST_SHIFT, _WARP_BAND = 0.2, 0.1  # of the record
_INNER, _OUTER = 0.05, 0.5  # of the referent's peak


def iso18571(computed: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    """The overall rating and its parts. `shift_samples` is positive if `computed` lags."""
    count = measured.size
    if not FEWEST_SAMPLES <= count <= MOST_SAMPLES:
        raise InputError(
            f"ISO 18571 is computed for {FEWEST_SAMPLES} to {MOST_SAMPLES:,} samples, and this "
            f"has {count:,}; choose another window"
        )
    if not np.ptp(measured):
        raise InputError("the referent is constant, so ISO 18571 is not defined")
    peak = np.abs(measured).max()
    computed, measured = computed / peak, measured / peak
    inside = (_OUTER - np.abs(computed - measured)) / (_OUTER - _INNER)
    corridor = float(np.mean(np.clip(inside, 0, 1) ** 2))

    shift = _best_shift(computed, measured)
    phase = max(0.0, 1 - abs(shift) / (_MOST_SHIFT * count))
    computed, measured = _overlap(computed, measured, shift)
    off, size = _warped_sums(computed, measured, math.ceil(_WARP_BAND * measured.size))
    magnitude = _falling(off, 0.5 * size)
    slopes = _slope(computed), _slope(measured)
    slope = _falling(np.abs(slopes[0] - slopes[1]).sum(), 2 * np.abs(slopes[1]).sum())
    return {
        "overall": 0.4 * corridor + 0.2 * (phase + magnitude + slope),
        "corridor": corridor,
        "phase": phase,
        "magnitude": magnitude,
        "slope": slope,
        "shift_samples": shift,
    }


def _falling(error: float, worst: float) -> float:
    return float(1 - error / worst) if error < worst else float(error == 0)


def _overlap(computed: np.ndarray, measured: np.ndarray, shift: int) -> tuple[np.ndarray, ...]:
    count = measured.size - abs(shift)
    return computed[max(shift, 0) :][:count], measured[max(-shift, 0) :][:count]


def _best_shift(computed: np.ndarray, measured: np.ndarray) -> int:
    """The shift with the highest Pearson correlation of what overlaps; on a tie, the smallest."""
    count = measured.size
    sizes = np.arange(1, int(_MOST_SHIFT * count) + 1)
    shifts = np.concatenate([[0], np.column_stack([sizes, -sizes]).ravel()])
    length = count - np.abs(shifts)
    a, b = computed - computed.mean(), measured - measured.mean()
    products = np.fft.irfft(np.fft.rfft(a, 2 * count) * np.fft.rfft(b, 2 * count).conj())[shifts]

    def moments(values: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = (np.concatenate([[0], np.cumsum(values**p)]) for p in (1, 2))
        total = first[start + length] - first[start]
        scatter = second[start + length] - second[start] - total**2 / length
        # What is left of a flat stretch is rounding.
        return total, np.where(scatter > 1e-12 * second[-1], scatter, np.nan)

    sum_a, scatter_a = moments(a, np.maximum(shifts, 0))
    sum_b, scatter_b = moments(b, np.maximum(-shifts, 0))
    correlation = (products - sum_a * sum_b / length) / np.sqrt(scatter_a * scatter_b)
    if np.isnan(correlation[0]):
        return 0
    return int(shifts[np.argmax(correlation >= np.nanmax(correlation) - 1e-13)])


def _slope(values: np.ndarray) -> np.ndarray:
    """Central differences under a centred mean of nine points, or fewer near the ends."""
    total = np.concatenate([[0], np.cumsum(np.gradient(values))])
    index = np.arange(values.size)
    half = np.minimum(4, np.minimum(index, index[::-1]))
    return (total[index + half + 1] - total[index - half]) / (2 * half + 1)


@numba.njit(cache=True, nogil=True)
def _warped_sums(computed: np.ndarray, measured: np.ndarray, band: int) -> tuple[float, float]:
    """Σ|c − m| and Σ|m| along the path of least squared distance, with |i − j| < band.

    The cells of one anti-diagonal do not depend on each other, so they fill the vector lanes. Only
    three anti-diagonals of costs are kept, and one byte for each cell's choice.
    """
    count = measured.size
    backward = measured[::-1].copy()
    costs = np.full((3, count + 2), np.inf)  # by i + 1
    costs[1, 0] = 0.0
    choices = np.empty((2 * count - 1, band), np.uint8)
    for k in range(2 * count - 1):
        low, high = (
            max(0, k - count + 1, (k - band) // 2 + 1),
            min(k, count - 1, (k + band - 1) // 2),
        )
        now, last, before = costs[k % 3], costs[(k + 2) % 3], costs[(k + 1) % 3]
        up, left, diagonal = last[low:], last[low + 1 :], before[low:]
        own, other, out, choice = (
            computed[low:],
            backward[count - 1 - k + low :],
            now[low + 1 :],
            choices[k],
        )
        for n in range(high - low + 1):
            best = min(up[n], left[n], diagonal[n])
            out[n] = best + (own[n] - other[n]) ** 2
            choice[n] = 0 if up[n] == best else (1 if left[n] == best else 2)
        now[low] = now[high + 2] = np.inf

    off = size = 0.0
    i = j = count - 1
    while i >= 0 and j >= 0:
        off += abs(computed[i] - measured[j])
        size += abs(measured[j])
        k = i + j
        step = choices[k, i - max(0, k - count + 1, (k - band) // 2 + 1)]
        i, j = i - (step != 1), j - (step != 0)
    return off, size
