"""Hill's equation, x″ + q(t) x = 0: its solutions, and their growth when q is periodic.

A fourth-order Magnus method with exact exponentials keeps the determinant at 1, so a motion that is
only just stable does not drift across the boundary.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

# From times to q, with the times along the last axis. Leading axes are separate equations.
Coefficient = Callable[[np.ndarray], np.ndarray]

_STEPS_PER_RADIAN, _FEWEST_STEPS, _MOST_SAMPLES = 12, 512, 50_000_000
_GAUSS = 0.5 + np.array([-1, 1]) / math.sqrt(12)
_ROUNDING = 1e-9  # of a trace; nearer than this to ±2, a band cannot be told from a touching point


@numba.njit(cache=True, nogil=True)
def _advance(q: np.ndarray, step: float, found: np.ndarray) -> None:
    every = q.shape[1] // 2 // (found.shape[1] - 1)
    for case in range(q.shape[0]):
        a, b, c, d = 1.0, 0.0, 0.0, 1.0
        for i in range(q.shape[1] // 2):
            early, late = q[case, 2 * i], q[case, 2 * i + 1]
            skew, pull = step * step * (late - early) / math.sqrt(48), -step * (early + late) / 2
            square = skew * skew + step * pull
            angle = math.sqrt(abs(square))
            if square < 0:
                even, odd = math.cos(angle), math.sin(angle) / angle
            else:
                even, odd = math.cosh(angle), math.sinh(angle) / angle if angle else 1.0
            e, f, g, h = even + odd * skew, odd * step, odd * pull, even - odd * skew
            a, b, c, d = e * a + f * c, e * b + f * d, g * a + h * c, g * b + h * d
            if (i + 1) % every == 0:
                row = found[case, (i + 1) // every]
                row[0], row[1], row[2], row[3] = a, b, c, d


def transitions(coefficient: Coefficient, span: float, intervals: int) -> np.ndarray:
    """Matrices (… x times x 2 x 2) that take (x, x′) at 0 to each of `intervals` + 1 even times."""
    probe = coefficient(np.linspace(0, span, _FEWEST_STEPS))
    phase = span * math.sqrt(np.abs(probe).max() + 1)
    steps = intervals * math.ceil(max(_FEWEST_STEPS, _STEPS_PER_RADIAN * phase) / intervals)
    cases = probe.shape[:-1]
    if steps * math.prod(cases) > _MOST_SAMPLES:
        raise ArithmeticError(
            f"{phase / math.tau:.3g} cycles of {math.prod(cases)} equations are too many to "
            "follow; ask for fewer modes or a shorter time"
        )
    times = (np.arange(steps)[:, None] + _GAUSS).ravel() * (span / steps)
    q = np.ascontiguousarray(coefficient(times), float).reshape(-1, times.size)
    found = np.tile(np.eye(2).ravel(), (len(q), intervals + 1, 1))
    _advance(q, span / steps, found)
    return found.reshape(*cases, intervals + 1, 2, 2)


def monodromy_trace(coefficient: Coefficient, period: float) -> np.ndarray:
    """The trace of the matrix over one period. The motion is unstable beyond ±2."""
    return np.trace(transitions(coefficient, period, 1)[..., -1, :, :], axis1=-2, axis2=-1)


def multiplier(trace: np.ndarray | float) -> np.ndarray:
    """The factor by which the fastest-growing solution grows in one period: 1 if stable."""
    half = np.where(np.abs(trace) <= 2 + _ROUNDING, 1.0, np.abs(trace) / 2)
    return half + np.sqrt(half**2 - 1)
