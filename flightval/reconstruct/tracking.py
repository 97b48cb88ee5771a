"""From a tracking station's range and angles to position."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.environment import earth
from flightval.reconstruct.samples import lineage_of


@step(
    "radar-position",
    role="reconstruction",
    outputs={"position": Output(Series, "m", "From the station", frame=earth.LOCAL_FRAME)},
)
def radar_position(
    range_m: Annotated[Series, Param("Slant range, one way", "m")],
    azimuth_rad: Annotated[Series, Param("From north towards east", "rad")],
    elevation_rad: Annotated[Series, Param("Above the horizon, free of refraction", "rad")],
    window: Annotated[Window | None, Param("The part to keep")] = None,
    range_sigma_m: Annotated[float | None, Param("Of one range", "m", above=0)] = None,
    angle_sigma_rad: Annotated[float | None, Param("Of either angle", "rad", above=0)] = None,
) -> Outputs:
    """Position from range, azimuth and elevation, sample by sample and unsmoothed.

    Given both sigmas, each position has a covariance, which is far wider across the line of sight
    than along it.
    """
    channels = [each.between(window) for each in (range_m, azimuth_rad, elevation_rad)]
    first = channels[0]
    for each in channels:
        time_s = each.time_s + each.clock.offset_s(first.clock)
        if each.values.ndim != 1 or not np.array_equal(time_s, first.time_s):
            raise InputError("range, azimuth and elevation must be scalars at the same times")
    if (range_sigma_m is None) != (angle_sigma_rad is None):
        raise InputError("give both range_sigma and angle_sigma, or neither")

    distance_m, azimuth, elevation = (each.values for each in channels)
    impossible = distance_m < 0
    distance_m = np.where(impossible, np.nan, distance_m)[:, None]
    level, rise = np.cos(elevation)[:, None], np.sin(elevation)[:, None]
    heading = np.stack([np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)], axis=1)
    up = np.array([0.0, 0.0, 1.0])
    sight = level * heading + rise * up

    covariance = None
    if range_sigma_m is not None and angle_sigma_rad is not None:
        across_m = angle_sigma_rad * distance_m
        errors_m = (
            range_sigma_m * sight,
            across_m * level * np.cross(heading, up),
            across_m * (level * up - rise * heading),
        )
        covariance = np.einsum("kni,knj->nij", errors_m, errors_m)
    dropped = Problem("negative range", int(impossible.sum()), "positions were left empty")
    position = Series(
        first.time_s,
        distance_m * sight,
        "m",
        clock=first.clock,
        components=earth.LOCAL_AXES,
        covariance=covariance,
        problems=(dropped,) if dropped.count else (),
        lineage=lineage_of(*channels),
    )
    return {"position": position}
