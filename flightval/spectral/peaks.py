"""Motion that oscillates, but too irregularly and too briefly for a model: its spectral peaks.

Enough damped lines can be fitted to any smooth record, each with a small and false uncertainty.
Such a record is better described by where its spectrum peaks, to a fraction of a bin.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.optimize import isotonic_regression

from flightval.core.values import Mode
from flightval.spectral.densities import taper_of
from flightval.spectral.describe import Ranked, band_flags, is_mode, shape_of
from flightval.spectral.fit import Fit
from flightval.spectral.state import line_price

MOST_PEAKS = 8
_FEWEST_CYCLES = 2.0
_LEAST_HEIGHT = 0.1  # of the highest peak's power
# Unasked, peaks are given if the highest holds this share of the variance, and the spectrum
# rises to it by this much. Red noise passes both in a few short records of 100.
_DOMINANT, _RISE = 0.25, 3.0
# In fewer cycles than this, random forcing, many lines and irregular motion look alike.
BRIEF_CYCLES = 20
_ORDINATES = 64


class Spectrum:
    """Of the record less the lines that are trusted, and less its straight line."""

    def __init__(self, fit: Fit, trusted: Sequence[int]) -> None:
        target, self.price = fit.target, line_price(fit.target)
        self.whole = samples = target.samples
        values = samples.values
        if trusted:
            part = fit.on(replace(target, weight=np.ones(len(samples)))).part(trusted)
            values = values - np.linalg.solve(target.mixing, part if samples.signed else part.real)
        self.samples, self.kept = replace(samples, values=values), target.weight > 0
        self.rows = self.samples.detrended() * self.kept
        self.scale = float(np.abs(self.rows).max()) or 1.0
        self.rows /= self.scale

    @property
    def share(self) -> float:
        """Of the record's variance."""
        whole = self.whole.detrended() * self.kept / self.scale
        return float(np.vdot(self.rows, self.rows).real / (np.vdot(whole, whole).real + 1e-300))

    def _sums(self, taper: float, padding: int) -> tuple[np.ndarray, np.ndarray]:
        """Rising cycles per record, and each channel's complex amplitude there."""
        samples = self.samples
        window = taper_of(samples, taper) * samples.shares * self.kept
        grid = samples.on_grid(self.rows * window)
        size = fft.next_fast_len(padding * grid.shape[1]) if padding > 1 else grid.shape[1]
        frequency_hz = fft.fftshift(fft.fftfreq(size, samples.step_s / samples.cells_per_step))
        shown = (np.abs(frequency_hz) < samples.nyquist_hz) & (samples.signed | (frequency_hz >= 0))
        sums = fft.fftshift(fft.fft(grid, size), axes=1)[:, shown] / window.sum()
        sums *= (1 if samples.signed else 2) / samples.grid_gain(frequency_hz[shown])
        return frequency_hz[shown] * samples.span_s, sums

    @cached_property
    def hann(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cycles, amplitudes, and power summed over the channels."""
        cycles, sums = self._sums(1, 8 if self.samples.steps < 2**16 else 2)
        return cycles, sums, (np.abs(sums) ** 2).sum(axis=0)

    @property
    def rise(self) -> float:
        """Twice the log-likelihood ratio of a spectrum with a hump to one that only falls."""
        cycles, sums = self._sums(0.2, 1)
        variances = np.linalg.eigvalsh(self.rows @ self.rows.conj().T)
        worth = variances.sum() ** 2 / (variances @ variances + 1e-300) * self.samples.fill
        best = 0.0
        for side in (1, -1) if self.samples.signed else (1,):
            power = (np.abs(sums[:, side * cycles > 0.5]) ** 2).sum(axis=0)[::side] + 1e-300
            power = power[: max(_ORDINATES, 3 * int(np.argmax(power)))]
            power[0] *= 2  # the straight line has taken half of it
            top = int(np.argmax(power))
            falling = _deviance(power)
            for k in np.unique(np.linspace(min(top, 1), top, 24).astype(int)) if top else ():
                humped = k * math.log(power[:k].mean()) + _deviance(power[k:])
                best = max(best, 2 * worth * (falling - humped))
        return best

    def peaks(self, band: tuple[float, float]) -> list[Ranked]:
        """The highest peaks in the band that white noise could not give, highest first."""
        cycles, _, power = self.hann
        tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
        at = cycles[tops]
        tops = tops[(band[0] <= at) & (at <= band[1]) & (np.abs(at) >= _FEWEST_CYCLES)]
        tops = tops[np.argsort(-power[tops])[:MOST_PEAKS]]
        white = np.median(power) / math.log(2) * self.price / 2 / len(self.rows)
        least = max(_LEAST_HEIGHT * power[tops].max(initial=0), white)
        return [self._mode(top) for top in tops if power[top] > least]

    def _mode(self, top: int) -> Ranked:
        samples, (cycles, sums, power) = self.samples, self.hann
        below, peak, above = np.log(power[top - 1 : top + 2] + 1e-300)
        shift = (above - below) / (4 * peak - 2 * (above + below))
        at = float(cycles[top] + shift * (cycles[1] - cycles[0]))
        # As for a line in noise of the level beside it, which includes the other peaks.
        apart = np.abs(cycles - at)
        beside = power[(apart > 2) & (apart < 5)]
        noise = math.sqrt(beside.mean() / power[top]) if beside.size else 1.0
        amplitudes = sums[:, top] * self.scale
        amplitude = float(np.abs(amplitudes).max())
        mode = Mode(
            at / samples.span_s,
            min(max(0.7 * noise, 0.02), 1.0) / samples.span_s,
            amplitude=amplitude,
            amplitude_sigma=amplitude * min(noise / math.sqrt(2), 1.0),
            shape=shape_of(amplitudes, samples),
            flags=("peak only", *band_flags(at, at, 1, samples)),
        )
        return Ranked(
            mode, math.hypot(*np.abs(amplitudes)) / (1 if samples.signed else math.sqrt(2))
        )


def _deviance(power: np.ndarray) -> float:
    """The negative log-likelihood of the best falling spectrum, less the count of ordinates."""
    return float(np.log(np.maximum(isotonic_regression(power, increasing=False).x, 1e-300)).sum())


def irregular(fit: Fit, trusted: Sequence[int], band: tuple[float, float]) -> list[Ranked]:
    """The peaks of what the trusted lines leave, if that is much and clearly oscillates."""
    trusted = [k for k in trusted if is_mode(fit.lines[k], fit.target.samples)]
    spectrum = Spectrum(fit, trusted)
    if spectrum.share < _DOMINANT or not (peaks := spectrum.peaks(band)):
        return []
    height = (peaks[0].strength / spectrum.scale) ** 2
    variance = np.vdot(spectrum.rows, spectrum.rows).real / len(spectrum.samples)
    return peaks if height > _DOMINANT * variance and spectrum.rise > _RISE else []
