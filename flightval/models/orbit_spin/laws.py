"""The control laws, compiled, so that both levels of model fly the same code.

Rates are per τ = n t. An input u is a force on the second body over (m + ρL/3) L n².
"""

import math
from typing import Any

import numpy as np
from numba import njit

TRAJECTORY, ENERGY, SLIDING, ADAPTIVE = range(4)
# Places in the settings. From GAIN on each holds two numbers: in plane, then out of plane.
ORBIT_RATE, FORCE, LAW, TARGET, SENSE, MEAN_RATE, NOME, STIFFEST = range(8)
GAIN, REACH, BOUND, LAYER, GROWTH, LEARNING = range(8, 20, 2)
# Places in the memory of the adaptive law, after its two gains.
LAST_ERROR, LAST_TIME, BEGUN, MEMORY = 2, 4, 5, 6

SLOWEST = 0.01  # all laws but 'trajectory' divide by the in-plane rate
STALLED = (
    "the spin came to a stop or runs the wrong way, and this law would need an unbounded force; "
    "start with a faster spin, check the controller's 'backward', or use the law 'trajectory'"
)
# A gain that keeps pace with a rising disturbance would switch on and off without end. It comes on
# over this share of itself instead.
_RAMP = 1e-3

_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def energy(alpha: Any, alpha_rate: Any, beta: Any, beta_rate: Any) -> Any:
    """H, which is constant in free motion, and is h in the plane. Of numbers or of arrays."""
    in_plane = alpha_rate**2 + 3 * np.sin(alpha) ** 2
    return in_plane * np.cos(beta) ** 2 + beta_rate**2 + 4 * np.sin(beta) ** 2


@_compiled
def free_motion(
    alpha: float, alpha_rate: float, beta: float, beta_rate: float
) -> tuple[float, float]:
    """α″ and β″ with no input."""
    turning = alpha_rate + 1
    return (
        2 * turning * beta_rate * math.tan(beta) - 1.5 * math.sin(2 * alpha),
        -(turning**2 + 3 * math.cos(alpha) ** 2) * math.sin(2 * beta) / 2,
    )


@_compiled
def reference(settings: np.ndarray, tau: float) -> tuple[float, float, float]:
    """The angle to follow, forward, and its two rates: Jacobi's am by its Fourier series."""
    mean, nome = settings[MEAN_RATE], settings[NOME]
    angle, order, power = mean * tau, 1, nome
    if nome == 0:
        return angle, mean, 0.0
    while power > 1e-17:
        angle += 2 * power / (order * (1 + power * power)) * math.sin(2 * order * mean * tau)
        order, power = order + 1, power * nome
    rate = math.sqrt(settings[TARGET] - 3 * math.sin(angle) ** 2)
    return angle, rate, -1.5 * math.sin(2 * angle)


@_compiled
def errors(
    settings: np.ndarray, alpha: float, alpha_rate: float, beta: float, beta_rate: float
) -> tuple[float, float]:
    """What the sliding laws bring into their layers: H − h, and β′ + k β."""
    excess = energy(alpha, alpha_rate, beta, beta_rate) - settings[TARGET]
    return excess, beta_rate + settings[GAIN + 1] * beta


@_compiled
def stalled(settings: np.ndarray, alpha_rate: float) -> bool:
    """Whether the law has met its singularity."""
    return settings[LAW] != TRAJECTORY and alpha_rate * settings[SENSE] < SLOWEST


@_compiled
def inputs(
    settings: np.ndarray,
    learnt: np.ndarray,
    tau: float,
    alpha: float,
    alpha_rate: float,
    beta: float,
    beta_rate: float,
) -> tuple[float, float]:
    """u in the plane and out of it. `learnt` holds the two gains of the adaptive law."""
    law, gain, roll_gain = settings[LAW], settings[GAIN], settings[GAIN + 1]
    free_alpha, free_beta = free_motion(alpha, alpha_rate, beta, beta_rate)
    across = -free_beta - roll_gain * beta_rate
    if law <= ENERGY:
        across -= roll_gain**2 / 4 * beta
    if law == TRAJECTORY:
        angle, rate, acceleration = reference(settings, tau)
        sense = settings[SENSE]
        behind, slower = sense * angle - alpha, sense * rate - alpha_rate
        wanted = sense * acceleration + gain**2 / 4 * behind + gain * slower
        return (wanted - free_alpha) * math.cos(beta), across

    excess, slide = errors(settings, alpha, alpha_rate, beta, beta_rate)
    drain = gain * excess
    if law >= SLIDING:
        if law == ADAPTIVE:
            first, second = learnt[0], learnt[1]
        else:
            worst = settings[BOUND] * abs(alpha_rate) + settings[BOUND + 1] * abs(beta_rate)
            first = settings[REACH] + 2 * worst
            second = settings[REACH + 1] + settings[BOUND + 1]
        drain = first * min(max(excess / settings[LAYER], -1.0), 1.0)
        across -= second * min(max(slide / settings[LAYER + 1], -1.0), 1.0)
    return -(drain / 2 + beta_rate * across) / (alpha_rate * math.cos(beta)), across


@_compiled
def learning(settings: np.ndarray, axis: int, gain: float, error: float, rate: float) -> float:
    """The rate of an adaptive gain, which rises while its error grows outside the layer."""
    if settings[LAW] != ADAPTIVE or error * rate < 0:
        return 0.0
    if abs(error) <= settings[LAYER + axis]:
        return 0.0
    switched = min(gain, abs(rate) / _RAMP)
    return settings[GROWTH + axis] * switched + settings[LEARNING + axis] * error * rate


@_compiled
def learn(
    settings: np.ndarray,
    memory: np.ndarray,
    tau: float,
    alpha: float,
    alpha_rate: float,
    beta: float,
    beta_rate: float,
) -> None:
    """Update the gains in `memory`, with the errors' rates taken from one sample to the next."""
    step, now = tau - memory[LAST_TIME], errors(settings, alpha, alpha_rate, beta, beta_rate)
    for axis in range(2):
        if memory[BEGUN] and step > 0:
            before = memory[LAST_ERROR + axis]
            middle, rate = (now[axis] + before) / 2, (now[axis] - before) / step
            memory[axis] += step * learning(settings, axis, memory[axis], middle, rate)
        memory[LAST_ERROR + axis] = now[axis]
    memory[LAST_TIME], memory[BEGUN] = tau, 1.0
