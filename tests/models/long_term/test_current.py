"""Conducting tethers: against Lanoix's figures, quadrature and the balance of energy."""

from math import radians

import numpy as np
import pytest

from flightval import InputError
from flightval.environment import earth
from flightval.environment.ionosphere import bare_current, insulated_current_a
from flightval.models.long_term.circuit import Circuit
from flightval.models.long_term.orbit_rates import deorbit_time
from flightval.models.system import Body, MagneticField, Orbit

WIRE = {"length_m": 5000, "line_density_kg_per_m": 3.58e-4, "diameter_m": 4e-4}
CRAFT = {"craft": Body(50.0, drag_area_m2=0.5), "ball": Body(5.0, shape="sphere", width_m=1.2)}
DIPOLE = {"magnetic_field": MagneticField("dipole")}
RADIUS_M = earth.RADIUS_M + 600e3
FIELD_T = 8e15 / RADIUS_M**3
N = np.sqrt(earth.MU_M3_PER_S2 / RADIUS_M**3)
EMF_V = (N - earth.SPIN_RAD_PER_S) * RADIUS_M * FIELD_T * 5000


def test_the_emf_in_igrf_and_its_fall_with_height(fly):
    igrf = {"epoch": "1999-01-01", "magnetic_field": MagneticField(degree=5)}
    radii_m, means_v = earth.RADIUS_M + np.arange(300e3, 1501e3, 300e3), []
    for radius_m in radii_m:
        lap_s = 2 * np.pi / (np.sqrt(earth.MU_M3_PER_S2 / radius_m**3) - earth.SPIN_RAD_PER_S)
        run = fly(lap_s / 86400, Orbit(radius_m), CRAFT, WIRE, igrf)
        means_v.append(run["emf"].values[1:].mean())
    assert np.polyfit(np.log(radii_m), np.log(means_v), 1)[0] == pytest.approx(-3.74, abs=0.02)
    assert means_v[1] == pytest.approx(847.5, rel=0.01)


@pytest.mark.parametrize(("craft_kg", "days"), [(50, 21), (1000, 380)])
def test_deorbit_at_a_steady_current(craft_kg, days):
    masses = {"craft": craft_kg, "ball": 5}
    found = deorbit_time(5000, 3.58e-4, masses, earth.RADIUS_M + 1500e3, mean_current_a=0.2)
    assert found["time"].value == pytest.approx(days, rel=0.05)


def test_the_closed_forms_follow_a_flight_in_lanoixs_dipole(fly):
    sizes, masses = (5000, 3.58e-4), {"craft": 50, "ball": 5}
    dipole = {"magnetic_field": MagneticField("dipole", moment_t_m3=2.9e-5 * earth.RADIUS_M**3)}
    run = fly(30, Orbit(RADIUS_M), CRAFT, WIRE | {"current_a": 0.05}, dipole, lowest_m=300e3)
    form = deorbit_time(*sizes, masses, RADIUS_M, mean_current_a=0.05)
    assert run["lifetime"].value == pytest.approx(form["time"].value, rel=0.02)
    assert form["emf"].value == pytest.approx(785, rel=0.001)
    plenty = Circuit("insulated", 1e15, load_ohm=15e3)
    run = fly(30, Orbit(RADIUS_M), CRAFT, WIRE, dipole, circuit=plenty, lowest_m=300e3)
    form = deorbit_time(*sizes, masses, RADIUS_M, resistance_ohm=15e3)
    assert run["lifetime"].value == pytest.approx(form["time"].value, rel=0.02)


@pytest.mark.parametrize("inclination", [0, np.pi])
def test_a_bare_tether_is_pushed_and_turned_by_the_current_along_it(fly, inclination):
    circuit = Circuit("bare", 1e11, load_ohm=2000, reversible=True)
    run = fly(20 / 86400, Orbit(RADIUS_M, 0, inclination), CRAFT, WIRE, DIPOLE, circuit=circuit)
    emf_v = run["emf"].values[0]
    assert emf_v == pytest.approx(
        -EMF_V - 2 * earth.SPIN_RAD_PER_S * RADIUS_M * FIELD_T * 5000 if inclination else EMF_V
    )
    most_a, collecting_m = bare_current(abs(emf_v), 2000, 5000, 2e-4, 1e11, np.inf)
    x = np.linspace(0, 5000, 20001)
    current_a = most_a * (1 - np.maximum((x - 5000) / collecting_m + 1, 0) ** 1.5)
    drag = FIELD_T * current_a[:: -1 if inclination else 1]
    centre_m, effective_kg = 5000 * 5.895 / 56.79, 50.895 * 5.895 / 56.79 - 1.79 / 6
    sinking = 2 * np.trapezoid(drag, x) / (56.79 * N)
    turning = np.trapezoid(drag * (x - centre_m), x) / (effective_kg * 5000**2)
    assert run["decay_rate"].value / 86400 == pytest.approx(sinking, rel=0.001)
    assert radians(run["pitch"].values[-1]) == pytest.approx(-turning * 200, rel=0.002)


def test_the_controller_keeps_a_pair_upright_that_would_tumble_without_it(fly):
    tilted, limited = Orbit(RADIUS_M, 0, 0.9), {"limit_a": 0.3, "ripple_a": 0.1, "reversible": True}
    heavy = CRAFT | {"craft": Body(5000.0)}
    free = fly(60, tilted, heavy, WIRE, DIPOLE, circuit=Circuit("bare", 1e13, **limited))
    assert free["pitch_amplitude"].values.max() > 90
    assert "slack" in [each.kind for each in free["fall"].problems]
    circuit = Circuit("bare", 1e13, cut_rad=radians(20), **limited)
    held = fly(10, tilted, heavy, WIRE, DIPOLE, circuit=circuit, roll_rad=radians(30))
    assert held["pitch_amplitude"].values[2:].max() < 21
    assert held["roll_amplitude"].values[2:].max() < 21


def test_a_pair_that_its_current_spins_up_is_not_followed_for_ever(fly):
    heavy = CRAFT | {"craft": Body(5000.0)}
    run = fly(300, Orbit(RADIUS_M), heavy, WIRE | {"current_a": -3.0}, DIPOLE)
    assert run["fall"].problems[-1].kind == "spun up"
    assert np.isnan(run["lifetime"].value)


def test_the_limit_and_the_one_way_circuit(fly):
    circuit = Circuit("bare", 1e12, limit_a=0.2, ripple_a=0.1)
    run = fly(0.1, Orbit(RADIUS_M, 0, 0.5), CRAFT, WIRE, DIPOLE, circuit=circuit)
    x, y, z = run["position"].values.T
    limit_a = 0.2 + 0.1 * np.sin(3 * np.arctan2(np.cos(0.5) * y + np.sin(0.5) * z, x))
    assert run["current"].values == pytest.approx(limit_a, abs=1e-3)
    backwards = fly(0.1, Orbit(RADIUS_M, 0, 3.0), CRAFT, WIRE, DIPOLE, circuit=circuit)
    assert not backwards["current"].values.any()


def test_an_insulated_tether_collects_with_its_second_body_through_its_own_resistance(fly):
    wire = WIRE | {"conductivity_s_per_m": 1 / 27.4e-9}
    run = fly(0.001, Orbit(RADIUS_M), CRAFT, wire, DIPOLE, circuit=Circuit("insulated", 1e12))
    ohm = 27.4e-9 * 5000 / (np.pi * 2e-4**2)
    expected_a = insulated_current_a(EMF_V, ohm, np.pi * 1.2**2, FIELD_T, 1e12, 1000)
    assert run["current"].values[0] == pytest.approx(expected_a)


@pytest.mark.parametrize(
    ("circuit", "wire", "message"),
    [
        (Circuit("bare", 1e12, ripple_a=0.1), WIRE, "needs a 'limit'"),
        (Circuit("bare", 1e12), WIRE | {"current_a": 1}, "either 'circuit' or"),
        (Circuit("insulated", 1e12), WIRE, "needs a 'shape'"),
    ],
)
def test_bad_circuits(fly, circuit, wire, message):
    with pytest.raises(InputError, match=message):
        fly(1, Orbit(RADIUS_M), {"a": Body(50), "b": Body(5)}, wire, DIPOLE, circuit=circuit)
