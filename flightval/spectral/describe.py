"""Fitted lines as modes: in seconds and hertz, with uncertainties and flags."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from flightval.core.values import Mode
from flightval.spectral.fit import solve
from flightval.spectral.lines import Line, clusters
from flightval.spectral.samples import FEWEST_SAMPLES, Samples
from flightval.spectral.scan import Scan

_FEWEST_CYCLES = 0.75
_FEWEST_GROWING_CYCLES = 6


class Ranked(NamedTuple):
    """A mode, and its rms amplitude over the record and all channels."""

    mode: Mode
    strength: float


def describe(scan: Scan) -> dict[int, Ranked]:
    """Each line that is a mode, by its index."""
    covariance = _covariance(scan)
    return {
        k: _mode(scan, k, covariance)
        for k, line in enumerate(scan.fit.lines)
        if is_mode(line, scan.fit.target.samples)
    }


def is_mode(line: Line, samples: Samples) -> bool:
    """Whether a line oscillates. Others describe the trend, or a jolt at one end of the record."""
    first, last = np.searchsorted(samples.x, [line.life[0] - 1e-9, line.life[1] + 1e-9])
    erupts = line.life[0] > 0.5
    fewest_cycles = _FEWEST_GROWING_CYCLES if erupts else _FEWEST_CYCLES
    cycles = abs(float(line.cycles_at(np.array(line.life)).mean())) / line.width
    return bool(cycles > fewest_cycles and last - first >= FEWEST_SAMPLES)


def _covariance(scan: Scan) -> np.ndarray:
    """Of the lines' parameters, with each line in the noise at its own frequency."""
    fit = scan.fit
    if not fit.lines:
        return np.zeros((0, 0))
    spread = np.sqrt([scan.level(k).variance for k in range(len(fit.lines))])[fit.layout.owner].T
    inverse = solve(fit.information.sum(axis=0), np.eye(fit.layout.owner.size))
    scaled = inverse * spread[:, :, None]
    return (scaled @ fit.information @ scaled.transpose(0, 2, 1)).sum(axis=0)


def _mode(scan: Scan, k: int, covariance: np.ndarray) -> Ranked:
    fit, line = scan.fit, scan.fit.lines[k]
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

    slope, bend, wander = _slope_and_bend(line)
    absorbed = sum(share for at, share in fit.target.absorbed if abs(at - line.cycles) < 1)
    wander = math.hypot(wander, math.sqrt(3 * absorbed))
    frequency_hz, frequency_sigma_hz = measured(slope * per_s / math.tau, 1j)
    decay_per_s, decay_sigma_per_s = measured(-slope * per_s, 1)
    drift = measured(bend * per_s**2 / math.tau, 1j) if line.degree > 1 else (0.0, None)

    unmixing = np.linalg.inv(fit.target.mixing)
    amplitudes = fit.raw_amplitudes[k]
    loudest = int(np.argmax(np.abs(amplitudes)))
    start = (-1 - line.centre) ** np.arange(1, line.degree + 1)
    log_start = complex(start @ line.exponent)
    first = amplitudes[loudest] * cmath.exp(complex(min(log_start.real, 60), log_start.imag))
    # The gradient of ln(amplitude) in the coefficients, and then in the lines' parameters.
    pair, inverse = slice(2 * k, 2 * k + 2), 1 / amplitudes[loudest]
    direct = np.outer(unmixing[loudest], [inverse.real, -inverse.imag])
    indirect = over_terms(start, 1) - np.einsum("ca,cap->p", direct, fit.compensation[:, pair])
    variance = ((direct @ fit.inverse_gram[pair, pair]) * direct).sum(1) @ scan.level(k).variance
    variance += indirect @ covariance @ indirect

    mode = Mode(
        frequency_hz,
        math.hypot(frequency_sigma_hz, wander * per_s / math.tau),
        decay_per_s=decay_per_s if line.swell else None,
        decay_sigma_per_s=math.hypot(decay_sigma_per_s, wander * per_s) if line.swell else None,
        amplitude=float(abs(first)),
        amplitude_sigma=float(abs(first) * math.sqrt(abs(variance))),
        phase_rad=cmath.phase(first),
        drift_hz_per_s=drift[0],
        drift_sigma_hz_per_s=drift[1],
        shape=shape_of(amplitudes, samples),
        flags=_flags(scan, k),
    )
    wave_square = fit.gram[pair, pair].trace() / fit.target.count
    return Ranked(mode, math.hypot(*np.abs(amplitudes)) * math.sqrt(wave_square))


def shape_of(amplitudes: np.ndarray, samples: Samples) -> tuple[complex, ...]:
    """A number for each channel, 1 for the loudest and 0 for one that was left out."""
    shape = np.zeros(len(samples.names), complex)
    shape[samples.used] = amplitudes / amplitudes[np.argmax(np.abs(amplitudes))]
    return tuple(map(complex, shape)) if shape.size > 1 else ()


def _slope_and_bend(line: Line) -> tuple[np.ndarray, np.ndarray, float]:
    """What each term adds to the first and second derivatives of the exponent, mid-record.

    The third result is how far a modulated line's wander leaves the first derivative in doubt.
    """
    orders = np.arange(1, line.degree + 1)
    if line.swell <= 1:
        # A line that has died by then is not extrapolated.
        u = float(np.clip(0, *line.life)) - line.centre
        return orders * u ** (orders - 1), orders * (orders - 1) * u ** np.maximum(orders - 2, 0), 0
    # The derivatives of a wandering line at one instant say little; take the nearest parabola.
    x = np.linspace(*line.life, 65)
    log = line.log(x)
    weight = np.exp(log.real - log.real.max())[:, None]
    powers = np.vander(x - np.clip(0, *line.life), 3)
    parabola = np.linalg.lstsq(powers * weight, (x[:, None] - line.centre) ** orders * weight)[0]
    left = (log - powers @ parabola @ line.exponent)[:, None] * weight
    spread = np.linalg.norm((x - np.average(x, weights=weight[:, 0] ** 2))[:, None] * weight)
    return parabola[1], 2 * parabola[0], float(np.linalg.norm(left) / spread)


def _flags(scan: Scan, k: int) -> tuple[str, ...]:
    lines, samples = scan.fit.lines, scan.fit.target.samples
    line = lines[k]
    others = [other for other in lines if other is not line and is_mode(other, samples)]
    cluster = next(members for members in clusters(lines) if k in members)
    tests = {
        "unresolved": any(line.near(other) and line.gap(other) < 1 for other in others),
        "drifting": line.degree > 1,
        "modulated": line.swell > 1,
        "cancelling": scan.fit.energies[k] > 10 * scan.fit.energy(cluster),
        "imperfect fit": scan.level(k).raised,
    }
    own = (flag for flag, holds in tests.items() if holds)
    return (*own, *band_flags(*line.sweep, line.width, samples))


def band_flags(low: float, high: float, width: float, samples: Samples) -> tuple[str, ...]:
    """The doubts about a line that sweeps from `low` to `high` cycles per record."""
    nyquist = samples.nyquist_hz * samples.span_s
    tests = {
        "near Nyquist": max(abs(low), abs(high)) > min(0.95 * nyquist, nyquist - 2 * width),
        "under two cycles": abs(low + high) / 2 * samples.fill < 2 * width,
    }
    return tuple(flag for flag, holds in tests.items() if holds)
