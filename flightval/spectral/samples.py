"""A series made ready for analysis: sorted, without its missing samples, and placed on a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.values import Series

FEWEST_SAMPLES = 12
MOST_CHANNELS = 64
MOST_CELLS = 2**27
# Times within this share of a step from an even grid count as on it.
_ON_GRID = 0.02
_OVERSAMPLING = 4


class NothingToAnalyse(InputError):
    """A record that is too short, empty or constant."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.problem = Problem(kind, 1, message)


@dataclass(frozen=True, eq=False)
class Samples:
    """Rising times, and finite `values` (channels x samples), which may be complex.

    They are these `rows` of the series, and the `used` ones of its channels, `names`.
    Gaps are never filled.
    """

    time_s: np.ndarray
    values: np.ndarray
    weight: np.ndarray
    rows: np.ndarray
    used: np.ndarray
    names: tuple[str, ...]
    step_s: float
    even: bool
    problems: tuple[Problem, ...]

    def __len__(self) -> int:
        return self.time_s.size

    @property
    def signed(self) -> bool:
        """Whether the sign of a frequency can be told."""
        return np.iscomplexobj(self.values)

    @cached_property
    def span_s(self) -> float:
        """From the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def nyquist_hz(self) -> float:
        """Half the usual sampling rate."""
        return 0.5 / self.step_s

    @cached_property
    def x(self) -> np.ndarray:
        """The times, mapped to -1..1."""
        return (self.time_s - self.time_s[0]) * (2 / self.span_s) - 1

    @cached_property
    def steps(self) -> int:
        """How many samples the record would have without gaps."""
        return round(self.span_s / self.step_s) + 1

    @property
    def fill(self) -> float:
        """The share of those that it has."""
        return min(1.0, len(self) / self.steps)

    @property
    def cells_per_step(self) -> int:
        """How much finer than the samples the grid of `on_grid` is."""
        return 1 if self.even else _OVERSAMPLING

    @cached_property
    def _places(self) -> np.ndarray:
        places = (self.time_s - self.time_s[0]) * (self.cells_per_step / self.step_s)
        return np.rint(places).astype(np.intp) if self.even else places

    def on_grid(self, rows: np.ndarray) -> np.ndarray:
        """`rows` summed into the cells of an even grid, so that an FFT gives their Fourier sums."""
        if self.even and self._complete:
            return rows
        if np.iscomplexobj(rows):
            return self.on_grid(rows.real) + 1j * self.on_grid(rows.imag)
        if self.even:
            return np.array([np.bincount(self._places, row) for row in rows])
        left = self._places.astype(np.intp)
        share, size = self._places - left, left[-1] + 2
        return np.array(
            [
                np.bincount(left, row * (1 - share), size) + np.bincount(left + 1, row * share)
                for row in rows
            ]
        )

    @cached_property
    def shares(self) -> np.ndarray:
        """The time that each sample stands for, in steps.

        Without this weight, uneven times spread a strong line over the whole spectrum.
        """
        if self.even:
            return np.ones(len(self))
        intervals = np.diff(self.time_s) / self.step_s
        intervals = np.pad(np.where(intervals > 5, 1, intervals), 1, constant_values=1)
        return (intervals[1:] + intervals[:-1]) / 2 + 1e-3

    def detrended(self) -> np.ndarray:
        """The values less their straight line."""
        x = self.x - self.x.mean()
        values = self.values - self.values.mean(axis=1, keepdims=True)
        return values - (values @ x / (x @ x))[:, None] * x

    def evenly(self) -> tuple[np.ndarray, tuple[Problem, ...]]:
        """The values at even steps, NaN in gaps, for methods that need them; and all problems."""
        if self.even:
            counts = self.on_grid(np.ones((1, len(self))))
            return self.on_grid(self.values) * (1 / np.where(counts, counts, np.nan)), self.problems
        values = interpolate(self.time_s, self.values.T, self.even_time_s).T
        message = (
            "the times are uneven, so the values were interpolated; this damps high frequencies"
        )
        return values, (*self.problems, Problem("interpolated", self.steps, message))

    @property
    def even_time_s(self) -> np.ndarray:
        """The times of `evenly`."""
        return self.time_s[0] + np.arange(self.steps) * self.step_s

    def band(self, band_hz: tuple[float, float] | None) -> tuple[float, float]:
        """The part of a band that the samples can show."""
        lowest_hz = -self.nyquist_hz if self.signed else 0.0
        low_hz, high_hz = band_hz or (lowest_hz, self.nyquist_hz)
        if not low_hz < high_hz:
            raise InputError(f"the band must rise, but it runs from {low_hz:g} to {high_hz:g} Hz")
        if low_hz >= self.nyquist_hz or high_hz <= lowest_hz:
            raise InputError(
                f"the band from {low_hz:g} to {high_hz:g} Hz lies outside what the record can "
                f"show, {lowest_hz:g} to {self.nyquist_hz:g} Hz"
            )
        return float(max(low_hz, lowest_hz)), float(min(high_hz, self.nyquist_hz))

    def grid_gain(self, frequency_hz: np.ndarray) -> np.ndarray | float:
        """The factor by which `on_grid` scales a Fourier sum."""
        return 1.0 if self.even else np.sinc(frequency_hz * self.step_s / _OVERSAMPLING) ** 2

    @cached_property
    def _complete(self) -> bool:
        return len(self) == self.steps and bool(np.diff(self.time_s).min() > self.step_s / 2)


def prepare(series: Series, band_hz: tuple[float, float] | None = None) -> Samples:
    """The usable samples. Uneven times can carry a band past Nyquist, if it is asked for."""
    name, problems = series.name or "the record", []
    count = int(np.prod(series.values.shape[1:]))
    if count > MOST_CHANNELS:
        raise InputError(f"{name} has {count} channels; choose at most {MOST_CHANNELS}")
    names = channel_names(series)
    time_s, values = series.time_s, series.values.reshape(len(series), count).T
    finite = np.isfinite(values)
    present = finite.sum(axis=1)
    if not present.any():
        raise NothingToAnalyse(f"{name} has no sample that is a number", "no data")

    # All channels must be present in a row, so a nearly empty one would take the others with it.
    used = np.flatnonzero(present > present.max() / 4)
    keep = finite[used].all(axis=0)
    rows = np.flatnonzero(keep)
    if not keep.all():
        missing = int(keep.size - keep.sum())
        problems.append(Problem("missing", missing, "samples without a value were left out"))
        time_s, values = time_s[keep], values[:, keep]
    if (time_s[1:] < time_s[:-1]).any():
        backward = int((time_s[1:] < time_s[:-1]).sum())
        problems.append(Problem("time order", backward, "time runs back; the samples were sorted"))
        order = np.argsort(time_s, kind="stable")
        time_s, values, rows = time_s[order], values[:, order], rows[order]
    intervals_s = np.diff(time_s)
    intervals_s = intervals_s[intervals_s > 0]
    if intervals_s.size + 1 < FEWEST_SAMPLES:
        raise NothingToAnalyse(
            f"{name} has {min(time_s.size, intervals_s.size + 1)} usable samples at distinct "
            f"times; at least {FEWEST_SAMPLES} are needed",
            "too short",
        )
    used = np.array([c for c in used if (values[c] != values[c, 0]).any()], int)
    if not used.size:
        raise NothingToAnalyse(f"{name} is constant, so nothing in it oscillates", "constant")
    if used.size < count:
        unused = ", ".join(names[c] for c in range(count) if c not in used)
        message = f"constant or mostly missing, and left out: {unused}"
        problems.append(Problem("unused channel", count - used.size, message))

    step_s, even = _usual_step(time_s, intervals_s)
    highest_hz = max(map(abs, band_hz or (0,)))
    if not even and 0.5 < highest_hz * step_s < math.inf and _scattered(time_s, step_s):
        step_s = 0.5 / highest_hz
    cells = (time_s[-1] - time_s[0]) / step_s * (1 if even else _OVERSAMPLING) * used.size
    if cells > MOST_CELLS:
        raise InputError(
            f"{name} spans {time_s[-1] - time_s[0]:.6g} s in steps of {step_s:.3g} s, which needs "
            f"{cells:.3g} grid points; the limit is {MOST_CELLS:.3g}. Choose a shorter window"
        )
    weight = _weights(series, used)[rows]
    return Samples(time_s, values[used], weight, rows, used, names, step_s, even, tuple(problems))


def channel_names(series: Series) -> tuple[str, ...]:
    """A name for each channel of a series."""
    if series.values.ndim == 2 and series.components:
        return series.components
    shape = series.values.shape[1:]
    return tuple(f"{series.name}{list(index) if index else ''}" for index in np.ndindex(shape))


def stretches(values: np.ndarray) -> list[slice]:
    """The unbroken runs in the result of `Samples.evenly`."""
    edges = np.flatnonzero(
        np.diff(np.isfinite(np.atleast_2d(values)[0]), prepend=False, append=False)
    )
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def detrended(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Rows at even steps less their weighted straight line, with zeros where the weight is."""
    x = np.linspace(-1, 1, weight.size)
    x -= x @ weight / weight.sum()
    values = np.where(weight > 0, values, 0)
    mean, slope = values @ weight / weight.sum(), values @ (weight * x) / (weight @ x**2 + 1e-300)
    return (values - mean[..., None] - slope[..., None] * x) * (weight > 0)


def tukey(size: int, share: float) -> np.ndarray:
    """A flat window with cosine ends that take up `share` of it. A share of 1 is Hann's."""
    from_end = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.sin(np.minimum(from_end / (share * size), 0.5) * np.pi) ** 2


def _weights(series: Series, used: np.ndarray) -> np.ndarray:
    """Relative weights from the stated sigmas. The level of the noise is always measured."""
    if series.sigma is not None:
        sigma = series.sigma.reshape(len(series), -1)[:, used]
        stated = (np.isfinite(sigma) & (sigma > 0)).all(axis=1)
        if stated.any():
            relative = (sigma / np.median(sigma[stated], axis=0)).mean(axis=1)
            return 1 / np.where(stated, relative, relative[stated].max())
    return np.ones(len(series))


def _scattered(time_s: np.ndarray, step_s: float) -> bool:
    """Whether the times are so uneven that a line and its alias past Nyquist differ clearly."""
    intervals_s = np.diff(time_s)
    rates = np.linspace(0.8, 1.25, 46)[:, None] / step_s
    return bool(np.abs(np.exp(2j * np.pi * rates * intervals_s[:2000]).mean(axis=1)).max() < 0.8)


def _usual_step(time_s: np.ndarray, intervals_s: np.ndarray) -> tuple[float, bool]:
    """The usual interval, and whether all times lie on a grid of it."""
    span_s = time_s[-1] - time_s[0]
    if np.ptp(intervals_s) * intervals_s.size < _ON_GRID * intervals_s[0]:
        return float(span_s / intervals_s.size), True
    median_s = float(np.median(intervals_s))
    # Samples that come in bursts have a median interval far below what they can resolve.
    typical_s = float(intervals_s[intervals_s <= np.quantile(intervals_s, 0.95)].mean())
    for guess_s in np.quantile(intervals_s, [0.5, 0.05], method="lower"):
        if guess_s < typical_s / 20:
            continue
        guess_s = intervals_s[np.abs(intervals_s - guess_s) <= 0.25 * guess_s].mean()
        step_s = span_s / np.rint(intervals_s / guess_s).sum()
        places = (time_s - time_s[0]) / step_s
        if np.abs(places - np.rint(places)).max() < _ON_GRID:
            return float(step_s), True
    return max(median_s, typical_s), False
