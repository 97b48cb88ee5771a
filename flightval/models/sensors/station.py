"""A tracking station: ranging, and a dish."""

import math
from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.errors import Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.environment import earth
from flightval.models.sensors.readout import Sampling, Seed, generator, in_axes, smooth_at

_WILD_SIGMAS = 50.0


@step(
    "tracking-station",
    role="sensor model",
    outputs={
        "range": Output(Series, "m", "One way"),
        "azimuth": Output(Series, "rad", "From north towards east, 0 to 2π"),
        "elevation": Output(Series, "rad", "Free of refraction"),
    },
)
def tracking_station(
    position: Annotated[Series, Param("East, north and up from the station", "m")],
    sampling: Annotated[Sampling, Param("Rate, window and drop-outs")],
    range_noise_m: Annotated[float, Param("Of one range", "m", at_least=0)],
    angle_noise_rad: Annotated[float, Param("Of either angle", "rad", at_least=0)],
    range_bias_sigma_m: Annotated[
        float, Param("All ranges err by one draw of this size", "m", at_least=0)
    ] = 0.0,
    range_resolution_m: Annotated[float | None, Param("One count", "m", above=0)] = None,
    angle_resolution_rad: Annotated[float | None, Param("One count", "rad", above=0)] = None,
    wild: Annotated[
        float, Param("Share of readings with 50 times the noise", at_least=0, at_most=0.5)
    ] = 0.0,
    lowest_rad: Annotated[float, Param("It sees nothing below this elevation", "rad")] = 0.0,
    seed: Seed = 0,
) -> Outputs:
    """Slant range, azimuth and elevation of one body."""
    position = in_axes(position, earth.LOCAL_FRAME)
    time_s, random = sampling.times_s(position), generator(seed, "station")
    east_m, north_m, up_m = smooth_at(position, (3,), time_s).T
    level_m = np.hypot(east_m, north_m)
    truth = np.array(
        [np.hypot(level_m, up_m), np.arctan2(east_m, north_m), np.arctan2(up_m, level_m)]
    )
    sizes = np.where(random.random(truth.shape) < wild, _WILD_SIGMAS, 1.0)
    read = truth + random.normal(0, sizes) * [[range_noise_m], [angle_noise_rad], [angle_noise_rad]]
    read[0] += random.normal(0, range_bias_sigma_m)
    for row, count in enumerate((range_resolution_m, angle_resolution_rad, angle_resolution_rad)):
        read[row] = np.round(read[row] / count) * count if count else read[row]
    hidden = truth[2] < lowest_rad
    read[:, hidden | ~sampling.heard(time_s.size, random)] = np.nan
    unseen = Problem("out of sight", int(hidden.sum()), "the body was below the lowest elevation")
    series = partial(Series, time_s, clock=position.clock)
    return {
        "range": series(read[0], "m", problems=(unseen,) if unseen.count else ()),
        "azimuth": series(read[1] % math.tau, "rad"),
        "elevation": series(read[2], "rad"),
    }
