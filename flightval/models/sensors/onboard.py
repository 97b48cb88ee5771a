"""Instruments on a body: force sensor, magnetometer, gyro and spool counter."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.models.sensors.readout import (
    XYZ,
    Sampling,
    Seed,
    Vector,
    digitised,
    generator,
    in_axes,
    jagged_at,
    rotations_at,
    smooth_at,
)

_When = Annotated[Sampling, Param("Rate, window and drop-outs")]
_Gain = Annotated[Vector, Param("Of each axis", above=0)]
_Mounting = Annotated[Vector, Param("The turn from body to sensor axes, as a vector", "rad")]
_NONE: Vector = (0.0, 0.0, 0.0)
_ONE: Vector = (1.0, 1.0, 1.0)


def _in_sensor_axes(vectors: np.ndarray, mounting_rad: Vector) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    return vectors @ Rotation.from_rotvec(mounting_rad).as_matrix()


def _recorded(
    ideal: np.ndarray,
    time_s: np.ndarray,
    truth: Series,
    unit: str,
    sampling: Sampling,
    random: np.random.Generator,
    noise: float,
    resolution: float | None,
    limit: float | None,
) -> Series:
    values, problems = digitised(ideal + random.normal(0, noise, ideal.shape), resolution, limit)
    values[~sampling.heard(time_s.size, random)] = np.nan
    return Series(time_s, values, unit, clock=truth.clock, components=XYZ, problems=problems)


@step("force-gauges", role="sensor model", outputs={"volts": Output(Series, "V", "Three bridges")})
def force_gauges(
    force: Annotated[Series, Param("The tether's pull, in the sensor's axes", "N")],
    sampling: _When,
    calibration_n_per_v: Annotated[
        np.ndarray, Param("Rows give x, y and z from the three voltages", "N/V", shape=(3, 3))
    ],
    noise_v: Annotated[float, Param("Of one sample", "V", at_least=0)],
    bias_v: Annotated[Vector, Param("The reading with no force", "V")] = _NONE,
    gain_sigma: Annotated[
        float, Param("Each axis' gain errs by a draw of this size", at_least=0, at_most=0.5)
    ] = 0.0,
    resolution_v: Annotated[float | None, Param("The converter's step", "V", above=0)] = None,
    limit_v: Annotated[float | None, Param("It reads within ± this", "V", above=0)] = None,
    seed: Seed = 0,
) -> Outputs:
    """One set of strain gauges on a three-axis flexure. Give a second set another seed."""
    if np.linalg.matrix_rank(calibration_n_per_v) < 3:
        raise InputError("the calibration is singular, so no voltages answer to it")
    time_s, random = sampling.times_s(force), generator(seed, "force")
    felt_n = jagged_at(force, (3,), time_s) * random.normal(1, gain_sigma, 3)
    ideal_v = felt_n @ np.linalg.inv(calibration_n_per_v).T + bias_v
    how = sampling, random, noise_v, resolution_v, limit_v
    return {"volts": _recorded(ideal_v, time_s, force, "V", *how)}


@step("magnetometer", role="sensor model", outputs={"field": Output(Series, "T", "Sensor axes")})
def magnetometer(
    attitude: Annotated[Series, Param("Quaternions w, x, y, z from body to inertial axes")],
    field: Annotated[Series, Param("Along the track, in inertial axes", "T")],
    sampling: _When,
    noise_t: Annotated[float, Param("Of one sample", "T", at_least=0)],
    bias_t: Annotated[Vector, Param("The vehicle's own field, and the sensor's", "T")] = _NONE,
    gain: _Gain = _ONE,
    mounting_rad: _Mounting = _NONE,
    resolution_t: Annotated[float | None, Param("The converter's step", "T", above=0)] = None,
    limit_t: Annotated[float | None, Param("It reads within ± this", "T", above=0)] = None,
    seed: Seed = 0,
) -> Outputs:
    """A three-axis magnetometer."""
    time_s = sampling.times_s(attitude)
    field = in_axes(field, "inertial")
    outside_t = smooth_at(field, (3,), time_s + attitude.clock.offset_s(field.clock))
    inside_t = np.einsum("nij,ni->nj", rotations_at(attitude, time_s), outside_t)
    ideal_t = _in_sensor_axes(inside_t, mounting_rad) * gain + bias_t
    how = sampling, generator(seed, "magnetometer"), noise_t, resolution_t, limit_t
    return {"field": _recorded(ideal_t, time_s, attitude, "T", *how)}


@step("gyro", role="sensor model", outputs={"rate": Output(Series, "rad/s", "Sensor axes")})
def gyro(
    rate: Annotated[Series, Param("Angular velocity, in body axes", "rad/s")],
    sampling: _When,
    noise_rad_per_s: Annotated[float, Param("Of one sample", "rad/s", at_least=0)],
    bias_rad_per_s: Annotated[Vector, Param("The reading at rest", "rad/s")] = _NONE,
    gain: _Gain = _ONE,
    mounting_rad: _Mounting = _NONE,
    resolution_rad_per_s: Annotated[
        float | None, Param("The converter's step", "rad/s", above=0)
    ] = None,
    limit_rad_per_s: Annotated[
        float | None, Param("It reads within ± this", "rad/s", above=0)
    ] = None,
    seed: Seed = 0,
) -> Outputs:
    """A three-axis rate gyro."""
    time_s = sampling.times_s(in_axes(rate, "body"))
    ideal = _in_sensor_axes(smooth_at(rate, (3,), time_s), mounting_rad) * gain + bias_rad_per_s
    how = sampling, generator(seed, "gyro"), noise_rad_per_s, resolution_rad_per_s, limit_rad_per_s
    return {"rate": _recorded(ideal, time_s, rate, "rad/s", *how)}


@step("spool-counter", role="sensor model", outputs={"counts": Output(Series, "count", "Whole")})
def spool_counter(
    angle: Annotated[Series, Param("Through which the spool has turned", "rad")],
    sampling: _When,
    counts_per_turn: Annotated[int, Param("Evenly spaced", at_least=1)],
    wrap: Annotated[
        int | None,
        Param("The count that reads as zero again; an encoder's is one turn", at_least=2),
    ] = None,
    seed: Seed = 0,
) -> Outputs:
    """A counter or a shaft encoder, which counts both ways. Where its marks lie is drawn."""
    time_s, random = sampling.times_s(angle), generator(seed, "spool")
    turns = jagged_at(angle, (), time_s) / math.tau
    counts = np.floor((turns + random.random()) * counts_per_turn)
    counts = np.where(
        sampling.heard(time_s.size, random), counts % wrap if wrap else counts, np.nan
    )
    return {"counts": Series(time_s, counts, "count", clock=angle.clock)}
