"""Compiled: tables against time, gravity, air and field, and the chord as seen from the orbit."""

import math
from typing import Any

import numpy as np

from flightval.environment.earth import SPIN_RAD_PER_S
from flightval.environment.zonal import zonal_m_per_s2
from flightval.mechanics.compiled import inner
from flightval.mechanics.skyline import store, three
from flightval.mechanics.triples import Triple, cross, dot, mix, put, scaled, take, unit
from flightval.models.top_level import layout as at

place_of = inner(at.vector_place)


@inner
def add(array: np.ndarray, start: int, k: float, a: Triple) -> None:
    """Add k a to three elements."""
    store(array, start, mix(1.0, three(array, start), k, a))


@inner
def read(m: Any, tables: np.ndarray, which: int, column: int, time_s: float) -> Triple:
    """A cubic spline's value and its two rates."""
    about = m.table[which]
    start, knots, piece = about[0], about[1], about[3]
    while piece < knots - 2 and time_s > tables[start + piece + 1]:
        piece += 1
    while piece > 0 and time_s < tables[start + piece]:
        piece -= 1
    about[3] = piece
    x, base = time_s - tables[start + piece], start + knots + 4 * (piece * about[2] + column)
    a, b, c, d = tables[base], tables[base + 1], tables[base + 2], tables[base + 3]
    return ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c, 6 * a * x + 2 * b


@inner
def attraction(mu: float, degree: int, r: Triple) -> Triple:
    """The Earth's, at a place counted from its centre."""
    square = dot(r, r)
    pull = scaled(-mu / (square * math.sqrt(square)), r)
    if degree < 2:
        return pull
    return mix(1.0, pull, 1.0, zonal_m_per_s2(r[0], r[1], r[2], mu, degree))


@inner
def absolute(m: Any, x: Triple) -> Triple:
    """From the Earth's centre."""
    return mix(1.0, x, 1.0, take(m.explicit, m.extras + at.REFERENCE))


@inner
def gravity(m: Any, x: Triple) -> Triple:
    """Less that of the reference point."""
    if m.mu == 0:
        return 0.0, 0.0, -m.gravity
    return mix(1.0, attraction(m.mu, m.zonal_degree, absolute(m, x)), -1.0, take(m.falling, 0))


@inner
def air(m: Any, x: Triple, v: Triple) -> tuple[float, Triple]:
    """Its density, and its velocity past a point. It turns with the Earth."""
    r, level = absolute(m, x), 0.0
    wind = mix(-1.0, v, -1.0, take(m.explicit, m.extras + at.REFERENCE + 3))
    if m.mu > 0:
        expected = take(m.nearby, at.PLACE)
        level = (math.sqrt(dot(r, r)) - math.sqrt(dot(expected, expected))) / m.height_step
        wind = mix(1.0, wind, SPIN_RAD_PER_S, (-r[1], r[0], 0.0))
    level += at.HEIGHTS // 2
    below = int(min(level, at.HEIGHTS - 2.0)) if level > 0 else 0
    low, high = m.nearby[at.DENSITY + below], m.nearby[at.DENSITY + below + 1]
    return math.exp(low + (level - below) * (high - low)), wind


@inner
def field(m: Any, x: Triple) -> Triple:
    """The magnetic field, from its value and gradient at the expected place."""
    near = m.nearby
    off, total = mix(1.0, absolute(m, x), -1.0, take(near, at.PLACE)), take(near, at.FIELD)
    for i in range(3):
        total = mix(1.0, total, off[i], take(near, at.GRADIENT + 3 * i))
    return total


@inner
def _centre(m: Any, bodies: np.ndarray, shift: int) -> Triple:
    """The point whose orbit gives the vertical; its velocity if `shift` leads to the speeds."""
    y, length = m.explicit, m.explicit[m.reel]
    total, mass = (0.0, 0.0, 0.0), 0.0
    for end in range(2):
        if m.frame_body != 1 - end:
            own = bodies[end].mass + (end == m.spool_end) * m.density * (m.full_length - length)
            total, mass = mix(1.0, total, own, take(y, shift + bodies[end].turn + 3)), mass + own
    if m.frame_body < 0:
        mass += m.density * length
        for j in range(m.vectors):
            share = m.density * length * m.mean_weight[j]
            total = mix(1.0, total, share, take(y, shift + place_of(j)))
    return mix(1 / mass, total, 1.0, take(y, m.extras + at.REFERENCE + (3 if shift else 0)))


@inner
def sense(m: Any, bodies: np.ndarray) -> None:
    """Fill in what a controller is told, and the chord's axes."""
    y, out = m.explicit, m.sensed
    up, normal = (0.0, 0.0, 1.0), (0.0, 1.0, 0.0)
    if m.mu > 0:
        r, v = _centre(m, bodies, 0), _centre(m, bodies, m.speeds)
        up, normal = unit(r), unit(cross(r, v))
        out[at.RADIUS], out[at.CLIMB] = dot(r, up), dot(v, up)
        out[at.ORBIT_RATE] = dot(cross(up, v), normal) / out[at.RADIUS]
    a, b, forward = bodies[0].node, bodies[1].node, cross(normal, up)
    chord = mix(1.0, take(y, b), -1.0, take(y, a))
    parting = mix(1.0, take(y, m.speeds + b), -1.0, take(y, m.speeds + a))
    along = unit(chord)
    ahead = unit(cross(normal, along))
    aside, distance = cross(along, ahead), dot(chord, along)
    turned = math.atan2(dot(along, forward), dot(along, up)) - out[at.PITCH]
    out[at.PITCH] += turned - math.tau * np.rint(turned / math.tau)
    out[at.ROLL] = math.atan2(dot(along, normal), dot(aside, normal))
    out[at.PITCH_RATE] = dot(parting, ahead) / (distance * dot(aside, normal)) - out[at.ORBIT_RATE]
    out[at.ROLL_RATE] = dot(parting, aside) / distance
    out[at.DISTANCE], out[at.DISTANCE_RATE] = distance, dot(parting, along)
    out[at.PAID_OUT], out[at.PAYOUT_RATE] = y[m.reel], y[m.speeds + m.reel]
    for i in range(6):
        out[at.RATES + i] = y[m.speeds + bodies[i // 3].turn + i % 3]
    for i in range(8):
        out[at.ORIENTATIONS + i] = y[m.extras + at.ATTITUDES + i]
    put(m.chord_axes, 0, ahead)
    put(m.chord_axes, 3, aside)
    put(m.chord_axes, 6, along)


@inner
def hold_chord(m: Any, bodies: np.ndarray, tables: np.ndarray, time_s: float) -> None:
    """The two constraints that set the chord's direction and leave its length free."""
    s = m.sensed
    pitch, roll, roll_rate = s[at.PITCH], s[at.ROLL], s[at.ROLL_RATE]
    turning, sin, cos = s[at.PITCH_RATE] + s[at.ORBIT_RATE], math.sin(roll), math.cos(roll)
    if m.chord_mode == at.RIGID_CHORD:
        tide = 3 * m.mu / s[at.RADIUS] ** 3 * math.cos(pitch) * cos if m.mu else 0.0
        ahead, aside = -tide * math.sin(pitch), -tide * math.cos(pitch) * sin
    else:
        # Any drift from the given angles dies away, critically damped.
        k, p, r = (
            m.chord_pace,
            read(m, tables, at.CHORD, 0, time_s),
            read(m, tables, at.CHORD, 1, time_s),
        )
        ahead = p[2] + 2 * k * (p[1] - s[at.PITCH_RATE]) + k * k * (p[0] - pitch)
        if m.mu > 0:
            ahead -= 2 * s[at.ORBIT_RATE] * s[at.CLIMB] / s[at.RADIUS]
        ahead = ahead * cos - 2 * turning * roll_rate * sin
        aside = r[2] + 2 * k * (r[1] - roll_rate) + k * k * (r[0] - roll) + turning**2 * sin * cos
    m.right[m.reel + 1] = s[at.DISTANCE] * ahead + 2 * s[at.DISTANCE_RATE] * turning * cos
    m.right[m.reel + 2] = s[at.DISTANCE] * aside + 2 * s[at.DISTANCE_RATE] * roll_rate
    for i in range(2):
        for end in range(2):
            place = m.row[m.reel + 1 + i] + bodies[end].node
            add(m.matrix, place, 2.0 * end - 1, take(m.chord_axes, 3 * i))
