import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.values import Estimate
from flightval.ingest.datasets import load_dataset
from flightval.reconstruct.ring_down import axial_ring_down, torsional_ring_down

TESTS = load_dataset("tips-tether").values


def test_the_trials_on_the_tips_tether():
    axial = axial_ring_down(TESTS["axial_ratio"], TESTS["axial_period"], 0.231, 4.065)
    assert axial["stiffness"].value == pytest.approx(2706, rel=0.005)
    assert axial["scatter"].value == pytest.approx(620, rel=0.005)
    assert axial["damping_ratio"].value == pytest.approx(0.132, rel=0.005)
    trials = TESTS["torsion_ratio"], TESTS["torsion_half_period"]
    torsion = torsional_ring_down(*trials, 1.225e-4, 4.065, 2.25e-3)
    assert torsion["shear_modulus"].value == pytest.approx(3.92e6, rel=0.005)
    assert torsion["damping"].value == pytest.approx(11.4e-6, rel=0.005)


@given(st.floats(0, 0.9), st.floats(1, 1e5))
def test_an_exact_oscillator_is_recovered(damping, stiffness_n):
    natural = math.sqrt(stiffness_n / (2 * 3))
    period_s = math.tau / (natural * math.sqrt(1 - damping**2))
    ratio = math.exp(damping * natural * period_s)
    found = axial_ring_down(Estimate(ratio), Estimate(period_s, "s"), 2, 3)
    assert found["stiffness"].value == pytest.approx(stiffness_n)
    assert found["damping_ratio"].value == pytest.approx(damping, abs=1e-9)


def test_an_inverted_ratio_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        axial_ring_down(Estimate([0.5, 2]), Estimate([1, 1], "s"), 1, 1)
