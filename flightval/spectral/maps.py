"""Amplitude against time and frequency, through Gaussian windows.

The spectrogram has one window for all frequencies; the Morlet wavelet's holds a fixed number of
cycles. Both are scaled so that a steady sinusoid shows its amplitude, also beside a gap.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import ndtr

from flightval.core.errors import InputError
from flightval.spectral.samples import Samples

# A window's stated length is this many of its standard deviations.
SIGMAS = 6.0
USUAL_CYCLES = 9.0
MOST_ROWS, MOST_COLUMNS = 4096, 2000
_LEAST_COVER = 0.8
_BLOCK_CELLS = 2**21


@dataclass(frozen=True)
class Map:
    """`power` is frequencies x times: squared amplitude, summed over channels; NaN in gaps.

    `sigma_s` is the standard deviation of the window at each frequency. In a long record, each
    value is the mean of about `averaged` independent ones.
    """

    time_s: np.ndarray
    frequency_hz: np.ndarray
    power: np.ndarray
    sigma_s: np.ndarray

    @property
    def averaged(self) -> np.ndarray:
        """At each frequency."""
        step_s = np.ptp(self.time_s) / max(self.time_s.size - 1, 1)
        return np.hypot(1, step_s / self.sigma_s / math.sqrt(math.tau))

    @property
    def resolution_hz(self) -> np.ndarray:
        """The equivalent noise bandwidth at each frequency."""
        return 1 / (2 * math.sqrt(math.pi) * self.sigma_s)


def _gridded(samples: Samples) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Values of size 1 and their count in each cell, in single precision; the cell; the size."""
    values = samples.detrended()
    size = float(np.abs(values).max()) or 1.0
    grid = samples.on_grid(values * (samples.shares / size))
    grid = grid.astype(np.complex64 if samples.signed else np.float32)
    mass = samples.on_grid(samples.shares[None])[0].astype(np.float32)
    return grid, mass, samples.step_s / samples.cells_per_step, size * (1 if samples.signed else 2)


def _covered(cover: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """`cover`, with NaN where a window holds much less than it does at a typical sample."""
    typical = (cover @ mass) / max(mass.sum(), 1e-30)
    return np.where(cover > max(_LEAST_COVER * typical, 1e-6), cover, np.nan)


def _pooled(power: np.ndarray, group: int) -> np.ndarray:
    """Means over runs of `group` along the first axis, of the values that are known."""
    starts, known = np.arange(0, len(power), group), np.isfinite(power)
    counts = np.add.reduceat(known, starts, dtype=np.float32)
    return np.add.reduceat(np.where(known, power, 0), starts) / np.where(counts, counts, np.nan)


def spectrogram(
    samples: Samples,
    band_hz: tuple[float, float],
    length_s: float | None = None,
    columns: int = MOST_COLUMNS,
) -> Map:
    """By default the window gives about as many cells in time as in frequency."""
    if length_s is None:
        length_s = 3 * math.sqrt(len(samples) * samples.step_s / (band_hz[1] - band_hz[0]))
        length_s = min(length_s, samples.span_s / 2, MOST_ROWS / 3 / (band_hz[1] - band_hz[0]))
        length_s = max(length_s, 8 * samples.step_s)
    elif not 8 * samples.step_s <= length_s <= samples.span_s:
        raise InputError(
            f"the length must lie between eight samples, {8 * samples.step_s:.4g} s, and the "
            f"record's {samples.span_s:.4g} s; it is {length_s:.4g} s"
        )
    grid, mass, cell_s, scale = _gridded(samples)
    sigma = length_s / SIGMAS / cell_s
    half, hop = math.ceil(4 * sigma), max(int(sigma / 2), 1)
    hop = max(int(sigma), 1) if mass.size > hop * columns else hop
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2).astype(np.float32)
    size = fft.next_fast_len(int(12 * sigma), real=True)
    frequency_hz = (fft.fftfreq if samples.signed else fft.rfftfreq)(size, cell_s)
    rows = np.flatnonzero((frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1]))
    rows = rows[np.argsort(frequency_hz[rows])]
    _check_rows(rows.size, "length")

    frames = sliding_window_view(np.pad(grid, ((0, 0), (half, half))), window.size, axis=1)[
        :, ::hop
    ]
    cover = np.einsum(
        "tw,w->t", sliding_window_view(np.pad(mass, half), window.size)[::hop], window
    )
    cover = _covered(cover, np.add.reduceat(mass, np.arange(0, mass.size, hop)))
    group = math.ceil(cover.size / columns)
    block, parts = group * max(_BLOCK_CELLS // (group * size * len(grid)), 1), []
    for start in range(0, cover.size, block):
        known = np.flatnonzero(np.isfinite(here := cover[start : start + block]))
        sums = (fft.fft if samples.signed else fft.rfft)(frames[:, start + known] * window, size)
        power = np.full((here.size, rows.size), np.nan, np.float32)
        power[known] = (np.abs(sums[:, :, rows]) ** 2).sum(axis=0) / here[known, None] ** 2
        parts.append(_pooled(power, group))
    gain = (scale / samples.grid_gain(frequency_hz[rows])) ** 2
    time_s = samples.time_s[0] + _pooled(np.arange(cover.size) * (hop * cell_s), group)
    power = (np.concatenate(parts).astype(float) * gain).T
    return Map(time_s, frequency_hz[rows], power, np.full(rows.size, length_s / SIGMAS))


def _check_rows(count: int, key: str) -> None:
    if count < 3:
        raise InputError(f"the band is narrower than the resolution; widen it, or raise `{key}`")
    if count > MOST_ROWS:
        raise InputError(
            f"the map would have {count} frequencies, and the limit is {MOST_ROWS}; narrow the "
            f"band, or lower `{key}`"
        )


def morlet(values: np.ndarray, frequencies: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Even `values` convolved with each wave under its Gaussian of unit area, in single precision.

    Frequencies and standard deviations are in samples. The record is zero beyond its ends.
    """
    count = values.shape[-1]
    size = fft.next_fast_len(count + int(5 * sigmas.max()), real=True)
    whole = fft.fft(values.astype(np.complex64), size)
    parts = np.zeros((frequencies.size, *whole.shape), np.complex64)
    for part, frequency, sigma in zip(parts, frequencies, sigmas, strict=True):
        # The wavelet is narrow in frequency, so only some ordinates need be touched.
        width, centre = float(size / (math.tau * sigma)), round(frequency * size)
        reach = min(math.ceil(5 * width), (size - 1) // 2)
        offsets = np.arange(-reach, reach + 1, dtype=np.float32) + float(centre - frequency * size)
        response = np.exp(offsets * offsets * (-0.5 / width**2))
        first = (centre - reach) % size
        head = min(response.size, size - first)
        for run, factors in (
            (slice(first, first + head), response[:head]),
            (slice(response.size - head), response[head:]),
        ):
            np.multiply(whole[..., run], factors, out=part[..., run])
    # Several transforms in one call share the processor's vector registers.
    return np.asarray(fft.ifft(parts, overwrite_x=True))[..., :count]


def wavelet(samples: Samples, band_hz: tuple[float, float], cycles: float = USUAL_CYCLES) -> Map:
    """The continuous wavelet transform, at frequencies in equal ratios."""
    # The longest wavelet must fit the record, and the shortest must not reach past Nyquist.
    lowest_hz = max(cycles / samples.span_s, 1e-4 * max(map(abs, band_hz)))
    highest_hz = samples.nyquist_hz / (1 + 1.5 * SIGMAS / (math.tau * cycles))
    ratio = 0.5 * SIGMAS / (math.tau * cycles)
    sides = [(-1, max(-band_hz[1], lowest_hz), min(-band_hz[0], highest_hz))]
    sides += [(1, max(band_hz[0], lowest_hz), min(band_hz[1], highest_hz))]
    frequency_hz = np.sort(
        [
            sign * each
            for sign, low, high in sides
            if low < high
            for each in np.geomspace(low, high, math.ceil(math.log(high / low) / ratio) + 1)
        ]
    )
    if not frequency_hz.size:
        raise InputError(
            f"a wavelet of {cycles:g} cycles fits this record only from {lowest_hz:.4g} to "
            f"{highest_hz:.4g} Hz; choose a band there, or fewer cycles"
        )
    _check_rows(frequency_hz.size, "cycles")
    grid, mass, cell_s, scale = _gridded(samples)
    sigma_s = cycles / SIGMAS / np.abs(frequency_hz)
    group = max(math.ceil(mass.size / MOST_COLUMNS), samples.cells_per_step)
    rows, batch = [], int(np.clip(_BLOCK_CELLS // grid.size, 1, 16))
    for start in range(0, frequency_hz.size, batch):
        sigmas = sigma_s[start : start + batch] / cell_s
        waves = morlet(grid, frequency_hz[start : start + batch] * cell_s, sigmas)
        covers = None if (mass == 1).all() else morlet(mass, 0 * sigmas, sigmas).real
        for k, wave in enumerate(waves):
            if covers is None:
                rows.append(_whole_row(wave, sigmas[k], group))
            else:
                row = (np.abs(wave) ** 2).sum(axis=0) / _covered(covers[k], mass) ** 2
                rows.append(_pooled(row, group))
    power = np.array(rows, float)
    power *= np.reshape(scale / samples.grid_gain(frequency_hz), (-1, 1)) ** 2
    time_s = samples.time_s[0] + _pooled(np.arange(mass.size) * cell_s, group)
    return Map(time_s, frequency_hz, power, sigma_s)


def _whole_row(wave: np.ndarray, sigma: float, group: int) -> np.ndarray:
    """The pooled power of one frequency without gaps, where only the ends lack cover."""
    count, reach = wave.shape[1], min(math.ceil(4 * sigma), wave.shape[1])
    cover = ndtr((np.arange(reach) + 0.5) / sigma)
    gain = np.where(cover > _LEAST_COVER, 1 / cover, np.nan).astype(np.float32)
    wave[:, :reach] *= gain
    wave[:, count - reach :] *= gain[::-1]
    full = count // group * group
    runs = wave.view(np.float32)[:, : 2 * full].reshape(len(wave), -1, 2 * group)
    rest = [np.nan] * (full < count)  # the last samples lie at the very end
    return np.append(np.einsum("ctg,ctg->t", runs, runs) / group, rest)
