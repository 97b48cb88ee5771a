"""The Earth round a run: where the orbit starts, and the air and field along the way."""

import math

import numpy as np

from flightval.core.errors import InputError
from flightval.environment import earth
from flightval.models import pair
from flightval.models.top_level import layout as at
from flightval.models.top_level.case import Case, need

AHEAD_S = 3000.0  # how far the air and the field are tabulated at a time
_KNOT_S = 10.0
_MARGIN_M = 20e3  # how far the bodies may stray before the table is made again


def earth_angle_rad(case: Case, time_s: np.ndarray | float) -> np.ndarray | float:
    """From inertial x to the prime meridian. With no epoch they meet at time zero."""
    from flightval.environment.sky import greenwich_rad

    epoch = case.clock.epoch
    return (greenwich_rad(epoch) if epoch else 0.0) + earth.SPIN_RAD_PER_S * time_s


def about_pole(angle_rad: np.ndarray | float, vectors: np.ndarray) -> np.ndarray:
    """Vectors turned eastwards."""
    level = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * angle_rad)
    return np.stack([level.real, level.imag, vectors[..., 2]], axis=-1)


def site(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Its place, and the rows east, north and up, in Earth-fixed axes."""
    latitude, longitude, height_m = (
        need(case.site, key, "site") for key in ("latitude_rad", "longitude_rad", "height_m")
    )
    return earth.site_position_m(latitude, longitude, height_m), earth.local_axes(
        latitude, longitude
    )


def fall(case: Case, state: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Position and velocity of a point in free fall, `time_s` after or before `state`."""
    from flightval.environment.zonal import zonal_m_per_s2
    from flightval.mechanics.point_mass import coast

    mu, degree = case.environment.gravity_parameter_m3_per_s2, case.environment.zonal_degree

    def gravity(r: np.ndarray) -> np.ndarray:
        pull = -mu / (r @ r) ** 1.5 * r
        return pull + zonal_m_per_s2(r[0], r[1], r[2], mu, degree) if degree > 1 else pull

    return coast(gravity, 0.0, state, time_s)


def first_state(case: Case) -> np.ndarray:
    """Of the point that the orbit or the arc describes, when the run starts."""
    if case.arc:
        place_m, axes = site(case)
        r, then_s = place_m + case.arc.position_m @ axes, case.arc.time_s
        v = case.arc.velocity_m_per_s @ axes + np.cross([0, 0, earth.SPIN_RAD_PER_S], r)
        state = about_pole(earth_angle_rad(case, then_s), np.array([r, v])).ravel()
    elif case.orbit:
        mu = case.environment.gravity_parameter_m3_per_s2
        pair.mean_motion_rad_per_s(need(case.orbit, "semi_major_axis_m", "orbit"), mu)
        state, then_s = pair.orbit_state(case.orbit, mu), 0.0
    else:
        return np.zeros(6)
    if then_s == case.start_s:
        return state
    return fall(case, state, np.array([case.start_s - then_s]))[0]


def field_t(case: Case, time_s: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The magnetic field at inertial places, in inertial axes."""
    from flightval.core.clock import Instant
    from flightval.environment import magnetic
    from flightval.environment.sky import greenwich_rad

    model, epoch = case.environment.magnetic_field, case.clock.epoch
    if model is None:
        raise InputError("the field needs [system.environment.magnetic_field]; add it")
    if epoch and model.model == "IGRF":
        terms = magnetic.igrf_terms(epoch, model.degree)
    else:
        terms = magnetic.dipole_terms(model.moment_t_m3, model.tilt_rad, model.longitude_rad)
    if epoch is None:
        epoch = Instant(0)
        time_s = time_s - greenwich_rad(epoch) / earth.SPIN_RAD_PER_S
    return magnetic.field_along_t(epoch, time_s, position_m, terms)


def surroundings(
    case: Case, state: np.ndarray, span_s: tuple[float, float], reach_m: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Times, the columns of `layout.SURROUNDINGS` along a free fall, and their step in height."""
    air, epoch = case.environment.air, case.clock.epoch
    ahead_s = max(span_s[1] - span_s[0], 1.0)
    time_s = span_s[0] + np.linspace(0, ahead_s, max(4, math.ceil(ahead_s / _KNOT_S) + 1))
    columns = np.zeros((time_s.size, at.DENSITY + (at.HEIGHTS if air else 0)))
    place_m = columns[:, :3]
    if case.in_orbit:
        place_m[:] = fall(case, state, time_s - span_s[0])[:, :3]
    step_m = (1.5 * reach_m + _MARGIN_M) / (at.HEIGHTS // 2)
    if case.environment.magnetic_field:
        shifts_m = 100.0 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
        places_m = (place_m[:, None] + shifts_m).reshape(-1, 3)
        found = field_t(case, np.repeat(time_s, 7), places_m).reshape(-1, 7, 3)
        columns[:, at.FIELD : at.GRADIENT] = found[:, 0]
        columns[:, at.GRADIENT : at.DENSITY] = (found[:, 1:4] - found[:, 4:]).reshape(-1, 9) / 200
    if air and air.density_kg_per_m3:
        columns[:, at.DENSITY :] = math.log(air.density_kg_per_m3)
    elif air and epoch:
        from flightval.environment.atmosphere import air_at

        heights_m = step_m * (np.arange(at.HEIGHTS) - at.HEIGHTS // 2)
        scale = 1 + heights_m / np.linalg.norm(place_m, axis=1, keepdims=True)
        indices = (air.solar_flux, air.mean_solar_flux or air.solar_flux, air.geomagnetic_index)
        places_m = (scale[..., None] * place_m[:, None]).reshape(-1, 3)
        density = air_at(epoch, np.repeat(time_s, at.HEIGHTS), places_m, indices)[0]
        columns[:, at.DENSITY :] = np.log(np.maximum(density, 1e-30)).reshape(time_s.size, -1)
    return time_s, columns, step_m
