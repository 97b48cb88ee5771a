"""What follows from a trajectory: the field along it, and the place of the second body."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from flightval.core.clock import NS_PER_S, TT2000_TAI_NS, Clock, Instant, Window
from flightval.core.errors import InputError, Problem, located
from flightval.core.sampling import interpolate
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.environment import earth
from flightval.reconstruct.attitudes import apply, mapped, turned
from flightval.reconstruct.samples import INERTIAL, XYZ, lineage_of, unit_vectors, usable

Equinox = Literal["J2000", "of date"]
_EQUINOX = Param("Of the inertial axes: the stars' are J2000, and the models' of date")
_LOCAL = (earth.LOCAL_FRAME, "ENU")


def _epoch(clock: Clock, written: str | None) -> Instant:
    if clock.epoch is not None:
        return clock.epoch
    if written is None:
        raise InputError(
            "the Earth's turning needs a date; give the clock an epoch in its profile, or set "
            "system.environment.epoch"
        )
    with located("system.environment.epoch"):
        return Instant.from_utc(written)


def earth_to_inertial(epoch: Instant, time_s: np.ndarray, equinox: Equinox) -> np.ndarray:
    """Matrices that turn Earth-fixed axes into inertial ones, leaving out nutation (0.003 deg)."""
    import erfa

    from flightval.environment.sky import greenwich_rad

    angle_rad = greenwich_rad(epoch) + earth.SPIN_RAD_PER_S * time_s
    of_date = turned(np.outer(angle_rad, [0, 0, 1]))
    days = ((epoch.tai_ns - TT2000_TAI_NS) / NS_PER_S + time_s.mean()) / 86400
    return of_date if equinox == "of date" else erfa.pmat06(erfa.DJ00, days).T @ of_date


def _site(*place: float | None) -> tuple[np.ndarray, np.ndarray]:
    latitude_rad, longitude_rad, height_m = place
    if latitude_rad is None or longitude_rad is None or height_m is None:
        raise InputError("east, north and up need latitude, longitude and height in [system.site]")
    site_m = earth.site_position_m(latitude_rad, longitude_rad, height_m)
    return site_m, earth.local_axes(latitude_rad, longitude_rad)


@step(
    "field-along-track",
    role="reconstruction",
    outputs={"field": Output(Series, "T", "IGRF at each position", frame=INERTIAL)},
)
def field_along_track(
    position_m: Annotated[Series, Param("East, north and up from the site, or inertial", "m")],
    window: Annotated[Window | None, Param("The part to use")] = None,
    equinox: Annotated[Equinox, _EQUINOX] = "J2000",
    epoch: Annotated[str | None, FromSystem("environment.epoch")] = None,
    latitude_rad: Annotated[float | None, FromSystem("site.latitude")] = None,
    longitude_rad: Annotated[float | None, FromSystem("site.longitude")] = None,
    height_m: Annotated[float | None, FromSystem("site.height")] = None,
) -> Outputs:
    """The Earth's field along a trajectory, in inertial axes, as a magnetometer's reference."""
    from flightval.environment.magnetic import field_along_t, igrf_terms

    track = usable(position_m, "the position", (3,), window)
    zero, time_s = _epoch(track.clock, epoch), track.time_s
    of_date, wanted = (earth_to_inertial(zero, time_s, each) for each in ("of date", equinox))
    if track.frame in _LOCAL:
        site_m, axes = _site(latitude_rad, longitude_rad, height_m)
        fixed_m = site_m + track.values @ axes
    else:
        fixed_m = apply(wanted.mT, track.values)
    if (lowest_m := np.linalg.norm(fixed_m, axis=1).min()) < 0.98 * earth.RADIUS_M:
        raise InputError(
            f"the position comes within {lowest_m / 1e3:.5g} km of the Earth's centre; check its "
            f"unit, or give it the frame {earth.LOCAL_FRAME!r} if it is from the site"
        )
    terms = igrf_terms(Instant(zero.tai_ns + round(time_s.mean() * NS_PER_S)))
    field_t = field_along_t(zero, time_s, apply(of_date, fixed_m), terms)
    field = Series(
        time_s,
        apply(wanted @ of_date.mT, field_t),
        "T",
        frame=INERTIAL,
        clock=track.clock,
        components=XYZ,
        problems=track.problems,
        lineage=track.lineage,
    )
    return {"field": field}


@step(
    "second-body",
    role="reconstruction",
    outputs={
        "position": Output(Series, "m", "Of the second body", frame=earth.LOCAL_FRAME),
        "separation": Output(Series, "m", "From the first body to it", frame=earth.LOCAL_FRAME),
    },
)
def second_body(
    position_m: Annotated[Series, Param("Of the first body: east, north and up", "m")],
    length_m: Annotated[Series, Param("The distance between the two: a taut tether's length", "m")],
    direction: Annotated[Series, Param("To the second body: inertial, or east, north and up")],
    window: Annotated[Window | None, Param("The part to use")] = None,
    slack_sigma_m: Annotated[
        float, Param("By how much the distance may differ from the length", "m", at_least=0)
    ] = 0.0,
    equinox: Annotated[Equinox, _EQUINOX] = "J2000",
    epoch: Annotated[str | None, FromSystem("environment.epoch")] = None,
    latitude_rad: Annotated[float | None, FromSystem("site.latitude")] = None,
    longitude_rad: Annotated[float | None, FromSystem("site.longitude")] = None,
) -> Outputs:
    """The second body's position from the first's, the length and the beacon, at each sighting.

    The three errors are taken as independent. An input with no sigma is named, and taken as exact.
    """
    if position_m.frame not in ("", *_LOCAL):
        raise InputError(f"the position is in {position_m.frame!r}; give east, north and up")
    clock = position_m.clock
    sight = usable(direction, "the direction", (3,), window, clock=clock)
    first = usable(position_m, "the position", (3,))
    length = usable(length_m, "the length", clock=clock)
    time_s, norm = sight.time_s, np.linalg.norm(sight.values, axis=1)[:, None, None]
    if not norm.all():
        raise InputError("the direction is zero at some times; leave those samples empty")
    along, across = unit_vectors(sight.values), _covariance(sight) / norm**2
    across = mapped(np.eye(3) - along[:, :, None] * along[:, None], across)
    if sight.frame not in _LOCAL:
        axes = _site(latitude_rad, longitude_rad, 0.0)[1]
        to_local = axes @ earth_to_inertial(_epoch(clock, epoch), time_s, equinox).mT
        along, across = apply(to_local, along), mapped(to_local, across)

    distance_m = interpolate(length.time_s, length.values, time_s)[:, None]
    variance = interpolate(length.time_s, _covariance(length), time_s) + slack_sigma_m**2
    spread = variance * along[:, :, None] * along[:, None] + distance_m[:, None] ** 2 * across
    place_m = _between_samples(first, time_s) + distance_m * along
    unknown = int(np.isnan(place_m[:, 0]).sum())
    if unknown == time_s.size:
        raise InputError("the position, the length and the direction share no time")
    problems = [Problem("missing", unknown, "sightings lie in gaps of the position or the length")]
    problems += [
        Problem("no sigma", 1, f"the {name} has no sigma, and is taken as exact")
        for name, each in (("position", first), ("length", length), ("direction", sight))
        if each.sigma is None
    ]
    separation = Series(
        time_s,
        distance_m * along,
        "m",
        frame=earth.LOCAL_FRAME,
        clock=clock,
        components=earth.LOCAL_AXES,
        covariance=spread,
        lineage=lineage_of(sight, length),
    )
    position = replace(
        separation,
        values=place_m,
        covariance=spread + interpolate(first.time_s, _covariance(first), time_s),
        problems=tuple(each for each in problems if each.count),
        lineage=lineage_of(sight, length, first),
    )
    return {"position": position, "separation": separation}


def _covariance(series: Series) -> np.ndarray:
    if series.covariance is not None:
        return series.covariance
    sigma = np.zeros(series.values.shape) if series.sigma is None else series.sigma
    sigma = sigma.reshape(len(series), -1, 1)
    return sigma**2 * np.eye(sigma.shape[1])


def _between_samples(series: Series, at_s: np.ndarray) -> np.ndarray:
    """By a cubic, since a chord misses a falling body by a metre within one second."""
    from scipy.interpolate import CubicSpline

    straight = interpolate(series.time_s, series.values, at_s)
    if len(series) < 4:
        return straight
    return np.where(np.isnan(straight), np.nan, CubicSpline(series.time_s, series.values)(at_s))
