"""Where in a residual another line might be: its spectrum under a few trial decays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from flightval.spectral.fit import Fit
from flightval.spectral.lines import Line
from flightval.spectral.noise import Floor, Level, discounted, level_beside, measure_floor

_SHORTEST_LIFE_SAMPLES = 6
_PEAKS_PER_DECAY = 8


@dataclass(frozen=True)
class Candidate:
    """A peak: the fall in misfit that a line there promises, and that fall as a chi-square."""

    line: Line
    gain: float
    significance: float
    on_hump: bool = False  # it is one of many peaks, in a band too narrow for the floor to follow


def _levelled(grid: np.ndarray, mass: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Less its straight line under the taper, or slow noise would make a step at the sharp end."""
    weight, u = mass * taper, np.linspace(0, 1, taper.size, dtype=np.float32)
    total = weight.sum() + np.float32(1e-20)
    u -= weight @ u / total
    mean, slope = grid @ taper / total, grid @ (taper * u) / (weight @ (u * u) + np.float32(1e-20))
    return grid - mass * (mean[:, None] + slope[:, None] * u)


class Scan:
    """The spectrum of a fit's residual, its noise floor and its peaks."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self._levels: dict[int, Level] = {}
        self._candidates: dict[tuple[float, tuple[float, float]], list[Candidate]] = {}

    @cached_property
    def _gridded(self) -> tuple[np.ndarray, np.ndarray]:
        samples, weight = self.fit.target.samples, self.fit.target.weight
        kind = np.complex64 if samples.signed else np.float32
        grid = samples.on_grid(self.fit.residual * weight).astype(kind)
        return grid, samples.on_grid(weight[None] ** 2)[0].astype(np.float32)

    @cached_property
    def _undamped(self) -> tuple[np.ndarray, float]:
        return self._spectrum(0.0)

    @cached_property
    def floor(self) -> Floor:
        """The smooth level of the residual."""
        power, spacing = self._undamped
        return measure_floor(power[:, :, 2:-1:2], 2 * spacing, self.fit)

    @property
    def humped(self) -> bool:
        """Whether a peak has been seen on a hump."""
        return any(each.on_hump for found in self._candidates.values() for each in found)

    def level(self, k: int) -> Level:
        """The noise at line k of the fit."""
        if k not in self._levels:
            self._levels[k] = level_beside(self.fit, self.fit.lines[k], self.floor)
        return self._levels[k]

    def significance(self, k: int) -> float:
        """Of line k of the fit, as a chi-square."""
        return self.level(k).significance(self.fit.loss(k))

    def _spectrum(self, decay: float) -> tuple[np.ndarray, float]:
        """Sides x channels x bins, scaled so that noise gives its level; and the bins' spacing."""
        samples, (grid, mass) = self.fit.target.samples, self._gridded
        if decay:
            size = min(mass.size, int(mass.size * 3 / abs(decay)))
            run = slice(size) if decay > 0 else slice(-1, -size - 1, -1)
            taper = np.exp(np.arange(size, dtype=np.float32) * np.float32(-abs(decay) / mass.size))
            grid, mass = _levelled(grid[:, run], mass[run], taper) * taper, mass[run] * taper**2
        # A taper widens the peaks, so it needs less padding.
        half = fft.next_fast_len(int(mass.size * (0.6 if decay else 1)), real=True)
        self.fit.target.work.add(1000 * half * len(grid))
        bins = half // samples.cells_per_step + 1
        if samples.signed:
            both = fft.fft(grid, 2 * half)
            sides = np.stack([both[:, :bins], both[:, -np.arange(bins)]])
            sides = sides[::-1] if decay < 0 else sides  # the grid was reversed
        else:
            sides = fft.rfft(grid, 2 * half)[None, :, :bins]
        spacing_hz = samples.cells_per_step / samples.step_s / (2 * half)
        power = np.abs(sides)
        power *= power
        power /= max(mass.sum(), 1e-30) * len(sides)
        if not samples.even:
            power /= samples.grid_gain(np.arange(bins) * spacing_hz) ** 2
        return power, spacing_hz * samples.span_s

    def _decays(self) -> Iterator[float]:
        yield 0.0
        decay = 4.0
        while decay * _SHORTEST_LIFE_SAMPLES < len(self.fit.target.samples):
            yield decay
            if decay < 20:
                yield -decay
            decay *= 4

    def strongest(self) -> Candidate:
        """The highest peak, whatever the floor, with its significance in white noise."""
        best = Candidate(Line.plain(1, 0), 0.0, 0.0)
        variance = max(self.fit.misfit / self.fit.target.count, self.fit.target.rounding)
        for decay in (0.0, 4.0, 16.0):
            power, spacing = self._spectrum(decay) if decay else self._undamped
            total = power.sum(axis=1)[:, 1:-1]
            side, place = np.unravel_index(np.argmax(total), total.shape)
            if (gain := 2 * float(total[side, place])) > best.gain:
                line = Line.plain(float((place + 1) * spacing * (-1 if side else 1)), decay)
                best = Candidate(line, gain, gain / variance)
            if best.significance < 0.01 * self.fit.target.count:
                break  # no decay would make much of it
        return best

    def candidates(self, least: float, band: tuple[float, float]) -> list[Candidate]:
        """Peaks more significant than `least`, strongest first.

        Outside `band`, only those count that would leak into it.
        """
        if (least, band) not in self._candidates:
            self._candidates[least, band] = self._peaks(least, band)
        return self._candidates[least, band]

    def _on_hump(self, line: Line, gain: float) -> bool:
        if gain > 0.05 * self.fit.misfit or abs(line.cycles) < 100:
            return False
        power, spacing = self._undamped
        place, reach = round(abs(line.cycles) / spacing), round(32 * line.width / spacing)
        around = power[int(line.cycles < 0), :, max(place - reach, 0) : place + reach].sum(axis=0)
        level = float(np.median(around)) / np.log(2)
        return bool(level > max(2 * self.floor.at(line).variance.sum(), gain / 40))

    def _peaks(self, least: float, band: tuple[float, float]) -> list[Candidate]:
        found, floor = [], self.floor
        quiet = min(floor.at(Line.plain(edge, 0)).variance.sum() for edge in band)
        for decay in self._decays():
            power, spacing = self._spectrum(decay) if decay else self._undamped
            for side, rows in enumerate(power):
                levels = floor.curve(np.arange(1 if floor.white else rows.shape[1]) * spacing, side)
                chi_square = np.einsum(
                    "cb,cb->b", rows, (2 / np.maximum(levels, 1e-30)).astype(np.float32)
                )
                peaks = np.flatnonzero(chi_square > least)
                if not peaks.size:
                    continue
                left, right = np.abs(peaks - 1), np.minimum(peaks + 1, chi_square.size - 1)
                gains = [2 * rows[:, at].sum(axis=0, dtype=float) for at in (left, peaks, right)]
                below, top, above = (np.log(gain + 1e-300) for gain in gains)
                shift = (above - below) / np.maximum(4 * top - 2 * (above + below), 1e-9)
                cycles = (peaks + shift) * spacing * (-1 if side else 1)
                significance = discounted(chi_square[peaks], floor.worth(cycles))
                outside = np.maximum(np.maximum(band[0] - cycles, cycles - band[1]), 0)
                wanted = (top >= below) & (top >= above) & (significance > least)
                wanted &= gains[1] > quiet * (np.pi * outside) ** 2
                order = np.flatnonzero(wanted)
                for i in order[np.argsort(-gains[1][order])[:_PEAKS_PER_DECAY]]:
                    # At exactly zero or Nyquist a real line has no slope to start from.
                    edge = 0.0 if len(power) > 1 else 0.25
                    at = np.clip(abs(cycles[i]), edge, (rows.shape[1] - 1) * spacing - edge)
                    line = Line.plain(float(np.copysign(at, 0.5 - side)), decay)
                    on_hump = self._on_hump(line, float(gains[1][i]))
                    found.append(
                        Candidate(line, float(gains[1][i]), float(significance[i]), on_hump)
                    )
        return sorted(found, key=lambda each: -each.gain)
