"""Calibrating a magnetometer in flight, from the size of the field alone."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.attitude_inputs import usable_triad, with_reference
from flightval.reconstruct.attitudes import mapped
from flightval.reconstruct.ellipsoid import Ellipsoid, fit_ellipsoid
from flightval.reconstruct.samples import XYZ, robust_sigma, unit_vectors, written
from flightval.reconstruct.triad import SHAPES

GAIN_SIGMA = Param("Of each axis's gain, before the flight", at_least=0, at_most=0.3)
OFFSET_SIGMA = Param("The same of the offset, as a share of the field; by default any", at_least=0)
_OPEN = 0.1  # an offset known no better than this share of the field counts as unobserved


@dataclass(frozen=True)
class Calibration:
    """The fit, the samples that it was made on, and the field's mean size in `unit`."""

    shape: Ellipsoid
    field: Series
    size: float
    unit: str | None

    @property
    def offset(self) -> Estimate:
        """In the readings' unit."""
        shape = self.shape
        return Estimate(
            shape.offset * shape.scale,
            self.field.unit or "",
            covariance=shape.covariance[:3, :3] * shape.scale**2,
            axes=(Axis("", XYZ),),
            problems=self.problems,
            lineage=self.field.lineage,
        )

    @property
    def gain(self) -> Estimate:
        """From the field to the readings, each in its own unit."""
        factor = self.shape.scale / self.size
        return Estimate(
            factor * self.shape.gain,
            covariance=mapped(factor * SHAPES.reshape(-1, 9).T, self.shape.covariance[3:, 3:]),
            axes=(Axis("reading", XYZ), Axis("field", XYZ)),
            lineage=self.field.lineage,
        )

    @property
    def problems(self) -> tuple[Problem, ...]:
        """What the record leaves open, and whether it is an ellipsoid at all."""
        variances, directions = np.linalg.eigh(self.shape.covariance[:3, :3])
        count, scatter = int((variances > _OPEN**2).sum()), robust_sigma(self.shape.residual)
        message = (
            f"the offset along {written(directions[:, -1])} is not observed, nor then the angle to "
            "the field; that takes a tumble, the field's size in the same unit, or 'offset_sigma'"
        )
        unsteady = f"the calibrated field's size is still off by {scatter:.0%}; is it disturbed?"
        problems = (
            Problem("unobservable", count, message),
            Problem("poor fit", scatter > 0.05, unsteady),
        )
        return tuple(replace(each, count=int(each.count)) for each in problems if each.count)

    def angle_to(self, readings: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the axis of the readings' circle, given its `normal`, to the field; and sigmas."""

        def angle(shape: Ellipsoid) -> np.ndarray:
            along = unit_vectors(shape.calibrated(readings)) @ unit_vectors(shape.gain @ normal)
            return np.arccos(along.clip(-1, 1))

        shape, variance = self.shape, np.full(len(readings), robust_sigma(self.shape.residual) ** 2)
        found, (variances, axes) = angle(shape), np.linalg.eigh(shape.covariance)
        for error in (axes * np.sqrt(variances.clip(0))).T / 100:
            moved = replace(shape, offset=shape.offset + error[:3], gains=shape.gains + error[3:])
            variance += (100 * (angle(moved) - found)) ** 2
        return found, np.sqrt(variance)


def calibrate(
    field: Series,
    reference: Series | None = None,
    gain_sigma: float = 0.05,
    offset_sigma: float | None = None,
) -> Calibration:
    """Of whole samples. With no reference the field's size is steady, and the mean gain is one."""
    if reference is None:
        shape = fit_ellipsoid(field.values, np.ones(len(field)), None, gain_sigma, offset_sigma)
        return Calibration(shape, field, shape.scale * np.trace(shape.gain) / 3, field.unit)
    field, along_track, same_unit = with_reference(field, reference)
    sizes = np.linalg.norm(along_track, axis=1)
    size = float(sizes.mean())
    shape = fit_ellipsoid(
        field.values, sizes / size, size if same_unit else None, gain_sigma, offset_sigma
    )
    return Calibration(shape, field, size, field.unit if same_unit else reference.unit)


@step(
    "magnetometer-calibration",
    role="reconstruction",
    outputs={
        "field": Output(Series, None, "Calibrated, in the sensor's axes"),
        "offset": Output(Estimate, None, "What the sensor reads in no field"),
        "gain": Output(Estimate, "", "The symmetric matrix in reading = gain field + offset"),
        "residual": Output(Estimate, None, "The rms error left in the field's size"),
    },
)
def magnetometer_calibration(
    field: Annotated[Series, Param("Three axes, in any unit")],
    reference: Annotated[
        Series | None, Param("The field along the track, in any axes; by default of steady size")
    ] = None,
    window: Annotated[Window | None, Param("The part to use")] = None,
    gain_sigma: Annotated[float, GAIN_SIGMA] = 0.05,
    offset_sigma: Annotated[float | None, OFFSET_SIGMA] = None,
) -> Outputs:
    """Offsets, gains and skews that give the field its right size, with no attitude needed.

    What the motion does not show stays at its prior, with a wide sigma. The mounting does not
    change the size; `smooth-attitude` finds that too.
    """
    field = usable_triad(field, "the field", window, field.clock)
    found = calibrate(field, reference, gain_sigma, offset_sigma)
    field, shape = found.field, found.shape
    calibrated = replace(
        field,
        values=found.size * shape.calibrated(field.values),
        unit=found.unit,
        sigma=None,
        covariance=None,
        problems=field.problems + found.problems,
    )
    estimate = partial(Estimate, lineage=field.lineage)
    residual = estimate(found.size * np.sqrt(np.mean(shape.residual**2)), found.unit or "")
    return {"field": calibrated, "offset": found.offset, "gain": found.gain, "residual": residual}
