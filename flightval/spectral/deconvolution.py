"""Constrained iterative deconvolution of a periodogram, and the steady lines that it suggests."""

import math
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.signal import find_peaks

from flightval.core.errors import InputError
from flightval.spectral.cleaning import first_target
from flightval.spectral.fit import Fit, refine
from flightval.spectral.lines import Line, Target, clusters
from flightval.spectral.samples import Samples, detrended
from flightval.spectral.search import MOST_LINES

MOST_STEPS = 16_384
PASSES = 500


def deconvolve(values: np.ndarray, passes: int = PASSES) -> np.ndarray:
    """The two-sided spectrum of even samples (NaN in gaps) with the window's blur removed.

    Richardson and Lucy's multiplicative iteration keeps it non-negative, and keeps its sum at the
    mean square. The ordinates are in the order of an FFT, at least eight to a bin.
    """
    if values.shape[1] > MOST_STEPS:
        raise InputError(
            f"deconvolution is for short records, of at most {MOST_STEPS} steps; this has "
            f"{values.shape[1]}. Choose a shorter window or another method"
        )
    window = np.isfinite(values[0]).astype(float)
    size = 2 ** math.ceil(math.log2(8 * window.size))
    blurred = np.abs(fft.fft(detrended(values, window), size)) ** 2
    blurred = blurred.sum(axis=0) / (size * window.sum())
    kernel = fft.rfft(np.abs(fft.fft(window, size)) ** 2).real / (size * window.sum())
    sharp, least = blurred.copy(), 1e-12 * blurred.sum()
    for _ in range(passes if least else 0):
        ratio = blurred / np.maximum(fft.irfft(fft.rfft(sharp) * kernel), least)
        sharp *= np.maximum(fft.irfft(fft.rfft(ratio) * kernel), 0)
    return sharp


def peaks(spectrum: np.ndarray, signed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies (cycles per step) and amplitudes of a deconvolved spectrum's peaks."""
    frequency, spectrum = fft.fftshift(fft.fftfreq(spectrum.size)), fft.fftshift(spectrum)
    if not signed:
        frequency, spectrum = frequency[frequency >= 0], spectrum[frequency >= 0]
    tops = find_peaks(spectrum, prominence=1e-3 * spectrum.max())[0]
    if not tops.size:
        return np.zeros(0), np.zeros(0)
    valleys = [a + np.argmin(spectrum[a:b]) for a, b in pairwise(tops)]
    areas = np.add.reduceat(spectrum, [0, *valleys])
    order = np.argsort(-areas)[: np.count_nonzero(areas >= 0.01 * areas.max())]
    return frequency[tops[order]], np.sqrt(areas[order]) * (1 if signed else 2)


def steady_lines(samples: Samples) -> Fit:
    """Undamped lines, seeded by the deconvolved peaks and refitted to the record.

    Close lines add a cross term to a periodogram, which no deconvolution removes; the refit does.
    """
    target = first_target(samples)
    seeds = peaks(deconvolve(target.mixing @ samples.evenly()[0]), samples.signed)[0]
    seeds = seeds[: min(MOST_LINES, target.count // 6)] * samples.span_s / samples.step_s
    fit = _thinned(_refit(target, list(seeds)))
    for _ in range(3):
        cycles = [line.cycles for line in fit.lines]
        splits = [
            _refit(target, [*cycles[:k], *cycles[k + 1 :], each - 0.3, each + 0.3])
            for k, each in enumerate(cycles)
        ]
        best = min([fit, *splits], key=_score)
        if best is fit:
            break
        fit = best
    return _thinned(fit)


def _refit(target: Target, cycles: list[float]) -> Fit:
    lines = [Line(np.array([1j * math.pi * each]), swell=0) for each in cycles]
    noise = 1e-2 * Fit(target, lines, 2).misfit / target.count + target.rounding
    return refine(target, lines, 2, [noise] * len(lines))


def _score(fit: Fit) -> float:
    """The MAP criterion for sinusoids (Djurić, 1996), with a floor for records without noise."""
    count = fit.target.count
    misfit = np.log(np.maximum(fit.misfits, fit.target.rounding * count)).sum()
    # Steady lines that are far larger than their sum only imitate one that changes.
    excess = max(
        (
            sum(fit.energies[k] for k in each) / (fit.energy(each) + 1e-300)
            for each in clusters(fit.lines)
        ),
        default=1,
    )
    misfit += 10 * math.log(max(excess / 10, 1))
    return count * misfit + (3 + 2 * len(fit.misfits)) * len(fit.lines) * math.log(count)


def _thinned(fit: Fit) -> Fit:
    while fit.lines:
        cycles = [line.cycles for line in fit.lines]
        weakest = np.argsort([fit.loss(k).sum() for k in range(len(cycles))])[:4]
        loudest = np.argsort(fit.energies)[::-1]  # which may only cancel each other
        drops = [*weakest[:, None], loudest[:1], loudest[:2]]
        best = min(
            (_refit(fit.target, list(np.delete(cycles, each))) for each in drops), key=_score
        )
        if _score(best) >= _score(fit):
            break
        fit = best
    return fit
