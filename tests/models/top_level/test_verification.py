"""The steps of the study `verification`: that they are right, and that they can fail."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.models import pair
from flightval.models.system import Body, Orbit, Root, Tether
from flightval.models.top_level import machine, world
from flightval.models.top_level.case import Case
from flightval.models.top_level.mesh import mesh_of
from flightval.models.top_level.modes import top_level_modes
from flightval.models.top_level.settings import End
from flightval.models.top_level.step import top_level
from flightval.models.top_level.verification.exact import free_rigid_body, kepler_orbit
from flightval.models.top_level.verification.features import crests, drift
from flightval.models.top_level.verification.manufactured import manufactured_solution
from tests.models.top_level.cases import POINTS, WIRE, ellis

TIMES = Series(np.linspace(0, 20, 41), np.zeros(41))
LONG = ellis(1)["tether"]


@pytest.mark.parametrize(("element", "order"), [("cubic", 4), ("linear", 2)])
def test_the_manufactured_solution_shows_the_formal_orders(element, order):
    found = manufactured_solution(LONG, POINTS, ellis(1)["orbit"], element, levels=4)
    assert found["space_order"].value == pytest.approx([order] * 3, abs=0.15)
    assert found["time_order"].value == pytest.approx([4] * 3, abs=0.15)


def test_it_catches_a_tenth_of_a_per_cent_in_the_damping(monkeypatch):
    load = machine.Machine._load_physics

    def spoilt(self):
        load(self)
        self.m["damping"] *= 1.001

    monkeypatch.setattr(machine.Machine, "_load_physics", spoilt)
    assert manufactured_solution(LONG, POINTS)["space_order"].value.min() < 1


RATES = st.floats(0.05, 1) | st.floats(-1, -0.05)


@settings(max_examples=25)
@given(st.permutations([10.0, 14.5, 21.0]), st.tuples(RATES, RATES, RATES))
def test_jacobis_functions_solve_eulers_equations(inertia, rate):
    def rates(_, w):
        return np.cross(inertia * w, w) / inertia

    expected = solve_ivp(rates, (0, 20), rate, "DOP853", TIMES.time_s, rtol=1e-12, atol=1e-12).y.T
    assert free_rigid_body(TIMES, "a", inertia, rate)["rate"].values == pytest.approx(
        expected, abs=1e-6
    )


def test_keplers_equation_agrees_with_integration_on_a_long_ellipse():
    orbit, time_s = Orbit(1e8, 0.9, 1.0, 2.0, 3.0, 4.0), np.linspace(0, 4e5, 30)
    case = Case.of(WIRE, POINTS, mesh_of(1, False), (), orbit=orbit)
    expected = world.fall(case, pair.orbit_state(orbit, 3.986004418e14), time_s)[:, :3]
    found = kepler_orbit(Series(time_s, 0 * time_s), orbit)["position"]
    assert found.values == pytest.approx(expected, abs=1.0)


def test_crests_are_found_between_uneven_samples_and_at_a_start_from_rest():
    time_s = np.r_[0, 0.05, 0.1 + np.cumsum(np.random.default_rng(0).uniform(0.02, 0.08, 400))]
    found = crests(Series(time_s, 2 * np.cos(time_s), "m"))
    assert found["crests"].time_s == pytest.approx(2 * np.pi * np.arange(4), abs=1e-3)
    assert found["crests"].values == pytest.approx(2, abs=1e-5)
    assert found["period"].value == pytest.approx(2 * np.pi, abs=1e-3)
    with pytest.raises(InputError, match="no maximum"):
        crests(Series(time_s, time_s))


def test_drift_finds_the_farthest_sample_of_each_component():
    found = drift(Series([0, 1, 2], [[1, 5], [4, 5.5], [0, 2]], "m", components=("x", "y")))
    assert found["start"].value.tolist() == [1, 5]
    assert found["farthest"].value.tolist() == [4, 2]


AFT = Body(104.0, (37.9, 37.9, 5.88), (0, 0, 0.77), 0.71, root=Root(0.0693, damping_s=0.4))
OEDIPUS_A = {"tether": Tether(958.0, 0.003, 9000.0, 1.0), "bodies": {"a": AFT, "b": Body(104.0)}}


@pytest.mark.parametrize("root_modes", [0, 3])
def test_the_growth_of_nutation_converges_with_the_mesh(root_modes):
    rates = [
        top_level_modes(**OEDIPUS_A, elements=count, root_modes=root_modes)["growth"].value
        for count in (12, 24, 48)
    ]
    assert abs(rates[2] - rates[1]) < min(abs(rates[1] - rates[0]) / 16, 0.01 * rates[2])


def test_away_from_the_strings_resonance_the_real_wire_diverges_and_only_with_a_root():
    case = OEDIPUS_A | {
        "tether": replace(OEDIPUS_A["tether"], length_m=998.0),
        "first": End("pulled", tilt_rad=(0, -0.14, 0), rate_rad_per_s=(0.041, 0, 0)),
        "second": End("pulled"),
    }
    case |= {"duration_s": 625.0, "elements": 16, "outputs": ("first_nutation",)}
    assert top_level(**case)["first_nutation"].values[-1] > 25
    assert top_level(**case, without=("root bending",))["first_nutation"].values.max() < 4
