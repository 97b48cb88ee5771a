"""Least squares with a covariance that allows for correlated residuals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.validation.comparison import Residuals

_STEP = 1e-5  # of a parameter's scale, for central differences
_SINGULAR = 1e-8  # below this ratio of singular values, differences cannot tell it from zero
_ENTANGLED = 0.999


@dataclass(frozen=True)
class Unknown:
    """A parameter to be fitted. `scale` is the size that it is expected to have."""

    name: str
    start: float
    scale: float
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Fit:
    """The best values. A sigma is None if it cannot be estimated, and infinite if unbounded."""

    values: np.ndarray
    sigmas: list[float | None]
    correlation: np.ndarray
    rms: float
    problems: tuple[Problem, ...]


def solve(residuals_at: Callable[[np.ndarray], Residuals], unknowns: Sequence[Unknown]) -> Fit:
    """Minimise the squared residuals, weighted by their sigmas if all have one."""
    from scipy.optimize import least_squares

    start, scale, low, high = np.array([(u.start, u.scale, u.low, u.high) for u in unknowns]).T
    first = residuals_at(start)
    rows = np.isfinite(first.values).all(axis=1)
    count = first.values[rows].size
    if count < len(unknowns):
        raise InputError(
            f"{count} data cannot fix {len(unknowns)} parameters; vary fewer, or fit more data"
        )
    weighted = first.sigma is not None and bool((first.sigma[rows] > 0).all())
    sigma = first.sigma[rows] if weighted and first.sigma is not None else 1.0

    # The solver's steps are relative, so it works on numbers that start at 1.
    def values_at(x: np.ndarray) -> np.ndarray:
        return np.clip(start + (x - 1) * scale, low, high)

    size = np.linalg.norm(first.values[rows] / sigma) or 1.0  # makes its tests free of the unit

    def misfit(x: np.ndarray) -> np.ndarray:
        now = residuals_at(values_at(x)).values
        if now.shape != first.values.shape:
            raise InputError("the number of data changes with the parameters; fit a fixed set")
        return (now[rows] / sigma).ravel() / size

    def slopes(x: np.ndarray) -> np.ndarray:
        steps = np.diag(_STEP * np.maximum(np.abs(x), 1))
        ends = [(np.maximum(x - h, bounds[0]), np.minimum(x + h, bounds[1])) for h in steps]
        return np.column_stack([(misfit(b) - misfit(a)) / (b - a).max() for a, b in ends])

    bounds = (low - start) / scale + 1, (high - start) / scale + 1
    best = least_squares(
        misfit, np.ones(start.size), slopes, bounds, x_scale="jac", ftol=1e-10, gtol=1e-14
    )
    if not best.success:
        raise InputError(f"the fit did not settle in {best.nfev} tries; start closer to the answer")

    names = [each.name for each in unknowns]
    spread, correlation = _spread(best.jac * size / scale)
    left = best.fun.reshape(rows.sum(), -1) * size
    variance, problems = _residual_variance(left, start.size, weighted, first.in_time_order)

    values = values_at(best.x)
    if free := [name for name, each in zip(names, spread, strict=True) if each == np.inf]:
        what = f"tell {' and '.join(free)} apart" if len(free) > 1 else f"fix {free[0]}"
        message = f"these data cannot {what}; vary fewer parameters, or fit other data"
        problems.append(Problem("undetermined", len(free), message))
    for i, name in enumerate(names):
        if min(values[i] - low[i], high[i] - values[i]) < _STEP * scale[i]:
            problems.append(Problem("at a limit", 1, f"{name} ended at the edge of its range"))
        for j in np.flatnonzero(np.abs(correlation[i, :i]) > _ENTANGLED):
            message = f"these data can hardly tell {names[j]} from {name}"
            problems.append(Problem("entangled", 1, message))
    if not rows.all():
        message = "samples have no value on one side, and were left out of the fit"
        problems.append(Problem("not fitted", int((~rows).sum()), message))
    return Fit(
        values,
        [_sigma(each, variance) for each in spread.tolist()],
        correlation,
        float(np.sqrt(np.sum((left * sigma) ** 2) / len(left))),
        tuple(problems),
    )


def _spread(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(JᵀJ)⁻¹ as root diagonal and correlation. That of a parameter left free is infinite."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1.0
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    seen = singular > _SINGULAR * singular[0]
    fixed = np.linalg.norm(directions[~seen], axis=0) < 1e-3
    inverse = (directions[seen].T / singular[seen] ** 2) @ directions[seen]
    root = np.where(fixed, np.sqrt(np.diag(inverse)), np.inf)
    correlation = inverse / np.outer(root, root)
    np.fill_diagonal(correlation, 1.0)
    return root / norms, correlation


def _sigma(spread: float, variance: float | None) -> float | None:
    if spread == np.inf:
        return spread
    return None if variance is None else spread * variance**0.5


def _residual_variance(
    left: np.ndarray, fitted: int, weighted: bool, in_time_order: bool
) -> tuple[float | None, list[Problem]]:
    """What (JᵀJ)⁻¹ must be multiplied by: the scatter, never below the stated sigmas."""
    freedom = left.size - fitted
    if not freedom:
        message = "there are as many parameters as data, so the fit cannot test itself"
        return (1.0 if weighted else None), [Problem("exact fit", 1, message)]
    scatter, problems = float(np.sum(left**2) / freedom), []
    if weighted and scatter > 1 + 4 * np.sqrt(2 / freedom):
        message = f"the residuals are {scatter**0.5:.2g} times their sigmas; the fit's are widened"
        problems.append(Problem("poor fit", 1, message))
    memory = _memory(left) if in_time_order else 1.0
    if memory > 2:
        message = (
            f"the {len(left)} residuals count as {len(left) / memory:.0f} independent ones; the "
            "sigmas allow for that, but not for an error that is steady over the whole window"
        )
        problems.append(Problem("correlated residuals", 1, message))
    return max(scatter, float(weighted)) * memory, problems


def _memory(left: np.ndarray) -> float:
    """The integrated autocorrelation time in samples, summed while the correlation is positive."""
    power = np.abs(np.fft.rfft(left, 2 * len(left), axis=0)) ** 2
    covariance = np.fft.irfft(power.sum(axis=1))[: len(left)]
    if covariance[0] <= 0:
        return 1.0
    end = np.argmax(np.append(covariance, 0.0) <= 0)
    return float(1 + 2 * covariance[1:end].sum() / covariance[0])
