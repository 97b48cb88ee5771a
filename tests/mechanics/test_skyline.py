import numpy as np
import pytest
from numba import njit

from flightval.mechanics import skyline


@njit
def solve(first, row, entries, right):
    skyline.solve(first.size, first, row, entries, right)


@pytest.mark.parametrize("seed", range(20))
def test_it_solves_any_profile_as_numpy_does(seed):
    random = np.random.default_rng(seed)
    blocks = random.integers(1, 9)
    first = np.repeat(3 * random.integers(0, np.arange(blocks) + 1), 3)
    size = first.size
    inside = np.tri(size, dtype=bool) & (np.arange(size) >= first[:, None])
    # Negative pivots too, as constraints give.
    lower = random.normal(size=(size, size)) * inside + np.diag(random.choice([-15, 15], size))
    right = random.normal(size=size)
    expected = np.linalg.solve(lower + np.tril(lower, -1).T, right)
    row, count = skyline.row_offsets(first)
    assert count == inside.sum()
    solve(first, row, lower[inside], right)
    assert right == pytest.approx(expected, abs=1e-13)
