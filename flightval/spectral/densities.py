"""Power spectral densities. Each integrates over frequency to the record's variance.

A real record has a one-sided density, and a complex one a two-sided density.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from flightval.core.errors import InputError, Problem
from flightval.spectral.samples import FEWEST_SAMPLES, Samples, detrended, stretches, tukey

_HALF_BANDWIDTH = 4  # of the Slepian tapers, in bins
_LONGEST_SLEPIAN = 2**16
MOST_ORDER = 1000


@dataclass(frozen=True)
class Density:
    """Channels x rising frequencies. `freedom` is each value's chi-square degrees, if known."""

    frequency_hz: np.ndarray
    values: np.ndarray
    resolution_hz: float
    problems: tuple[Problem, ...]
    freedom: np.ndarray | float | None = None


def folded(power: np.ndarray, step_s: float, signed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and density from ordinates in an FFT's order, whose mean is the variance."""
    size = power.shape[-1]
    if signed:
        return fft.fftshift(fft.fftfreq(size, step_s)), fft.fftshift(power, axes=-1) * step_s
    density = 2 * step_s * power[..., : size // 2 + 1]
    density[..., [0, -1] if size % 2 == 0 else [0]] /= 2
    return fft.rfftfreq(size, step_s), density


def periodogram(samples: Samples, taper: float = 1) -> Density:
    """From Fourier sums at the observed times, with each unbroken stretch tapered."""
    window = taper_of(samples, taper) * samples.shares if taper else np.ones(len(samples))
    rows = samples.on_grid(samples.detrended() * window)
    size = fft.next_fast_len(rows.shape[1] * (4 if samples.steps < 2**16 else 1), real=True)
    cell_s = samples.step_s / samples.cells_per_step
    if samples.signed:
        frequency_hz, sums = fft.fftshift(fft.fftfreq(size, cell_s)), fft.fft(rows, size)
        sums = fft.fftshift(sums, axes=1)
    else:
        frequency_hz, sums = fft.rfftfreq(size, cell_s), fft.rfft(rows, size)
    shown = np.abs(frequency_hz) <= samples.nyquist_hz * (1 + 1e-9)
    frequency_hz = frequency_hz[shown]
    power = np.abs(sums[:, shown] / samples.grid_gain(frequency_hz)) ** 2
    power *= (1 if samples.signed else 2) * samples.step_s / (window @ window)
    width = len(samples) * (window @ window) / window.sum() ** 2
    return Density(frequency_hz, power, width / samples.span_s, samples.problems, 2.0)


def taper_of(samples: Samples, share: float) -> np.ndarray:
    """A Tukey window over each run of samples between long gaps."""
    time_s = samples.time_s
    long_s = max(20 * samples.step_s, len(samples) * samples.step_s / 50)
    runs = np.split(time_s, np.flatnonzero(np.diff(time_s) > long_s) + 1)
    from_end = [
        (np.minimum(run - run[0], run[-1] - run) + samples.step_s / 2)
        / (run[-1] - run[0] + samples.step_s)
        for run in runs
    ]
    return np.sin(np.pi * np.minimum(np.concatenate(from_end) / share, 0.5)) ** 2


def lomb_scargle(samples: Samples, band_hz: tuple[float, float]) -> Density:
    """The least-squares spectrum (Lomb, 1976; Scargle, 1982), with a floating mean."""
    if samples.signed:
        # A complex wave has the same size at all times, so its fit is the plain Fourier sum.
        cells = max(2 * max(map(abs, band_hz)) * samples.step_s, 1)
        found = periodogram(replace(samples, step_s=samples.step_s / cells), taper=0)
        return replace(found, values=found.values * cells)
    from astropy.timeseries import LombScargle

    spacing_hz = 1 / samples.span_s / (4 if samples.steps < 2**16 else 1)
    # At zero, and at Nyquist on even times, the sine is not determined.
    low_hz, high_hz = max(band_hz[0], spacing_hz), band_hz[1] - spacing_hz / 2
    frequency_hz = low_hz + spacing_hz * np.arange(max((high_hz - low_hz) // spacing_hz + 1, 2))
    time_s, sigma = samples.time_s - samples.time_s[0], 1 / samples.weight
    power = [
        LombScargle(time_s, row, sigma, normalization="psd").power(frequency_hz, method="fast")
        for row in samples.detrended()
    ]
    density = np.maximum(power, 0) * (2 * samples.step_s / np.mean(samples.weight**2))
    return Density(frequency_hz, density, 1 / samples.span_s, samples.problems, 2.0)


def welch(samples: Samples, resolution_hz: float | None) -> Density:
    """The mean periodogram of Hann-windowed segments that overlap by half (Welch, 1967)."""
    usual = 2 * len(samples) // 9
    segments, worth, problems = _segments(samples, 1.5, resolution_hz, usual)
    size = segments.shape[-1]
    power = _mean_power(segments, tukey(size, 1))
    frequency_hz, density = folded(power, samples.step_s, samples.signed)
    # Hann windows that overlap by half are almost independent.
    freedom = 2 * min(segments.shape[1] / 1.05, 2 * worth)
    return Density(frequency_hz, density, 1.5 / (size * samples.step_s), problems, max(freedom, 2))


def multitaper(samples: Samples, resolution_hz: float | None) -> Density:
    """Thomson's estimate (1982), with seven Slepian tapers and his adaptive weights."""
    from scipy.signal.windows import dpss

    width = 2 * _HALF_BANDWIDTH
    segments, worth, problems = _segments(samples, width, resolution_hz, _LONGEST_SLEPIAN)
    size = segments.shape[-1]
    tapers, kept = dpss(size, _HALF_BANDWIDTH, width - 1, return_ratios=True)
    powers, kept = np.array([_mean_power(segments, each) for each in tapers]), kept[:, None, None]
    leak = (1 - kept) * powers.mean(axis=(0, 2))[:, None] + 1e-300
    power = powers[:2].mean(axis=0)
    for _ in range(20):
        weights = kept * (power / (kept * power + leak)) ** 2 + 1e-150
        power = (weights * powers).sum(axis=0) / weights.sum(axis=0)
    frequency_hz, density = folded(power, samples.step_s, samples.signed)
    freedom = 2 * worth * weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
    freedom = fft.fftshift(freedom, axes=1) if samples.signed else freedom[:, : frequency_hz.size]
    return Density(frequency_hz, density, width / (size * samples.step_s), problems, freedom)


def _mean_power(segments: np.ndarray, taper: np.ndarray) -> np.ndarray:
    return (np.abs(fft.fft(segments * taper)) ** 2).mean(axis=1) / (taper @ taper)


def _segments(
    samples: Samples, bins: float, resolution_hz: float | None, usual: int
) -> tuple[np.ndarray, float, tuple[Problem, ...]]:
    """Channels x segments x steps, none across a gap; how many would not overlap; and problems."""
    values, problems = samples.evenly()
    runs = stretches(values)
    lengths = np.sort([0, *(run.stop - run.start for run in runs)])
    if resolution_hz:
        size = max(round(bins / resolution_hz / samples.step_s), FEWEST_SAMPLES)
    else:
        # The longest segment that leaves out no more than a quarter of the samples.
        fitting = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 4)]
        size = max(min(usual, int(fitting)), FEWEST_SAMPLES)
    if size > lengths[-1]:
        raise InputError(
            f"segments of {size * samples.step_s:.4g} s are needed, but the longest stretch "
            f"without a gap is {lengths[-1] * samples.step_s:.4g} s; ask for a coarser resolution, "
            "or use the method 'lomb-scargle'"
        )
    pieces, used = [], 0
    for run in runs:
        if (spare := run.stop - run.start - size) >= 0:
            starts = np.linspace(0, spare, round(2 * spare / size) + 1).round().astype(int)
            pieces.append(sliding_window_view(values[:, run], size, axis=1)[:, starts])
            used += starts[-1] + size
    if left := int(lengths.sum() - used):
        problems += (Problem("unused", left, "samples that fill no whole segment were left out"),)
    return detrended(np.concatenate(pieces, axis=1), np.ones(size)), used / size, problems


def deconvolved(samples: Samples) -> Density:
    """The periodogram with the blur of the record's ends and gaps taken out."""
    from flightval.spectral.deconvolution import deconvolve

    values, problems = samples.evenly()
    shares = np.array([deconvolve(row[None]) for row in values])
    frequency_hz, density = folded(shares * shares.shape[1], samples.step_s, samples.signed)
    return Density(frequency_hz, density, 1 / (samples.steps * samples.step_s), problems)


def maximum_entropy(samples: Samples, order: int | None) -> Density:
    """Burg's autoregressive spectrum (1975), from all unbroken stretches together.

    Without an `order`, Akaike's criterion chooses it. The peaks can be far narrower than the grid
    of frequencies, so each value is the mean over its cell, and the area under a peak is right.
    """
    values, problems = samples.evenly()
    present = np.isfinite(values[0])
    longest = max((run.stop - run.start for run in stretches(values)), default=0)
    highest = min(longest // 2, MOST_ORDER)
    if (order or 2) > highest:
        raise InputError(
            f"the order can be at most {highest}: half the longest stretch without a gap, and no "
            f"more than {MOST_ORDER}. Lower it, or use the method 'lomb-scargle'"
        )
    tried = order or min(highest, int(3 * math.sqrt(present.sum())), 200)
    size = int(np.clip(2 ** math.ceil(math.log2(4 * samples.steps)), 1024, 2**15))
    rows = np.where(present, detrended(values, present.astype(float)), np.nan)
    models = [_burg(row, tried, choose=order is None) for row in rows]
    power = np.array([variance * _cell_shares(taps, size) * size for taps, variance in models])
    frequency_hz, density = folded(power, samples.step_s, samples.signed)
    if order is None:
        orders = ", ".join(str(taps.size - 1) for taps, _ in models)
        problems += (Problem("order chosen", len(models), f"Akaike's criterion chose {orders}"),)
    return Density(frequency_hz, density, 1 / (longest * samples.step_s), problems)


def _burg(row: np.ndarray, order: int, choose: bool) -> tuple[np.ndarray, float]:
    """The prediction-error filter and the record's variance. NaN marks a gap."""
    count = int(np.isfinite(row).sum())
    forward, backward, taps, left = row, row, np.ones(1), 1.0
    best = (0.0, taps)
    for k in range(1, order + 1):
        forward, backward = forward[1:], backward[:-1]
        known = np.isfinite(forward + backward)
        f, b = forward[known], backward[known]
        reflection = -2 * np.vdot(b, f) / (np.vdot(f, f).real + np.vdot(b, b).real + 1e-300)
        reflection *= 1 - 1e-10  # a line without noise would put a pole on the circle
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        taps = np.append(taps, 0) + reflection * np.append(0, taps[::-1].conj())
        left *= 1 - abs(reflection) ** 2
        score = count * math.log(left) + 2 * k * count / max(count - k - 1, 1)
        if score < best[0] or not choose:
            best = (score, taps)
        if left < 1e-12:
            break
    return best[1], float(np.nanmean(np.abs(row) ** 2))


def _cell_shares(taps: np.ndarray, size: int) -> np.ndarray:
    """The share of an autoregression's variance in each cell of an FFT's frequencies."""
    cell = math.tau / size
    fine = np.arange(8 * size + 1) * (cell / 8) - cell / 2
    # Nodes crowd geometrically round each pole, so that the narrowest peak is integrated too.
    poles = np.roots(taps)
    poles = poles[np.abs(poles) > 1 - cell]
    widths = np.maximum(np.abs(1 - np.abs(poles)), 1e-12)
    reach = np.arcsinh(4 * cell / widths)[:, None] * np.linspace(-1, 1, 601)
    close = (np.angle(poles)[:, None] + widths[:, None] * np.sinh(reach)).ravel()
    nodes = np.sort(np.append(fine, (close + cell / 2) % math.tau - cell / 2))
    height = 1 / (np.abs(np.polyval(taps, np.exp(1j * nodes))) ** 2 + 1e-200)
    areas = np.diff(nodes) * np.sqrt(height[1:]) * np.sqrt(height[:-1])
    cells = np.minimum(((nodes[1:] + nodes[:-1]) / 2 / cell + 0.5).astype(int), size - 1)
    return np.bincount(cells, areas, size) / areas.sum()
