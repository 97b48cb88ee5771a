"""One line with a changing frequency or amplitude, to stand for what looks like several."""

import math
from collections.abc import Sequence

import numpy as np

from flightval.spectral.lines import Fit, Line


def through(x: np.ndarray, log: np.ndarray, weight: np.ndarray, degree: int, swell: int) -> Line:
    """The line whose logarithm is nearest to `log`."""
    powers = np.vander(x, degree + 1, increasing=True) * weight[:, None]
    exponent = 1j * np.linalg.lstsq(powers, log.imag * weight)[0][1:]
    exponent[:swell] += np.linalg.lstsq(powers[:, : swell + 1], log.real * weight)[0][1:]
    return Line(exponent, 0.0, swell)


def merged(fit: Fit, members: Sequence[int], degree: int, swell: int) -> tuple[Line, float]:
    """The one line nearest to the sum of several, and the share of that sum which it misses."""
    lines, x = [fit.lines[k] for k in members], fit.target.samples.x
    spread = max(line.sweep[1] for line in lines) - min(line.sweep[0] for line in lines)
    x = x[:: max(1, x.size // int(256 + 16 * spread))]
    logs = np.array([line.log(x) for line in lines])
    logs.real = np.clip(logs.real, -60, 60)
    strongest = np.argmax(logs.real.max(axis=1) + np.log(np.abs(fit.amplitudes[members]).max(1)))
    carrier = 1j * logs[strongest].imag
    total = fit.amplitudes[members].T @ np.exp(logs - carrier)
    common = np.linalg.svd(total, full_matrices=False)[2][0]
    size = np.abs(common)
    log = np.log(size + 1e-300) + 1j * np.unwrap(np.angle(common)) + carrier
    line = through(x, log, size + 0.02 * size.max(), degree, swell)
    log = line.log(x) - carrier
    wave = np.exp(log - log.real.max())
    caught = (np.abs(total @ wave.conj()) ** 2).sum() / np.vdot(wave, wave).real
    return line, 1 - caught / np.vdot(total, total).real


def split(line: Line) -> list[Line]:
    """Two steady lines either side of one."""
    half = max(0.3 * line.width, (line.sweep[1] - line.sweep[0]) / 4)
    decay = line.decay if math.isfinite(line.decay) else 0.0
    return [Line.plain(line.cycles + side * half, decay) for side in (-1, 1)]
