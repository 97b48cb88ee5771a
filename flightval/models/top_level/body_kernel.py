"""Compiled: an end body's share of one stage's linear system, with its booms and its root.

Its unknowns are the rates of its angular velocity and of its mass centre's velocity, both in body
axes. The end node is tied to it by a force, which is an unknown too.
"""

import math
from typing import Any

import numpy as np

from flightval.mechanics.compiled import inner
from flightval.mechanics.triples import Triple, cross, dot, mix, put, scaled, take
from flightval.models.top_level import layout as at
from flightval.models.top_level.world_kernel import absolute, add, air, gravity, place_of, read

_TURN_RAD = 0.25  # of a body's fastest rigid motion in one step
_Z = (0.0, 0.0, 1.0)
_ZERO = (0.0, 0.0, 0.0)


@inner
def times(rows: np.ndarray, v: Triple) -> Triple:
    """A 3 x 3 matrix times v."""
    return dot(take(rows, 0), v), dot(take(rows, 3), v), dot(take(rows, 6), v)


@inner
def back(rows: np.ndarray, v: Triple) -> Triple:
    """Its transpose times v."""
    return mix(1.0, mix(v[0], take(rows, 0), v[1], take(rows, 3)), v[2], take(rows, 6))


@inner
def place_root(m: Any, body: Any, end: int, y: np.ndarray) -> None:
    """Find the body's axes in the state `y`, and put the end node on its attachment."""
    start = m.extras + at.ATTITUDES + 4 * end
    w, (a, b, c) = y[start], take(y, start + 1)
    k = 2 / (w * w + a * a + b * b + c * c)
    put(body.axes, 0, (1 - k * (b * b + c * c), k * (a * b - w * c), k * (a * c + w * b)))
    put(body.axes, 3, (k * (a * b + w * c), 1 - k * (a * a + c * c), k * (b * c - w * a)))
    put(body.axes, 6, (k * (a * c - w * b), k * (b * c + w * a), 1 - k * (a * a + b * b)))
    if body.attached:
        arm = take(body.attachment, 0)
        for shift in (0, m.speeds):
            put(y, shift + body.node, take(y, shift + body.turn + 3))
            add(y, shift + body.node, 1.0, times(body.axes, arm))
            arm = cross(take(y, m.speeds + body.turn), arm)


@inner
def _root_torque(m: Any, body: Any, rate: Triple) -> Triple:
    """The root's spring and damper: their forces go on the tether, and their torque is returned."""
    line = moving = _ZERO
    for j in range(m.vectors):
        line = mix(1.0, line, body.root_weight[j], take(m.explicit, place_of(j)))
        moving = mix(1.0, moving, body.root_weight[j], take(m.explicit, m.speeds + place_of(j)))
    inverse = 1 / math.sqrt(dot(line, line))
    u = back(body.axes, scaled(inverse, line))
    carrier = (rate[0], rate[1], 0.0 if m.despun else rate[2])
    bending = mix(inverse, back(body.axes, moving), -1.0, cross(carrier, u))
    torque = cross(mix(body.root_stiffness, _Z, -body.root_damping, bending), u)
    force, mobility = times(body.axes, scaled(inverse, cross(u, torque))), 0.0
    for j in range(m.vectors):
        add(m.right, place_of(j), body.root_weight[j], force)
    if m.opening:
        mobility = 1 / body.hub_inertia + body.root_mobility * inverse**2 / m.explicit[m.reel]
        mobility += m.mobility * inverse**2
        spring = math.sqrt(body.root_stiffness * mobility)
        m.pace = max(m.pace, body.root_damping * mobility, spring / 0.5)
    return torque


@inner
def _add_block(m: Any, start: int, k: float, a: Triple, b: Triple) -> None:
    """Add k a bᵀ to the lower half of a 3 x 3 block on the diagonal."""
    for i in range(3):
        for j in range(i + 1):
            m.matrix[m.row[start + i] + start + j] += k * a[i] * b[j]


@inner
def _add_booms(m: Any, body: Any, w: Triple, g: Triple, lead: float) -> None:
    """Eliminate the booms' modes, whose energy is kept to second order in their deflection."""
    e, y, a, row = m.explicit, m.implicit, m.matrix, m.row
    turn, mass, modes, square = body.turn, body.boom_mass, body.modes, dot(w, w)
    moment = moment_rate = torque = momentum = _ZERO
    isotropic = 0.0
    for boom in range(body.booms):
        out = (body.boom_cos[boom], body.boom_sin[boom], 0.0)
        side, first = (-out[1], out[0], 0.0), body.flexures + 2 * modes * boom
        across = mix(1.0, w, -dot(w, out), out)
        for mode in range(modes):
            own, mean = first + 2 * mode, body.boom_mean[mode]
            u = mix(e[own], side, e[own + 1], _Z)
            v = mix(e[m.speeds + own], side, e[m.speeds + own + 1], _Z)
            drawn = _ZERO  # bending draws the boom in, which is what stiffens it under spin
            for other in range(modes):
                k = body.boom_stiffening[mode, other]
                drawn = mix(
                    1.0, drawn, k, mix(e[first + 2 * other], side, e[first + 2 * other + 1], _Z)
                )
            shortening = dot(u, drawn)
            straight = scaled(body.boom_arm[mode], out)
            arm = mix(1.0, straight, 1.0, u)
            moment, moment_rate = mix(1.0, moment, mean, u), mix(1.0, moment_rate, mean, v)

            # The change of inertia, of angular momentum, and of the latter's rate.
            isotropic += dot(u, u) - shortening
            _add_block(m, turn, -mass, arm, arm)
            _add_block(m, turn, mass * (body.boom_arm[mode] ** 2 + shortening), out, out)
            swept = mix(1.0, cross(arm, cross(w, arm)), -1.0, cross(straight, cross(w, straight)))
            momentum = mix(1.0, momentum, 1.0, mix(1.0, swept, -shortening, across))
            coriolis = cross(w, v)
            torque = mix(1.0, torque, 2.0, mix(1.0, cross(arm, coriolis), -dot(v, drawn), across))

            load = mix(mean, g, -1.0, mix(2.0, coriolis, 1.0, cross(w, cross(w, arm))))
            load = mix(1.0, load, dot(w, out) ** 2 - square, drawn)
            spring = body.boom_square[mode]
            share = 1 / (1 + lead * spring * (body.boom_damping + lead))
            for plane in range(2):
                d, i = _Z if plane else side, own + plane
                b, lever = body.coupling[i - body.flexures], cross(arm, d)
                free = dot(d, load) - spring * (y[i] + body.boom_damping * y[m.speeds + i])
                for c in range(3):
                    b[c], b[3 + c] = lever[c], mean * d[c]
                for c in range(6):
                    k = mass * share * b[c]
                    m.right[turn + c] -= k * free
                    for j in range(c + 1):
                        a[np.uint64(row[turn + c] + turn + j)] -= k * b[j]
                b[6], m.slope[m.speeds + i] = share, free
    for i in range(3):
        a[row[turn + i] + turn + i] += mass * isotropic
        add(
            a,
            row[turn + 3 + i] + turn,
            mass,
            cross(moment, (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2))),
        )
    torque = mix(1.0, mix(1.0, torque, 1.0, cross(w, momentum)), -1.0, cross(moment, g))
    add(m.right, turn, -mass, torque)
    add(m.right, turn + 3, -mass, cross(w, mix(1.0, cross(w, moment), 2.0, moment_rate)))


@inner
def add_body(m: Any, body: Any, end: int, tables: np.ndarray, time_s: float, lead: float) -> None:
    """The body's six equations, and the three that tie the tether to it."""
    e, a, row, turn, axes = m.explicit, m.matrix, m.row, body.turn, body.axes
    w, x, arm = take(e, m.speeds + turn), take(e, turn + 3), take(body.attachment, 0)
    g, mass = back(axes, gravity(m, x)), body.mass
    force = take(body.pull, 0)
    if m.in_air and body.drag:
        density, wind = air(m, x, take(e, m.speeds + turn + 3))
        force = mix(1.0, force, body.drag * density * math.sqrt(dot(wind, wind)), wind)
    thrust, torque = take(body.thrust, 0), take(body.torque, 0)
    if m.sensing:
        asked = mix(1.0, take(m.command, at.FORCES + 3 * end), 1.0 - body.rigid, thrust)
        force = mix(1.0, force, 1.0, back(m.chord_axes, asked))
        torque = mix(1.0, torque, 1.0, take(m.command, at.TORQUES + 3 * end))
    force = mix(1.0, back(axes, force), 1.0 * body.rigid, thrust)
    if end == m.spool_end:
        mass += m.density * (m.full_length - e[m.reel])
        force = mix(1.0, force, -m.density * e[m.speeds + m.reel], cross(w, arm))
    add(m.right, turn + 3, 1.0, mix(1.0, force, mass, g))
    if body.rigid:
        if m.mu > 0:
            r = back(axes, absolute(m, x))
            square = dot(r, r)
            tide = 3 * m.mu / (square * square * math.sqrt(square))
            torque = mix(1.0, torque, tide, cross(r, times(body.inertia, r)))
        if body.attached and body.root_stiffness:
            torque = mix(1.0, torque, 1.0, _root_torque(m, body, w))
        momentum = mix(1.0, times(body.inertia, w), 1.0, take(body.wheel, 0))
        add(m.right, turn, 1.0, mix(1.0, torque, 1.0, cross(momentum, w)))
        if body.booms:
            _add_booms(m, body, w, g, lead)
    for i in range(3):
        for j in range(i + 1):
            a[row[turn + i] + turn + j] += body.inertia[3 * i + j]
        if body.attitude_held or (i == 2 and body.spin_held):
            a[row[turn + i] + turn + i] += at.HELD
        a[row[turn + 3 + i] + turn + 3 + i] += at.HELD if body.held else mass
        if body.driven:
            given = read(m, tables, at.PATHS + end, i, time_s)[2]
            add(m.right, turn + 3, at.HELD * given, take(axes, 3 * i))
        tie, r = row[body.force + i], take(axes, 3 * i)
        if body.attached:
            a[tie + body.node + i] = 1.0
            add(a, tie + turn, -1.0, cross(arm, r))
            add(a, tie + turn + 3, -1.0, r)
            m.right[body.force + i] = dot(r, cross(w, cross(w, arm)))
        else:
            a[tie + body.force + i] = 1.0


@inner
def finish_body(m: Any, body: Any, end: int) -> None:
    """From the solution: the rates of the body's own states, and the step that it needs."""
    e, k, turn, start = m.explicit, m.slope, body.turn, m.extras + at.ATTITUDES + 4 * end
    w, vector = take(e, m.speeds + turn), take(e, start + 1)
    put(k, m.speeds + turn + 3, times(body.axes, take(m.right, turn + 3)))
    k[start] = -dot(vector, w) / 2
    put(k, start + 1, mix(e[start] / 2, w, 0.5, cross(vector, w)))
    for i in range(2 * body.booms * body.modes):
        free = k[m.speeds + body.flexures + i]
        for c in range(6):
            free -= body.coupling[i, c] * m.right[turn + c]
        k[m.speeds + body.flexures + i] = free * body.coupling[i, 6]
    if m.opening and body.rigid:
        pull, arm, spin_up = (
            take(m.right, body.force),
            take(body.attachment, 0),
            take(m.right, turn),
        )
        spring = math.sqrt(dot(pull, pull) * dot(arm, arm)) + body.root_stiffness
        momentum = take(body.wheel, 0)
        if m.reeling and end == m.spool_end:
            momentum = mix(1.0, momentum, m.spool_momentum, take(m.spool_axis, 0))
        rate = math.sqrt(dot(w, w)) + math.sqrt(dot(momentum, momentum)) / body.least_inertia
        swing = max(
            spring / body.least_inertia * (1 - body.attitude_held), math.sqrt(dot(spin_up, spin_up))
        )
        m.pace = max(m.pace, (rate + math.sqrt(swing)) / _TURN_RAD)
