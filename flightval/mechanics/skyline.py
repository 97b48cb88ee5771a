"""Symmetric systems stored by rows, each from its first entry that may be non-zero to the diagonal.

Entry (i, j) lies at ``row[i] + j``, for j from ``first[i]`` to i. There is no pivoting, so a
constraint's row must come after the unknowns that it ties.
"""

import numpy as np
from numba import uint64

from flightval.mechanics.compiled import inner


def row_offsets(first: np.ndarray) -> tuple[np.ndarray, int]:
    """`row`, and the number of entries."""
    ends = np.cumsum(np.arange(first.size) - first + 1)
    return ends - 1 - np.arange(first.size), int(ends[-1])


@inner
def solve(size: int, first: np.ndarray, row: np.ndarray, a: np.ndarray, x: np.ndarray) -> None:
    """Replace the right-hand side `x` by the solution, and `a` by L and 1/D of L D Lᵀ."""
    # Unsigned indices spare numba's test for a negative one.
    for i in range(uint64(size)):
        own, start = uint64(row[i]), uint64(first[i])
        for j in range(start, i):
            other, total = uint64(row[j]), a[own + j]
            for k in range(max(start, uint64(first[j])), j):
                total -= a[own + k] * a[other + k]
            a[own + j] = total
        pivot, total = a[own + i], x[i]
        for j in range(start, i):
            factor = a[own + j] * a[uint64(row[j]) + j]
            pivot -= factor * a[own + j]
            total -= factor * x[j]
            a[own + j] = factor
        a[own + i], x[i] = 1 / pivot, total
    for i in range(uint64(size)):
        x[i] *= a[uint64(row[i]) + i]
    for back in range(size):
        last = uint64(size - 1 - back)
        own, known = uint64(row[last]), x[last]
        for j in range(uint64(first[last]), last):
            x[j] -= a[own + j] * known
