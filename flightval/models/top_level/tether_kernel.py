"""Compiled: the tether's share of one stage's linear system, and the reel's.

The mesh is fixed in ξ, which runs from 0 to 1 over whatever length is out. Geometry is taken at
the explicit stage; stretch and its rate at the implicit one, which lies `lead` times the unknown
accelerations beyond `m.implicit` in speed, and `lead` squared times in place.
"""

import math
from typing import Any

import numpy as np

from flightval.mechanics.compiled import inner
from flightval.mechanics.triples import Triple, cross, dot, mix, scaled, take
from flightval.models.top_level import layout as at
from flightval.models.top_level.world_kernel import add, air, field, gravity, place_of, read

# Columns of m.point, after the tangent's three.
STRETCH, AHEAD, RATE, VISCOSITY, ABOUT, TAUT, TENSION, GAIN, LAGGED = range(3, 12)
_TURN_RAD = 0.1  # of any piece of the tether in one step


@inner
def _gather(m: Any, y: np.ndarray, shift: int, element: int, weights: np.ndarray) -> Triple:
    x = y_ = z = 0.0
    for j in range(m.basis):
        i, w = np.uint64(shift + place_of(element * (m.basis // 2) + j)), weights[j]
        x, y_, z = x + w * y[i], y_ + w * y[i + np.uint64(1)], z + w * y[i + np.uint64(2)]
    return x, y_, z


@inner
def _elastic(m: Any, stretch: float) -> tuple[float, float]:
    """The tension at rest, which may be negative, and its slope."""
    if stretch >= m.helix_limit:
        return m.stiffness * (stretch - 1), m.stiffness
    gap = m.helix_square - stretch * stretch
    size = m.helix / math.sqrt(gap)
    return size * stretch, size * m.helix_square / gap


@inner
def add_tension(m: Any, lead: float) -> None:
    """Tension at each stress point, linear in the accelerations about the last estimate."""
    e, y, a, row = m.explicit, m.implicit, m.matrix, m.row
    length, reel, half = e[m.reel], m.reel, m.basis // 2
    inverse = 1 / length
    for element in range(m.elements):
        for q in range(m.points):
            p, slopes, w = m.point[element * m.points + q], m.point_slope[q], m.point_weight[q]
            tangent = scaled(inverse, _gather(m, e, 0, element, slopes))
            stretch = math.sqrt(dot(tangent, tangent)) + 1e-150
            t = scaled(1 / stretch, tangent)
            moved = mix(inverse, _gather(m, y, 0, element, slopes), -1.0, tangent)
            spread = scaled(inverse, _gather(m, y, m.speeds, element, slopes))
            ahead = stretch + dot(t, moved) - stretch * (y[reel] * inverse - 1)
            rate = dot(t, spread) - stretch * y[m.speeds + reel] * inverse
            viscosity = m.damping * _elastic(m, stretch)[1]
            if lead == 0:
                p[ABOUT] = stretch
            rest, slope = _elastic(m, p[ABOUT])
            tension = rest + slope * (ahead - p[ABOUT]) + viscosity * rate
            if lead == 0:
                p[TAUT], p[LAGGED] = tension > 0, max(tension, 0.0) / max(stretch, 0.5)
                m.least_tension = min(m.least_tension, tension)
                turning = cross(t, spread)
                waves = m.top_mode * math.sqrt(p[LAGGED] / m.density) * inverse
                m.pace = max(m.pace, waves, math.sqrt(dot(turning, turning)) / _TURN_RAD)
            tension *= p[TAUT]
            gain = p[TAUT] * lead * (viscosity + lead * slope)
            p[0], p[1], p[2], p[STRETCH], p[AHEAD], p[RATE] = t[0], t[1], t[2], stretch, ahead, rate
            p[VISCOSITY], p[TENSION], p[GAIN] = viscosity, tension, gain

            # Sideways, the tension at the step's start is implicit, and only its change explicit.
            force = mix(tension - p[LAGGED] * dot(t, moved), t, p[LAGGED], moved)
            across = lead * lead * p[LAGGED]
            for i in range(m.basis):
                mine = place_of(element * half + i)
                add(m.right, mine, -w * slopes[i], force)
                if lead == 0:
                    continue
                for j in range(i + 1):
                    other, k = place_of(element * half + j), w * slopes[i] * slopes[j] * inverse
                    for c in range(3):
                        base, along = row[mine + c] + other, k * (gain - across) * t[c]
                        for d in range(c + 1 if i == j else 3):
                            a[np.uint64(base + d)] += along * t[d]
                        a[np.uint64(base + c)] += k * across
                if m.reeling:
                    add(a, row[reel] + mine, -w * slopes[i] * gain * stretch * inverse, t)
            if m.reeling:
                m.right[reel] += w * tension * stretch
                a[row[reel] + reel] += w * gain * stretch * stretch * inverse


@inner
def tension_settled(m: Any, lead: float) -> bool:
    """Whether the solution obeys the true law everywhere. If not, it is the next estimate."""
    settled, inverse = True, 1 / m.explicit[m.reel]
    for element in range(m.elements):
        for q in range(m.points):
            p = m.point[element * m.points + q]
            change = dot((p[0], p[1], p[2]), _gather(m, m.right, 0, element, m.point_slope[q]))
            change = (change - p[STRETCH] * m.right[m.reel]) * inverse
            p[ABOUT] = p[AHEAD] + lead * lead * change
            tension = _elastic(m, p[ABOUT])[0] + p[VISCOSITY] * (p[RATE] + lead * change)
            p[TAUT] = tension > 0
            miss = max(tension, 0.0) - p[TENSION] - p[GAIN] * change
            if abs(miss) > 1e-7 * abs(tension) + 1e-12 * m.stiffness:
                settled = False
    return settled


@inner
def add_inertia_and_loads(m: Any, lead: float) -> None:
    """Mass, gravity, drag, the Lorentz force, and the flow of tether through the mesh."""
    e, a, row, reel, half = m.explicit, m.matrix, m.row, m.reel, m.basis // 2
    length, current = e[reel], m.current + m.command[at.CURRENT]
    mass, growth = m.density * length, e[m.speeds + reel] / length
    loaded = m.reeling or m.in_air or m.in_field
    for element in range(m.elements):
        for i in range(m.basis):
            mine = place_of(element * half + i)
            for j in range(i + 1):
                other = place_of(element * half + j)
                for c in range(3):
                    a[np.uint64(row[mine + c] + other + c)] += mass * m.unit_mass[i, j]
        for q in range(m.loads if loaded or m.mu or m.gravity else 0):
            values, slopes, w = m.load_value[q], m.load_slope[q], m.load_weight[q]
            x = _gather(m, e, 0, element, values)
            load = scaled(mass, gravity(m, x))
            if loaded:
                tangent = _gather(m, e, 0, element, slopes)
                square = dot(tangent, tangent) + 1e-300
                share = 1 - m.spool_end - (element + m.load_place[q]) / m.elements
                flow = share * growth
                if m.in_field:
                    load = mix(1.0, load, current, cross(tangent, field(m, x)))
                if m.in_air and m.tether_drag:
                    v = mix(1.0, _gather(m, e, m.speeds, element, values), flow, tangent)
                    density, wind = air(m, x, v)
                    wind = mix(1.0, wind, -dot(wind, tangent) / square, tangent)
                    drag = m.tether_drag * density * math.sqrt(dot(wind, wind) * square)
                    load = mix(1.0, load, drag, wind)
                    if lead == 0:
                        m.pace = max(m.pace, 4 * drag / mass)
                if m.reeling:
                    load = mix(
                        1.0, load, -2 * mass * flow, _gather(m, e, m.speeds, element, slopes)
                    )
                    for i in range(m.basis):
                        mine = place_of(element * half + i)
                        add(m.right, mine, w * mass * flow * flow * slopes[i], tangent)
                        add(a, row[reel] + mine, w * m.density * share * values[i], tangent)
                    along = dot(load, tangent) + 2 * mass * flow * growth * square
                    m.right[reel] += w * share * along / length
                    a[row[reel] + reel] += w * m.density * share * share * square / length
            for i in range(m.basis):
                add(m.right, place_of(element * half + i), w * values[i], load)


@inner
def spool(m: Any) -> tuple[float, float, float]:
    """The winding's radius, the inertia with the tether still on it, and the brake's tension."""
    left = max(m.wound_length - m.explicit[m.reel], 0.0)
    square = m.spool_square + m.spool_taper * left
    radius, angle = math.sqrt(square), m.explicit[m.extras + at.SPOOL_ANGLE]
    inertia = m.spool_inertia + m.density * left * (square + m.spool_square) / 2
    return radius, inertia, m.brake * (1 + m.ripple * math.sin(m.ripples * angle)) / radius


@inner
def add_reel(m: Any, bodies: np.ndarray, tables: np.ndarray, time_s: float, lead: float) -> None:
    """The equation of the length, and the spool's momentum in the body that carries it."""
    reel, a, body = m.reel, m.matrix, bodies[m.spool_end]
    row, speed, axis = m.row[reel], m.explicit[m.speeds + reel], take(m.spool_axis, 0)
    radius, inertia, tension = spool(m)
    turning = speed / radius
    tightening = m.spool_taper * turning * turning / (2 * radius)  # spin-up at a steady payout
    shedding = m.density * speed * radius * radius if m.wound_length else 0.0
    m.slope[m.extras + at.SPOOL_ANGLE] = turning
    m.spool_momentum = inertia * turning
    add(a, row + body.turn, inertia / radius, axis)
    add(m.right, body.turn, shedding * turning - inertia * tightening, axis)
    add(m.right, body.turn, inertia * turning, cross(axis, take(m.explicit, m.speeds + body.turn)))
    if m.reel_mode <= at.PRESCRIBED:
        given = read(m, tables, at.LENGTH, 0, time_s)[2] if m.reel_mode else 0.0
        a[row + reel] += at.HELD
        m.right[reel] = at.HELD * (given + m.reel_acceleration)
        return
    spring = damper = 0.0
    if m.reel_mode == at.SPRUNG:
        spring, damper, tension = (
            m.locked_stiffness,
            m.locked_damping,
            -m.locked_stiffness * m.anchor,
        )
    elif m.reel_mode == at.LAW:
        spring, damper = m.law_length, m.law_rate
        tension = m.law_tension + m.law_fading * math.exp(m.law_decay * (m.law_start - time_s))
    elif lead == 0 and m.ripple:
        m.pace = max(m.pace, m.ripples * abs(turning) / 0.6)
    tension += spring * m.implicit[reel] + damper * m.implicit[m.speeds + reel]
    tension += m.command[at.TENSION]
    if tension < 0:  # a reel cannot push
        tension = spring = damper = 0.0
    stretch = 0.0
    for i in range(m.elements * m.points):
        stretch += m.point_weight[i % m.points] * m.point[i, STRETCH]
    m.right[reel] -= stretch * (tension + inertia * tightening / radius)
    a[row + reel] += stretch * (inertia / radius**2 + lead * (damper + lead * spring))
