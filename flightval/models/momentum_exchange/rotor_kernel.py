"""A motorised rod on a Kepler orbit. The state starts with the orbit's position and velocity.

The constants are the torque, the inertias of the rod and of the published form's lumped masses,
μ, and the Sun's position for each day if there are eclipses. Each form records the arm's direction
and its rate in inertial axes, and the lit fraction.
"""

import math

import numpy as np
from numba import njit

from flightval.environment.sky import lit_fraction
from flightval.mechanics.ode import right_hand_side
from flightval.mechanics.triples import Triple, cross, dot, mix, put, scaled, take, unit

RECORDED = 7


@njit(cache=True, error_model="numpy")
def _orbit(
    time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray
) -> tuple[float, float]:
    """Fill in the orbit's rates, and give μ/R³ and the motor's torque."""
    place = take(state, 0)
    gradient = constants[3] / dot(place, place) ** 1.5
    put(out, 0, take(state, 3))
    put(out, 3, scaled(-gradient, place))
    out[-1] = 1.0
    if constants.size > 4:
        day, part = int(time_s / 86_400), time_s / 86_400 % 1
        sun = mix(1 - part, take(constants, 4 + 3 * day), part, take(constants, 7 + 3 * day))
        out[-1] = lit_fraction(*place, *sun)
    return gradient, constants[0] * out[-1]


@right_hand_side
def rod(time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """Then the arm's direction, its angular velocity, and the impulse of all torques."""
    gradient, torque = _orbit(time_s, state, constants, out)
    up, normal = unit(take(state, 0)), unit(cross(take(state, 0), take(state, 3)))
    arm, spin, inertia = unit(take(state, 6)), take(state, 9), constants[1]
    # A thin rod cannot be turned about itself.
    motor = mix(torque / inertia, normal, -torque / inertia * dot(normal, arm), arm)
    change = mix(1.0, motor, 3 * gradient * dot(arm, up), cross(arm, up))
    put(out, 6, cross(spin, arm))
    put(out, 9, change)
    put(out, 12, scaled(inertia, change))
    put(out, 15, arm)
    put(out, 18, cross(spin, arm))
    return True


@njit(cache=True, error_model="numpy")
def local_frame(place: Triple, velocity: Triple) -> tuple[Triple, Triple, Triple, Triple]:
    """Up, east and north, and their angular velocity in those same axes."""
    up, level = unit(place), math.hypot(place[0], place[1])
    east = (-place[1] / level, place[0] / level, 0.0)
    north, radius = cross(up, east), math.sqrt(dot(place, place))
    eastward, northward = dot(velocity, east) / radius, dot(velocity, north) / radius
    return up, east, north, (eastward * place[2] / level, -northward, eastward)


@right_hand_side
def published(time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """Then McKenzie's angles ψ and α, their momenta, and the impulse of all torques."""
    gradient, torque = _orbit(time_s, state, constants, out)
    up, east, north, turn = local_frame(take(state, 0), take(state, 3))
    sin_p, cos_p = math.sin(state[6]), math.cos(state[6])
    sin_a, cos_a = math.sin(state[7]), math.cos(state[7])
    whole, lumped = constants[1], constants[2]
    across, along = turn[1] * cos_p - turn[0] * sin_p, turn[0] * cos_p + turn[1] * sin_p
    carried = cos_a * turn[2] + sin_a * along
    out[6] = (state[8] - lumped * cos_a * carried) / (lumped * cos_a**2 + whole)
    out[7] = (state[9] - lumped * across) / (lumped + whole)
    a, b = out[7] + across, cos_a * out[6] + carried
    pull = -3 * gradient * lumped * cos_a * cos_p
    out[8] = lumped * (b * sin_a * across - a * along) + (pull * sin_p + torque) * cos_a
    out[9] = lumped * b * (cos_a * along - sin_a * (out[6] + turn[2])) + pull * sin_a * cos_p

    level, ahead = mix(cos_p, up, sin_p, east), mix(-sin_p, up, cos_p, east)
    arm, axis = mix(cos_a, level, -sin_a, north), mix(sin_a, level, cos_a, north)
    put(out, 10, mix(torque, axis, 3 * gradient * whole * dot(arm, up), cross(arm, up)))
    put(out, 13, arm)
    put(out, 16, mix(b, ahead, -a, axis))
    return True
