"""What acts on a pair from outside: gravity, air, light and heat.

A load is a force, and the sum of its parts weighted by their distance from the mass centre, as a
share of the tether's length. The second gives both the torque and the pull along the tether.
"""

import math

import numpy as np
from numba import njit

from flightval.environment import earth, sky
from flightval.environment.tesseral import tesseral_m_per_s2
from flightval.environment.zonal import zonal_m_per_s2
from flightval.mechanics.triples import Triple, dot, mix, scaled, take, unit
from flightval.models.long_term import layout as at
from flightval.models.long_term.surfaces import push_m2

_compiled = njit(cache=True, error_model="numpy")
NOTHING = (0.0, 0.0, 0.0)
STEFAN_W_PER_M2_K4 = 5.670374419e-8
_EARTH_K, _ALBEDO = 248.0, 0.37
# The two bodies, and Gauss's three points on the tether.
_PLACES = np.array([0, 0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5, 1])
_SHARES = np.array([1, 5 / 18, 4 / 9, 5 / 18, 1])
_PARTS = np.array([at.FIRST, at.LINE, at.LINE, at.LINE, at.SECOND])


@_compiled
def _cubic(c: np.ndarray, table: int, width: int, time_s: float) -> tuple[int, tuple]:
    """Where the four nearest rows of a table start, and their weights."""
    x = (time_s - c[table]) / c[table + 1]
    row = min(max(int(x) - 1, 0), int(c[table + 2]) - 4)
    x -= row
    low, high = x * (x - 1), (x - 2) * (x - 3)
    weights = (-(x - 1) * high / 6, x * high / 2, -low * (x - 3) / 2, low * (x - 2) / 6)
    return table + 3 + row * width, weights


@_compiled
def _column(c: np.ndarray, i: int, width: int, w: tuple) -> float:
    return w[0] * c[i] + w[1] * c[i + width] + w[2] * c[i + 2 * width] + w[3] * c[i + 3 * width]


@_compiled
def heavenly_body_m(c: np.ndarray, column: int, time_s: float) -> Triple:
    """The Sun at column 0, the Moon at column 3."""
    width = at.SKY_WIDTH
    i, w = _cubic(c, int(c[at.SKY_AT]), width, time_s)
    i += column
    return _column(c, i, width, w), _column(c, i + 1, width, w), _column(c, i + 2, width, w)


@_compiled
def _tide(place: Triple, body: Triple, mu: float) -> Triple:
    apart = mix(1.0, body, -1.0, place)
    near, far = dot(apart, apart), dot(body, body)
    return mix(mu / (near * math.sqrt(near)), apart, -mu / (far * math.sqrt(far)), body)


@_compiled
def gravity_m_per_s2(c: np.ndarray, time_s: float, place: Triple) -> Triple:
    """Of the Earth, the Sun and the Moon."""
    x, y, z = place
    square = dot(place, place)
    zonal = zonal_m_per_s2(x, y, z, c[at.MU], int(c[at.DEGREE]))
    total = mix(-c[at.MU] / (square * math.sqrt(square)), place, 1.0, zonal)
    if c[at.TESSERAL]:
        angle = c[at.GREENWICH] + earth.SPIN_RAD_PER_S * time_s
        cos, sin = math.cos(angle), math.sin(angle)
        terms = (c[at.TESSERAL], c[at.TESSERAL + 1], c[at.TESSERAL + 2], c[at.TESSERAL + 3])
        a, b, north = tesseral_m_per_s2(cos * x + sin * y, cos * y - sin * x, z, terms)
        total = mix(1.0, total, 1.0, (cos * a - sin * b, sin * a + cos * b, north))
    if c[at.SUN_AND_MOON]:
        sun = _tide(place, heavenly_body_m(c, 0, time_s), sky.SUN_MU_M3_PER_S2)
        moon = _tide(place, heavenly_body_m(c, 3, time_s), sky.MOON_MU_M3_PER_S2)
        total = mix(1.0, total, 1.0, mix(1.0, sun, 1.0, moon))
    return total


@_compiled
def wind_m_per_s(place: Triple, velocity: Triple) -> Triple:
    """Of air and plasma that turn with the Earth, past a moving point."""
    return mix(earth.SPIN_RAD_PER_S, (-place[1], place[0], 0.0), -1.0, velocity)


@_compiled
def air_load(
    c: np.ndarray, time_s: float, place: Triple, wind: Triple, span: Triple, sweep: Triple, k: float
) -> tuple[Triple, Triple, float, float]:
    """The load, the power that heats the tether, and the density at the mass centre.

    `span` runs from the first body to the second, `sweep` is its rate, and `k` the temperature.
    """
    width = at.AIR_WIDTH
    i, w = _cubic(c, int(c[at.AIR_AT]), width, time_s)
    radius, slope = math.sqrt(dot(place, place)), _column(c, i + 2, width, w)
    density = math.exp(_column(c, i, width, w) + slope * (radius - _column(c, i + 1, width, w)))
    emitted, rise = _column(c, i + 3, width, w) * math.sqrt(abs(k)), dot(span, place) / radius
    shear, axis = wind_m_per_s(span, sweep), unit(span)
    force, lever, power = NOTHING, NOTHING, 0.0
    for j in range(_PLACES.size):
        part, share = _PARTS[j], _PLACES[j] - c[at.CENTRE]
        stream = mix(1.0, wind, share, shear)
        square = dot(stream, stream)
        slowness = 1 / math.sqrt(square + 1e-12)
        c1, c2, c3 = take(c, part + 3)
        push = push_m2(
            scaled(slowness, stream), axis, take(c, part), c1, c2 * emitted * slowness, c3
        )
        pressure = _SHARES[j] * density * math.exp(slope * share * rise) * square
        force, lever = mix(1.0, force, pressure, push), mix(1.0, lever, share * pressure, push)
        if part == at.LINE:
            power += pressure * dot(push, stream)
    return force, lever, power, density


@_compiled
def light_load(c: np.ndarray, rays: Triple, flux: float, axis: Triple) -> tuple[Triple, Triple]:
    """Of sunlight that travels along `rays`, with a flux in W/m2."""
    force, lever, pressure = NOTHING, NOTHING, flux / sky.LIGHT_M_PER_S
    for j in range(0, _PLACES.size, 2):
        part, share = _PARTS[j], _PLACES[j] - c[at.CENTRE]
        push = push_m2(rays, axis, take(c, part), c[part + 6], c[part + 7], c[part + 8])
        force, lever = mix(1.0, force, pressure, push), mix(1.0, lever, share * pressure, push)
    return force, lever


@_compiled
def earth_view(radius_m: float, upright: float) -> float:
    """The tether's view factor of the Earth. `upright` is the cosine from the vertical.

    It is exact for a vertical tether and in the mean over directions, and blends the two.
    """
    sin = min(1.0, earth.RADIUS_M / radius_m)
    cos = math.sqrt(1 - sin * sin)
    vertical, mean = (math.asin(sin) - sin * cos) / math.pi, (1 - cos) / 2
    return mean + (vertical - mean) * (1.5 * upright * upright - 0.5)


@_compiled
def radiant_heat_w(
    c: np.ndarray, place: Triple, axis: Triple, rays: Triple, flux: float, lit: float, k: float
) -> float:
    """What the tether takes from the Sun and the Earth, less what it sheds at the temperature k."""
    radius = math.sqrt(dot(place, place))
    glow = c[at.INFRARED] * STEFAN_W_PER_M2_K4 * _EARTH_K**4
    glow += c[at.ABSORPTIVITY] * _ALBEDO * flux * max(0.0, -dot(rays, place) / radius)
    glow *= earth_view(radius, dot(axis, place) / radius)
    direct = c[at.ABSORPTIVITY] * flux * lit * math.sqrt(max(0.0, 1 - dot(rays, axis) ** 2))
    return c[at.LINE] * (direct + math.pi * (glow - c[at.EMISSIVITY] * STEFAN_W_PER_M2_K4 * k**4))
