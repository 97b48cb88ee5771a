"""One pass of a linear Kalman filter and smoother, with constant parameters beside the state.

The state is some coordinates and then their rates, and white noise drives each rate. The first
state and the parameters are carried as extra columns and solved for afterwards (de Jong, "The
diffuse Kalman filter", 1991), so knowing nothing of them costs no digits. Measurements enter one
number at a time, and nothing of the state's size is inverted.
"""

from dataclasses import dataclass

import numba
import numpy as np

_compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}
)
_BLOCK = 1024
_NEGLIGIBLE = 1e-100  # the memory of the first state fades, and subnormal numbers are slow


@dataclass(frozen=True)
class Linear:
    """x[k+1] = transition[k] x[k] + defect[k] + noise; residual = by_state x + by_parameter p.

    Measurements are in the order of their `node`. The prior is on x[0] and then on p. If the
    motion depends on the first few parameters, `drive[k]` times those is added to x[k+1].
    """

    step_s: np.ndarray
    transition: np.ndarray
    defect: np.ndarray
    node: np.ndarray
    by_state: np.ndarray
    by_parameter: np.ndarray
    residual: np.ndarray
    prior_mean: np.ndarray
    prior_sigma: np.ndarray
    drive: np.ndarray | None = None


@dataclass(frozen=True)
class Pass:
    """The smoothed solution, and what it says about the noise that was assumed.

    `surprise / precision` is a measurement less what all the others predict for it, and has the
    variance `1 / precision`. `used` and `expected` are each step's and rate's share of driving
    noise, as the solution needs it and as it should on average. `own_covariance` is what would be
    left if the first state and the parameters were known.
    """

    states: np.ndarray
    covariance: np.ndarray
    own_covariance: np.ndarray
    parameters: np.ndarray
    parameter_covariance: np.ndarray
    surprise: np.ndarray
    precision: np.ndarray
    used: np.ndarray
    expected: np.ndarray
    log_likelihood: float


def solve(problem: Linear, variance: np.ndarray, strength: np.ndarray) -> Pass:
    """Smooth, given each measurement's variance and each step's and rate's driving density."""
    nodes, (rows, size) = problem.step_s.size + 1, problem.by_state.shape
    width = 1 + problem.prior_mean.size
    means, spreads = np.empty((nodes, size, width)), np.empty((nodes, size, size))
    innovations, gains, weights = np.empty((rows, width)), np.empty((rows, size)), np.empty(rows)
    # The lengths of these tuples are known to the compiler, which unrolls the loops over them.
    model = ((0,) * size, problem.step_s, problem.transition, strength, problem.node)
    kept = (problem.by_state, means, spreads, innovations, gains, weights)
    drive = np.empty((nodes - 1, size, 0)) if problem.drive is None else problem.drive
    measured = (problem.by_parameter, problem.residual, variance)
    _forward(*model, *kept, problem.defect, drive, *measured)

    change, misfit = _solve_columns(innovations.T @ innovations, problem)
    for columns in (means.reshape(-1, width), innovations):
        for start in range(0, len(columns), _BLOCK):  # in place, since they are large
            columns[start : start + _BLOCK] = columns[start : start + _BLOCK] @ change
    states, covariance = np.empty((nodes, size)), np.empty_like(spreads)
    per_row, per_rate = np.empty((2, rows)), np.empty((2, nodes - 1, size // 2))
    _backward(*model, *kept, states, covariance, per_row, per_rate)
    root = change[1 + size :, 1:]
    parameters = change[1 + size :, 0], root @ root.T
    (surprise, precision), (used, expected) = per_row, per_rate
    likelihood = float(np.log(weights).sum() - misfit / 2)
    return Pass(
        states, covariance, spreads, *parameters, surprise, precision, used, expected, likelihood
    )


def _solve_columns(products: np.ndarray, problem: Linear) -> tuple[np.ndarray, float]:
    """The map to new columns: the solution, and then independent errors of one sigma each.

    Also the columns' part of minus twice the log-likelihood.
    """
    information = products[1:, 1:] + np.diag(problem.prior_sigma**-2.0)
    scale = np.diag(information) ** -0.5
    strengths, axes = np.linalg.eigh(information * np.outer(scale, scale))
    strengths = np.maximum(strengths, 1e-14)
    root = scale[:, None] * axes / np.sqrt(strengths)
    change = np.eye(len(products))
    change[1:, 1:] = root
    change[1:, 0] = root @ (
        root.T @ (problem.prior_mean / problem.prior_sigma**2 - products[1:, 0])
    )
    best = change[:, 0]
    squares = (
        best @ products @ best
        + (((best[1:] - problem.prior_mean) / problem.prior_sigma) ** 2).sum()
    )
    return change, squares + np.log(strengths * (problem.prior_sigma / scale) ** 2).sum()


@_compiled
def _forward(  # type: ignore[no-untyped-def]
    shape, step_s, transition, strength, node, by_state, means, spreads, innovations, gains,
    weights, defect, drive, by_parameter, residual, variance,
):  # fmt: skip
    size, width, half = len(shape), means.shape[2], len(shape) // 2
    work, row = np.empty((size, size)), 0
    for k in range(means.shape[0]):
        if k == 0:
            for i in range(size):
                for c in range(width):
                    means[0, i, c] = 1.0 if c == i + 1 else 0.0
                for j in range(size):
                    spreads[0, i, j] = 0.0
        else:
            for i in range(size):
                for c in range(width):
                    total = 0.0
                    for j in range(size):
                        total += transition[k - 1, i, j] * means[k - 1, j, c]
                    means[k, i, c] = total if abs(total) > _NEGLIGIBLE else 0.0
                means[k, i, 0] += defect[k - 1, i]
                for c in range(drive.shape[2]):
                    means[k, i, 1 + size + c] += drive[k - 1, i, c]
                for c in range(size):
                    total = 0.0
                    for j in range(size):
                        total += transition[k - 1, i, j] * spreads[k - 1, c, j]
                    work[i, c] = total
            for i in range(size):
                for c in range(i + 1):
                    total = 0.0
                    for j in range(size):
                        total += work[i, j] * transition[k - 1, c, j]
                    spreads[k, i, c] = spreads[k, c, i] = total
            step = step_s[k - 1]
            for i in range(half):
                spreads[k, i, i] += strength[k - 1, i] * step**3 / 3
                spreads[k, i, half + i] += strength[k - 1, i] * step**2 / 2
                spreads[k, half + i, i] += strength[k - 1, i] * step**2 / 2
                spreads[k, half + i, half + i] += strength[k - 1, i] * step

        while row < node.size and node[row] == k:
            spread = variance[row]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += spreads[k, i, j] * by_state[row, j]
                gains[row, i] = total
                spread += total * by_state[row, i]
            weight = weights[row] = 1 / np.sqrt(max(spread, variance[row]))
            for i in range(size):
                gains[row, i] *= weight
            innovations[row, 0] = residual[row]
            for c in range(size):
                innovations[row, 1 + c] = 0.0
            for c in range(width - 1 - size):
                innovations[row, 1 + size + c] = -by_parameter[row, c]
            for c in range(width):
                total = innovations[row, c]
                for j in range(size):
                    total -= by_state[row, j] * means[k, j, c]
                innovations[row, c] = total * weight
            for i in range(size):
                gain = gains[row, i]
                for c in range(width):
                    means[k, i, c] += gain * innovations[row, c]
                for j in range(size):
                    spreads[k, i, j] -= gain * gains[row, j]
            row += 1


@_compiled
def _backward(  # type: ignore[no-untyped-def]
    shape, step_s, transition, strength, node, by_state, means, spreads, innovations, gains,
    weights, states, covariance, per_row, per_rate,
):  # fmt: skip
    """`pull` and `stiffness` are the slope and curvature of the later data's log-likelihood."""
    size, width, half = len(shape), means.shape[2], len(shape) // 2
    pull, moved, stiffness = (
        np.zeros((size, width)),
        np.empty((size, width)),
        np.zeros((size, size)),
    )
    work, own, along = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    surprise, row = np.empty(width), node.size - 1
    for k in range(means.shape[0] - 1, -1, -1):
        for i in range(size):
            for c in range(width):
                total = means[k, i, c]
                for j in range(size):
                    total += spreads[k, i, j] * pull[j, c]
                moved[i, c] = total
            states[k, i], moved[i, 0] = moved[i, 0], 0.0
            for c in range(size):
                total = 0.0
                for j in range(size):
                    total += spreads[k, i, j] * stiffness[c, j]
                work[i, c], own[i, c] = total, spreads[k, i, c]
        for i in range(size):
            for c in range(i + 1):
                total = own[i, c]
                for j in range(size):
                    total -= work[i, j] * own[c, j]
                spreads[k, i, c] = spreads[k, c, i] = total
                for j in range(width):
                    total += moved[i, j] * moved[c, j]
                covariance[k, i, c] = covariance[k, c, i] = total

        while row >= 0 and node[row] == k:
            weight, precision, shared = weights[row], 1.0, 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += stiffness[i, j] * gains[row, j]
                along[i] = total * weight
                precision += total * gains[row, i]
            precision *= weight * weight
            for c in range(width):
                total = innovations[row, c]
                for j in range(size):
                    total -= gains[row, j] * pull[j, c]
                surprise[c] = total * weight
                shared += surprise[c] ** 2
            per_row[0, row], per_row[1, row] = surprise[0], precision - shared + surprise[0] ** 2
            for i in range(size):
                seen = by_state[row, i]
                if seen != 0:
                    for c in range(width):
                        pull[i, c] += seen * surprise[c]
                for j in range(size):
                    stiffness[i, j] += (precision * seen - along[i]) * by_state[row, j]
                    stiffness[i, j] -= seen * along[j]
            row -= 1
        if k == 0:
            break

        step = step_s[k - 1]
        for i in range(half):
            r, total = half + i, 0.0
            for c in range(width):
                total += (pull[i, c] * step / 3 + pull[r, c]) * pull[i, c] * step + pull[r, c] ** 2
            used = (pull[i, 0] * step / 3 + pull[r, 0]) * pull[i, 0] * step + pull[r, 0] ** 2
            expected = (stiffness[i, i] * step / 3 + stiffness[i, r]) * step + stiffness[r, r]
            per_rate[0, k - 1, i] = strength[k - 1, i] * step * used
            per_rate[1, k - 1, i] = strength[k - 1, i] * step * (expected - total + used)
        for i in range(size):
            for c in range(width):
                total = 0.0
                for j in range(size):
                    total += transition[k - 1, j, i] * pull[j, c]
                moved[i, c] = total if abs(total) > _NEGLIGIBLE else 0.0
            for c in range(size):
                total = 0.0
                for j in range(size):
                    total += transition[k - 1, j, i] * stiffness[j, c]
                work[i, c] = total
        pull, moved = moved, pull
        for i in range(size):
            for c in range(i + 1):
                total = 0.0
                for j in range(size):
                    total += work[i, j] * transition[k - 1, j, c]
                stiffness[i, c] = stiffness[c, i] = total
