"""A series made ready for analysis: sorted, without its missing samples, and placed on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.values import Series

FEWEST_SAMPLES = 12
MOST_CHANNELS = 64
MOST_CELLS = 2**27
# Times within this share of a step from an even grid count as on it.
_ON_GRID = 0.02
_OVERSAMPLING = 4


class NothingToAnalyse(InputError):
    """A record that is too short, empty or constant."""

    def __init__(self, kind: str, message: str = "") -> None:
        super().__init__(message)
        self.problem = Problem(kind, 1, message)


@dataclass(frozen=True, eq=False)
class Samples:
    """Rising times, and finite `values` (channels x samples), which may be complex.

    `used` tells which of the series' channels they are. Gaps are never filled.
    """

    time_s: np.ndarray
    values: np.ndarray
    weight: np.ndarray
    used: np.ndarray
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

    def grid_gain(self, frequency_hz: np.ndarray) -> np.ndarray | float:
        """The factor by which `on_grid` scales a Fourier sum."""
        return 1.0 if self.even else np.sinc(frequency_hz * self.step_s / _OVERSAMPLING) ** 2

    @cached_property
    def _complete(self) -> bool:
        return len(self) == self.steps and bool(np.diff(self.time_s).min() > self.step_s / 2)


def prepare(series: Series, highest_hz: float = 0.0) -> Samples:
    """The usable samples. Uneven times can carry frequencies past Nyquist, up to `highest_hz`."""
    name, problems = series.name or "the record", []
    count = int(np.prod(series.values.shape[1:]))
    if count > MOST_CHANNELS:
        raise InputError(f"{name} has {count} channels; choose at most {MOST_CHANNELS}")
    time_s, values = series.time_s, series.values.reshape(len(series), count).T
    finite = np.isfinite(values)
    present = finite.sum(axis=1)
    if not present.any():
        raise NothingToAnalyse("no data", f"{name} has no sample that is a number")

    # All channels must be present in a row, so a nearly empty one would take the others with it.
    used = np.flatnonzero(present > present.max() / 4)
    keep = finite[used].all(axis=0)
    weight = _weights(series, used)
    if not keep.all():
        missing = int(keep.size - keep.sum())
        problems.append(Problem("missing", missing, "samples without a value were left out"))
        time_s, values, weight = time_s[keep], values[:, keep], weight[keep]
    if (time_s[1:] < time_s[:-1]).any():
        backward = int((time_s[1:] < time_s[:-1]).sum())
        problems.append(Problem("time order", backward, "time runs back; the samples were sorted"))
        order = np.argsort(time_s, kind="stable")
        time_s, values, weight = time_s[order], values[:, order], weight[order]
    intervals_s = np.diff(time_s)
    intervals_s = intervals_s[intervals_s > 0]
    if intervals_s.size + 1 < FEWEST_SAMPLES:
        raise NothingToAnalyse(
            "too short",
            f"{name} has {min(time_s.size, intervals_s.size + 1)} usable samples at distinct "
            f"times; at least {FEWEST_SAMPLES} are needed",
        )
    used = np.array([c for c in used if (values[c] != values[c, 0]).any()], int)
    if not used.size:
        raise NothingToAnalyse("constant", f"{name} is constant, so nothing in it oscillates")
    if used.size < count:
        unused = ", ".join(channel_names(series)[c] for c in range(count) if c not in used)
        message = f"constant or mostly missing, and left out: {unused}"
        problems.append(Problem("unused channel", count - used.size, message))

    step_s, even = _usual_step(time_s, intervals_s)
    if not even and highest_hz * step_s > 0.5:
        step_s = 0.5 / highest_hz
    cells = (time_s[-1] - time_s[0]) / step_s * (1 if even else _OVERSAMPLING) * used.size
    if cells > MOST_CELLS:
        raise InputError(
            f"{name} spans {time_s[-1] - time_s[0]:.6g} s in steps of {step_s:.3g} s, which needs "
            f"{cells:.3g} grid points; the limit is {MOST_CELLS:.3g}. Choose a shorter window"
        )
    return Samples(time_s, values[used], weight, used, step_s, even, tuple(problems))


def channel_names(series: Series) -> tuple[str, ...]:
    """A name for each channel of a series."""
    if series.values.ndim == 2 and series.components:
        return series.components
    shape = series.values.shape[1:]
    return tuple(f"{series.name}{list(index) if index else ''}" for index in np.ndindex(shape))


def _weights(series: Series, used: np.ndarray) -> np.ndarray:
    """Relative weights from the stated sigmas. The level of the noise is always measured."""
    if series.sigma is not None:
        sigma = series.sigma.reshape(len(series), -1)[:, used]
        stated = (np.isfinite(sigma) & (sigma > 0)).all(axis=1)
        if stated.any():
            relative = (sigma / np.median(sigma[stated], axis=0)).mean(axis=1)
            return 1 / np.where(stated, relative, relative[stated].max())
    return np.ones(len(series))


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
