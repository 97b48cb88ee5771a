"""Rigid spokes on a free hub, with a web and robots that move affinely with the tips.

The state is the spokes' angles and then their momenta. The constants are the spoke's length, the
edge stiffness, 1 for the published form, the total mass, a robot's mass, the first and second
moments that one spoke carries, the moment that two neighbours share, the time of the walk, and
the code of each robot's path. The spins, the offset of the mass centre, the true angular momentum
and the true energy are recorded.
"""

import math

import numpy as np
from numba import njit

from flightval.mechanics.ode import right_hand_side

PATHS = ("rim", "outward", "spiral", "tip", "hub")


@njit(cache=True)
def weights(path: int, walked: float, count: int) -> tuple[int, float, float, float, float]:
    """Sectors passed, a robot's weights on the two tips of its sector, and their slopes."""
    if path == 0:
        return 0, 1 - walked, walked, -1.0, 1.0
    if path == 1:
        return 0, walked, 0.0, 1.0, 0.0
    if path == 2:  # once round, while it goes out
        passed = min(int(walked * count), count - 1)
        part = walked * count - passed
        ahead = part + walked * count
        return passed, walked * (1 - part), walked * part, 1 - ahead, ahead
    return 0, 1.0 if path == 3 else 0.0, 0.0, 0.0, 0.0


@njit(cache=True, error_model="numpy")
def energy_form(time_s: float, state: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Moments of mass, with the speeds of the weights, for each pair of spokes.

    [0] is Σ m w w, [1] is Σ m w' w and [2] is Σ m w' w', each about the mass centre, and [3] is
    the first about the hub. The row [4, 0] is Σ m w.
    """
    count, total, robot = state.size // 2, constants[3], constants[4]
    form = np.zeros((5, count, count))
    for k in range(count):
        passed, a, b, da, db = weights(int(constants[9 + k]), time_s / constants[8], count)
        ends = ((k + passed) % count, (k + passed + 1) % count)
        share, speed = (a, b), (da / constants[8], db / constants[8])
        form[4, 0, k] += constants[5]
        form[3, k, k] += constants[6]
        form[3, k, (k + 1) % count] += constants[7]
        form[3, (k + 1) % count, k] += constants[7]
        for i in range(2):
            form[4, 0, ends[i]] += robot * share[i]
            form[4, 1, ends[i]] += robot * speed[i]
            for j in range(2):
                form[3, ends[i], ends[j]] += robot * share[i] * share[j]
                form[1, ends[i], ends[j]] += robot * speed[i] * share[j]
                form[2, ends[i], ends[j]] += robot * speed[i] * speed[j]
    for k in range(count):
        for j in range(count):
            form[0, k, j] = form[3, k, j] - form[4, 0, k] * form[4, 0, j] / total
            form[1, k, j] -= form[4, 1, k] * form[4, 0, j] / total
            form[2, k, j] -= form[4, 1, k] * form[4, 1, j] / total
    return form


@njit(cache=True, error_model="numpy")
def mass_matrix(form: np.ndarray, state: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """[M b], such that the momenta are M times the spins, plus b."""
    count, square = state.size // 2, constants[0] ** 2
    matrix, doubled = np.zeros((count, count + 1)), 0.0
    for k in range(count):
        for j in range(count):
            cos, sin = math.cos(state[k] - state[j]), math.sin(state[k] - state[j])
            matrix[k, j] = square * form[0, k, j] * cos
            matrix[j, count] += square * form[1, k, j] * sin
            doubled += constants[2] * square * form[3, k, j] * cos / count**2
    for k in range(count):
        for j in range(count):
            matrix[k, j] += doubled
    return matrix


@right_hand_side
def web(time_s: float, state: np.ndarray, constants: np.ndarray, out: np.ndarray) -> bool:
    """Hamilton's equations."""
    count, square = state.size // 2, constants[0] ** 2
    form = energy_form(time_s, state, constants)
    matrix = mass_matrix(form, state, constants)
    for k in range(count):
        matrix[k, count] = state[count + k] - matrix[k, count]
    for k in range(count):  # Gauss-Jordan; the matrix is positive definite, so needs no pivots
        for row in range(count):
            if row != k:
                ratio = matrix[row, k] / matrix[k, k]
                for j in range(k, count + 1):
                    matrix[row, j] -= ratio * matrix[k, j]
    mean = 0.0
    for k in range(count):
        out[k] = out[2 * count + k] = matrix[k, count] / matrix[k, k]
        out[count + k] = 0.0
        mean += out[k] / count

    centre, momentum, energy = 0j, 0.0, 0.0
    for k in range(count):
        centre += form[4, 0, k] * complex(math.cos(state[k]), math.sin(state[k]))
        for j in range(count):
            cos, sin = math.cos(state[k] - state[j]), math.sin(state[k] - state[j])
            even = square * (form[0, k, j] * out[k] * out[j] + form[2, k, j]) / 2
            odd = square * form[1, k, j] * out[j]
            torque = odd * cos - (even + constants[2] * square * form[3, k, j] * mean**2 / 2) * sin
            out[count + k] += torque
            out[count + j] -= torque
            momentum += square * (form[0, k, j] * out[j] * cos + form[1, k, j] * sin)
            energy += even * cos + odd * sin
        after = (k + 1) % count
        opening = max(0.0, state[after] - state[k] + math.tau * ((after == 0) - 1 / count))
        out[count + k] += constants[1] * opening
        out[count + after] -= constants[1] * opening
        energy += constants[1] * opening**2 / 2
    out[-3], out[-2], out[-1] = abs(centre) * constants[0] / constants[3], momentum, energy
    return True
