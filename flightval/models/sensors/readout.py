"""What every instrument does to the truth: it samples, drops out, clips and rounds."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.steps import Param
from flightval.core.values import Series

XYZ = ("x", "y", "z")
MOST_SAMPLES = 5_000_000

Seed = Annotated[int, Param("Of the noise and the drop-outs", at_least=0)]
Vector = tuple[float, float, float]


def in_axes(truth: Series, frame: str) -> Series:
    """The series, unless it says that it is in other axes than the sensor model takes."""
    if truth.frame not in ("", frame):
        raise InputError(
            f"{truth.name or 'the input'} is in the axes {truth.frame!r}; give it in {frame} axes"
        )
    return truth


@dataclass(frozen=True)
class Sampling:
    """When an instrument reads. Times are whole multiples of its interval, on the truth's clock."""

    rate_hz: Annotated[float, Param("Samples in a second", "Hz", above=0)]
    window: Annotated[Window | None, Param("When it is on; by default throughout")] = None
    lost: Annotated[float, Param("Share of the time in drop-outs", at_least=0, at_most=0.9)] = 0.0
    dropout_s: Annotated[float, Param("Their mean length", "s", above=0)] = 1.0

    def times_s(self, truth: Series) -> np.ndarray:
        """Every sample time within the truth's span."""
        start_s, end_s = truth.between(self.window).span_s
        first = math.ceil((start_s - 1e-8) * self.rate_hz)
        last = math.floor((end_s + 1e-8) * self.rate_hz)
        if not 2 <= last - first + 1 <= MOST_SAMPLES:
            raise InputError(
                f"{self.rate_hz:g} Hz over {Window(start_s, end_s)} gives {last - first + 1:,} "
                f"samples, and 2 to {MOST_SAMPLES:,} are possible; change the rate or the window"
            )
        return np.arange(first, last + 1) / self.rate_hz

    def heard(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Which samples arrive. Drop-outs start at random, and their lengths are geometric."""
        if not self.lost:
            return np.ones(count, bool)
        out = max(self.dropout_s * self.rate_hz, 1.0, self.lost / (1 - self.lost))
        chances = np.minimum([self.lost / (1 - self.lost) / out, 1 / out], 1)
        lengths = random.geometric(chances, (count // 2 + 1, 2)).ravel()
        return np.searchsorted(np.cumsum(lengths), np.arange(count), "right") % 2 == 0


def generator(seed: int, instrument: str) -> np.random.Generator:
    """Noise that differs between kinds of instrument, though they be given one seed."""
    return np.random.default_rng([seed, *instrument.encode()])


def _checked(truth: Series, shape: tuple[int, ...]) -> None:
    name = truth.name or "the truth"
    if truth.values.shape[1:] != shape or np.iscomplexobj(truth.values):
        need = f"{shape[0]} real components" if shape else "one real number"
        raise InputError(f"{name} must have {need} in each sample")
    if len(truth) < 2 or not np.isfinite(truth.values).all() or np.diff(truth.time_s).min() <= 0:
        raise InputError(f"{name} must be whole, with rising times; a sensor model needs the truth")


def _within(truth: Series, time_s: np.ndarray) -> np.ndarray:
    start_s, end_s = truth.span_s
    slack_s = 1e-5 * (truth.time_s[1] - truth.time_s[0])
    if time_s[0] < start_s - slack_s or time_s[-1] > end_s + slack_s:
        raise InputError(
            f"{truth.name or 'the truth'} covers {Window(start_s, end_s)}, but the sensor reads "
            f"from {Window(time_s[0], time_s[-1])}; narrow its window"
        )
    return time_s.clip(start_s, end_s)


def jagged_at(truth: Series, shape: tuple[int, ...], time_s: np.ndarray) -> np.ndarray:
    """A truth that may have steps, along straight lines."""
    _checked(truth, shape)
    return interpolate(truth.time_s, truth.values, _within(truth, time_s))


def smooth_at(truth: Series, shape: tuple[int, ...], time_s: np.ndarray) -> np.ndarray:
    """A smooth truth, along a cubic spline."""
    from scipy.interpolate import CubicSpline

    _checked(truth, shape)
    return CubicSpline(truth.time_s, truth.values)(_within(truth, time_s))


def rotations_at(attitude: Series, time_s: np.ndarray) -> np.ndarray:
    """Matrices from body to inertial axes, from quaternions with the scalar first."""
    from scipy.spatial.transform import Rotation

    _checked(attitude, (4,))
    nearness = (attitude.values[1:] * attitude.values[:-1]).sum(axis=1)
    if np.abs(nearness).min() < math.cos(math.pi / 8):
        raise InputError(
            f"{attitude.name or 'the attitude'} turns over 45° between samples; "
            "ask the model for more of them"
        )
    unbroken = attitude.values * np.append(1, np.cumprod(np.sign(nearness)))[:, None]
    quaternions = smooth_at(Series(attitude.time_s, unbroken, name=attitude.name), (4,), time_s)
    return Rotation.from_quat(quaternions, scalar_first=True).as_matrix()


def digitised(
    values: np.ndarray, step: float | None, limit: float | None
) -> tuple[np.ndarray, tuple[Problem, ...]]:
    """Rounded to a converter's step and held within ± its range, with a count of what was held."""
    values = np.round(values / step) * step if step else values
    over = int((np.abs(values) > limit).any(axis=1).sum()) if limit else 0
    if not (over and limit):
        return values, ()
    return values.clip(-limit, limit), (Problem("saturated", over, "readings were out of range"),)
