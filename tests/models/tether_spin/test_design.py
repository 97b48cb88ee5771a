import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from flightval.models.system import Body, Booms, Root, Tether
from flightval.models.tether_spin.design import spin_design, spin_stability, spin_stability_chart
from flightval.models.tether_spin.linear import whirl_modes
from flightval.models.tether_spin.margins import mirrored_margin
from flightval.models.tether_spin.spinner import Boom, Spinner
from flightval.models.tether_spin.whirl import labelled_roots, mirrored_string
from tests.models.tether_spin.examples import MAJOR, MAJOR_BOOMS, MINOR, TETHER, case

UNPULLED = Tether(1174.0, 1e-12, tension_n=1e-9)


def fastest_growth(each):
    return max(s.real for s in labelled_roots(each, mirrored_string(each, 1)).values())


def oedipus_c(core_kg_m2, length_m, spin_hz=0.084):
    booms = 2 / 3 * 0.128 * length_m**3
    inertia = (2.2 + core_kg_m2 + booms,) * 2 + (2.2 + 2 * booms,)
    return Body(None, inertia, (0, 0, 0.75), spin_hz, Booms(length_m, 0.128, 116.2))


def test_the_limits_of_tycs_minor_axis_spinner():
    found = spin_stability(TETHER, MINOR, "b")
    assert found["tether_limit"].value == pytest.approx(0.013, abs=5e-4)
    assert math.tau * found["tether_limit"].value == pytest.approx(0.081278, rel=1e-5)
    assert found["critical_spin"].value == pytest.approx(0.061834, rel=1e-4)
    assert found["stability"].outcome == found["quasi_stability"].outcome == "unstable"


def test_a_spike_of_instability_comes_just_before_the_tethers_limit():
    each = case(MINOR, root_damping_s=5.0)
    spike, body = mirrored_margin(each, 1).onsets_rad_per_s(1.0)
    assert spike == pytest.approx(0.080940, rel=1e-4)
    assert body == pytest.approx(math.tau * 0.061834, rel=1e-4)
    assert fastest_growth(each.at(spike * 0.9999)) < 0 < fastest_growth(each.at(spike * 1.0001))


def test_soft_booms_give_a_major_axis_spinner_a_critical_spin():
    zero_hz = brentq(mirrored_margin(case(MAJOR_BOOMS), 1).full_kg_m2, 1, 2) / math.tau
    assert zero_hz == pytest.approx(0.23, abs=0.005)
    assert zero_hz == pytest.approx(0.23330, rel=1e-4)
    found = spin_stability(TETHER, MAJOR_BOOMS, "b")
    assert found["critical_spin"].value == pytest.approx(0.2233, rel=1e-3)
    assert (found["stability"].outcome, found["quasi_stability"].outcome) == ("unstable", "stable")
    assert spin_stability(TETHER, MAJOR, "b")["critical_spin"].value == math.inf


def test_the_closed_form_has_the_sign_of_the_eigenvalues():
    outcomes = []
    for u in np.random.default_rng(1).random((300, 8)):
        boom = Boom(5.0, 0.1, 1 + 50 * u[6], 0.5, 0.05) if u[7] > 0.5 else None
        numbers = 100, 60 + 80 * u[0], 0.1 + 2 * u[1], 10 ** (1.5 * u[2] - 1.2), 0.5 + 5 * u[3]
        each = Spinner(*numbers, 50 + 400 * u[4], 0.003, 0.5, 1.0, 20 * u[5] - 10, boom=boom)
        outcomes.append(mirrored_margin(each, 1).is_stable(each.spin_rad_per_s))
        assert outcomes[-1] == (fastest_growth(each) <= 0)
    assert 50 < sum(outcomes) < 250


@pytest.mark.parametrize(
    ("core_kg_m2", "flown_m", "shortest_m", "any_spin_m", "critical_hz"),
    [(39.6, 9.5, 7.74, 13.6, 0.195), (12.9, 6.5, 5.33, 9.4, 0.406)],
)
def test_the_design_of_oedipus_c(core_kg_m2, flown_m, shortest_m, any_spin_m, critical_hz):
    body = oedipus_c(core_kg_m2, flown_m)
    found = spin_design(UNPULLED, body, "b")
    assert found["major_axis_boom"].value == pytest.approx(shortest_m, abs=0.01)
    assert found["any_spin_boom"].value == pytest.approx(any_spin_m, abs=0.1)
    assert found["major_axis_boom"].value < found["boom"].value < flown_m
    assert found["tension"].value == pytest.approx(0, abs=1e-9)
    assert found["wheel_momentum"].value == 0
    critical = spin_stability(UNPULLED, body, "b")["critical_spin"].value
    assert critical == pytest.approx(critical_hz, abs=1e-3)


def test_the_forward_bodys_critical_spin_is_near_tycs():
    found = spin_stability(UNPULLED, oedipus_c(39.6, 9.5), "b")["critical_spin"]
    assert found.value == pytest.approx(0.21, rel=0.1)


@settings(max_examples=12)
@given(st.floats(0.2, 1.0), st.floats(2.0, 5.0))
def test_each_design_answer_is_where_the_nutation_stops_growing(spin_hz, length_m):
    tether = Tether(10.0, 1e-5, tension_n=1.5)
    booms = Booms(length_m, 0.128, 116.2, damping_s=0.002)
    body = replace(oedipus_c(12.9, length_m, spin_hz), booms=booms, root=Root(1e-3, damping_s=0.1))
    needed = {name: each.value for name, each in spin_design(tether, body, "b").items()}

    def growth(tether=tether, **changes):
        return whirl_modes(tether, replace(body, **changes), "b", string_modes=3)["growth"].value

    for factor, sign in ((0.99, 1), (1.01, -1)):
        longer = oedipus_c(12.9, factor * needed["boom"]).inertia_kg_m2
        found = [
            growth(wheel_momentum_n_m_s=factor * needed["wheel_momentum"]),
            growth(inertia_kg_m2=longer, booms=replace(booms, length_m=factor * needed["boom"])),
            growth(replace(tether, tension_n=factor * needed["tension"])),
            growth(
                replace(tether, despun=True),
                root=Root(1e-3, damping_s=factor * needed["despun_damping"]),
            ),
        ]
        assert np.sign(found).tolist() == [sign] * 4


def test_the_charts_zero_line_is_the_critical_spin():
    critical_hz = float(spin_stability(TETHER, MINOR, "b")["critical_spin"].value)
    chart = spin_stability_chart(TETHER, MINOR, "b", (critical_hz, 100.0), (150 / 175, 1.5), 3)
    assert chart["margin"].value[0, 0] == pytest.approx(0, abs=1e-12)
    assert chart["margin"].value[2, 2] == pytest.approx(0.5 - 1.5 / 175, abs=1e-6)
