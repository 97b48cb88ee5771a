import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.values import Series
from flightval.ingest.datasets import load_dataset
from flightval.models.retrieval.wobble import (
    quarter_power_law,
    subsatellite_rotation,
    wobble_damping,
)

SAO = load_dataset("sao-retrieval").values
TILT, PULL_N, ROOT = math.radians(2), 39.9053, (0, 0, -0.8)


def table(name):
    return np.array([float(label[:-2]) for label in SAO[name].labels]), SAO[name].value


def rotat(inertia=99.0, tilt=TILT, **options):
    inertia = inertia if isinstance(inertia, tuple) else (inertia,) * 3
    return subsatellite_rotation("b", inertia, ROOT, tilt, PULL_N, **{"duration_s": 200} | options)


def law(time_s, tension_n, inertia=99.0, dashpot=0.0):
    history = Series(time_s, tension_n, "N")
    return quarter_power_law("b", (inertia,) * 3, ROOT, TILT, history, dashpot)["amplitude"].values


def test_the_periods_of_small_swings():
    found = [wobble_damping("b", (a, b, 99), ROOT, 53.5, TILT) for a, b in ((80, 96), (88, 88))]
    periods_s = np.concatenate([each["period"].value for each in found])[:3]
    assert periods_s == pytest.approx([8.590, 9.410, 9.009], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "within_deg", "within_s"),
    [
        ("falling_peaks", {"inertia": 80.0, "decay_per_s": 0.01}, 2e-4, 0.02),
        ("dipping_peaks", {"dip": 0.9}, 5e-4, 0.01),
        ("swaying_peaks", {"sway_rad": -0.2}, 3e-4, 0.005),
    ],
)
def test_the_peaks_that_rotat_printed(name, options, within_deg, within_s):
    found, (time_s, angle_deg) = rotat(**options)["amplitude"], table(name)
    nearest = np.abs(found.time_s[:, None] - time_s).argmin(axis=0)
    assert found.values[nearest] == pytest.approx(angle_deg, abs=within_deg)
    assert found.time_s[nearest] == pytest.approx(time_s, abs=within_s)


def test_the_circular_wobble_that_rotat_printed():
    found, (time_s, angle_deg) = rotat(circularity=1, decay_per_s=0.01), table("circular_angle")
    angle = found["angle"]
    assert np.interp(time_s, angle.time_s, angle.values) == pytest.approx(angle_deg, abs=2e-4)


def test_the_quarter_power_law_errs_as_the_report_says():
    def worst(tension_n, angle_deg, first_n):
        predicted = law(np.arange(len(tension_n) + 1.0), [first_n, *tension_n])[1:]
        return 100 * np.abs(predicted / angle_deg - 1).max()

    time_s, angle_deg = table("falling_peaks")
    assert worst(np.exp(-0.01 * time_s), angle_deg, 1) < 0.002
    time_s, angle_deg = table("dipping_peaks")
    assert 0.5 < worst(1 - 0.9 * np.sin(0.01 * np.pi * time_s), angle_deg, 1) < 0.85
    # Two retrievals whose first tension is not printed, so the first row stands in for it.
    steady_n = [4.042, 2.853, 1.985, 1.401, 0.9804, 0.685, 0.482, 0.3325, 0.2391, 0.1737, 0.1293]
    steady = [4.2229, 4.6047, 5.0499, 5.502, 6.0153, 6.5786, 7.1786, 7.8779, 8.5528, 9.2686, 9.9799]
    assert worst(steady_n, np.array(steady) * 2 / steady[0], steady_n[0]) < 0.15
    early = np.array([2.0078, 2.0552, 2.0965, 2.1274, 2.1491, 2.1649])
    assert worst([57.8, 52.6, 48.7, 45.8, 43.94, 42.67], early * 2 / early[0], 57.8) < 0.1


@pytest.mark.parametrize(
    ("run", "first_n", "excess"),
    [("steady", 53.56, 4.1), ("rate", 57.959, 8), ("tracking", 57.959, 5.6)],
)
def test_the_reel_damps_what_the_undamped_law_keeps(run, first_n, excess):
    last_deg = law([0, 1], [first_n, SAO[f"{run}_tension"].value[-1]])[-1]
    assert 100 * (last_deg / SAO[f"{run}_amplitude"].value[-1] - 1) == pytest.approx(
        excess, abs=0.2
    )


@pytest.mark.parametrize("run", ["rate", "tracking"])
def test_the_damped_law_meets_the_last_amplitude(run):
    time_s, tension_n = table(f"{run}_tension")
    last_deg = law([0, *time_s], [57.959, *tension_n], 124.0, 1.975)[-1]
    assert last_deg == pytest.approx(SAO[f"{run}_amplitude"].value[-1], rel=0.01)


def test_the_power_lost_in_a_dashpot():
    def power_w(tension_n, dashpot):
        return wobble_damping("b", (99,) * 3, ROOT, tension_n, TILT, dashpot)["dashpot_power"].value

    assert power_w(PULL_N, 326.177) == pytest.approx(1.2493e-5, rel=1e-3)
    assert power_w(0.62832**2 * 99 / 0.8, 2.316) == pytest.approx(1.086e-7, rel=1e-3)
    energy = rotat(dashpot_n_s_per_m=326.177)["energy"]
    lost_j = -np.diff(np.interp([2.768548, 8.301609], energy.time_s, energy.values))
    assert lost_j / (8.301609 - 2.768548) == pytest.approx(1.2397e-5, rel=1e-3)


def test_tension_control_damps_a_swing_at_the_predicted_rate():
    closed = wobble_damping("b", (99,) * 3, ROOT, PULL_N, TILT, modulation=0.05)
    assert closed["modulation_decay"].value == pytest.approx(7.10e-3, rel=1e-3)
    found = rotat(modulation=0.05)["amplitude"]
    assert np.polyfit(found.time_s, np.log(found.values), 1)[0] == pytest.approx(-7.10e-3, rel=0.03)


def test_only_the_lever_arm_damps_a_circular_wobble():
    for control in ({"modulation": 0.05}, {"dashpot_n_s_per_m": 300.0}):
        assert rotat(circularity=1, **control)["angle"].values == pytest.approx(2, abs=1e-6)
    assert rotat(circularity=1, joint_n_m_s=10.0)["angle"].values[-1] < 1e-3


def test_the_critical_joint_gives_the_critically_damped_response():
    joint = float(wobble_damping("b", (99,) * 3, ROOT, PULL_N, TILT)["critical_joint"].value[0])
    angle = rotat(joint_n_m_s=joint, duration_s=20)["angle"]
    phase = 0.567862 * angle.time_s
    assert angle.values == pytest.approx(2 * (1 + phase) * np.exp(-phase), abs=2e-4)


@given(st.floats(0.01, 2.5), st.floats(0, 6), st.floats(-0.2, 0.2), st.floats(60, 170))
def test_a_steady_pull_conserves_energy(tilt, axis, spin_hz, other):
    energy = rotat((80.0, other, 99.0), tilt, tilt_axis_rad=axis, spin_hz=spin_hz, duration_s=40)
    assert energy["energy"].values == pytest.approx(energy["energy"].values[0], rel=1e-7)


def test_a_recorded_tension_acts_as_the_formula_does():
    time_s = np.linspace(0, 200, 4001)
    tension_n = PULL_N * np.exp(-0.01 * time_s)
    tension_n[7] = np.nan
    found = rotat(history=Series(time_s + 500, tension_n, "N"))["amplitude"]
    expected = rotat(decay_per_s=0.01)["amplitude"]
    assert found.values == pytest.approx(expected.values, rel=1e-5)
    assert found.time_s - 500 == pytest.approx(expected.time_s, abs=1e-3)
    assert [(each.kind, each.count) for each in found.problems] == [("bridged", 1)]


def test_what_the_models_cannot_take_is_refused():
    with pytest.raises(InputError, match="slack at 1 s"):
        law([0, 1, 2], [5, 0, 5])
    with pytest.raises(InputError, match="on the body's z axis"):
        wobble_damping("b", (99,) * 3, (0.1, 0, 1), 1, TILT)
    with pytest.raises(InputError, match="limit is 2,000,000"):
        rotat(duration_s=1e9)
