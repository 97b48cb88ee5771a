import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

from flightval import InputError
from flightval.models.system import Body, Root, Tether
from flightval.models.tether_spin.hanging import hanging_chart, hanging_spinner
from flightval.models.tether_spin.linear import whirl_modes
from flightval.models.tether_spin.scaling import scale_model
from tests.models.tether_spin.examples import MINOR, TETHER

G = 9.81
MINOR_RIG = Body(None, (0.00607, 0.00611, 0.00249), (0, 0, 0.129), 1.0)
MAJOR_RIG = Body(None, (0.00542, 0.00538, 0.00625), (0, 0, 0.094), 1.0)


def hung(spin_g_cm2, ratio, arm_cm, tension_n, rpm=100, gravity=G, count=3):
    inertia = 1e-7 * spin_g_cm2 * np.array([1 / ratio, 1 / ratio, 1])
    body = Body(None, tuple(inertia), (0, 0, arm_cm / 100), rpm / 60)
    return hanging_spinner(Tether(1.94, 1.215e-3, None, tension_n), body, "b", gravity, count)


def gimballed(density, tension_n, spin_hz=1.0, body=MINOR_RIG, count=6):
    tether = Tether(6.38, density, None, tension_n)
    return hanging_spinner(tether, replace(body, spin_hz=spin_hz), "b", G, count)


@pytest.mark.parametrize(
    ("arm_cm", "ratio", "measured", "computed"),
    [(4.353, 0.23, 168, 177.3), (6.254, 0.217, 200, 205.3)],
)
def test_the_critical_spins_of_the_first_hanging_body(arm_cm, ratio, measured, computed):
    rpm = 60 * hung(1058.7, ratio, arm_cm, 2.78)["critical_spin"].value
    assert rpm == pytest.approx(measured, rel=0.1)
    assert rpm == pytest.approx(computed, rel=0.002)


def test_a_spike_is_told_from_the_bodys_own_limit():
    found = hung(1102.4, 0.993, 0.29, 2.06)
    rpm = [60 * found[name].value for name in ("first_onset", "critical_spin")]
    assert rpm == pytest.approx([632.7, 829], rel=1e-3)
    assert 60 * found["tether_limits"].value[0] == pytest.approx(635.0, rel=1e-3)


def test_the_scale_models_of_both_flights():
    a = hung(236.6, 236.6 / 941.5, 0.62, 1.0, rpm=1000)
    assert a["quasi_stability"].outcome == "unstable"
    assert 60 * a["critical_spin"].value == pytest.approx(88.6, rel=0.002)
    for ratio, arm_cm in ((1.106, 2.33), (1.179, 0.41)):
        c = hung(972.8, ratio, arm_cm, 1.79, rpm=618)
        assert (c["stability"].outcome, c["quasi_stability"].outcome) == ("unstable", "stable")
        assert 60 * c["tether_limits"].value[0] == pytest.approx(591.6, rel=1e-3)


@pytest.mark.parametrize(
    ("density", "tension_n", "body_hz", "tether_hz", "first"),
    [
        (0.003, 0.5, 0.530, [0.905, 1.811, 2.717], "body"),
        (0.003, 0.89, 0.792, [1.274, 2.549, 3.823], "body"),
        (0.003, 5.0, 2.067, [3.169, 6.338, 9.507], "body"),
        # Leaving out the unstable sine, not the unstable mode, would give 0.838 and 1.397.
        (0.0275, 2.7, 0.844, [0.620, 1.243, 1.867], "tether"),
        (0.0275, 4.54, 1.405, [0.900, 1.800, 2.700], "tether"),
    ],
)
def test_the_order_of_the_boundaries_on_te_lab(density, tension_n, body_hz, tether_hz, first):
    found = gimballed(density, tension_n)
    assert found["tether_limits"].value == pytest.approx(tether_hz, abs=1e-3)
    assert found["first_to_fail"].outcome == first
    three = gimballed(density, tension_n, count=3)
    assert three["critical_spin"].value == pytest.approx(body_hz, abs=1e-3)


def test_te_labs_major_axis_body_has_no_boundary_and_two_tests_disagree():
    for tension_n in (0.2, 1.0, 5.0):
        assert gimballed(0.003, tension_n, body=MAJOR_RIG)["critical_spin"].value == math.inf
    assert gimballed(0.003, 0.89, 1.75)["quasi_stability"].outcome == "unstable"  # it settled
    assert gimballed(0.003, 0.5, 0.5)["quasi_stability"].outcome == "stable"  # it grew


def test_the_limits_agree_with_shooting_along_the_heavy_string():
    density, top_n, length_m, arm_m = 0.008, 2.0, 6.38, 0.129

    def foot(spin):
        def rates(s, y):
            return [y[1] / (top_n - density * G * s), -density * spin**2 * y[0]]

        return integrate.solve_ivp(rates, (0, length_m), [0, 1], rtol=1e-11, atol=1e-13).y[:, -1]

    def unbalanced(spin):
        (place, side_n), foot_n = foot(spin), top_n - density * G * length_m
        return (0.00609 - 0.00249) * spin**2 - foot_n * arm_m - arm_m**2 * side_n / place

    found = gimballed(density, top_n, count=40)
    for value, equation in (
        (found["tether_limits"].value[0], lambda spin: foot(spin)[0]),
        (found["first_onset"].value, unbalanced),
    ):
        spin = math.tau * value
        assert optimize.brentq(equation, 0.999 * spin, 1.001 * spin) == pytest.approx(
            spin, rel=1e-5
        )


@given(st.floats(0.1, 3.0), st.floats(0.3, 5.0))
def test_the_closed_form_has_the_sign_of_the_eigenvalues(spin_hz, tension_n):
    body = replace(MINOR_RIG, spin_hz=spin_hz, root=Root(1e-3, damping_s=0.01))
    found = hanging_spinner(Tether(6.38, 0.003, None, tension_n), body, "b", G, 3, 1e-5)
    grows = any(mode.decay_per_s < 0 for mode in found["modes"].modes)
    assert found["stability"].outcome == ("unstable" if grows else "stable")


def test_a_root_off_the_axis_bows_the_string_as_the_exact_one():
    tether, body = Tether(2.0, 0.001, None, 2.0), replace(MAJOR_RIG, attachment_m=(3e-4, 4e-4, 0.1))
    along = np.linspace(0, 1, 2001)
    for spin_hz in (5.0, 11.0, 20.0):
        wave = math.tau * spin_hz * 2.0 * math.sqrt(0.001 / 2.0)
        exact = 5e-4 * np.abs(np.sin(wave * along) / math.sin(wave) - along).max()
        found = hanging_spinner(tether, replace(body, spin_hz=spin_hz), "b", None, 30)
        assert found["bow"].value == pytest.approx(exact, rel=2e-3)


def test_a_body_that_hangs_by_its_weight_sets_the_tension():
    tether, body = Tether(2.0, 0.01), replace(MINOR_RIG, mass_kg=0.2)
    by_weight = hanging_spinner(tether, body, "b", G)["margin"].value
    stated = hanging_spinner(replace(tether, tension_n=0.22 * G), body, "b", G)["margin"].value
    assert by_weight == pytest.approx(stated)
    with pytest.raises(InputError, match="cannot carry"):
        gimballed(0.0275, 1.0)


def test_the_chart_holds_the_single_case():
    tether = Tether(6.38, 0.003, None, 2.0)
    chart, one = (
        hanging_chart(tether, MINOR_RIG, "b", (0.5, 1.5), (1, 3), 3, G),
        gimballed(0.003, 2),
    )
    assert chart["margin"].value[1, 1] == pytest.approx(one["margin"].value / 0.00609)
    limits = [float(one["critical_spin"].value), *one["tether_limits"].value]
    assert chart["boundaries"].value[1] == pytest.approx(limits)
    assert chart["frequency"].value[1, 0] == pytest.approx(abs(one["modes"].modes[0].frequency_hz))


def test_tycs_scale_model_of_oedipus_a():
    aft = Body(None, (37.9, 37.9, 5.88), (0, 0, 0.77), 0.71)
    found = scale_model(Tether(100.0, 0.003, None, 2.0), aft, "b", 1.94, 1.215e-3, 1000 / 60)
    names = "transverse_inertia", "spin_inertia", "lever_arm", "tension"
    assert [found[name].value for name in names] == pytest.approx(
        [1121.3e-7, 173.9e-7, 0.015, 0.17], rel=0.015
    )


@given(st.floats(0.5, 20), st.floats(1e-4, 0.1), st.floats(0.5, 30))
def test_a_scale_model_has_the_same_roots_in_its_own_time(length_m, density, spin_hz):
    body = replace(MINOR, wheel_momentum_n_m_s=5.0)
    scaled = scale_model(TETHER, body, "b", length_m, density, spin_hz)
    v = {name: float(each.value) for name, each in scaled.items()}
    small = Body(
        None,
        (v["transverse_inertia"],) * 2 + (v["spin_inertia"],),
        (0, 0, v["lever_arm"]),
        spin_hz,
        wheel_momentum_n_m_s=v["wheel_momentum"],
        root=Root(v["root_stiffness"], damping_s=v["root_damping"]),
    )

    def roots(tether, body):
        modes = whirl_modes(tether, body, "b", string_modes=2)["modes"].modes
        return np.array([(mode.frequency_hz, mode.decay_per_s) for mode in modes])

    found = roots(Tether(length_m, density, None, v["tension"]), small)
    assert found * v["time_ratio"] == pytest.approx(roots(TETHER, body), rel=1e-5)
