"""The rigid tether's two angles, with a current, a disturbance and a control law. Time is τ."""

import math

import numpy as np
from numba import njit

from flightval.mechanics.ode import right_hand_side
from flightval.models.orbit_spin import laws

# Places in the constants. A law's settings follow, if there is a law.
LORENTZ, LENGTH, INCLINATION, LATITUDE, DISTURBANCE, DISTURBANCE_RATE, LAW = 0, 1, 2, 3, 4, 6, 8


@njit(cache=True, nogil=True)
def _lorentz(tau: float, alpha: float, beta: float, constants: np.ndarray) -> tuple[float, float]:
    """The inputs from a current, in the field of a dipole along the Earth's axis.

    The field is taken at 2/3 of the length, which gives its moment exactly if it varies linearly.
    """
    sin_a, cos_a, sin_b, cos_b = math.sin(alpha), math.cos(alpha), math.sin(beta), math.cos(beta)
    latitude, tilt = constants[LATITUDE] + tau, math.sin(constants[INCLINATION])
    up, forward = tilt * math.sin(latitude), tilt * math.cos(latitude)
    normal, level = math.cos(constants[INCLINATION]), up * cos_a + forward * sin_a
    # The pole, and the place on the tether over the orbit's radius, in the tether's own axes.
    pole = forward * cos_a - up * sin_a, normal * cos_b - level * sin_b
    x, y, z = -sin_a, -cos_a * sin_b, cos_a * cos_b + 2 / 3 * constants[LENGTH]
    square = x * x + y * y + z * z
    radial = 3 * (pole[0] * x + pole[1] * y + (level * cos_b + normal * sin_b) * z) / square
    size = constants[LORENTZ] / square**1.5
    return -size * (pole[1] - radial * y), size * (pole[0] - radial * x)


@right_hand_side
def pendular(tau: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """The state is α, α′, β, β′ and the two adaptive gains. The law's two inputs are recorded."""
    alpha, alpha_rate, beta, beta_rate = state[0], state[1], state[2], state[3]
    settings = constants[LAW:]
    out[:] = 0.0
    if settings.size:
        out[6], out[7] = laws.inputs(settings, state[4:], tau, alpha, alpha_rate, beta, beta_rate)
    along = out[6] + constants[DISTURBANCE] * math.cos(constants[DISTURBANCE_RATE] * tau)
    across = out[7] + constants[DISTURBANCE + 1] * math.cos(constants[DISTURBANCE_RATE + 1] * tau)
    if constants[LORENTZ]:
        pushed = _lorentz(tau, alpha, beta, constants)
        along, across = along + pushed[0], across + pushed[1]
    free_alpha, free_beta = laws.free_motion(alpha, alpha_rate, beta, beta_rate)
    out[0], out[1] = alpha_rate, free_alpha + along / math.cos(beta)
    out[2], out[3] = beta_rate, free_beta + across
    if not settings.size:
        return True
    excess, slide = laws.errors(settings, alpha, alpha_rate, beta, beta_rate)
    work = 2 * (alpha_rate * math.cos(beta) * along + beta_rate * across)
    out[4] = laws.learning(settings, 0, state[4], excess, work)
    sliding = out[3] + settings[laws.GAIN + 1] * beta_rate
    out[5] = laws.learning(settings, 1, state[5], slide, sliding)
    return not laws.stalled(settings, alpha_rate)
