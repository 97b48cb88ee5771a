"""Lines, and the weighted record that they are fitted to.

Time is x, from -1 to 1, and frequency is in cycles per record, so that one Fourier bin is 1.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightval.spectral.kernels import fill_waves
from flightval.spectral.samples import Samples

_BLOCK = 4096
# A line that decays by more than this many nepers is expanded about its loud end.
BRIEF = 12.0
_NEAR = 3.0
_GRID = np.linspace(-1, 1, 129)


@dataclass(frozen=True, eq=False)
class Line:
    """exp(sum of exponent[j] (x - centre)^(j+1)), to be scaled by an amplitude for each channel.

    One term is a damped sinusoid. Further imaginary parts make the frequency drift. Only the
    first `swell` real parts are free; more than one makes a modulated line.
    """

    exponent: np.ndarray
    centre: float = 0.0
    swell: int = 1

    @classmethod
    def plain(cls, cycles: float, decay: float) -> "Line":
        """A damped sinusoid that loses `decay` nepers over the record."""
        centre = -math.copysign(1.0, decay) if abs(decay) > BRIEF else 0.0
        return cls(np.array([complex(-decay / 2, math.pi * cycles)]), centre)

    @property
    def degree(self) -> int:
        """1 for a steady frequency, 2 for a steady drift, and so on."""
        return self.exponent.size

    @property
    def cycles(self) -> float:
        """The frequency at the centre."""
        return self.exponent[0].imag / math.pi

    @property
    def decay(self) -> float:
        """The decay rate at the centre."""
        return -2 * self.exponent[0].real

    def log(self, x: np.ndarray) -> np.ndarray:
        """The logarithm of the wave: growth + i phase."""
        return np.polyval(np.append(self.exponent[::-1], 0), x - self.centre)

    def cycles_at(self, x: np.ndarray) -> np.ndarray:
        """The frequency at other times."""
        slope = self.exponent.imag * np.arange(1, self.degree + 1)
        return np.polyval(slope[::-1], x - self.centre) / math.pi

    @cached_property
    def life(self) -> tuple[float, float]:
        """From when to when the envelope is above a fiftieth of its peak."""
        if self.swell > 1:
            growth = self.log(_GRID).real
            loud = np.flatnonzero(growth > growth.max() - 4)
            return _GRID[max(loud[0] - 1, 0)], _GRID[min(loud[-1] + 1, _GRID.size - 1)]
        length = 8 / max(abs(self.decay), 4)
        return (-1.0, length - 1) if self.decay > 0 else (1 - length, 1.0)

    @property
    def width(self) -> float:
        """The line's own resolution: one bin, or more if it is brief."""
        return 2 / (self.life[1] - self.life[0])

    @cached_property
    def sweep(self) -> tuple[float, float]:
        """The lowest and the highest frequency that it passes through."""
        if self.degree == 1:
            return self.cycles, self.cycles
        cycles = self.cycles_at(np.linspace(*self.life, 33))
        return float(cycles.min()), float(cycles.max())

    def apart(self, other: "Line") -> float:
        """The least distance in frequency from another line, in widths of the wider one."""
        gap = max(self.sweep[0] - other.sweep[1], other.sweep[0] - self.sweep[1], 0.0)
        if self.degree > 1 and other.degree > 1:
            x = np.linspace(*self.life, 33)
            gap = float(np.abs(self.cycles_at(x) - other.cycles_at(x)).min())
        return gap / max(self.width, other.width)

    def near(self, other: "Line") -> bool:
        """Whether the two could be one line that is badly described."""
        # A brief line overlaps many lasting ones without being confused with any.
        alike = max(self.width, other.width) < 8 * min(self.width, other.width)
        return alike and self.apart(other) < _NEAR + (max(self.swell, other.swell) - 1) / 2

    def gap(self, other: "Line") -> float:
        """The distance between the frequencies of two lines at their centres, in widths."""
        return abs(self.cycles - other.cycles) / max(self.width, other.width)

    def with_degree(self, degree: int, swell: int = 1) -> "Line":
        """The same line with terms added or cut off."""
        exponent = np.zeros(degree, complex)
        exponent[: self.degree] = self.exponent[:degree]
        exponent.real[swell:] = 0
        return Line(exponent, self.centre, swell)


def clusters(lines: Sequence[Line]) -> list[list[int]]:
    """The indices of the lines, in groups that are chained by nearness."""
    groups: list[list[int]] = []
    for k, line in enumerate(lines):
        near = [group for group in groups if any(line.near(lines[j]) for j in group)]
        groups = [group for group in groups if group not in near]
        groups.append([*sorted(j for group in near for j in group), k])
    return groups


class Work:
    """A count of the arithmetic done, since a record that is no sum of lines has no last line.

    Unlike a clock, it stops the search at the same place on every machine.
    """

    def __init__(self, samples: Samples) -> None:
        self._allowed, self.spent = 5e10 + 3e5 * len(samples), 0.0

    def add(self, operations: float) -> None:
        """`spent` is the share of what is allowed: a few seconds' worth, more for a long record."""
        self.spent += (operations + 5e6) / self._allowed


@dataclass(frozen=True, eq=False)
class Target:
    """What is fitted: `y` = weight (mixing @ (values - offset)), scaled to like noise.

    A spike has the weight 0. `absorbed` holds, for each time that part of a modulated line was
    moved into the offset, the line's frequency and that part's share of its energy.
    """

    samples: Samples
    weight: np.ndarray
    mixing: np.ndarray
    offset: np.ndarray
    work: Work
    absorbed: tuple[tuple[float, float], ...] = ()

    @cached_property
    def y(self) -> np.ndarray:
        """Channels x samples."""
        y = self.samples.values - self.offset
        y *= self.weight
        return y * self.mixing if len(y) == 1 else self.mixing @ y

    @cached_property
    def count(self) -> int:
        """How many real numbers each channel has."""
        return int(np.count_nonzero(self.weight)) * (2 if self.samples.signed else 1)

    @cached_property
    def rounding(self) -> float:
        """The variance below which sums of squares cannot tell noise from rounding."""
        return 1e-14 * max(np.vdot(row, row).real for row in self.y) + 1e-300

    def blocks(
        self, lines: Sequence[Line], powers: Sequence[int], trend: int, spare: int = 0
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Runs of samples with their rows: the waves, `trend` polynomials and `spare` unset."""
        x, waves = self.samples.x, 2 * (sum(powers) + len(powers))
        centres, orders = np.array([line.centre for line in lines]), np.array(powers, np.int64)
        exponents = np.zeros((len(lines), max((line.degree for line in lines), default=1)), complex)
        for row, line in zip(exponents, lines, strict=True):
            row[: line.degree] = line.exponent
        rows, height = np.empty((0, 0)), waves + trend + spare
        self.work.add(x.size * height * (40 + (height if spare else 3 * len(self.y))))
        for start in range(0, x.size, _BLOCK):
            run = slice(start, min(start + _BLOCK, x.size))
            if rows.shape[1] != run.stop - start:
                rows = np.empty((height, run.stop - start))
            fill_waves(x[run], self.weight[run], centres, exponents, orders, rows)
            rows[waves : waves + min(trend, 1)] = self.weight[run]
            for j in range(waves + 1, waves + trend):
                np.multiply(rows[j - 1], x[run], out=rows[j])
            yield run, rows

    def wave(self, line: Line) -> np.ndarray:
        """The weighted complex wave of one line."""
        wave = np.empty(len(self.samples), complex)
        for run, rows in self.blocks([line], [0], 0):
            wave.real[run], wave.imag[run] = rows[0], -rows[1]
        return wave

    def products(self, lines: Sequence[Line], trend: int) -> np.ndarray:
        """The inner products of the waves, their derivatives, the trend and the channels."""
        channels, powers = len(self.y), [line.degree for line in lines]
        spare = channels * (2 if self.samples.signed else 1)
        total = np.zeros(())
        for run, rows in self.blocks(lines, powers, trend, spare):
            y = self.y[:, run]
            rows[-spare:] = y if spare == channels else np.vstack([y.real, y.imag])
            total = total + _inner_products(rows)
        if spare == channels:
            return total
        # A complex record is two real ones that share amplitudes: Im(a z) = Re(-i a z).
        waves = len(total) - trend - spare
        real, imaginary = np.zeros((2, waves + 2 * trend + channels, len(total)))
        real[: waves + trend, : waves + trend] = np.eye(waves + trend)
        real[-channels:, -spare:-channels] = np.eye(channels)
        imaginary[:waves, :waves] = np.kron(np.eye(waves // 2), [[0, -1], [1, 0]])
        imaginary[waves + trend : -channels, waves:-spare] = np.eye(trend)
        imaginary[-channels:, -channels:] = np.eye(channels)
        return real @ total @ real.T + imaginary @ total @ imaginary.T


def _inner_products(rows: np.ndarray) -> np.ndarray:
    if len(rows) > 20:
        return np.asarray(rows @ rows.T)
    # NumPy would choose BLAS's symmetric product, which is three times slower for so few rows.
    products = np.empty((len(rows), len(rows)))
    products[1:] = rows[1:] @ rows.T
    products[0] = np.append(rows[0] @ rows[0], products[1:, 0])
    return products
