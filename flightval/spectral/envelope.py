"""Starting points for a line that is two lines, or whose frequency or amplitude changes."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from flightval.spectral.fit import Fit
from flightval.spectral.lines import Line
from flightval.spectral.noise import baseband

_TRACK_CELLS = 8192


def split(line: Line) -> list[Line]:
    """Two steady lines either side of one."""
    half = max(0.3 * line.width, (line.sweep[1] - line.sweep[0]) / 4)
    return [Line.plain(line.cycles + side * half, line.decay) for side in (-1, 1)]


def merged(fit: Fit, members: Sequence[int], degree: int, swell: int) -> tuple[Line, float]:
    """The one line nearest to the sum of several, and the share of that sum which it misses."""
    lines, x = [fit.lines[k] for k in members], fit.target.samples.x
    spread = max(line.sweep[1] for line in lines) - min(line.sweep[0] for line in lines)
    x = x[:: max(1, x.size // int(256 + 16 * spread))]
    logs = np.array([line.log(x) for line in lines])
    logs.real = np.clip(logs.real, -60, 60)
    carrier = 1j * logs[np.argmax([fit.energies[k] for k in members])].imag
    amplitudes = fit.raw_amplitudes[members]
    total = amplitudes.T / np.abs(amplitudes).max() @ np.exp(logs - carrier)
    line = _through(x, _common(total), carrier, degree, swell)
    log = line.log(x) - carrier
    wave = np.exp(log - log.real.max())
    caught = (np.abs(total @ wave.conj()) ** 2).sum() / np.vdot(wave, wave).real
    return line, 1 - caught / (np.vdot(total, total).real + 1e-300)


def tracked(fit: Fit, members: Sequence[int], cycles: float, segments: int) -> Line | None:
    """The line along the ridge through `cycles`, in a spectrogram of some lines and the residual.

    Least squares alone finds a drift of a few bins. This finds one of hundreds.
    """
    samples = fit.target.samples
    length = min(samples.steps, _TRACK_CELLS) // segments // 2 * 2
    if length < 8:
        return None
    signal = fit.isolating(members).y
    sums = baseband(fit, Line.plain(cycles, 0), signal, length * segments)[0]
    frames = np.lib.stride_tricks.sliding_window_view(sums, length, axis=1)[:, :: length // 2]
    power = np.abs(fft.fftshift(fft.fft(frames * np.hanning(length), 4 * length), axes=2)) ** 2
    frequencies = cycles + (np.arange(4 * length) - 2 * length) * segments / 4
    nyquist = samples.nyquist_hz * samples.span_s
    power = power.sum(axis=0) * (
        (np.abs(frequencies) < nyquist) & (samples.signed | (frequencies > 0))
    )
    ridge = _ridge(power, 2 * length)
    weight = np.sqrt(power[np.arange(ridge.size), ridge])
    x = np.linspace(-1, 1, ridge.size + 2)[1:-1]
    rates = np.linalg.lstsq(np.vander(x, 4, True) * weight[:, None], frequencies[ridge] * weight)[0]
    rough = Line(1j * np.pi * rates / np.arange(1, 5))

    # What is left of the phase now turns slowly enough to unwrap.
    sums, energy = baseband(fit, rough, signal, 2 * segments)
    filled = energy > energy.max() / 4
    if filled.sum() < 6:
        return None
    x = np.linspace(-1, 1, 4 * segments + 1)[1::2][filled]
    return _through(x, _common(sums[:, filled] / energy[filled]), rough.log(x), 4, 1)


def _ridge(power: np.ndarray, column: int) -> np.ndarray:
    """Climb from the loudest frame at `column` to both ends, keeping to the slope so far."""
    first = int(np.argmax(power[:, column]))
    ridge = np.full(len(power), column)
    for frames in (range(first, len(power)), range(first, -1, -1)):
        here, slope = float(ridge[first]), 0.0
        for frame in frames:
            low = int(np.clip(round(here + slope) - 6, 0, power.shape[1] - 1))
            ridge[frame] = low + np.argmax(power[frame, low : low + 13])
            slope, here = (slope + ridge[frame] - here) / 2, ridge[frame]
    return ridge


def _common(rows: np.ndarray) -> np.ndarray:
    """The envelope that several channels share."""
    return np.linalg.svd(rows, full_matrices=False)[2][0]


def _through(
    x: np.ndarray, envelope: np.ndarray, carrier: np.ndarray, degree: int, swell: int
) -> Line:
    """The line whose logarithm is nearest to that of envelope times exp(carrier)."""
    size = np.abs(envelope)
    weight = size + 0.02 * size.max()
    phase = np.unwrap(np.angle(envelope)) + carrier.imag
    growth = np.log(size + 1e-4 * size.max() + 1e-300)
    powers = np.vander(x, degree + 1, increasing=True) * weight[:, None]
    exponent = 1j * np.linalg.lstsq(powers, phase * weight)[0][1:]
    exponent[:swell] += np.linalg.lstsq(powers[:, : swell + 1], growth * weight)[0][1:]
    return Line(exponent, 0.0, swell)
