"""A rigid subsatellite that a tether pulls at one point, held in place or being reeled in.

Both states start with the inertial x and y axes as the body sees them, and its angular velocity.
Both sets of constants start with its three inertias and the attachment point. Each model records
the tension, the angle between the tether and the attachment, and the energy of the wobble.
"""

import math

import numpy as np
from numba import njit

from flightval.mechanics.ode import right_hand_side
from flightval.mechanics.triples import Triple, cross, dot, mix, put, scaled, take, unit


@njit(cache=True, error_model="numpy")
def _angle(a: Triple, b: Triple) -> float:
    normal = cross(a, b)
    return math.atan2(math.sqrt(dot(normal, normal)), dot(a, b) + 0.0)  # -0.0 would give π


@njit(cache=True, error_model="numpy")
def _turn(
    state: np.ndarray,
    constants: np.ndarray,
    out: np.ndarray,
    tension: float,
    tether: Triple,
    friction: Triple,
) -> None:
    """Euler's equations. `tether` is the direction of the pull, in body axes."""
    rate, root = take(state, 6), take(constants, 3)
    momentum = (constants[0] * rate[0], constants[1] * rate[1], constants[2] * rate[2])
    torque = mix(tension, cross(root, tether), 1.0, cross(momentum, rate))
    put(out, 0, cross(take(state, 0), rate))
    put(out, 3, cross(take(state, 3), rate))
    for i in range(3):
        out[6 + i] = (torque[i] + friction[i]) / constants[i]
    angle = _angle(root, tether)
    stored = 2 * tension * math.sqrt(dot(root, root)) * math.sin(angle / 2) ** 2
    out[-3], out[-2], out[-1] = tension, angle, dot(momentum, rate) / 2 + stored


@right_hand_side
def held(time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """The mass centre is held. The tether lies along x, and swings towards y.

    The constants end with a table of the tension: its times, then its values.
    """
    decay, depth, sway, forcing, dashpot, gain, joint, across = constants[6:14]
    count = (constants.size - 14) // 2
    times, values = constants[14 : 14 + count], constants[14 + count :]
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time_s else (low, middle)
    part = (time_s - times[low]) / (times[high] - times[low])
    tension = values[low] + part * (values[high] - values[low])
    wave = math.sin(forcing * time_s)
    tension *= math.exp(-decay * time_s) * (1 - depth * wave)

    x, y, root = take(state, 0), take(state, 3), take(constants, 3)
    tether = mix(math.cos(sway * wave), x, math.sin(sway * wave), y)
    rate = mix(1.0, take(state, 6), -sway * forcing * math.cos(forcing * time_s), cross(x, y))
    rate = mix(1.0, rate, -dot(rate, root) / dot(root, root), root)
    lever, receding = math.sqrt(dot(root, root)), -dot(cross(rate, root), tether)
    pull = tension + dashpot * receding
    if gain and tension > 0:
        natural = math.sqrt(lever * tension / across)
        square = _angle(root, tether) ** 2 + dot(rate, rate) / natural**2
        pull += tension * gain * 2 * receding / (lever * natural * square + 1e-300)
    _turn(state, constants, out, max(pull, 0.0), tether, scaled(-joint, rate))
    return True


@right_hand_side
def reeled(time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """Then the orbiter's position and velocity, and the subsatellite's relative to them.

    The law is T = a l + b l' + c l₀ exp(-k t). The length l is recorded first.
    """
    orbiter_kg, satellite_kg, a, b, c_l0, k, linear, shortest, mu = constants[6:15]
    x, y, root = take(state, 0), take(state, 3), take(constants, 3)
    z, moving = cross(x, y), cross(take(state, 6), root)
    place, apart = take(state, 9), take(state, 15)
    line = mix(1.0, apart, 1.0, (dot(root, x), dot(root, y), dot(root, z)))
    speed = mix(1.0, take(state, 18), 1.0, (dot(moving, x), dot(moving, y), dot(moving, z)))
    along, deployed = unit(line), math.sqrt(dot(line, line))
    length = deployed + math.sqrt(dot(root, root))
    tension = max(0.0, a * length + b * dot(along, speed) + c_l0 * math.exp(-k * time_s))

    gradient = mu / dot(place, place) ** 1.5
    if linear:  # the first body's state then stands for the mass centre
        tide = mix(-gradient, apart, 3 * gradient * dot(apart, place) / dot(place, place), place)
        put(out, 12, scaled(-gradient, place))
    else:
        other = mix(1.0, place, 1.0, apart)
        tide = mix(-mu / dot(other, other) ** 1.5, other, gradient, place)
        put(out, 12, mix(-gradient, place, tension / orbiter_kg, along))
    put(out, 9, take(state, 12))
    put(out, 15, take(state, 18))
    put(out, 18, mix(1.0, tide, -tension / orbiter_kg - tension / satellite_kg, along))
    tether = mix(1.0, mix(-along[0], x, -along[1], y), -along[2], z)
    _turn(state, constants, out, tension, tether, (0.0, 0.0, 0.0))
    out[-4] = length
    return deployed > shortest
