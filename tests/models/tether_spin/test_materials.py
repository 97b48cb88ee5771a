import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import flightval
from flightval import InputError
from flightval.models.system import Helix
from flightval.models.tether_spin import materials
from flightval.models.tether_spin.recoil import Wire


@pytest.mark.parametrize(("bent_m", "factor"), [(0.004, 8.9e-5), (0.006, 5.9e-5), (0.02, 1.8e-5)])
def test_the_root_factors_that_tyc_gives_for_oedipus_c(bent_m, factor):
    radius_m = bent_m / 0.6
    found = materials.root_bend_test(9000, 0.86e-3, (0.6,), (radius_m * math.sin(0.6),))
    assert found["root_length"].value == pytest.approx(bent_m)
    assert found["root_stiffness"].value / (1.0 * 1174) == pytest.approx(factor, rel=0.02)


def test_the_bounce_of_an_exact_heavy_rod_gives_its_stiffness():
    def hz(length_m, mass_kg):
        wave = brentq(lambda x: x * math.tan(x) - 0.003 * length_m / mass_kg, 0, 1) / length_m
        return wave * math.sqrt(2e4 / 0.003) / math.tau

    lengths, masses = (2.06, 4.05, 13.5), (1.772, 2.229, 0.5)
    found = materials.bounce_test(lengths, masses, tuple(map(hz, lengths, masses)), 0.003)
    assert found["runs"].value == pytest.approx(2e4, rel=2e-4)


def test_several_runs_give_a_mean_and_its_error():
    found = materials.pull_test((2.0,), (10.0,), (0.001, 0.002))["stiffness"]
    assert (found.value, found.sigma) == pytest.approx((15000, 5000))
    assert materials.pull_test((2.0,), (10.0,), (0.001,))["stiffness"].sigma is None


@given(st.floats(0.01, 0.5), st.floats(0.001, 0.5))
def test_a_pendulums_roots_give_back_its_root_and_its_damping(factor, damping_s):
    rate2 = 9.81 / 0.2
    root = np.roots([1, damping_s * factor * rate2, (1 + factor) * rate2])[0]
    hz, decrement = abs(root.imag) / math.tau, -math.tau * root.real / abs(root.imag)
    for measure in ({"decrements": (decrement,)}, {"losses": (-math.expm1(-2 * decrement),)}):
        found = materials.decay_test((hz,), root_factor=factor, **measure)
        assert found["damping"].value == pytest.approx(damping_s)
    swung = materials.root_pendulum_test(9e3, 1e-3, (0.2,), (0.3,), (abs(root) / math.tau,), 9.81)
    assert swung["root_stiffness"].value == pytest.approx(factor * 0.3 * 9.81 * 0.2)
    assert swung["root_length"].value * swung["root_stiffness"].value == pytest.approx(9e-3 / 16)


def test_the_damping_that_tyc_gives():
    found = materials.decay_test((1.15,), (0.00162, 0.00243), root_factor=0.05)
    assert found["runs"].value == pytest.approx([0.0094, 0.0141], rel=0.005)
    bounce = materials.decay_test((0.0611 * math.sqrt(1 - 0.192**2),), (0.192,))
    assert bounce["damping"].value == pytest.approx(1.0, rel=0.002)


def test_the_helix_constant_is_that_of_the_recoil_model():
    wire, load_n = Wire(100.0, 90.0, Helix(0.017)), 0.1
    arc_m = (100 + 0.5 / 90) * math.hypot(1, 0.017 / 0.5)
    span_m = 100 + wire.stretch_m(load_n)
    diameter_m = math.sqrt(arc_m**2 - span_m**2) / (span_m / 0.635) / math.pi
    found = materials.helix_test((load_n,), (diameter_m,), (0.635,))
    assert found["constant"].value == pytest.approx(0.017)


def test_bad_runs_are_refused(write):
    with pytest.raises(InputError, match="'loads' has 2 values"):
        materials.pull_test((1.0, 2.0, 3.0), (1.0, 2.0), (0.1,))
    with pytest.raises(InputError, match="run 2 swings no faster"):
        materials.root_pendulum_test(9e3, 1e-3, (0.2,), (0.3,), (1.2, 1.0))
    with pytest.raises(InputError, match="give one of"):
        flightval.run(write('[step.a]\nuse = "decay-test"\nfrequencies = ["1 Hz"]'))
