"""Following lines through a time-frequency map."""

import math

import numpy as np
from scipy.special import gammaincinv

from flightval.spectral.maps import Map

# A ridge counts where its power is this many times the noise's, if it somewhere reaches the second.
_SHOWN, _CERTAIN = 5.0, 25.0
_MOST_JUMP = 12


def follow(found: Map, count: int, channels: int) -> np.ndarray:
    """Frequency, its sigma, amplitude and its sigma: 4 x times x ridges."""
    power = np.nan_to_num(found.power)
    left, ridges = power.copy(), []
    for _ in range(count):
        path = _best_path(np.sqrt(left / (left.max() + 1e-300)), found)
        ridges.append(_measured(found, power, left, path, channels))
        apart = np.abs(found.frequency_hz[:, None] - found.frequency_hz[path])
        left[apart * found.sigma_s[:, None] * math.tau < 2.5] = 0
    return np.stack(ridges, axis=2)


def _best_path(amplitude: np.ndarray, found: Map) -> np.ndarray:
    """The row at each time that gathers most amplitude for least jumping (Viterbi's algorithm)."""
    rows, columns = amplitude.shape
    peak = np.ones(amplitude.shape, bool)
    peak[1:-1] = (amplitude[1:-1] >= amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:])
    peak[[0, -1]] = False  # the skirt of something outside the band
    amplitude = amplitude * np.where(peak, 1, 0.1)
    # A jump is priced by the column's own height, so that a line is followed as it fades, and is
    # free in a gap. A column that stands for many windows may lie further from the last.
    windows = np.ptp(found.time_s) / max(columns - 1, 1) / np.median(found.sigma_s)
    prices = 0.02 * np.median(amplitude, axis=0) + 0.002 * amplitude.max(axis=0)
    prices /= min(windows, 1) ** 2
    jumps = np.arange(-_MOST_JUMP, _MOST_JUMP + 1)
    sources = np.clip(np.arange(rows) + jumps[:, None], 0, rows - 1)
    total, came = np.zeros(rows), np.zeros((columns, rows), np.int32)
    for column in range(columns):
        options = total[sources] - (prices[column] + 1e-12) * jumps[:, None] ** 2
        best = np.argmax(options, axis=0)
        came[column] = sources[best, np.arange(rows)]
        total = options[best, np.arange(rows)] + amplitude[:, column]
    path = np.full(columns, np.argmax(total))
    for column in range(columns - 1, 0, -1):
        path[column - 1] = came[column, path[column]]
    return path


def _measured(
    found: Map, power: np.ndarray, left: np.ndarray, path: np.ndarray, channels: int
) -> np.ndarray:
    """The top of the peak beside the path at each time; NaN where there is none."""
    time, last = np.arange(path.size), len(power) - 2
    for _ in range(2):
        near = np.clip(path + np.arange(-1, 2)[:, None], 1, last)
        path = near[np.argmax(left[near, time], axis=0), time]
    rows = path + np.arange(-1, 2)[:, None]
    below, top, above = np.log(power[rows, time] + 1e-300)
    is_peak = (
        (top > below) & (top >= above) & (left[path, time] > 0) & (power[rows, time] > 0).all(0)
    )
    # Under a Gaussian window, the logarithm is a parabola in frequency, or in a wavelet's scale.
    wavelet = bool(np.ptp(found.sigma_s))
    a, b, c = found.frequency_hz[rows] ** (-1.0 if wavelet else 1.0)
    rise, fall = (top - below) / (b - a), (above - top) / (c - b)
    bend = np.where(is_peak, (fall - rise) / (c - a), -1)
    at = np.where(is_peak, (a + b) / 2 - rise / (2 * bend), b)
    height = np.exp(top - bend * (at - b) ** 2)
    frequency_hz, sigma_s = 1 / at if wavelet else at, found.sigma_s[path]

    noise = _noise(found, path, channels)
    ratio = np.where(is_peak, height / noise, 0)
    runs = np.cumsum(ratio < _SHOWN)
    shown = (ratio >= _SHOWN) & np.isin(runs, runs[ratio > _CERTAIN])
    frequency_hz = np.where(shown, frequency_hz, np.nan)
    # A sweep spreads a line over more frequencies, which lowers its peak.
    spread = 1 + (math.tau * _rate(found, frequency_hz) * sigma_s**2) ** 2
    amplitude = np.where(shown, np.sqrt(np.maximum(height - noise, 0)) * spread**0.25, np.nan)
    doubt = np.sqrt(noise / channels / found.averaged[path]) * spread**0.25
    sigma_hz = doubt * spread / (2 * math.tau * sigma_s * amplitude)
    return np.array([frequency_hz, sigma_hz, amplitude, doubt / math.sqrt(2) + 0 * amplitude])


def _rate(found: Map, frequency_hz: np.ndarray) -> np.ndarray:
    """In Hz per second, over about a window; zero where it cannot be told."""
    known = np.isfinite(frequency_hz)
    if known.sum() < 2:
        return np.zeros(known.size)
    time_s = found.time_s[known]
    reach_s = np.interp(frequency_hz, found.frequency_hz, found.sigma_s)
    ends_s = np.clip([found.time_s - reach_s, found.time_s + reach_s], time_s[0], time_s[-1])
    before_hz, after_hz = np.interp(ends_s, time_s, frequency_hz[known])
    return np.nan_to_num((after_hz - before_hz) / np.maximum(ends_s[1] - ends_s[0], 1e-300))


def _noise(found: Map, path: np.ndarray, channels: int) -> np.ndarray:
    """The mean power of the noise beside the path, from medians round each time."""
    frequency_hz, sigma_s = found.frequency_hz, found.sigma_s
    apart = (frequency_hz[:, None] - frequency_hz[path]) * sigma_s[:, None] * math.tau
    white = found.power * (sigma_s[:, None] / sigma_s[path])
    beside = [np.where((side * apart > 3) & (side * apart < 14), white, np.nan) for side in (-1, 1)]
    step_s = np.ptp(found.time_s) / max(path.size - 1, 1) or 1.0
    noise, start = np.full(path.size, np.nan), 0
    while start < path.size:
        reach = math.ceil(3 * sigma_s[path[start]] / step_s)
        around = slice(max(start - 4 * reach, 0), start + 5 * reach)
        sides = [each[:, around][np.isfinite(each[:, around])] for each in beside]
        if medians := [np.median(each) + 1e-300 for each in sides if each.size]:
            noise[start : start + reach] = np.exp(np.mean(np.log(medians)))
        start += reach
    # With nothing beside it, in a narrow band, the map's own lowest values must serve.
    noise[np.isnan(noise)] = np.nanquantile(found.power, 0.1) + 1e-300
    freedom = channels * found.averaged[path]
    return noise * freedom / gammaincinv(freedom, 0.5)
