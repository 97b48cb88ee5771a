"""Fitted lines as modes: in seconds and hertz, with uncertainties and flags."""

import cmath
import math

import numpy as np

from flightval.core.values import Mode
from flightval.spectral.lines import Line, solve
from flightval.spectral.search import Found, clusters

# Below this many cycles in its life, a line is part of the trend.
_FEWEST_CYCLES = 0.6


def describe(found: Found, channels: int) -> list[tuple[float, Mode]]:
    """Each line that is a mode, with its mean square in the record."""
    fit, covariance = found.fit, _covariance(found)
    return [
        _mode(found, k, covariance, channels)
        for k, line in enumerate(fit.lines)
        if abs(line.cycles) > _FEWEST_CYCLES * line.width and not _satellite(found, k)
    ]


def _satellite(found: Found, k: int) -> bool:
    """Whether a line only mends the description of a far stronger, modulated neighbour."""
    fit = found.fit
    members = next(group for group in clusters(fit.lines) if k in group)
    return any(fit.lines[j].swell > 1 and fit.energies[k] < 0.01 * fit.energies[j] for j in members)


def _covariance(found: Found) -> np.ndarray:
    """Of the lines' parameters, with each line in the noise at its own frequency."""
    fit = found.fit
    if not fit.lines:
        return np.zeros((0, 0))
    spread = np.sqrt([level.variance for level in found.levels])[fit.layout.owner].T
    inverse = solve(fit.information.sum(axis=0), np.eye(fit.layout.owner.size))
    scaled = inverse * spread[:, :, None]
    return (scaled @ fit.information @ scaled.transpose(0, 2, 1)).sum(axis=0)


def _mode(found: Found, k: int, covariance: np.ndarray, channels: int) -> tuple[float, Mode]:
    fit, line = found.fit, found.fit.lines[k]
    samples, layout = fit.target.samples, fit.layout
    per_s = 2 / samples.span_s
    mine = layout.owner == k
    values = np.zeros(mine.size)
    values[mine] = (line.exponent[layout.term[mine]] * layout.turn[mine].conj()).real

    def over_terms(factors: np.ndarray, part: complex) -> np.ndarray:
        gradient = np.zeros(mine.size)
        gradient[mine] = factors[layout.term[mine]] * (layout.turn[mine] == part)
        return gradient

    def measured(factors: np.ndarray, part: complex) -> tuple[float, float]:
        gradient = over_terms(factors, part)
        return float(gradient @ values), math.sqrt(abs(gradient @ covariance @ gradient))

    slope, bend = _slope_and_bend(line)
    frequency_hz, frequency_sigma_hz = measured(slope * per_s / math.tau, 1j)
    decay_per_s, decay_sigma_per_s = measured(-slope * per_s, 1)
    drift = measured(bend * per_s**2 / math.tau, 1j) if line.degree > 1 else (0.0, None)

    unmixing = np.linalg.inv(fit.target.mixing)
    amplitudes = unmixing @ fit.amplitudes[k]
    loudest = int(np.argmax(np.abs(amplitudes)))
    start = (-1 - line.centre) ** np.arange(1, line.degree + 1)
    log_start = complex(start @ line.exponent)
    first = amplitudes[loudest] * cmath.exp(complex(min(log_start.real, 60), log_start.imag))
    # The gradient of ln(amplitude) in the coefficients, and then in the lines' parameters.
    pair, inverse = slice(2 * k, 2 * k + 2), 1 / amplitudes[loudest]
    direct = np.outer(unmixing[loudest], [inverse.real, -inverse.imag])
    indirect = over_terms(start, 1) - np.einsum("ca,cap->p", direct, fit.compensation[:, pair])
    variance = ((direct @ fit.inverse_gram[pair, pair]) * direct).sum(1) @ found.levels[k].variance
    variance += indirect @ covariance @ indirect

    shape = np.zeros(channels, complex)
    shape[samples.used] = amplitudes / amplitudes[loudest]
    mode = Mode(
        frequency_hz,
        frequency_sigma_hz,
        decay_per_s=decay_per_s,
        decay_sigma_per_s=decay_sigma_per_s,
        amplitude=float(abs(first)),
        amplitude_sigma=float(abs(first) * math.sqrt(abs(variance))),
        phase_rad=cmath.phase(first),
        drift_hz_per_s=drift[0],
        drift_sigma_hz_per_s=drift[1],
        shape=tuple(map(complex, shape)) if channels > 1 else (),
        flags=_flags(found, k),
    )
    wave_square = fit.gram[pair, pair].trace() / (2 * len(samples))
    return float(np.vdot(amplitudes, amplitudes).real * wave_square), mode


def _slope_and_bend(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """What each term adds to the first and second derivatives of the exponent, mid-record."""
    orders = np.arange(1, line.degree + 1)
    if line.swell > 1:
        # The derivatives of a wandering line at one instant say little; take the nearest parabola.
        x = np.linspace(*line.life, 65)
        growth = line.log(x).real
        weight = np.exp(growth - growth.max())[:, None]
        terms = (x[:, None] - line.centre) ** orders
        parabola = np.linalg.lstsq(np.vander(x - x.mean(), 3) * weight, terms * weight)[0]
        return parabola[1], 2 * parabola[0]
    # A line that has died by then is not extrapolated.
    u = float(np.clip(0, *line.life)) - line.centre
    return orders * u ** (orders - 1), orders * (orders - 1) * u ** np.maximum(orders - 2, 0)


def _flags(found: Found, k: int) -> tuple[str, ...]:
    lines, samples = found.fit.lines, found.fit.target.samples
    line, nyquist = lines[k], samples.nyquist_hz * samples.span_s
    tests = {
        "unresolved": any(line.gap(other) < 1 for other in lines if other is not line),
        "near Nyquist": max(map(abs, line.sweep)) > min(0.95 * nyquist, nyquist - 2 * line.width),
        "under two cycles": abs(line.cycles) * samples.fill < 2 * line.width,
        "drifting": line.degree > 1,
        "modulated": line.swell > 1,
    }
    return tuple(flag for flag, holds in tests.items() if holds)
