"""What is known of the attitude sensors, and their records made ready."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.steps import Param
from flightval.core.values import Series
from flightval.reconstruct.samples import runs, usable

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]
MOUNTING = Param("The sensor's x, y and z axes, each in body axes; by default found from the data")
_TURN = Param("Of a mounting that is given, about each axis", "rad", at_least=0)
_GAIN = Param("Of each axis's gain; half of it for the skew between axes", at_least=0, at_most=0.3)
_FEWEST_SAMPLES = 8
_STUCK = 8  # repeats in a row, of a sensor that otherwise seldom repeats itself


def mounting_matrix(written: Axes | None, what: str) -> np.ndarray | None:
    """The nearest orthogonal matrix, which may mirror."""
    if written is None:
        return None
    left, sizes, right = np.linalg.svd(np.array(written, float))
    if np.abs(sizes - 1).max() > 0.1:
        raise InputError(f"{what} must list three unit vectors at right angles")
    return left @ right


class _Mounted:
    mounting: Axes | None
    mounting_sigma_rad: float

    @property
    def matrix(self) -> np.ndarray | None:
        """From body axes to the sensor's."""
        return mounting_matrix(self.mounting, f"the {type(self).__name__.lower()}'s mounting")

    @property
    def turn_sigma_rad(self) -> float:
        """Of the mounting, given or not."""
        return 1.0 if self.mounting is None else self.mounting_sigma_rad


@dataclass(frozen=True)
class Magnetometer(_Mounted):
    """What is known of a magnetometer before the flight."""

    mounting: Annotated[Axes | None, MOUNTING] = None
    mounting_sigma_rad: Annotated[float, _TURN] = 0.03
    gain_sigma: Annotated[float, _GAIN] = 0.05
    offset_sigma: Annotated[
        float | None, Param("As a share of the field; by default any size", at_least=0)
    ] = None
    reference_sigma: Annotated[
        float, Param("Of a steady error in the reference, as a share of it", at_least=0)
    ] = 0.003


@dataclass(frozen=True)
class Gyro(_Mounted):
    """What is known of a gyro before the flight."""

    mounting: Annotated[Axes | None, MOUNTING] = None
    mounting_sigma_rad: Annotated[float, _TURN] = 0.03
    gain_sigma: Annotated[float, _GAIN] = 0.01
    bias_sigma_rad_per_s: Annotated[float, Param("Of a steady bias", "rad/s", at_least=0)] = 0.02


@dataclass(frozen=True)
class Inputs:
    """All on one clock. `reference` is at the field's times, and in its unit if `same_unit`."""

    clock: Clock
    fixes: Series | None
    field: Series | None
    rate: Series | None
    reference: np.ndarray | None
    same_unit: bool
    camera_mounting: np.ndarray
    magnetometer: Magnetometer
    gyro: Gyro
    inertia: np.ndarray | None
    inertia_sigma: float
    hint_rad_per_s: np.ndarray | None
    heading_rad: float = 0.0  # about the field, from which to start when there are no fixes

    @property
    def measured(self) -> list[Series]:
        """The records that there are."""
        return [each for each in (self.fixes, self.field, self.rate) if each is not None]


def usable_triad(series: Series, what: str, window: Window | None, clock: Clock) -> Series:
    """Its whole samples, less those that are stuck, or sit at the end of the sensor's range."""
    series = usable(series, what, (3,), window, clock=clock, least=_FEWEST_SAMPLES)
    clipped = np.zeros(len(series), bool)
    for column in np.abs(series.values.T):
        # A coarse reading repeats at its peaks too, but then the levels below are common as well.
        levels, counts = np.unique(column, return_counts=True)
        if levels.size > 30 and counts[-1] > 5 * counts[-4:-1].max():
            top = column == levels[-1]
            clipped |= top & (np.diff(runs(top)) >= 4).any()
    held, stuck = (
        runs((series.values[1:] == series.values[:-1]).all(axis=1)),
        np.zeros_like(clipped),
    )
    if len(held) < 0.05 * len(series) and np.diff(held).sum() < 0.5 * len(series):
        for first, last in held[held[:, 1] - held[:, 0] >= _STUCK]:
            stuck[first + 1 : last + 1] = True
    if not (clipped | stuck).any():
        return series
    problems = (
        Problem(
            "saturated",
            int(clipped.sum()),
            f"{what}: samples at the end of its range were left out",
        ),
        Problem(
            "stuck", int((stuck & ~clipped).sum()), f"{what}: repeats of one reading were left out"
        ),
    )
    values = np.where((clipped | stuck)[:, None], np.nan, series.values)
    kept = usable(replace(series, values=values), what, (3,), least=_FEWEST_SAMPLES)
    return replace(kept, problems=(*series.problems, *(each for each in problems if each.count)))


def with_reference(field: Series, reference: Series) -> tuple[Series, np.ndarray, bool]:
    """The samples that the reference covers, the reference there, and whether the units agree."""
    reference = usable(reference, "the reference", (3,), clock=field.clock)
    try:
        reference, same_unit = reference.to(field.unit), bool(field.unit)
    except InputError:
        same_unit = False
    values = interpolate(reference.time_s, reference.values, field.time_s)
    known = np.linalg.norm(values, axis=1) > 0
    if known.sum() < _FEWEST_SAMPLES:
        spans = [Window(*each.span_s) for each in (reference, field)]
        raise InputError("the reference runs from {}, and the field from {}".format(*spans))
    if not known.all():
        message = "samples of the field that the reference does not cover were left out"
        kept = replace(field, values=np.where(known[:, None], field.values, np.nan))
        problems = (*field.problems, Problem("no reference", int((~known).sum()), message))
        field = replace(usable(kept, "the field", (3,)), problems=problems)
    return field, values[known], same_unit
