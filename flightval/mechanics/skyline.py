"""Symmetric systems stored by rows, each from its first entry that may be non-zero to the diagonal.

Entry (i, j) lies at ``row[i] + j``, for j from ``first[i]`` to i. Unknowns come in threes, whose
rows share a `first` that starts a three. There is no pivoting, so a constraint's rows must come
after the unknowns that they tie.
"""

import numpy as np
from numba import uint64

from flightval.mechanics.compiled import inner
from flightval.mechanics.triples import Triple, dot, mix

_ONE, _TWO = uint64(1), uint64(2)


def row_offsets(first: np.ndarray) -> tuple[np.ndarray, int]:
    """`row`, and the number of entries."""
    ends = np.cumsum(np.arange(first.size) - first + 1)
    return ends - 1 - np.arange(first.size), int(ends[-1])


@inner
def three(array: np.ndarray, start: int) -> Triple:
    """Three elements. An unsigned index spares numba's test for a negative one."""
    i = uint64(start)
    return array[i], array[i + _ONE], array[i + _TWO]


@inner
def store(array: np.ndarray, start: int, a: Triple) -> None:
    """Write three elements."""
    i = uint64(start)
    array[i], array[i + _ONE], array[i + _TWO] = a


@inner
def _less(w: Triple, v: Triple, p: Triple, q: Triple, r: Triple) -> Triple:
    """w less the matrix of rows p, q and r times v."""
    return w[0] - dot(p, v), w[1] - dot(q, v), w[2] - dot(r, v)


@inner
def _forward(w: Triple, lower: Triple) -> Triple:
    """Through a unit lower triangle, given by its entries 10, 20 and 21."""
    second = w[1] - lower[0] * w[0]
    return w[0], second, w[2] - lower[1] * w[0] - lower[2] * second


@inner
def _diagonal(a: np.ndarray, row: np.ndarray, j: int) -> tuple[Triple, Triple]:
    """Of the block that starts at j: its diagonal, and the entries 10, 20 and 21."""
    p, q, r = row[uint64(j)], row[uint64(j + 1)], row[uint64(j + 2)]
    last = three(a, r + j)
    return (a[uint64(p + j)], a[uint64(q + j + 1)], last[2]), (a[uint64(q + j)], last[0], last[1])


@inner
def _each(a: Triple, b: Triple) -> Triple:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inner
def solve(size: int, first: np.ndarray, row: np.ndarray, a: np.ndarray, x: np.ndarray) -> None:
    """Replace the right-hand side `x` by the solution, and `a` by L and 1/D of L D Lᵀ."""
    for i in range(0, size, 3):
        p, q, r, start = row[uint64(i)], row[uint64(i + 1)], row[uint64(i + 2)], first[uint64(i)]
        for j in range(start, i, 3):
            u, v, w = three(a, p + j), three(a, q + j), three(a, r + j)
            jp, jq, jr = row[uint64(j)], row[uint64(j + 1)], row[uint64(j + 2)]
            for k in range(max(start, first[uint64(j)]), j, 3):
                e, f, g = three(a, jp + k), three(a, jq + k), three(a, jr + k)
                u = _less(u, three(a, p + k), e, f, g)
                v = _less(v, three(a, q + k), e, f, g)
                w = _less(w, three(a, r + k), e, f, g)
            lower = _diagonal(a, row, j)[1]
            store(a, p + j, _forward(u, lower))
            store(a, q + j, _forward(v, lower))
            store(a, r + j, _forward(w, lower))
        (pivots, lower), known = _diagonal(a, row, i), three(x, i)
        for j in range(start, i, 3):
            u, v, w = three(a, p + j), three(a, q + j), three(a, r + j)
            inverse = _diagonal(a, row, j)[0]
            e, f, g = _each(u, inverse), _each(v, inverse), _each(w, inverse)
            pivots = pivots[0] - dot(e, u), pivots[1] - dot(f, v), pivots[2] - dot(g, w)
            lower = lower[0] - dot(f, u), lower[1] - dot(g, u), lower[2] - dot(g, v)
            known = _less(known, three(x, j), e, f, g)
            store(a, p + j, e)
            store(a, q + j, f)
            store(a, r + j, g)
        d0 = 1 / pivots[0]
        l10, l20 = lower[0] * d0, lower[1] * d0
        d1, rest = 1 / (pivots[1] - l10 * lower[0]), lower[2] - l20 * lower[0]
        l21 = rest * d1
        a[uint64(p + i)], a[uint64(q + i)], a[uint64(q + i + 1)] = d0, l10, d1
        store(a, r + i, (l20, l21, 1 / (pivots[2] - l20 * lower[1] - l21 * rest)))
        store(x, i, _forward(known, (l10, l20, l21)))
    for i in range(0, size, 3):
        store(x, i, _each(three(x, i), _diagonal(a, row, i)[0]))
    for i in range(size - 3, -1, -3):
        p, q, r = row[uint64(i)], row[uint64(i + 1)], row[uint64(i + 2)]
        lower, (x0, x1, x2) = _diagonal(a, row, i)[1], three(x, i)
        x1 -= lower[2] * x2
        x0 -= lower[0] * x1 + lower[1] * x2
        store(x, i, (x0, x1, x2))
        for j in range(first[uint64(i)], i, 3):
            taken = mix(1.0, mix(x0, three(a, p + j), x1, three(a, q + j)), x2, three(a, r + j))
            store(x, j, mix(1.0, three(x, j), -1.0, taken))
