"""Compiled: the tether's share of one stage's linear system, and the reel's.

The mesh is fixed in ξ, which runs from 0 to 1 over whatever length is out. Geometry is taken at
the explicit stage; stretch and its rate at the implicit one, which lies `lead` times the unknown
accelerations beyond `m.implicit` in speed, and `lead` squared times in place.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from flightval.mechanics.compiled import inner
from flightval.mechanics.skyline import store, three
from flightval.mechanics.triples import Triple, cross, dot, mix, scaled, take
from flightval.models.top_level import layout as at
from flightval.models.top_level.world_kernel import add, air, field, gravity, place_of, read

# Columns of m.point, after the tangent's three.
STRETCH, AHEAD, RATE, VISCOSITY, ABOUT, TAUT, TENSION, GAIN, LAGGED, SOLVED = range(3, 13)
_TURN_RAD, _RIPPLE_RAD = (
    0.1,
    1.5,
)  # in one step: of any piece of the tether, and of the brake's ripple


@inner
def _gather(m: Any, y: np.ndarray, shift: int, element: int, weights: np.ndarray) -> Triple:
    start = element * (m.basis // 2)
    own, after = shift + place_of(start), shift + place_of(start + 1)
    total = mix(weights[0], three(y, own), weights[1], three(y, after))
    if m.basis == 2:
        return total
    rest = mix(weights[2], three(y, after + 3), weights[3], three(y, after + 6))
    return mix(1.0, total, 1.0, rest)


@inner
def _add_pair(m: Any, mine: int, other: int, diagonal: Triple, lower: Triple) -> None:
    """Add a symmetric block, given by its diagonal and its entries 10, 20 and 21."""
    a, row = m.matrix, m.row
    p, q = row[uint64(mine)] + other, row[uint64(mine + 1)] + other
    add(a, row[uint64(mine + 2)] + other, 1.0, (lower[1], lower[2], diagonal[2]))
    if mine == other:
        a[uint64(p)] += diagonal[0]
        a[uint64(q)] += lower[0]
        a[uint64(q + 1)] += diagonal[1]
    else:
        add(a, p, 1.0, (diagonal[0], lower[0], lower[1]))
        add(a, q, 1.0, (lower[0], diagonal[1], lower[2]))


@inner
def _summed(m: Any, weights: np.ndarray, column: int) -> Triple:
    """Over the stress points of the element at hand."""
    local = m.local
    if m.basis == 2:
        return scaled(weights[0], three(local[0], column))
    some = mix(weights[0], three(local[0], column), weights[1], three(local[1], column))
    rest = mix(weights[2], three(local[2], column), weights[3], three(local[3], column))
    return mix(1.0, some, 1.0, rest)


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
            p, slopes, w = (
                m.point[uint64(element * m.points + q)],
                m.point_slope[q],
                m.point_weight[q],
            )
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
                p[TAUT], p[SOLVED] = tension > 0, tension
            if m.opening:
                turning = cross(t, spread)
                m.pace = max(m.pace, math.sqrt(dot(turning, turning)) / _TURN_RAD)
            tension *= p[TAUT]
            gain = p[TAUT] * lead * (viscosity + lead * slope)
            p[0], p[1], p[2], p[STRETCH], p[AHEAD], p[RATE] = t[0], t[1], t[2], stretch, ahead, rate
            p[VISCOSITY], p[TENSION], p[GAIN] = viscosity, tension, gain

            # Sideways, the tension at the step's start is implicit, and only its change explicit.
            force = mix(tension - p[LAGGED] * dot(t, moved), t, p[LAGGED], moved)
            across = lead * lead * p[LAGGED] * w * inverse
            along = scaled(gain * w * inverse - across, t)
            store(
                m.local[q],
                0,
                mix(
                    1.0,
                    (along[0] * t[0], along[1] * t[1], along[2] * t[2]),
                    across,
                    (1.0, 1.0, 1.0),
                ),
            )
            store(m.local[q], 3, (along[1] * t[0], along[2] * t[0], along[2] * t[1]))
            store(m.local[q], 6, scaled(-w, force))
            if m.reeling:
                store(m.local[q], 9, scaled(-w * gain * stretch * inverse, t))
                m.right[reel] += w * tension * stretch
                a[row[reel] + reel] += w * gain * stretch * stretch * inverse
        for i in range(m.basis):
            mine, slopes = place_of(element * half + i), m.by_basis[uint64(i)]
            add(m.right, mine, 1.0, _summed(m, slopes, 6))
            if m.reeling:
                add(a, row[reel] + mine, 1.0, _summed(m, slopes, 9))
            for j in range(i + 1 if lead else 0):
                products = m.by_pair[uint64(i), uint64(j)]
                other = place_of(element * half + j)
                _add_pair(m, mine, other, _summed(m, products, 0), _summed(m, products, 3))


@inner
def tension_settled(m: Any, lead: float) -> bool:
    """Whether the solution obeys the true law everywhere. If not, it is the next estimate."""
    settled, inverse = True, 1 / m.explicit[m.reel]
    for element in range(m.elements):
        for q in range(m.points):
            p = m.point[uint64(element * m.points + q)]
            change = dot((p[0], p[1], p[2]), _gather(m, m.right, 0, element, m.point_slope[q]))
            change = (change - p[STRETCH] * m.right[m.reel]) * inverse
            p[ABOUT] = p[AHEAD] + lead * lead * change
            p[RATE] += lead * change
            tension = _elastic(m, p[ABOUT])[0] + p[VISCOSITY] * p[RATE]
            p[TAUT], p[SOLVED] = tension > 0, tension
            miss = max(tension, 0.0) - p[TENSION] - p[GAIN] * change
            if abs(miss) > 1e-7 * abs(tension) + 1e-12 * m.stiffness:
                settled = False
    return settled


@inner
def survey(m: Any) -> None:
    """At a step's start: the tension that is to be implicit sideways, and how near slack it is."""
    greatest, m.closing, m.least_tension = 0.0, 0.0, np.inf
    for i in range(m.elements * m.points if m.stiffness else 0):
        p = m.point[uint64(i)]
        tension = p[SOLVED]
        p[LAGGED] = max(tension, 0.0) / max(p[STRETCH], 0.5)
        greatest, m.least_tension = max(greatest, p[LAGGED]), min(m.least_tension, tension)
        # One over the time until this point pulls, which is at once if it does.
        m.closing = max(m.closing, m.stiffness * p[RATE] / -tension if tension < 0 else np.inf)
    m.pace = max(m.pace, m.top_mode * math.sqrt(greatest / m.density) / m.state[m.reel])


@inner
def add_inertia_and_loads(m: Any) -> None:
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
                    a[uint64(row[uint64(mine + c)] + other + c)] += mass * m.unit_mass[i, j]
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
                    if m.opening:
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
    elif m.opening and m.ripple:
        m.pace = max(m.pace, m.ripples * abs(turning) / _RIPPLE_RAD)
    tension += spring * m.implicit[reel] + damper * m.implicit[m.speeds + reel]
    tension += m.command[at.TENSION]
    if tension < 0:  # a reel cannot push
        tension = spring = damper = 0.0
    stretch = 0.0
    for i in range(m.elements * m.points):
        stretch += m.point_weight[i % m.points] * m.point[i, STRETCH]
    m.right[reel] -= stretch * (tension + inertia * tightening / radius)
    a[row + reel] += stretch * (inertia / radius**2 + lead * (damper + lead * spring))
