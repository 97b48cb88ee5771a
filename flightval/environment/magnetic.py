"""The Earth's magnetic field: IGRF, with the coefficients that ppigrf ships, or a tilted dipole."""

import math
from functools import cache

import numpy as np
from numba import njit

from flightval.core.clock import Instant, unix_from_tai
from flightval.core.errors import InputError
from flightval.environment.earth import SPIN_RAD_PER_S
from flightval.environment.sky import greenwich_rad

_RADIUS_M = 6371.2e3  # IGRF's own
_INVERSE = 1 / np.maximum(np.arange(16), 1)


@cache
def _table() -> tuple:
    from ppigrf.ppigrf import read_shc

    return read_shc()


def igrf_terms(epoch: Instant, degree: int = 13) -> np.ndarray:
    """For `field_t`: the degree, then g and h in tesla, not normalised, by order and by degree."""
    g, h = _table()
    years_ns, unix_ns = g.index.as_unit("ns").astype("int64"), unix_from_tai(epoch.tai_ns)[0]
    if not years_ns[0] <= unix_ns <= years_ns[-1]:
        raise InputError(
            f"IGRF covers {g.index[0].year} to {g.index[-1].year}, and not {epoch.utc[:10]}; "
            'check the epoch; a model of flight can take magnetic_field.model = "dipole"'
        )
    terms = [float(degree)]
    for m in range(degree + 1):
        for n in range(max(m, 1), degree + 1):
            norm = math.sqrt((2 if m else 1) * math.factorial(n - m) / math.factorial(n + m))
            terms += [1e-9 * norm * np.interp(unix_ns, years_ns, each[n, m]) for each in (g, h)]
    return np.array(terms)


def dipole_terms(moment_t_m3: float, tilt_rad: float, longitude_rad: float) -> np.ndarray:
    """The same for a centred dipole, whose field points north at its equator."""
    across = math.sin(tilt_rad)
    axis = [
        math.cos(tilt_rad),
        0,
        across * math.cos(longitude_rad),
        across * math.sin(longitude_rad),
    ]
    return np.array([1, *(-moment_t_m3 / _RADIUS_M**3 * np.array(axis))])


@njit(cache=True, error_model="numpy")
def field_t(x: float, y: float, z: float, terms: np.ndarray) -> tuple[float, float, float]:
    """The field in Earth-fixed axes. Pines's form of the harmonics is regular at the poles."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    x, y, z, ratio = x * inverse, y * inverse, z * inverse, _RADIUS_M * inverse
    degree, place = int(terms[0]), 1
    power, lower, diagonal = 1 + 0j, 0j, ratio * ratio  # (x + iy)^m, and the power before it
    level, north, inward = 0j, 0.0, 0.0
    for m in range(degree + 1):
        value, slope, before, slope_before = diagonal, 0.0, 0.0, 0.0
        for n in range(m, degree + 1):
            if n:
                term = complex(terms[place], -terms[place + 1])
                wave = (term * power).real
                level += m * value * term * lower
                north += slope * wave
                inward += (n + m + 1) * value * wave
                place += 2
            a = (2 * n + 1) * ratio * _INVERSE[n + 1 - m]
            b = (n + m) * ratio * ratio * _INVERSE[n + 1 - m]
            slope, slope_before = a * (value + z * slope) - b * slope_before, slope
            value, before = a * z * value - b * before, value
        lower, power = power, power * complex(x, y)
        diagonal *= (2 * m + 1) * ratio
    inward += z * north
    return inward * x - level.real, inward * y + level.imag, inward * z - north


@njit(cache=True, error_model="numpy")
def turned_field_t(
    x: float, y: float, z: float, angle_rad: float, terms: np.ndarray
) -> tuple[float, float, float]:
    """The field in inertial axes, when the prime meridian lies `angle_rad` east of x."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    a, b, c = field_t(cos * x + sin * y, cos * y - sin * x, z, terms)
    return cos * a - sin * b, sin * a + cos * b, c


@njit(cache=True)
def _along(angles_rad: np.ndarray, position_m: np.ndarray, terms: np.ndarray) -> np.ndarray:
    found = np.empty((angles_rad.size, 3))
    for i in range(angles_rad.size):
        x, y, z = position_m[i, 0], position_m[i, 1], position_m[i, 2]
        found[i, 0], found[i, 1], found[i, 2] = turned_field_t(x, y, z, angles_rad[i], terms)
    return found


def field_along_t(
    epoch: Instant, time_s: np.ndarray, position_m: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """The field along a path, both in inertial axes."""
    angles_rad = greenwich_rad(epoch) + SPIN_RAD_PER_S * np.asarray(time_s, float)
    return _along(angles_rad, np.array(position_m, float).reshape(angles_rad.size, 3), terms)
