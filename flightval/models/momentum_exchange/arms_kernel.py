"""Two straight arms of changing length on a free hub, in Hamilton's form.

The state is the second arm's lead over the line of the first, the two lengths, the two angular
and the two radial momenta, and the impulse of the torques.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit


class Arms(NamedTuple):
    """An arm's mass moment of order k about the hub is (fixed[k] + growing[k] L) L^k."""

    fixed_1_kg: float
    fixed_2_kg: float
    growing_1_kg_per_m: float
    growing_2_kg_per_m: float
    total_kg: float
    spin_factor: float  # 2 in the published form
    torque_n_m: float = 0.0
    ramp_n_m_per_s: float = 0.0
    surge_n_m: float = 0.0
    surge_s: float = 0.0
    brake_kg_per_m: float = 0.0
    spin_brake_n_m_s: float = 0.0
    reel_m_per_s: float = 0.0  # if not zero, the lengths are prescribed


@njit(cache=True, error_model="numpy")
def motion(time_s: float, state: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """The state's eight rates, the two spins, the mass centre's offset, and the true momentum."""
    first, second, grow_1, grow_2, total, factor = constants[:6]
    torque, ramp, surge, surge_s, brake, spin_brake, reel = constants[6:]
    torque += ramp * time_s + surge * math.exp(-surge_s / max(time_s, 1e-300))
    out, arms = np.zeros(12), (1 + 0j, -complex(math.cos(state[0]), math.sin(state[0])))

    # The hub's recoil c couples all four speeds; solve the 2 x 2 system for it first.
    known, xx, xy, yy = 0j, total, 0.0, total
    for i in range(2):
        arm, length = arms[i], state[1 + i]
        mass = second + grow_2 * length
        moment, slope = (first + grow_1 * length) * length, first + 2 * grow_1 * length
        inertia, give = factor * mass * length**2, 0.0 if reel else slope**2 / mass
        known += slope * (-reel if reel else state[5 + i] / mass) * arm
        known += 1j * arm * moment * state[3 + i] / inertia
        xx -= give * arm.real**2 + moment**2 / inertia * arm.imag**2
        yy -= give * arm.imag**2 + moment**2 / inertia * arm.real**2
        xy -= (give - moment**2 / inertia) * arm.real * arm.imag
    recoil = complex(yy * known.real - xy * known.imag, xx * known.imag - xy * known.real)
    recoil /= xx * yy - xy * xy

    centre = 0j
    for i in range(2):
        arm, length = arms[i], state[1 + i]
        mass, local = second + grow_2 * length, recoil * arm.conjugate()
        moment, slope = (first + grow_1 * length) * length, first + 2 * grow_1 * length
        spin = (state[3 + i] + moment * local.imag) / (factor * mass * length**2)
        speed = -reel if reel else (state[5 + i] + slope * local.real) / mass
        out[1 + i], out[8 + i] = speed, spin
        out[3 + i] = torque - spin_brake * spin
        out[7] += out[3 + i]
        out[3 + i] -= slope * speed * local.imag - moment * spin * local.real
        if not reel:
            out[5 + i] = (
                grow_2 * speed**2 / 2
                + factor * spin**2 * (mass + grow_2 * length / 2) * length
                - (2 * grow_1 * speed * local.real + slope * spin * local.imag)
                - brake * speed * abs(speed)
            )
        centre += moment * arm / total
        out[11] += mass * length**2 * spin - moment * local.imag
    out[0], out[10] = out[9] - out[8], abs(centre)
    return out


@njit(cache=True)
def rates(time_s: float, state: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """The state's rates alone."""
    return motion(time_s, state, constants)[:8]
