"""A rigid body under a pull of fixed direction, through a root that bends: compiled equations.

The state is the tether's direction in body axes, and the body rate.
"""

import numpy as np

from flightval.mechanics.ode import right_hand_side
from flightval.mechanics.triples import cross, dot, mix, put, take


@right_hand_side
def rates(_: float, state: np.ndarray, c: np.ndarray, out: np.ndarray) -> bool:
    """`c`: three inertias, the attachment, wheel, tension, the root's spring and its damper."""
    up, w = take(state, 0), take(state, 3)
    lever = mix(c[7], take(c, 3), c[8], (0.0, 0.0, 1.0))
    torque = mix(1.0, cross(lever, up), -c[9], mix(1.0, w, -dot(w, up), up))
    momentum = c[0] * w[0], c[1] * w[1], c[2] * w[2] + c[6]
    net = mix(1.0, torque, -1.0, cross(w, momentum))
    put(out, 0, cross(up, w))
    put(out, 3, (net[0] / c[0], net[1] / c[1], net[2] / c[2]))
    out[6] = torque[2]
    return True
