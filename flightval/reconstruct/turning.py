"""Compiled rotations: carrying an attitude along given rates, and linearising a body's motion."""

import math

import numpy as np
from numba import njit

from flightval.mechanics.triples import Triple, cross, dot, mix, scaled

_compiled = njit(cache=True, nogil=True, error_model="numpy")
Rows = tuple[Triple, Triple, Triple]
_NUDGE, _LARGEST_NUDGE_RAD = 0.3, 0.05  # so that one wild sample does little


@_compiled
def _row(array: np.ndarray, k: int) -> Triple:
    return array[k, 0], array[k, 1], array[k, 2]


@_compiled
def _rows(array: np.ndarray, k: int) -> Rows:
    return (
        (array[k, 0, 0], array[k, 0, 1], array[k, 0, 2]),
        (array[k, 1, 0], array[k, 1, 1], array[k, 1, 2]),
        (array[k, 2, 0], array[k, 2, 1], array[k, 2, 2]),
    )


# Without a signature, each constant argument would compile another copy.
@njit("void(f8[:, :, ::1], i8, i8, i8, UniTuple(UniTuple(f8, 3), 3))", cache=True)
def _store(array: np.ndarray, k: int, top: int, left: int, rows: Rows) -> None:
    for i in range(3):
        array[k, top + i, left], array[k, top + i, left + 1], array[k, top + i, left + 2] = rows[i]


@_compiled
def _flipped(a: Rows) -> Rows:
    return (a[0][0], a[1][0], a[2][0]), (a[0][1], a[1][1], a[2][1]), (a[0][2], a[1][2], a[2][2])


@_compiled
def _combined(v: Triple, a: Rows) -> Triple:
    """v a, with v a row."""
    return mix(1.0, mix(v[0], a[0], v[1], a[1]), v[2], a[2])


@_compiled
def _times(a: Rows, b: Rows) -> Rows:
    return _combined(a[0], b), _combined(a[1], b), _combined(a[2], b)


@_compiled
def _one_plus(k: float, a: Rows) -> Rows:
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    return mix(1.0, x, k, a[0]), mix(1.0, y, k, a[1]), mix(1.0, z, k, a[2])


@_compiled
def _exp(v: Triple) -> Rows:
    angle = math.sqrt(dot(v, v)) + 1e-150
    sine, w = math.sin(angle / 2), math.cos(angle / 2)
    x, y, z = scaled(sine / angle, v)
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )


@_compiled
def _log(a: Rows) -> Triple:
    """Loses digits within a hair of half a turn, where only a wild sample lies."""
    twice_sine = (a[2][1] - a[1][2], a[0][2] - a[2][0], a[1][0] - a[0][1])
    size = math.sqrt(dot(twice_sine, twice_sine)) + 1e-150
    return scaled(math.atan2(size, a[0][0] + a[1][1] + a[2][2] - 1) / size, twice_sine)


@_compiled
def _swept(first: Triple, middle: Triple, last: Triple, step_s: float) -> Triple:
    """The rotation over one step, to the fourth order (Magnus)."""
    mean = mix(1 / 6, mix(1.0, first, 1.0, last), 2 / 3, middle)
    return mix(step_s, mean, step_s**2 / 12, cross(first, last))


@_compiled
def carry(
    first: np.ndarray, step_s: np.ndarray, rates: np.ndarray, seen: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Attitudes from rates that are straight between nodes.

    Each is nudged so that the direction `seen` in body axes lies along the `known` inertial one.
    Where either is zero, it is not.
    """
    matrices = np.empty((len(rates), 3, 3))
    now = (_row(first, 0), _row(first, 1), _row(first, 2))
    for k in range(len(rates)):
        if k:
            a, b = _row(rates, k - 1), _row(rates, k)
            now = _times(now, _exp(_swept(a, mix(0.5, a, 0.5, b), b, step_s[k - 1])))
        miss = cross(_row(seen, k), _combined(_row(known, k), now))
        size = math.sqrt(dot(miss, miss))
        if size > 0:
            now = _times(now, _exp(scaled(min(_NUDGE, _LARGEST_NUDGE_RAD / size), miss)))
        _store(matrices, k, 0, 0, now)
    return matrices


@_compiled
def turn_by(matrices: np.ndarray, changes: np.ndarray) -> None:
    """Turn each attitude about its own axes, by the first three numbers of its row."""
    for k in range(len(matrices)):
        _store(matrices, k, 0, 0, _times(_rows(matrices, k), _exp(_row(changes, k))))


@_compiled
def _products(w: Triple) -> Triple:
    return w[1] * w[2], w[2] * w[0], w[0] * w[1]


@_compiled
def _euler(w: Triple, k: Triple, push: Triple) -> Triple:
    p = _products(w)
    return k[0] * p[0] + push[0], k[1] * p[1] + push[1], k[2] * p[2] + push[2]


@_compiled
def _skew(v: Triple) -> Rows:
    return (0.0, -v[2], v[1]), (v[2], 0.0, -v[0]), (-v[1], v[0], 0.0)


@_compiled
def _mixed(j: float, a: Rows, k: float, b: Rows) -> Rows:
    return mix(j, a[0], k, b[0]), mix(j, a[1], k, b[1]), mix(j, a[2], k, b[2])


@_compiled
def _diagonal(v: Triple) -> Rows:
    return (v[0], 0.0, 0.0), (0.0, v[1], 0.0), (0.0, 0.0, v[2])


@_compiled
def _stage(w: Triple, k: Triple, moved: Rows, by_k: float, by_push: float) -> Rows:
    """The change in Euler's slope at w, for changes in w and perhaps in k or in the push."""
    x, y, z = moved
    through = (
        mix(k[0] * w[2], y, k[0] * w[1], z),
        mix(k[1] * w[2], x, k[1] * w[0], z),
        mix(k[2] * w[1], x, k[2] * w[0], y),
    )
    return _mixed(1.0, through, 1.0, _diagonal(mix(by_k, _products(w), by_push, (1.0, 1.0, 1.0))))


@_compiled
def _slopes(
    points: tuple[Triple, ...], k: Triple, h: float, by_rate: float, by_k: float, by_push: float
) -> tuple[Rows, Rows]:
    """Of one step's rotation and last rate. They are exact, since errors would add up in phase."""
    first = _diagonal((by_rate, by_rate, by_rate))
    a = _stage(points[0], k, first, by_k, by_push)
    b = _stage(points[1], k, _mixed(1.0, first, h / 2, a), by_k, by_push)
    c = _stage(points[2], k, _mixed(1.0, first, h / 2, b), by_k, by_push)
    d = _stage(points[3], k, _mixed(1.0, first, h, c), by_k, by_push)
    last = _mixed(
        1.0, _mixed(1.0, first, h / 6, _mixed(1.0, a, 1.0, d)), h / 3, _mixed(1.0, b, 1.0, c)
    )
    mean = _mixed(0.5, _mixed(1.0, first, 1.0, last), h / 12, _mixed(1.0, a, -1.0, d))
    coning = _mixed(1.0, _times(_skew(points[0]), last), -by_rate, _skew(points[4]))
    return _mixed(h, mean, h * h / 12, coning), last


@_compiled
def linearise_motion(
    step_s: np.ndarray, matrices: np.ndarray, rates: np.ndarray, law: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Transition, defect and drive of dw/dt = k (wy wz, wz wx, wx wy) + push, in principal axes.

    `law` holds k, the push, and the rotation from the attitudes' axes to the principal ones.
    """
    count = step_s.size
    transition, drive = np.zeros((count, 6, 6)), np.empty((count, 6, 9))
    defect = np.empty((count, 6))
    k, push = (law[0], law[1], law[2]), (law[3], law[4], law[5])
    axes = _exp((law[6], law[7], law[8]))
    own = _flipped(axes)
    for n in range(count):
        h, w = step_s[n], _combined(_row(rates, n), axes)
        a = _euler(w, k, push)
        b = _euler(mix(1.0, w, h / 2, a), k, push)
        c = _euler(mix(1.0, w, h / 2, b), k, push)
        d = _euler(mix(1.0, w, h, c), k, push)
        last = mix(1.0, w, h, mix(1 / 6, mix(1.0, a, 1.0, d), 1 / 3, mix(1.0, b, 1.0, c)))
        middle = mix(0.5, mix(1.0, w, 1.0, last), h / 8, mix(1.0, a, -1.0, d))
        swept = _swept(w, middle, last, h)

        # Taken from the attitudes themselves, so that a turn of the whole motion stays unseen.
        back = _times(_flipped(_rows(matrices, n + 1)), _rows(matrices, n))
        defect[n, 0], defect[n, 1], defect[n, 2] = _log(_times(back, _exp(_combined(swept, own))))
        missed = mix(1.0, _combined(last, own), -1.0, _row(rates, n + 1))
        defect[n, 3], defect[n, 4], defect[n, 5] = missed
        _store(transition, n, 0, 0, back)

        points = (w, mix(1.0, w, h / 2, a), mix(1.0, w, h / 2, b), mix(1.0, w, h, c), last)
        out = _one_plus(0.0, axes)
        for order in range(6, 1, -1):  # from a change in a rotation vector to a small rotation
            out = _one_plus(-1 / order, _times(_skew(swept), out))
        out = _times(axes, out)
        turn, rate = _slopes(points, k, h, 1.0, 0.0, 0.0)
        _store(transition, n, 0, 3, _times(out, _times(turn, own)))
        _store(transition, n, 3, 3, _times(axes, _times(rate, own)))
        _store(drive, n, 0, 6, _times(out, _mixed(1.0, _times(turn, _skew(w)), -1.0, _skew(swept))))
        _store(drive, n, 3, 6, _times(axes, _mixed(1.0, _times(rate, _skew(w)), -1.0, _skew(last))))
        for which in range(2):
            turn, rate = _slopes(points, k, h, 0.0, 1.0 - which, 1.0 * which)
            _store(drive, n, 0, 3 * which, _times(out, turn))
            _store(drive, n, 3, 3 * which, _times(axes, rate))
    return transition, defect, drive
