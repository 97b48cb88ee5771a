"""The level of the noise at each frequency, measured from a residual.

A level is the variance that white noise of the same spectral density would have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from flightval.spectral.fit import Fit
from flightval.spectral.lines import Line

# The logarithm of a periodogram ordinate has the mean ln(level) - gamma, and this variance.
LOG_VARIANCE = np.pi**2 / 6
_ROUGHNESS = 10.0 ** np.arange(-3.0, 3.1)
_LOCAL_CELLS = 4096


@dataclass(frozen=True)
class Level:
    """The noise in each channel near one line, and how many ordinates that figure is worth."""

    variance: np.ndarray
    ordinates: float
    raised: bool = False  # above the smooth floor

    def significance(self, gains: np.ndarray) -> float:
        """Falls in misfit as a chi-square, discounted for the doubt in the level itself."""
        return float(discounted((gains / self.variance).sum(), self.ordinates))


def discounted(chi_square: np.ndarray, ordinates: np.ndarray | float) -> np.ndarray:
    """The chi-square that is as improbable as this F statistic."""
    return 2 * ordinates * np.log1p(np.maximum(chi_square, 0) / (2 * ordinates))


@dataclass(frozen=True)
class Floor:
    """A smooth level: `log_level` is sides x channels x knots, at the frequencies `cycles`."""

    cycles: np.ndarray
    log_level: np.ndarray
    ordinates: np.ndarray

    @property
    def white(self) -> bool:
        """Whether it is the same at all frequencies of a side."""
        return self.cycles.size == 1

    def curve(self, cycles: np.ndarray, side: int) -> np.ndarray:
        """Channels x frequencies, or x 1 if white. Side 1 is that of negative frequencies."""
        if self.white:
            return np.exp(self.log_level[side])
        at, knots = np.log(np.maximum(cycles, 0.5)), np.log(self.cycles)
        return np.exp([np.interp(at, knots, row) for row in self.log_level[side]])

    def worth(self, cycles: np.ndarray | float) -> np.ndarray:
        """How many ordinates the level is worth at these frequencies."""
        return np.interp(np.abs(cycles), self.cycles, self.ordinates)

    def variances(self, lines: Sequence[Line]) -> list[float]:
        """The level at each line, averaged over the channels."""
        return [self.at(line).variance.mean() for line in lines]

    def humps(self) -> list[float]:
        """The frequencies at which the floor peaks at over twice the level on both sides."""
        found = []
        for sign, row in zip((1, -1), self.log_level.mean(axis=1), strict=False):
            for k in range(1, row.size - 1):
                peak = row[k - 1] < row[k] >= row[k + 1]
                if peak and row[k] > max(row[:k].min(), row[k:].min()) + np.log(2):
                    found.append((row[k], sign * float(self.cycles[k])))
        return [cycles for _, cycles in sorted(found, reverse=True)]

    def at(self, line: Line) -> Level:
        """The level along a line."""
        side = int(line.cycles < 0 and len(self.log_level) > 1)
        if self.white:
            return Level(np.exp(self.log_level[side, :, 0]), self.ordinates[0])
        variance = self.curve(np.abs(line.sweep), side).mean(axis=1)
        return Level(variance, float(self.worth(line.cycles)))


@lru_cache(maxsize=32)
def band_edges(bins: int) -> np.ndarray:
    """Bands of ordinates, narrow at low frequency where coloured noise changes fastest."""
    edges, widest = [0], max(bins // 24, 4)
    while edges[-1] < bins:
        edges.append(edges[-1] + min(max(edges[-1] // 2, 2), widest))
    return np.array([*edges[:-2], bins] if len(edges) > 2 else [0, bins])


def measure_floor(power: np.ndarray, spacing: float, fit: Fit) -> Floor:
    """From a residual's periodogram, sides x channels x bins, that starts one bin above zero.

    The floor is flat unless the data refuse that. Means of logarithms are little moved by lines
    that are not yet fitted. Bins that the fit has emptied are left out.
    """
    sides, channels, bins = power.shape
    usable = np.ones(bins, np.float32)
    usable[: int(fit.trend / 3 / spacing)] = 0
    for line in fit.lines:
        place, reach = abs(line.cycles) / spacing - 1, (0.7 + line.degree / 4) / spacing
        usable[max(int(np.ceil(place - reach)), 0) : int(place + reach) + 1] = 0
    if usable.sum() < 4:
        usable[:] = 1
    edges = band_edges(bins)
    counts = np.add.reduceat(usable, edges[:-1], dtype=float)
    logs = np.log(power + np.float32(max(fit.target.rounding, 1e-30))) * usable
    means = np.add.reduceat(logs, edges[:-1], axis=2, dtype=float) / np.maximum(counts, 1)
    means = means.reshape(sides * channels, -1) + np.euler_gamma
    precision = counts * min(fit.target.samples.fill * spacing, 1) / LOG_VARIANCE
    cycles = np.sqrt((edges[:-1] + 1.0) * edges[1:]) * spacing

    flat = means @ precision / precision.sum()
    scatter = ((means - flat[:, None]) ** 2 @ precision).sum()
    freedom = len(means) * (np.count_nonzero(counts) - 1)
    log_cycles = np.log(cycles) - np.log(cycles) @ precision / precision.sum()
    tilt = ((means @ (precision * log_cycles)) ** 2).mean() / (precision @ log_cycles**2 + 1e-9)
    if freedom < 2 * len(means) or (scatter < freedom + 3.5 * np.sqrt(2 * freedom) and tilt < 9):
        # The plain variance is the better figure, unless lines are still in it.
        plain = np.log(np.maximum(fit.misfits / max(fit.freedom, 1), fit.target.rounding))
        level = np.minimum(plain, flat.reshape(sides, channels) + 3 / np.sqrt(precision.sum()))
        ordinates = np.array([max(fit.freedom, 1) * channels / 2])
        return Floor(np.ones(1), level[:, :, None], ordinates)

    # One more knot, with no data, carries the slope on towards zero frequency.
    cycles, precision = np.append(cycles[0] / 2, cycles), np.append(0, precision)
    smooth, variance = _smoothed(np.log(cycles), np.hstack([means[:, :1], means]), precision)
    ordinates = np.maximum(1 / variance, 4) * np.sqrt(channels)
    return Floor(cycles, smooth.reshape(sides, channels, -1), ordinates)


def _smoothed(
    at: np.ndarray, rows: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A smoothing spline through each row, as stiff as is most likely, and its variance."""
    steps = np.diff(at)
    slopes = np.diff(np.eye(at.size), axis=0) / steps[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]
    scale = 1 / np.sqrt(precision + 1e-4)
    stiffness, basis = np.linalg.eigh((bends * scale).T @ (bends * scale))
    stiffness[:2] = 0
    parts = (rows / scale) @ basis
    ratios = np.abs(stiffness) / _ROUGHNESS[:, None]
    kept = 1 / (1 + ratios)
    lost = (ratios * kept)[:, 2:]
    best = np.argmin(lost @ (parts[:, 2:] ** 2).mean(axis=0) - np.log(lost).sum(axis=1))
    return (parts * kept[best]) @ basis.T * scale, basis**2 @ kept[best] * scale**2


def level_beside(fit: Fit, line: Line, floor: Floor) -> Level:
    """The floor, or the level just beside a line and during its life if that is clearly higher.

    This catches what a smooth floor cannot: a narrow hump, a loud start, the skirts of a line
    that the model does not describe.
    """
    smooth, samples = floor.at(line), fit.target.samples
    cells = min(_LOCAL_CELLS, fft.next_fast_len(int(samples.steps / line.width) + 1))
    if cells < 16:
        return smooth
    sums, energy = baseband(fit, line, fit.residual, cells)
    if not energy.any():
        return smooth
    power = np.abs(fft.fft(sums)) ** 2 / energy.sum()
    power /= 2 if samples.signed else 1
    logs = np.log((power / smooth.variance[:, None]).mean(axis=0) + 1e-30)
    logs += np.euler_gamma / len(power)
    independent = min(1.0, 1.5 * energy.sum() ** 2 / (energy @ energy) / cells)
    best = smooth
    for reach in (16, 6):
        ring = np.arange(2, min(reach + 1, cells // 2))
        excess = (logs[ring].mean() + logs[-ring].mean()) / 2
        worth = 2 * ring.size * independent / LOG_VARIANCE
        variance = smooth.variance * np.exp(excess)
        if excess > 3 / np.sqrt(worth) and variance[0] > best.variance[0]:
            best = Level(variance, max(2 * worth, 12), raised=True)
    return best


def baseband(fit: Fit, line: Line, rows: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """`rows` times a line's conjugate, and its squared envelope, summed in cells over its life."""
    x = fit.target.samples.x
    edges = np.linspace(line.life[0] - 1e-9, line.life[1] + 1e-9, cells + 1)
    starts = np.searchsorted(x, edges)
    filled = np.flatnonzero(np.diff(starts))
    sums, energy = np.zeros((len(rows), cells), complex), np.zeros(cells)
    fit.target.work.add(300 * rows.size)
    if filled.size:
        wave = fit.target.wave(line)[: starts[-1]]
        energy[filled] = np.add.reduceat(wave.real**2 + wave.imag**2, starts[filled])
        shifted = rows[:, : starts[-1]] * np.conj(wave, out=wave)
        sums[:, filled] = np.add.reduceat(shifted, starts[filled], axis=1)
    return sums, energy
