"""Large coning of a spinning body on a tether: the compiled equations of motion.

The state is the attitude quaternion (scalar first, body to inertial), the body rate, each string
mode's inertial x, y and their rates, then each boom's deflection and its rate in body axes. The
tether lies along inertial z, and a vector across it is a complex number. The accelerations of
string and booms are eliminated by hand, which leaves a 3 x 3 system for the body's.
"""

import math

import numpy as np
from numba import njit

from flightval.mechanics.ode import right_hand_side
from flightval.mechanics.triples import Triple, cross, dot, put, scaled, take

RECORDED = 2  # the tension, and the tether's torque about the spin axis


@njit(cache=True)
def _plus(a: Triple, scale: float, b: Triple) -> Triple:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@njit(cache=True)
def _across(a: Triple, axis: Triple) -> Triple:
    return _plus(a, -dot(a, axis), axis)


@njit(cache=True)
def _flat(a: Triple, x: Triple, y: Triple) -> complex:
    return complex(dot(a, x), dot(a, y))


@njit(cache=True)
def _boom(state: np.ndarray, c: np.ndarray, j: int) -> tuple[Triple, ...]:
    """Its axis, its deflection, the rate of that, and its lever on the body."""
    at, round_rad = 7 + 4 * int(c[15]) + 6 * j, math.tau * j / c[16]
    axis, bend = (math.cos(round_rad), math.sin(round_rad), 0.0), take(state, at)
    return axis, bend, take(state, at + 3), _plus(bend, c[20], axis)


@njit(cache=True)
def _bent(v: Triple, axis: Triple, a: Triple, b: Triple, stiffening: float) -> Triple:
    """The part of a boom's inertia that is bilinear in its deflection, applied to v."""
    found = scaled(dot(a, b), _plus(v, -stiffening, _across(v, axis)))
    return _plus(_plus(found, -dot(b, v) / 2, a), -dot(a, v) / 2, b)


@njit(cache=True)
def _tilted(v: Triple, axis: Triple, bend: Triple, coupling: float) -> Triple:
    """The part that is linear in it."""
    return _plus(scaled(-coupling * dot(bend, v), axis), -coupling * dot(axis, v), bend)


@njit(cache=True)
def _inertia(v: Triple, up: Triple, state: np.ndarray, c: np.ndarray, rest_kg: float) -> Triple:
    """The torque that an angular acceleration v takes, with string and booms left free."""
    root = take(c, 3)
    found = c[0] * v[0], c[1] * v[1], c[2] * v[2]
    found = _plus(found, rest_kg, cross(root, _across(cross(v, root), up)))
    for j in range(int(c[16])):
        axis, bend, _, lever = _boom(state, c, j)
        more = _plus(_bent(v, axis, bend, bend, c[21]), 1.0, _tilted(v, axis, bend, c[20]))
        more = _plus(more, -1.0, cross(lever, _across(cross(v, lever), axis)))
        found = _plus(found, c[17], more)
    return found


@right_hand_side
def rates(_: float, state: np.ndarray, c: np.ndarray, out: np.ndarray) -> bool:
    """`c` is as `coning.Motion.constants` packs it."""
    root, wheel, steady, length, mass = take(c, 3), c[6], c[7], c[8], c[9]
    axial, axial_damping, spring, root_damping, spinning = c[10], c[11], c[12], c[13], c[14]
    modes, booms, boom_mass, boom_rate2 = int(c[15]), int(c[16]), c[17], c[18]
    boom_damping, coupling, stiffening = c[19], c[20], c[21]
    first, spin_axis = 7 + 4 * modes, (0.0, 0.0, 1.0)

    s, v, w = state[0], take(state, 1), take(state, 4)
    turn = _plus(cross(v, w), s, w)
    out[0], out[1], out[2], out[3] = -dot(v, w) / 2, turn[0] / 2, turn[1] / 2, turn[2] / 2
    # The inertial axes, in body axes.
    two = 2 / (s * s + dot(v, v))
    up = _plus(spin_axis, two, cross(v, _plus(cross(v, spin_axis), -s, spin_axis)))
    x = _plus((1.0, 0.0, 0.0), two, cross(v, _plus((0.0, v[2], -v[1]), -s, (1.0, 0.0, 0.0))))
    y = cross(up, x)

    root_speed = cross(w, root)
    strain, strain_rate = 2 * (root[2] - dot(root, up)) / length, -2 * dot(root_speed, up) / length
    angle, angle_rate = -_flat(spin_axis, x, y), -_flat(cross(w, spin_axis), x, y)
    for k in range(modes):
        at, wave = 7 + 4 * k, (2 * k + 1) * math.pi / length
        place, speed = complex(state[at], state[at + 1]), complex(state[at + 2], state[at + 3])
        strain += (wave * abs(place)) ** 2 / 2
        strain_rate += wave**2 * (place.conjugate() * speed).real
        angle += math.sqrt(2) * wave * place
        angle_rate += math.sqrt(2) * wave * speed
    tension = steady + axial * (strain + axial_damping * strain_rate)

    # The root is a constant-velocity joint, whose axis halves the angle between body and tether.
    joint = scaled(spinning / (1 + up[2]), _plus(up, 1.0, spin_axis))
    moment = spring * (angle + root_damping * (angle_rate - 1j * dot(w, joint) * angle))
    torque = cross(spin_axis, _plus(scaled(moment.real, x), moment.imag, y))
    torque = _plus(torque, (moment.conjugate() * 1j * angle).real, joint)

    pull, rest = 0j, mass
    for k in range(modes):
        at, wave = 7 + 4 * k, (2 * k + 1) * math.pi / length
        place, mean = complex(state[at], state[at + 1]), math.sqrt(8) / (wave * length)
        force = -tension * wave**2 * length / 2 * place - math.sqrt(2) * wave * moment
        out[at], out[at + 1] = state[at + 2], state[at + 3]
        out[at + 2], out[at + 3] = force.real / mass, force.imag / mass
        pull -= mean * force
        rest -= mass * mean**2
    inward = cross(w, root_speed)
    load = _plus(_plus(scaled(tension, up), pull.real, x), pull.imag, y)
    torque = _plus(torque, 1.0, cross(root, _plus(load, -rest, _across(inward, up))))

    momentum, net = (c[0] * w[0], c[1] * w[1], c[2] * w[2] + wheel), torque
    for j in range(booms):
        axis, bend, flap, lever = _boom(state, c, j)
        more = _plus(_bent(w, axis, bend, bend, stiffening), 1.0, _tilted(w, axis, bend, coupling))
        momentum = _plus(momentum, boom_mass, _plus(more, 1.0, cross(lever, flap)))
        stiffness = boom_rate2 + stiffening * (dot(w, w) - dot(w, axis) ** 2)
        free = _plus(scaled(-stiffness, bend), -boom_rate2 * boom_damping, flap)
        free = _across(_plus(free, -1.0, cross(w, _plus(cross(w, lever), 2.0, flap))), axis)
        more = _plus(_tilted(w, axis, flap, coupling), 2.0, _bent(w, axis, bend, flap, stiffening))
        net = _plus(net, -boom_mass, _plus(more, 1.0, cross(lever, free)))
        put(out, first + 6 * j, flap)
        put(out, first + 6 * j + 3, free)
    net = _plus(net, -1.0, cross(w, momentum))

    a = _inertia((1.0, 0.0, 0.0), up, state, c, rest)
    b = _inertia((0.0, 1.0, 0.0), up, state, c, rest)
    d = _inertia(spin_axis, up, state, c, rest)
    cramer = dot(net, cross(b, d)), dot(net, cross(d, a)), dot(net, cross(a, b))
    change = scaled(1 / dot(a, cross(b, d)), cramer)
    out[4], out[5], out[6] = change

    swing = cross(change, root)
    shake = _flat(_plus(swing, 1.0, inward), x, y)
    for k in range(modes):
        mean = math.sqrt(8) / ((2 * k + 1) * math.pi)
        out[9 + 4 * k] -= mean * shake.real
        out[10 + 4 * k] -= mean * shake.imag
    for j in range(booms):
        axis, bend, flap, lever = _boom(state, c, j)
        dragged = _across(cross(change, lever), axis)
        for i in range(3):
            out[first + 6 * j + 3 + i] -= dragged[i]
    out[state.size] = tension
    out[state.size + 1] = torque[2] - rest * cross(root, _across(swing, up))[2]
    return up[2] > -0.99  # the joint is singular when the body is upside down
