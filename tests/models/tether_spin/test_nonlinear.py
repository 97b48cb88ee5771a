import math
from dataclasses import replace

import numpy as np
import pytest

from flightval import InputError
from flightval.models.system import Body, Root, Tether
from flightval.models.tether_spin.energy_sink import energy_sink
from flightval.models.tether_spin.linear import whirl_modes
from flightval.models.tether_spin.nonlinear import coning, rigid_coning
from flightval.models.tether_spin.skip_rope import skip_rope
from tests.models.tether_spin.examples import BOOMS, MAJOR, MINOR, MINOR_BOOMS, TETHER

WIRE = Tether(958.0, 0.003, 9000.0, 1.0)
AFT = Body(None, (37.9, 37.9, 5.88), (0, 0, 0.77), 0.71, root=Root(7.2e-5 * 958, damping_s=0.4))
FLOWN = {
    "tilt_rad": math.radians(8),
    "tilt_axis_rad": -math.pi / 2,
    "tip_off_rad_per_s": (0.041, 0),
}


def run(body, duration_s, tilt_deg, damping_s=0.0, tether=TETHER, count=1, **options):
    body = replace(body, root=body.root and replace(body.root, damping_s=damping_s))
    tether = replace(tether, axial_damping_s=damping_s)
    tilt_rad = math.radians(tilt_deg)
    return coning(tether, body, "b", duration_s, tilt_rad, string_modes=count, **options)


def drift(series):
    return np.ptp(series.values) / abs(series.values[0])


LOPSIDED = replace(
    MINOR,
    inertia_kg_m2=(180.0, 110.0, 150.0),
    attachment_m=(0.1, -0.05, -1.0),
    spin_hz=-0.1,
    booms=replace(BOOMS, count=2, root_radius_m=0.3),
)


@pytest.mark.parametrize(("body", "count"), [(MINOR_BOOMS, 1), (LOPSIDED, 4)])
def test_energy_and_momentum_are_kept_without_damping(body, count):
    found = run(replace(body, wheel_momentum_n_m_s=5.0), 300, 20, count=count)
    assert drift(found["energy"]) < 1e-8
    assert drift(found["momentum"]) < 1e-8
    assert np.ptp(found["coning"].values) > 3


def test_damping_takes_energy_and_leaves_momentum():
    found = run(replace(MINOR, booms=replace(BOOMS, damping_s=0.05)), 300, 20, 1.0)
    energy = found["energy"].values
    assert np.diff(energy).max() < 1e-8 * energy[0]
    assert energy[-1] < 0.99 * energy[0]
    assert drift(found["momentum"]) < 1e-8


def test_small_coning_grows_at_the_linear_rate():
    body = replace(MINOR, booms=replace(BOOMS, damping_s=0.05), root=Root(2.0, damping_s=5.0))
    part = run(body, 600, 0.01, 5.0, stretch=False)["coning"].between((250, 600))
    rate = np.polyfit(part.time_s, np.log(part.values), 1)[0]
    assert rate == pytest.approx(0.01162, rel=0.005)
    linear = whirl_modes(TETHER, body, "b", string_modes=1)
    assert rate == pytest.approx(1 / linear["growth_time"].value, rel=0.005)


def test_small_coning_on_a_despun_tether_decays_at_the_linear_rate():
    tether, body = replace(TETHER, despun=True), replace(MINOR, root=Root(2.0, damping_s=0.5))
    modes = whirl_modes(tether, body, "b", string_modes=2)["modes"].modes
    rate = run(body, 400, 0.01, 0.5, tether, count=2)["rate"]
    signal = rate.values[:, 0] + 1j * rate.values[:, 1]
    roots = [2j * math.pi * mode.frequency_hz - mode.decay_per_s for mode in modes]
    basis = np.exp(np.outer(rate.time_s, roots))
    assert (
        np.abs(signal - basis @ np.linalg.lstsq(basis, signal)[0]).max() < 1e-4 * abs(signal).max()
    )


def test_a_minor_axis_spinner_diverges_and_levels_off():
    assert run(MINOR, 1000, 5, 50.0)["peak_coning"].value == pytest.approx(35.0, abs=0.3)
    assert run(replace(MINOR, root=None), 1000, 5, 50.0)["peak_coning"].value < 5.2


def test_the_final_state_of_tycs_example():
    found = skip_rope(TETHER, MAJOR, "b")
    expected = 3.358, 20.50, 0.20165 / math.tau, 12.40
    assert [each.value for each in found.values()] == pytest.approx(expected, rel=0.002)
    slow = skip_rope(TETHER, replace(MAJOR, spin_hz=0.005), "b")
    assert [float(each.value) for each in slow.values()] == pytest.approx([0, 0, 0.005, 2])


def test_a_long_run_ends_in_the_final_state_unless_a_whirl_leaves_the_root_unbent():
    tether, body = replace(TETHER, length_m=100.0), replace(MINOR, spin_hz=0.3, root=Root(2.0))
    found = run(body, 4000, 40, 5.0, tether, interval_s=100)
    final = skip_rope(tether, body, "b", math.radians(40))
    for name in ("coning", "tension"):
        assert found[name].values[-1] == pytest.approx(float(final[name].value), rel=1e-3)
    caught = run(body, 4000, 1, 5.0, tether, interval_s=100)
    tilt_rad = math.radians(caught["coning"].values[-1])
    assert (caught["midspan"].values[-1] - tilt_rad) * math.pi / 100 == pytest.approx(
        tilt_rad, rel=0.05
    )
    assert skip_rope(tether, body, "b")["coning"].value > 10 * caught["coning"].values[-1]


def test_a_second_final_state_is_named():
    body = Body(None, (100, 100, 36), (0, 0, 0.11), 0.07, root=Root(0.037))
    (problem,) = skip_rope(replace(WIRE, stiffness_n=3e4, tension_n=2), body, "b")["bow"].problems
    assert problem.kind == "ambiguous"


def test_the_torque_is_what_changes_the_spin():
    found = run(MINOR, 1000, 5, 50.0)
    lost = 150 * math.tau * (found["final_spin"].value - 0.1)
    torque = found["despin_torque"]
    assert np.trapezoid(torque.values, torque.time_s) == pytest.approx(lost, rel=0.05)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("sense", [1, -1])
def test_the_two_nonlinear_models_agree_on_a_light_tether_for_either_end_and_sense(side, sense):
    body = replace(LOPSIDED, attachment_m=(0.01, 0, side), spin_hz=0.1 * sense, booms=None)
    body = replace(body, inertia_kg_m2=(100, 110, 150), wheel_momentum_n_m_s=4.0, root=None)
    start = {"tilt_rad": 0.3, "tilt_axis_rad": 1.0, "tip_off_rad_per_s": (0.02, 0.01)}
    tether = Tether(10.0, 1e-5, tension_n=2.0)
    full = coning(tether, body, "b", 40, **start, string_modes=1, stretch=False)
    rigid = rigid_coning(tether, body, "b", 40, **start)
    assert full["rate"].values == pytest.approx(rigid["rate"].values, abs=1e-5)
    assert rigid["rate"].values[0] == pytest.approx([0.02, 0.01, 0.2 * math.pi * sense])
    # Whichever end it is, the tension rights a tilt, and small nutation is a small angle.
    still = rigid_coning(tether, replace(body, attachment_m=(0, 0, side)), "b", 1, tilt_rad=0.3)
    assert still["rate"].values[1, 0] < 0
    assert still["final_nutation"].value < 1


def test_the_aft_body_of_oedipus_a_diverges_only_with_root_damping():
    found = rigid_coning(WIRE, AFT, "aft", 625, **FLOWN, start_s=175)
    assert found["final_nutation"].value == pytest.approx(35, abs=7)
    assert found["final_nutation"].value == pytest.approx(31.1, abs=0.1)
    assert found["final_spin"].value == pytest.approx(0.61, abs=0.005)
    assert found["nutation"].span_s == (175, 800)
    free = rigid_coning(WIRE, replace(AFT, root=None), "aft", 625, **FLOWN)
    assert free["final_nutation"].value < 4
    assert free["final_spin"].value == pytest.approx(0.71, abs=0.001)


def test_the_despin_torque_of_oedipus_a():
    found = rigid_coning(WIRE, AFT, "aft", 1500, **FLOWN)
    assert found["peak_despin_torque"].value == pytest.approx(-0.04, abs=0.005)


def test_the_energy_sink_is_the_limit_of_a_free_body():
    tether, body = replace(WIRE, tension_n=1e-6), replace(AFT, root=Root(1e-4, damping_s=277.0))
    sink = energy_sink(tether, body, "aft", 1500, (0.041, 0))
    full = rigid_coning(tether, body, "aft", 1500, tip_off_rad_per_s=(0.041, 0))
    assert sink["nutation"].values[0] == pytest.approx(3.39, abs=0.005)
    assert sink["growth"].value == pytest.approx(0.0040, abs=5e-5)
    assert sink["peak_despin_torque"].value == pytest.approx(-0.040, abs=5e-4)
    for name in ("final_nutation", "final_spin", "peak_despin_torque"):
        assert sink[name].value == pytest.approx(full[name].value, rel=0.02)
    assert not sink["growth"].problems


def test_the_energy_sink_says_when_tension_matters():
    (problem,) = energy_sink(TETHER, MINOR, "b", 10, (0.01, 0))["growth"].problems
    assert "with the tension" in problem.message


def test_a_slack_tether_is_reported_and_a_hopeless_run_refused():
    body = replace(MINOR, attachment_m=(0.3, 0, 1))
    found = run(body, 30, 10, 0, replace(TETHER, stiffness_n=1e5), 5, tilt_axis_rad=-math.pi / 2)
    assert "slack" in [each.kind for each in found["tension"].problems]
    with pytest.raises(InputError, match="too long"):
        run(MINOR, 1e5, 5, 50.0, count=200)
    with pytest.raises(InputError, match="samples"):
        run(MINOR, 1e7, 5)
    with pytest.raises(InputError, match="no wheel"):
        energy_sink(WIRE, replace(AFT, wheel_momentum_n_m_s=1.0), "aft", 1, (0.1, 0))
