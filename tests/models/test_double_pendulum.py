"""Against the textbook case, and the bundled study against a plain spectrum of the record."""

import numpy as np
import pytest

import flightval
from flightval.models.double_pendulum import Arm, double_pendulum_modes


def test_two_like_bobs_have_the_textbook_modes():
    bob = Arm(0.3, 2.0, 0.0)
    together, opposed = double_pendulum_modes(bob, bob, 2.0, 9.81)["modes"].modes
    for mode, root in ((together, np.sqrt(2)), (opposed, -np.sqrt(2))):
        assert 2 * np.pi * mode.frequency_hz == pytest.approx(np.sqrt(9.81 / 2 * (2 - root)))
        assert mode.shape == pytest.approx([1 / root, 1])


def test_friction_takes_energy_at_the_rate_of_the_joints():
    upper, lower = Arm(1, 1, 0, 1e-3), Arm(1, 1, 0, 2e-3)
    for mode in double_pendulum_modes(upper, lower, 1)["modes"].modes:
        a, b = np.real(mode.shape)
        lost, kinetic = 1e-3 * a**2 + 2e-3 * (b - a) ** 2, a**2 + (a + b) ** 2
        assert mode.decay_per_s == pytest.approx(lost / kinetic / 2, rel=1e-4)


def test_the_study_finds_both_modes_and_calls_them_calibrated(recordings):
    frequencies, shapes = flightval.run("double-pendulum").claims
    assert [item.predicted for item in frequencies.items] == pytest.approx([0.909, 2.013], abs=5e-4)
    assert [item.referent for item in frequencies.items] == pytest.approx([0.905, 2.011], abs=2e-3)
    assert (frequencies.verdict, shapes.verdict) == ("calibrated", "calibrated")
