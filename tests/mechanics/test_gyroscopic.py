import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval.mechanics.gyroscopic import eigenmodes


@given(st.floats(0, 5))
def test_oscillators_seen_from_turning_axes_keep_their_labels_as_branches_cross(spin):
    mass, rates = np.diag([1e-3, 1e4]), np.array([1.0, 2.5])
    found = eigenmodes(mass, 2j * spin * mass, mass * (rates**2 - spin**2))
    expected = np.column_stack([rates, -rates]) - spin
    assert found.roots[found.pairs()] == pytest.approx(1j * expected, abs=1e-9)


def test_each_mode_solves_the_equation_and_the_real_form_has_the_same_roots():
    random = np.random.default_rng(1)
    mass, damping, gyroscopic, stiffness = (a @ a.T for a in random.normal(size=(4, 3, 3)))
    found = eigenmodes(mass, damping + 1j * gyroscopic, stiffness)
    for root, shape in zip(found.roots, found.shapes.T, strict=True):
        matrix = root**2 * mass + root * (damping + 1j * gyroscopic) + stiffness
        assert np.abs(matrix @ shape).max() < 1e-9 * np.abs(matrix).max() * np.abs(shape).max()
    one, turn = np.eye(2), np.array([[0, -1], [1, 0]])
    real = eigenmodes(
        np.kron(mass, one),
        np.kron(damping, one) + np.kron(gyroscopic, turn),
        np.kron(stiffness, one),
    )
    for root in (*found.roots, *found.roots.conj()):
        assert np.abs(real.roots - root).min() < 1e-8
