import math

import numpy as np
import pytest

from flightval import InputError
from flightval.models.momentum_exchange.arms import two_arm_deployment, two_arm_recovery

SYSTEM = (2000, 0.10048, {"a": 10.0, "b": 10.0}, 500)
FIRST = {"duration_s": 208_129, "ramp_n_m_per_s": 1000 / 208_129, "bead_mass_kg": 10.0}
SECOND = {"duration_s": 69_376, "torque_n_m": 50, "surge_n_m": 1000, "surge_time_s": 7500}


def deploy(**options):
    options = {"start_m": 100, "spin_rad_per_s": 0.1, "brake_kg_per_m": 5e8, "beads": 10} | options
    return two_arm_deployment(*SYSTEM, **options)


def recover(**options):
    usual = {"duration_s": 50_000, "speed_m_per_s": 0.015, "brake_n_m_s": 1500, "beads": 10}
    return two_arm_recovery(*SYSTEM, 1000, 1.0, **usual | options)


@pytest.mark.parametrize(
    ("run", "mechanics", "length_m", "spin"),
    [
        (FIRST, "correct", 1733.26, 0.8287),
        (SECOND, "correct", 1041.06, 1.1214),
        (FIRST, "published", 1509.81, 0.5463),
        (SECOND, "published", 920.37, 0.7878),
    ],
)
def test_the_two_deployments(run, mechanics, length_m, spin):
    found = deploy(mechanics=mechanics, **run)
    assert found["final_length"].value == pytest.approx(length_m, rel=1e-3)
    assert found["final_spin"].value == pytest.approx(spin, rel=1e-3)
    kept = found["momentum_gain"].value / found["impulse"].value
    assert kept == pytest.approx(1 if mechanics == "correct" else 0.5, rel=1e-6)
    assert bool(found["length"].problems) == (length_m > 1000)


@pytest.mark.parametrize(("mechanics", "spin"), [("correct", 0.01226109), ("published", 0.4429193)])
def test_recovery_at_constant_mass_follows_its_closed_form(mechanics, spin):
    found = recover(bead_mass_kg=10.0, mechanics=mechanics)
    assert found["final_spin"].value == pytest.approx(spin, rel=1e-6)


def test_recovery_of_a_real_tether():
    found = recover(mechanics="published")
    spins = [found[name].value for name in ("peak_spin", "final_spin")]
    assert spins == pytest.approx([1.5103, 0.063312], rel=1e-4)


def test_with_no_brake_the_masses_fly_straight():
    found = deploy(duration_s=30, brake_kg_per_m=0, misalignment_rad=0.5, beads=1, bead_mass_kg=8.0)
    grown = np.hypot(1, 0.1 * found["length"].time_s)
    assert found["length"].values == pytest.approx(100 * grown, rel=1e-7)
    assert found["misalignment"].values == pytest.approx(math.degrees(0.5))
    assert found["offset"].values == pytest.approx(14 * 200 * math.sin(0.25) / 536 * grown)


def test_a_slight_misalignment_stays_slight_and_keeps_the_momentum():
    found = deploy(misalignment_rad=math.radians(0.09), **SECOND | {"duration_s": 3000})
    assert 0.01 < np.abs(found["misalignment"].values[-200:]).max() < 0.09
    assert found["momentum_gain"].value == pytest.approx(found["impulse"].value, rel=1e-6)


def test_misaligned_arms_swing_at_the_closed_form_rate():
    found = two_arm_recovery(*SYSTEM, 1000, 1.0, 200, 1e-9, 0, 1e-3)["misalignment"]
    moment, inertia, total = 10 + 100.48 / 2, 10 + 100.48 / 3, 720.96
    rate = math.sqrt(2 * moment**2 / (inertia * total - 2 * moment**2))
    assert found.values == pytest.approx(math.degrees(1e-3) * np.cos(rate * found.time_s), abs=1e-5)


def test_reeling_past_the_hub_is_refused():
    with pytest.raises(InputError, match=r"fully in after 66666\.7 s"):
        recover(duration_s=70_000)
