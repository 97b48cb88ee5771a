"""Dormand and Prince's adaptive method of order 8, compiled once for all small models.

A model compiles its right-hand side with `right_hand_side` and hands it to `integrate`. That is
tens of times as fast as scipy's `solve_ivp`, whose coefficients it uses, and releases the GIL.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import NumbaExperimentalFeatureWarning, njit, types
from scipy.integrate import DOP853

from flightval.core.errors import InputError

_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_RATES = types.boolean(types.float64, _VECTOR, _VECTOR, _VECTOR)
MOST_STEPS = 20_000_000

# Row 12 gives the new state, and the last three rows serve the interpolant.
_A = np.vstack([np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (0, 4))), DOP853.A_EXTRA])
_C = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_E3, _E5, _D = (np.ascontiguousarray(each) for each in (DOP853.E3, DOP853.E5, DOP853.D))


def right_hand_side(function: Callable[..., bool]) -> Any:
    """Compile ``function(time_s, state, constants, out) -> go_on``.

    It writes the state's rates into `out`, and after them whatever else is to be recorded. The run
    ends at the first step or sample for which it returns False.
    """
    return njit(_RATES, cache=True, nogil=True, error_model="numpy")(function)


@njit(cache=True, inline="always")
def _stage(index: int, step: float, state: np.ndarray, slopes: np.ndarray, out: np.ndarray) -> None:
    for i in range(state.size):
        total = 0.0
        for j in range(index):
            total += _A[index, j] * slopes[j, i]
        out[i] = state[i] + step * total


@njit(cache=True, inline="always")
def _error(step: float, new: np.ndarray, slopes: np.ndarray, scale: np.ndarray) -> float:
    fifth = third = 0.0
    for i in range(new.size):
        high = low = 0.0
        for j in range(13):
            high += _E5[j] * slopes[j, i]
            low += _E3[j] * slopes[j, i]
        size = scale[i] + abs(new[i])
        fifth += (high / size) ** 2
        third += (low / size) ** 2
    return step * fifth / np.sqrt((fifth + 0.01 * third) * new.size + 1e-300)


@njit(cache=True, inline="always")
def _between(x: float, step: float, old: float, new: float, slopes: np.ndarray, i: int) -> float:
    total = 0.0
    for row in range(3, -1, -1):
        for j in range(16):
            total += step * _D[row, j] * slopes[j, i]
        total *= x if row % 2 else 1 - x
    change, first, last = new - old, step * slopes[0, i], step * slopes[12, i]
    return old + x * (change + (1 - x) * (first - change + x * (2 * change - first - last + total)))


def _march(
    rates: Any,
    state: np.ndarray,
    constants: np.ndarray,
    time_s: np.ndarray,
    scale: np.ndarray,
    tolerance: float,
    longest_s: float,
    rows: np.ndarray,
) -> tuple[int, float, bool]:
    size, width = state.size, rows.shape[1]
    slopes, new, trial, out = np.zeros((16, width)), state.copy(), state.copy(), np.zeros(width)
    now, step, filled = time_s[0], 1e-6 * (time_s[-1] - time_s[0]), 0
    rates(now, state, constants, slopes[0])
    for _ in range(MOST_STEPS):
        step = min(step, longest_s)
        last = step >= time_s[-1] - now
        step = time_s[-1] - now if last else step
        going = True
        for index in range(1, 13):
            _stage(index, step, state, slopes, new)
            going = rates(now + _C[index] * step, new, constants, slopes[index])
        error = _error(step, new, slopes, scale) / tolerance
        if not error <= 1:
            step *= max(0.2, 0.9 * error**-0.125) if np.isfinite(error) else 0.2
            if now + step == now:
                break
            continue
        if last or time_s[filled] <= now + step:
            for index in range(13, 16):
                _stage(index, step, state, slopes, trial)
                rates(now + _C[index] * step, trial, constants, slopes[index])
        while filled < time_s.size and (last or time_s[filled] <= now + step):
            for i in range(size):
                x = (time_s[filled] - now) / step
                rows[filled, i] = trial[i] = _between(x, step, state[i], new[i], slopes, i)
            if not rates(time_s[filled], trial, constants, out):
                return filled, time_s[filled], True
            for i in range(size, width):
                rows[filled, i] = out[i]
            filled += 1
        now += step
        if last or not going:
            return filled, now, True
        for i in range(size):
            state[i], slopes[0, i] = new[i], slopes[12, i]
        step *= min(5.0, 0.9 * (error + 1e-30) ** -0.125)
    return filled, now, False


with warnings.catch_warnings():
    warnings.simplefilter("ignore", NumbaExperimentalFeatureWarning)
    _compiled = njit(
        (types.FunctionType(_RATES), *[_VECTOR] * 4, types.float64, types.float64, _MATRIX),
        cache=True,
        nogil=True,
        error_model="numpy",
    )(_march)


def integrate(
    rates: Any,
    state: Any,
    constants: Any,
    time_s: np.ndarray,
    scale: Any,
    *,
    recorded: int = 0,
    tolerance: float = 1e-10,
    longest_s: float = np.inf,
) -> np.ndarray:
    """A row for each rising time: the state, then `recorded` more numbers. `state` is the first.

    Each step errs by at most `tolerance` times the sum of a state and its `scale`. Rows are
    missing from the end if `rates` stopped the run.
    """
    state, constants, time_s = (np.array(each, float) for each in (state, constants, time_s))
    scale = np.broadcast_to(scale, state.shape).astype(float)
    rows = np.empty((time_s.size, state.size + recorded))
    filled, reached_s, sound = _compiled(
        rates, state, constants, time_s, scale, tolerance, longest_s, rows
    )
    if not sound:
        raise InputError(
            f"the motion could not be followed past {reached_s:.6g} s in {MOST_STEPS:,} steps; "
            "shorten the duration, or check the rates, masses and damping"
        )
    return rows[:filled]
