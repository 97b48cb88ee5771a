"""Euler's equations for the rates of a rigid body that nothing turns, but for a linear drag."""

import math

import numpy as np
from numba import njit

from flightval.mechanics.triples import Triple, cross, dot, mix

_LONGEST_STEP_RAD = 0.05
_MOST_STEPS = 100_000  # between two samples


@njit(cache=True, error_model="numpy")
def _times(m: np.ndarray, v: Triple) -> Triple:
    x, y, z = v
    return (
        m[0, 0] * x + m[0, 1] * y + m[0, 2] * z,
        m[1, 0] * x + m[1, 1] * y + m[1, 2] * z,
        m[2, 0] * x + m[2, 1] * y + m[2, 2] * z,
    )


@njit(cache=True, error_model="numpy")
def _slope(w: Triple, inertia: np.ndarray, inverse: np.ndarray, decay: np.ndarray) -> Triple:
    x, y, z = _times(inverse, cross(_times(inertia, w), w))
    return x - decay[0] * w[0], y - decay[1] * w[1], z - decay[2] * w[2]


@njit(cache=True, nogil=True, error_model="numpy")
def _run(
    time_s: np.ndarray,
    starts: np.ndarray,
    first: np.ndarray,
    inertia: np.ndarray,
    inverse: np.ndarray,
    decay: np.ndarray,
) -> np.ndarray:
    rates, piece, w = np.empty((time_s.size, 3)), 0, (0.0, 0.0, 0.0)
    speed = 0.0
    for k in range(time_s.size):
        if piece < starts.size and k == starts[piece]:
            w = (first[piece, 0], first[piece, 1], first[piece, 2])
            speed, piece = math.sqrt(dot(w, w)), piece + 1
        else:
            span_s = time_s[k] - time_s[k - 1]
            steps = int(min(abs(span_s) * speed / _LONGEST_STEP_RAD, _MOST_STEPS)) + 1
            h = span_s / steps
            for _ in range(steps):
                a = _slope(w, inertia, inverse, decay)
                b = _slope(mix(1.0, w, h / 2, a), inertia, inverse, decay)
                c = _slope(mix(1.0, w, h / 2, b), inertia, inverse, decay)
                d = _slope(mix(1.0, w, h, c), inertia, inverse, decay)
                w = mix(1.0, w, h, mix(1 / 6, mix(1.0, a, 1.0, d), 1 / 3, mix(1.0, b, 1.0, c)))
        rates[k, 0], rates[k, 1], rates[k, 2] = w
    return rates


def free_rates(
    time_s: np.ndarray,
    starts: np.ndarray,
    first: np.ndarray,
    inertia: np.ndarray,
    decay_per_s: np.ndarray,
) -> np.ndarray:
    """Rates at each time, begun afresh from a row of `first` at each index in `starts`.

    The times may run backwards. The first start is 0.
    """
    arrays = (first, inertia, np.linalg.inv(inertia), decay_per_s)
    return _run(
        np.array(time_s, float),
        np.array(starts, np.int64),
        *(np.array(a, float, order="C") for a in arrays),
    )
