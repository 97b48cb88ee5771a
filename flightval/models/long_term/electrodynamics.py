"""The current in a conducting tether, its controller, and the load of the Earth's field on it."""

import math

import numpy as np
from numba import njit

from flightval.environment import earth, ionosphere
from flightval.environment.magnetic import turned_field_t
from flightval.mechanics.triples import Triple, cross, dot, mix, scaled, unit
from flightval.models.long_term import layout as at
from flightval.models.long_term.forces import wind_m_per_s

_compiled = njit(cache=True, error_model="numpy")
# A sharp switch would chatter. It acts over this amplitude, and this share of the orbit's rate.
_RAMP_RAD, _RAMP_RATE = math.radians(1), 0.02


@_compiled
def _ramp(x: float) -> float:
    x = min(1.0, max(0.0, x))
    return x * x * (3 - 2 * x)


@_compiled
def _limit_a(c: np.ndarray, place: Triple, normal: Triple) -> float:
    node = (-normal[1], normal[0], 0.0) if abs(normal[2]) < 0.9998 else (1.0, 0.0, 0.0)
    latitude = math.atan2(dot(cross(node, place), normal), dot(node, place))
    return c[at.MOST] + c[at.RIPPLE] * math.sin(3 * latitude)


@_compiled
def _switch(
    cut_rad: float, place: Triple, velocity: Triple, axis: Triple, turning: Triple, push: Triple
) -> float:
    """On below the cut; above it, only while `push` slows the swing."""
    frame = scaled(1 / dot(place, place), cross(place, velocity))
    rate = math.sqrt(dot(frame, frame))
    swing = mix(1 / rate, turning, -1 / rate, cross(frame, axis))
    # The pitch that would hold all the energy of the libration.
    square = (
        (dot(swing, swing) + (dot(axis, frame) / rate) ** 2) / 3 + 1 - dot(axis, unit(place)) ** 2
    )
    below = _ramp((cut_rad - math.asin(math.sqrt(min(1.0, abs(square))))) / _RAMP_RAD + 0.5)
    return below + (1 - below) * _ramp(
        -dot(swing, push) / (_RAMP_RATE * math.sqrt(dot(push, push)))
    )


@_compiled
def _drawn(
    c: np.ndarray, emf_v: float, field_t: float, sun_height: float, most_a: float
) -> tuple[float, float]:
    """The size of the current, and the share of the tether that collects it."""
    ohm, length = c[at.LOAD] + c[at.WIRE], c[at.LENGTH]
    per_m3 = ionosphere.electrons_per_m3(c[at.NOON], c[at.MIDNIGHT], sun_height)
    if c[at.CIRCUIT] == at.BARE:
        current, bare = ionosphere.bare_current(
            abs(emf_v), ohm, length, c[at.DIAMETER] / 2, per_m3, most_a
        )
        return current, bare / length
    area = c[at.COLLECTORS + int(emf_v > 0)]
    free = ionosphere.insulated_current_a(abs(emf_v), ohm, area, field_t, per_m3, c[at.PLASMA])
    return min(free, most_a), 0.0


@_compiled
def current_load(
    c: np.ndarray,
    time_s: float,
    place: Triple,
    velocity: Triple,
    span: Triple,
    turning: Triple,
    rays: Triple,
) -> tuple[Triple, Triple, float, float]:
    """The load, then the emitter's current and the EMF, both from the first body to the second."""
    angle = c[at.GREENWICH] + earth.SPIN_RAD_PER_S * time_s
    field = turned_field_t(place[0], place[1], place[2], angle, c[int(c[at.FIELD_AT]) :])
    per_ampere = cross(span, field)
    emf = dot(wind_m_per_s(place, velocity), per_ampere)
    current, bare = c[at.MOST] if c[at.CIRCUIT] == at.DRIVEN else 0.0, 0.0
    if c[at.CIRCUIT] > at.DRIVEN and (emf > 0 or (emf < 0 and c[at.REVERSIBLE])):
        most = _limit_a(c, place, unit(cross(place, velocity)))
        current, bare = _drawn(c, emf, math.sqrt(dot(field, field)), -dot(rays, unit(place)), most)
        current = math.copysign(current, emf)
    # Over the collecting length the current falls to zero, as 1 less a power of 3/2.
    mean = 1 - 0.4 * bare
    moment = 0.5 - bare * (0.4 * (1 - bare) + bare / 3.5)
    moment = (moment if emf > 0 else mean - moment) - c[at.CENTRE] * mean
    if c[at.CUT] and current * moment:
        push = scaled(math.copysign(1.0, current * moment), per_ampere)
        current *= _switch(c[at.CUT], place, velocity, unit(span), turning, push)
    return scaled(current * mean, per_ampere), scaled(current * moment, per_ampere), current, emf
