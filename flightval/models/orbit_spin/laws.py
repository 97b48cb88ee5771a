"""The control laws, compiled, so that both levels of model fly the same code.

Rates are per τ = n t. An input u is a force on the second body over (m + ρL/3) L n².
"""

import math
from typing import Any

import numpy as np
from numba import njit

from flightval.models.orbit_spin import control as at

SLOWEST = 0.01  # all laws but 'trajectory' divide by the in-plane rate
STALLED = (
    "the spin came to a stop, where this control law would need an unbounded force; start with "
    "a faster spin, or use the law 'trajectory'"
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
def begin(memory: np.ndarray, tau: float, alpha: float, alpha_rate: float) -> None:
    """Take the sense of spin, and the vertical from which the reference sets out."""
    memory[at.SENSE] = -1.0 if alpha_rate < 0 else 1.0
    memory[at.VERTICAL] = math.pi * np.rint(alpha / math.pi)
    memory[at.LAST_TIME] = tau


@_compiled
def reference(settings: np.ndarray, tau: float) -> tuple[float, float, float]:
    """The angle to follow, forward, and its two rates: Jacobi's am by its Fourier series."""
    mean, nome = settings[at.MEAN_RATE], settings[at.NOME]
    angle, order, power = mean * tau, 1, nome
    if nome == 0:
        return angle, mean, 0.0
    while power > 1e-17:
        angle += 2 * power / (order * (1 + power * power)) * math.sin(2 * order * mean * tau)
        order, power = order + 1, power * nome
    rate = math.sqrt(settings[at.TARGET] - 3 * math.sin(angle) ** 2)
    return angle, rate, -1.5 * math.sin(2 * angle)


@_compiled
def errors(
    settings: np.ndarray, alpha: float, alpha_rate: float, beta: float, beta_rate: float
) -> tuple[float, float]:
    """What the sliding laws bring into their layers: H − h, and β′ + k β."""
    excess = energy(alpha, alpha_rate, beta, beta_rate) - settings[at.TARGET]
    return excess, beta_rate + settings[at.GAIN + 1] * beta


@_compiled
def stalled(settings: np.ndarray, memory: np.ndarray, alpha_rate: float) -> bool:
    """Whether the law has met its singularity."""
    return settings[at.LAW] != at.TRAJECTORY and alpha_rate * memory[at.SENSE] < SLOWEST


@_compiled
def inputs(
    settings: np.ndarray,
    memory: np.ndarray,
    learnt: np.ndarray,
    tau: float,
    alpha: float,
    alpha_rate: float,
    beta: float,
    beta_rate: float,
) -> tuple[float, float]:
    """u in the plane and out of it. `learnt` holds the two gains of the adaptive law."""
    law, gain, roll_gain = settings[at.LAW], settings[at.GAIN], settings[at.GAIN + 1]
    free_alpha, free_beta = free_motion(alpha, alpha_rate, beta, beta_rate)
    across = -free_beta - roll_gain * beta_rate
    if law <= at.ENERGY:
        across -= roll_gain**2 / 4 * beta
    if law == at.TRAJECTORY:
        angle, rate, acceleration = reference(settings, tau)
        sense = memory[at.SENSE]
        behind, slower = memory[at.VERTICAL] + sense * angle - alpha, sense * rate - alpha_rate
        wanted = sense * acceleration + gain**2 / 4 * behind + gain * slower
        return (wanted - free_alpha) * math.cos(beta), across

    excess, slide = errors(settings, alpha, alpha_rate, beta, beta_rate)
    drain = gain * excess
    if law >= at.SLIDING:
        first, second = learnt[0], learnt[1]
        if law == at.SLIDING:
            worst = settings[at.BOUND] * abs(alpha_rate) + settings[at.BOUND + 1] * abs(beta_rate)
            first = settings[at.REACH] + 2 * worst
            second = settings[at.REACH + 1] + settings[at.BOUND + 1]
        drain = first * min(max(excess / settings[at.LAYER], -1.0), 1.0)
        across -= second * min(max(slide / settings[at.LAYER + 1], -1.0), 1.0)
    return -(drain / 2 + beta_rate * across) / (alpha_rate * math.cos(beta)), across


@_compiled
def learning(settings: np.ndarray, axis: int, gain: float, error: float, rate: float) -> float:
    """The rate of an adaptive gain, which rises while its error grows outside the layer."""
    if settings[at.LAW] != at.ADAPTIVE or error * rate < 0:
        return 0.0
    if abs(error) <= settings[at.LAYER + axis]:
        return 0.0
    switched = min(gain, abs(rate) / _RAMP)
    return settings[at.GROWTH + axis] * switched + settings[at.LEARNING + axis] * error * rate


@_compiled
def command(
    settings: np.ndarray,
    memory: np.ndarray,
    tau: float,
    alpha: float,
    alpha_rate: float,
    beta: float,
    beta_rate: float,
) -> tuple[float, float]:
    """The inputs of a sampled controller, to be held until the next call. It updates `memory`.

    The adaptive law takes the rates of its errors from one sample to the next.
    """
    if memory[at.SENSE] == 0:
        begin(memory, tau, alpha, alpha_rate)
    step, now = tau - memory[at.LAST_TIME], errors(settings, alpha, alpha_rate, beta, beta_rate)
    for axis in range(2):
        if step > 0:
            before, gain = memory[at.LAST_ERROR + axis], memory[at.LEARNT + axis]
            middle, rate = (now[axis] + before) / 2, (now[axis] - before) / step
            memory[at.LEARNT + axis] += step * learning(settings, axis, gain, middle, rate)
        memory[at.LAST_ERROR + axis] = now[axis]
    memory[at.LAST_TIME] = tau
    learnt = memory[at.LEARNT :]
    return inputs(settings, memory, learnt, tau, alpha, alpha_rate, beta, beta_rate)
