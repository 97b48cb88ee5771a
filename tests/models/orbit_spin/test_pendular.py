"""The control cases are those of Ellis (2010), chapter 5."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from flightval.core.errors import InputError
from flightval.core.values import Estimate
from flightval.models import pair
from flightval.models.orbit_spin import laws
from flightval.models.orbit_spin.control import spin_controller
from flightval.models.orbit_spin.current import electrodynamic_equilibria
from flightval.models.orbit_spin.diagnosis import control_performance
from flightval.models.orbit_spin.out_of_plane import pendular_floquet
from flightval.models.orbit_spin.pendular import pendular
from flightval.models.system import MagneticField
from flightval.models.top_level.control import Controller

K = math.log(100) / math.tau
ROLL = math.radians(0.5)
EXCESS = (4.75 * math.cos(ROLL)) ** 2 + 4 * math.sin(ROLL) ** 2 - 25
SHAKEN = {"disturbance": (0.01, 0.01), "disturbance_rate": (5, 2)}
LAYER = 1e-3, 1e-5
SLIDING = {
    "law": "sliding",
    "reach": (-EXCESS / math.tau, K * ROLL / math.tau),
    "bound": (0.02, 0.02),
    "layer": LAYER,
}
ADAPTIVE = {"law": "adaptive", "growth": (1, 1), "learning": (100, 100), "layer": LAYER}
ENERGY, CONSTANT = {"law": "energy"}, {"law": "trajectory", "reference": "constant spin"}
DIPOLE = MagneticField("dipole")
FORCE_N = 2.9974


@pytest.fixture(scope="module")
def fly(system, controller, n, orbit_s):
    def under(control, orbits=1, rate=4.75, **more):
        packed = controller(**control, backward=rate < 0) if control else None
        return pendular(*system(), orbits * orbit_s, 0, rate * n, ROLL, 0, packed, **more)

    return under


@settings(max_examples=25)
@given(st.floats(-3, 3), st.floats(-6, 6), st.floats(-0.6, 0.6), st.floats(-0.5, 0.5))
def test_free_motion_keeps_its_energy_and_its_bound(system, n, pitch, rate, roll, roll_rate):
    run = pendular(*system(), 2e4, pitch, rate * n, roll, roll_rate * n)
    energy = run["energy"].values
    assert energy == pytest.approx(energy[0], abs=1e-6)
    assert 4 * np.sin(np.radians(run["roll"].values)).max() ** 2 <= energy[0] + 1e-6


def test_a_small_roll_is_that_of_hills_equation(system, n):
    start = 2e4, 0.3, 1.8 * n, 1e-5, 2e-5 * n
    full, linear = pendular(*system(), *start), pendular_floquet(6770e3, *start)
    assert full["pitch"].values == pytest.approx(linear["pitch"].values, abs=1e-4)
    assert full["roll"].values == pytest.approx(linear["roll"].values, abs=1e-7)


@pytest.mark.parametrize(
    ("h", "peak"),
    [
        (3.3, 1.61),
        (3.34, 1.59),
        (3.37, 5.9),
        (3.41, 14.4),
        (3.45, 19.6),
        (3.5, 24.6),
        (3.54, 28.0),
        (3.57, 3.89),
        (3.6, 2.61),
        (3.7, 1.86),
    ],
)
def test_the_peak_roll_in_twenty_orbits(system, n, orbit_s, h, peak):
    roll = pendular(*system(), 20 * orbit_s, 0, math.sqrt(h) * n, math.radians(1))["roll"]
    assert np.abs(roll.values).max() == pytest.approx(peak, abs=0.06 if peak > 5 else 0.006)


def test_a_hanging_tether_carries_the_gravity_gradient(system, n):
    tension = pendular(*system(), 100)["tension"].values
    assert tension[-1] == pytest.approx(3 * n * n * 20e3 * np.array([125, 100]))


@pytest.mark.parametrize(("rate", "outcome"), [(-2.6, "slack"), (-2.7, "taut")])
def test_a_backward_spin_is_slack_below_h_of_seven(fly, rate, outcome):
    assert fly(None, rate=rate)["slack"].outcome == outcome


def test_the_force_scale(system):
    assert spin_controller(*system(), "energy", 25)["force"].value == pytest.approx(2.997, abs=1e-3)


def test_energy_tracking_after_one_orbit(fly):
    run = fly(ENERGY)
    assert run["energy"].values[-1] - 25 == pytest.approx(-0.0243891, abs=1e-6)
    assert run["roll"].values[-1] == pytest.approx(0.165129, abs=1e-6)


@pytest.mark.parametrize("sense", [1, -1])
def test_constant_spin_tracking_after_one_orbit(fly, sense):
    pitch = fly(CONSTANT, rate=sense * 4.75)["pitch"]
    assert sense * math.radians(pitch.values[-1]) - 5 * math.tau == pytest.approx(
        -0.157080, abs=1e-6
    )


@pytest.mark.parametrize(
    ("control", "shaken", "peaks", "last"),
    [
        (CONSTANT, {}, (1.667, 0.316), 1.5),
        (ENERGY, {}, (0.188, 0.316), 0),
        (SLIDING, SHAKEN, (0.064, 0.294), 0.01),
        (ADAPTIVE, SHAKEN, (0.011, 0.362), 0.01),
    ],
)
def test_peak_and_lasting_inputs(fly, control, shaken, peaks, last):
    inputs = np.abs(fly(control, 8, **shaken)["control_force"].values) / FORCE_N
    assert inputs.max(axis=0) == pytest.approx(peaks, abs=1e-3)
    assert inputs[-500:, 0].max() == pytest.approx(last, abs=1e-3)


def test_following_a_natural_motion_ends_on_it_with_no_thrust(fly, n):
    run = fly({"law": "trajectory"}, 10)
    natural = pendular_floquet(6770e3, run["pitch"].time_s[-1], 0, 5 * n)["pitch"]
    assert run["pitch"].values[-1] == pytest.approx(natural.values[-1], abs=1e-4)
    assert np.abs(run["control_force"].values[-100:]).max() < 1e-5


def entered(run, n):
    """τ from which each sliding error stays in its layer."""
    slide = np.radians(run["roll_rate"].values / n + K * run["roll"].values)
    outside = np.array(LAYER) * 1.001 < np.abs([run["energy"].values - 25, slide]).T
    return [n * run["roll"].time_s[np.flatnonzero(each)[-1] + 1] for each in outside.T]


def test_sliding_reaches_both_layers_within_an_orbit(fly, n):
    assert entered(fly(SLIDING, 3, **SHAKEN), n) == pytest.approx([4.20, 0.50], abs=0.02)


def test_the_adaptive_law_learns_the_disturbance(fly, n):
    run = fly(ADAPTIVE, 10, **SHAKEN)
    assert run["gains"].values[-1, 1] == pytest.approx(0.0100, abs=5e-4)
    assert run["gains"].values[-1, 0] == pytest.approx(0.100, abs=5e-3)
    assert entered(run, n)[1] < math.tau


def test_the_sampled_adaptive_law_learns_as_the_continuous_one(fly, controller):
    packed = np.array(Controller.unpack(controller(**ADAPTIVE)).constants)
    memory, step = np.zeros(laws.MEMORY), math.tau / 40_000
    state = np.array([0, 4.75, ROLL, 0])
    for tau in np.arange(20_000) * step:
        laws.learn(packed, memory, tau, *state)
        pushed = laws.inputs(packed, memory, tau, *state) + 0.01 * np.cos([5 * tau, 2 * tau])
        state[::2] += step / 2 * state[1::2]
        state[1::2] += step * (laws.free_motion(*state) + pushed / [math.cos(state[2]), 1])
        state[::2] += step / 2 * state[1::2]
    gains = fly(ADAPTIVE, 0.5, **SHAKEN)["gains"].values[-1]
    assert memory[:2] == pytest.approx(gains, rel=0.02)


def test_a_spin_that_stops_is_refused(fly):
    with pytest.raises(InputError, match="came to a stop"):
        fly(ENERGY, rate=0)
    with pytest.raises(InputError, match="came to a stop"):
        fly(ENERGY | {"h": 3.1, "gain": (0.001, 1)}, rate=0.5)


def performance(run, **more):
    angles = [
        run[name].to("rad/s" if "rate" in name else "rad")
        for name in ("pitch", "pitch_rate", "roll", "roll_rate")
    ]
    return control_performance(6770e3, *angles, run["control_force"], 25, **more)


def test_performance_against_the_closed_form_of_the_energy_law(system, controller, n, orbit_s):
    run = pendular(*system(), 3 * orbit_s, 0, 4.75 * n, controller=controller("energy"))
    found = {
        name: each.value for name, each in performance(run).items() if isinstance(each, Estimate)
    }
    assert found["settling_time"] * n == pytest.approx([math.log(9.75) / K, 0], rel=1e-4)
    assert found["spin_ripple"] == pytest.approx(9.75e-6, rel=0.011)  # a sample's decay
    # With no roll, the input is the rate of H over twice the spin.
    spin = np.radians(run["pitch_rate"].values) / n
    impulse = FORCE_N / n * np.trapezoid(1 / (2 * spin), run["energy"].values)
    assert found["impulse"] == pytest.approx(impulse, rel=1e-3)
    assert found["holding_force"] < 1e-4 * found["peak_force"]


def test_a_run_that_has_not_settled_says_so(fly):
    settling = performance(fly(None, 2))["settling_time"]
    assert np.isnan(settling.value).all()
    assert settling.problems[0].kind == "not settled"
    with pytest.raises(InputError, match="longer than an orbit"):
        performance(fly(None, 0.5))


@pytest.mark.parametrize("current_a", [-20.0, 0.0, 1.0, 4.0])
def test_equilibria_solve_the_published_balance(system, current_a):
    found = electrodynamic_equilibria(*system(), current_a / 50, DIPOLE)
    epsilon = current_a / 50 * 8e15 / (2 * (100 + 50 / 3) * 3.986004418e14)
    assert found["epsilon"].value == pytest.approx(epsilon)
    pitch = np.radians(found["pitch"].value)
    balance = -epsilon * (1 - 2 * 20 / 6770 * np.cos(pitch))
    assert 1.5 * np.sin(2 * pitch) == pytest.approx(balance, abs=1e-9)
    assert (np.cos(2 * pitch) * [1, -1] > 0).all()


def test_the_tether_rests_at_an_equilibrium_and_spins_up_past_the_last(system, orbit_s):
    found = electrodynamic_equilibria(*system(), 10.0, DIPOLE)
    for pitch_deg in found["pitch"].value[:, 0]:
        run = pendular(*system(), orbit_s, math.radians(pitch_deg), current_a=10.0, field=DIPOLE)
        assert run["pitch"].values == pytest.approx(pitch_deg, abs=0.005)
        assert not run["roll"].values.any()  # a current cannot steer the roll from the plane
    limit_a = found["critical_current"].value.max()
    assert limit_a * found["epsilon"].value / 10 == pytest.approx(1.5, rel=0.005)
    below, above = (
        electrodynamic_equilibria(*system(), each * limit_a, DIPOLE) for each in (0.999, 1.001)
    )
    assert (below["outcome"].outcome, above["outcome"].outcome) == ("balances", "spins up")


def test_the_lorentz_torque_in_an_inclined_orbit_against_vectors(system, n, orbit_s):
    inclination, latitude, current_a = 0.9, 0.4, 3.0
    along, weights = np.polynomial.legendre.leggauss(6)
    along_m, inertia = (along + 1) * 10e3, (100 + 50 / 3) * 20e3**2
    pole = np.array([0, math.sin(inclination), math.cos(inclination)])

    def rates(time_s, state):
        line, turning = state[:3], state[3:]
        up = np.array([math.cos(latitude + n * time_s), math.sin(latitude + n * time_s), 0])
        places = 6770e3 * up + np.outer(along_m, line)
        radii = np.linalg.norm(places, axis=1, keepdims=True)
        field = 8e15 / radii**3 * (pole - 3 * places * (places @ pole)[:, None] / radii**2)
        lorentz = np.cross(line, np.cross(line, 10e3 * (weights * along_m) @ field))
        gradient = 3 * n * n * (line @ up) * np.cross(line, up)
        return [*np.cross(turning, line), *(gradient + current_a * lorentz / inertia)]

    start = [
        *pair.direction(latitude + 0.2, 0.1)[0],
        *(n * math.cos(0.1) * pair.direction(latitude + 0.2, 0.1)[2]),
    ]
    end = solve_ivp(rates, (0, orbit_s), start, "DOP853", rtol=1e-9, atol=1e-12).y[:3, -1]
    orbit = {"inclination_rad": inclination, "perigee_rad": 0.1, "anomaly_rad": 0.3}
    run = pendular(*system(), orbit_s, 0.2, 0, 0.1, current_a=current_a, field=DIPOLE, **orbit)
    pitch, roll = (math.radians(run[name].values[-1]) for name in ("pitch", "roll"))
    assert pair.direction(latitude + pitch, roll)[0] == pytest.approx(end, abs=1e-5)


def test_a_current_needs_a_field_that_the_model_has(system):
    for field in (None, MagneticField(), MagneticField("dipole", tilt_rad=0.2)):
        with pytest.raises(InputError, match="magnetic_field"):
            pendular(*system(), 100, current_a=1.0, field=field)
    with pytest.raises(InputError, match="inclined"):
        electrodynamic_equilibria(*system(), 1.0, DIPOLE, 0.5)
