"""Free flight above the air."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.environment import earth
from flightval.mechanics.point_mass import coast
from flightval.models.system import Vector

_AIR_TOP_M = 80e3  # below about this, drag on a falling payload is no longer small


def _assumptions(arguments: Configured) -> Iterator[str]:
    yield from ("point masses", "no tether", "no drag", "no harmonics beyond J2")
    if arguments["gravity"] == "point mass":
        yield "spherical gravity"
    if not arguments["rotating_earth"]:
        yield "non-rotating Earth"


@step(
    "ballistic",
    role="model",
    outputs={
        "position": Output(Series, "m", "From the site", frame=earth.LOCAL_FRAME),
        "velocity": Output(Series, "m/s", "Relative to the ground", frame=earth.LOCAL_FRAME),
    },
    assumes=_assumptions,
)
def ballistic(
    at: Annotated[Series, Param("Predict at the times of this series", times_only=True)],
    start_s: Annotated[float, Param("When the state below holds, on that series' clock", "s")],
    position_m: Annotated[Vector, Param("East, north and up from the site", "m")],
    velocity_m_per_s: Annotated[Vector, Param("East, north and up, over the ground", "m/s")],
    latitude_rad: Annotated[float, FromSystem("site.latitude")],
    longitude_rad: Annotated[float, FromSystem("site.longitude")],
    height_m: Annotated[float, FromSystem("site.height")],
    gravity: Annotated[Literal["point mass", "J2"], Param("The Earth's field")] = "J2",
    rotating_earth: Annotated[bool, Param("Keep the Coriolis and centrifugal terms")] = True,
) -> Outputs:
    """The drag-free arc of a point mass, as a site on the ground sees it."""
    site_m = earth.site_position_m(latitude_rad, longitude_rad, height_m)
    axes = earth.local_axes(latitude_rad, longitude_rad)
    states = coast(
        partial(earth.gravity_m_per_s2, j2=earth.J2 if gravity == "J2" else 0.0),
        earth.SPIN_RAD_PER_S if rotating_earth else 0.0,
        np.concatenate([site_m + position_m @ axes, velocity_m_per_s @ axes]),
        at.time_s - start_s,
    )
    low = int((np.linalg.norm(states[:, :3], axis=1) < np.linalg.norm(site_m) + _AIR_TOP_M).sum())
    message = f"samples lie less than {_AIR_TOP_M / 1e3:g} km above the site, and drag is left out"
    series = partial(
        Series,
        at.time_s,
        clock=at.clock,
        components=earth.LOCAL_AXES,
        problems=(Problem("in the air", low, message),) if low else (),
    )
    return {
        "position": series((states[:, :3] - site_m) @ axes.T, "m"),
        "velocity": series(states[:, 3:] @ axes.T, "m/s"),
    }
