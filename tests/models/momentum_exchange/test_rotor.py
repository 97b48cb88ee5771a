import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval import InputError
from flightval.models import pair
from flightval.models.momentum_exchange import rotor_kernel
from flightval.models.momentum_exchange.release import payload_release, tether_strength
from flightval.models.momentum_exchange.rotor import motorised_dumbbell
from flightval.models.system import Orbit

MU, RADIUS_M, PAYLOADS = 3.986e14, 7.378e6, {"a": 10.0, "b": 10.0}
EQUINOX = "2024-09-22T04:00"  # the Sun is along -x halfway through ten orbits
TOP = {"inclination_rad": math.radians(29), "anomaly_rad": math.pi / 2, "node_rad": -math.pi / 2}


def rotor(duration_s=63069.5, orbit=None, **options):
    options = {"torque_n_m": 1000, "eclipses": False, "mu": MU} | options
    orbit = Orbit(**{"semi_major_axis_m": RADIUS_M} | (orbit or {}))
    return motorised_dumbbell(2000, 0.1, PAYLOADS, orbit, duration_s, **options)


def longitude_rate(**elements):
    x, y, _, vx, vy, _ = pair.swinging(Orbit(**elements), MU, 0, 0, 0, 0)[0]
    return (x * vy - y * vx) / (x * x + y * y)


def test_the_orbit_rates_of_the_thesis():
    period_s = math.tau / pair.mean_motion_rad_per_s(RADIUS_M, MU)
    assert period_s == pytest.approx(6306.95, abs=0.01)
    assert longitude_rate(semi_major_axis_m=RADIUS_M, **TOP) == pytest.approx(0.00113905, abs=1e-8)
    at_perigee = longitude_rate(semi_major_axis_m=RADIUS_M / 0.75, eccentricity=0.25)
    assert at_perigee == pytest.approx(0.00111382, abs=1e-8)


def test_the_kinematics_of_the_published_form():
    theta, iota, psi, alpha = 0.3, 0.5, 0.7, 0.2
    up, east, north = pair.direction(theta, -iota)
    velocity = 0.01 * math.cos(iota) * east - 0.02 * north
    # With no lumped mass and a unit rod, the momenta are the rates themselves.
    state, out = np.array([*up, *velocity, psi, alpha, 0.1, 0.03, 0, 0, 0]), np.zeros(20)
    rotor_kernel.published(0.0, state, np.array([0.0, 1, 0, 0]), out)
    assert out[13:16] == pytest.approx([0.35087399, 0.76943212, -0.53372433], abs=1e-8)
    assert out[16:19] @ out[16:19] == pytest.approx(0.0141001162, abs=1e-10)


@pytest.mark.parametrize(
    ("mechanics", "eclipses", "speed", "tension_kn"),
    [
        ("published", False, 402.4, 9.754),
        ("published", True, 268.6, 4.346),
        ("correct", False, 727.4, 31.88),
        ("correct", True, 485.6, 14.20),
    ],
)
def test_ten_orbits_of_spin_up(mechanics, eclipses, speed, tension_kn):
    run = rotor(mechanics=mechanics, eclipses=eclipses, epoch=EQUINOX)
    # These figures count from the orbit's frame, which moves the tip by 1 m/s.
    assert run["final_tip_speed"].value - 0.996 == pytest.approx(speed, rel=0.002)
    turning = (run["final_tip_speed"].value - 0.996) / run["final_tip_speed"].value
    # Their tension takes an arm as 100.48 kg, though their inertia takes it as 100 kg.
    tension_n = run["final_tension"].value * turning**2 * 60_240 / 60_000
    assert tension_n == pytest.approx(1e3 * tension_kn, rel=0.002)
    assert run["eclipse_share"].value == pytest.approx(0.33235 * eclipses, abs=5e-4)
    assert np.abs(run["roll"].values).max() < 1e-9


@pytest.mark.parametrize(("angle", "period_s"), [("pitch", 3641.3), ("roll", 3153.5)])
def test_small_librations(angle, period_s):
    found = rotor(20_000, torque_n_m=0, **{f"{angle}_rad": 1e-3})[angle]
    expected = math.degrees(1e-3) * np.cos(math.tau * found.time_s / period_s)
    assert found.values == pytest.approx(expected, abs=math.degrees(1e-3) * 1e-3)


@settings(max_examples=15)
@given(st.floats(0, 1.2), st.floats(0, 0.2), st.floats(-1, 1), st.floats(-0.01, 0.01))
def test_only_correct_mechanics_conserves_momentum(inclination, eccentricity, roll, rate):
    orbit = {"inclination_rad": inclination, "eccentricity": eccentricity, "semi_major_axis_m": 9e6}
    start = {"roll_rad": roll / 4, "pitch_rate_rad_per_s": rate, "roll_rate_rad_per_s": rate / 9}
    correct, published = (
        rotor(6000, orbit, mechanics=each, **start) for each in ("correct", "published")
    )
    assert correct["momentum_gain"].value == pytest.approx(correct["impulse"].value, rel=1e-7)
    assert published["momentum_gain"].value < 0.75 * published["impulse"].value
    for name in ("pitch", "roll", "tip_speed"):
        assert published[name].values[0] == pytest.approx(correct[name].values[0], abs=1e-9)


def test_the_free_rod_keeps_its_jacobi_integral():
    run = rotor(20_000, TOP, torque_n_m=0, pitch_rad=0.4, roll_rad=0.5, pitch_rate_rad_per_s=2e-3)
    n = math.tau / 6306.95
    pitch, roll, tilt = (np.radians(run[name].values) for name in ("pitch", "roll", "tilt"))
    rate = run["tip_speed"].values / 1000 / n
    jacobi = rate**2 / 2 - rate * np.cos(tilt) - 1.5 * (np.cos(pitch) * np.cos(roll)) ** 2
    assert jacobi == pytest.approx(jacobi[0], abs=1e-5)


def test_a_fast_spin_holds_its_plane_and_a_slow_start_does_not():
    slow, fast = (
        rotor(12_000, TOP, roll_rad=math.radians(29), pitch_rate_rad_per_s=rate)["tilt"].values[-1]
        for rate in (0, 1)
    )
    assert slow < 10
    assert fast == pytest.approx(29, abs=3)


def test_the_published_form_refuses_a_polar_orbit():
    with pytest.raises(InputError, match="singular"):
        rotor(orbit={"inclination_rad": math.pi / 2}, mechanics="published")


def zylon(**options):
    diameter_m = math.sqrt(4 * 6.4e-5 / math.pi)
    found = tether_strength(2000, 0.10048, diameter_m, 5.9e9, PAYLOADS, **options)
    return {name: getattr(each, "value", None) or each.outcome for name, each in found.items()}


def test_tension_and_strength_of_zylon():
    found = zylon(spin_rad_per_s=1)
    assert found["tension"] == pytest.approx(60_240, abs=1)
    assert zylon(spin_rad_per_s=1, mass_at_tip=True)["tension"] == pytest.approx(110_480, abs=1)
    assert found["allowable_stress"] == pytest.approx(3.933e9, rel=1e-3)
    assert found["characteristic_speed"] == pytest.approx(2238.4, rel=1e-3)
    assert found["tip_speed_limit"] == pytest.approx(2044.2, abs=0.1)
    bolder = zylon(spin_rad_per_s=1, safety_factor=1.3)
    assert bolder["tip_speed_limit"] == pytest.approx(2195.8, abs=0.1)
    assert [zylon(spin_rad_per_s=w)["outcome"] for w in (2.04, 2.05)] == ["holds", "overloaded"]


def test_the_speeds_of_kevlar():
    area_m2 = math.pi / 4
    found = tether_strength(2, 1440 * area_m2, 1, 3.6e9, PAYLOADS, 0, 1, False, 130e9 * area_m2)
    speeds = [found[name].value for name in ("characteristic_speed", "wave_speed")]
    assert speeds == pytest.approx([2236, 9502], abs=2)


def release(spin=0.1, **options):
    return payload_release(
        2000, PAYLOADS, RADIUS_M, spin, inclination_rad=math.radians(29), mu=MU, **options
    )


@pytest.mark.parametrize(
    ("mechanics", "apogee_m", "per_arm", "per_spin"),
    [("published", 7_747_377, 381, 3.73e6), ("correct", 7_801_149, 438, 4.31e6)],
)
def test_the_apogee_and_its_slopes(mechanics, apogee_m, per_arm, per_spin):
    found = release(mechanics=mechanics)
    assert found["apogee"].value == pytest.approx(apogee_m, abs=2)
    assert found["perigee"].value == pytest.approx(RADIUS_M + 1000)
    assert found["per_length"].value[0] == pytest.approx(per_arm, abs=0.5)
    assert found["per_spin"].value == pytest.approx(per_spin, abs=5e3)
    assert found["per_angle"].value == pytest.approx(0, abs=1e-3)
    for index, angle in enumerate(("pitch_rad", "roll_rad")):
        missed_m = release(mechanics=mechanics, **{angle: math.radians(2)})["apogee"].value
        expected_m = 4 * found["per_angle_squared"].value[index]
        assert missed_m - found["apogee"].value == pytest.approx(expected_m, rel=0.01)


def test_a_hanging_release_gains_seven_lengths():
    assert release(0)["apogee_gain"].value == pytest.approx(7004.1, abs=0.5)


def test_the_propellant_that_a_throw_saves():
    share = release(0.075, specific_impulse_s=75)["propellant_share"].value
    assert share == pytest.approx(0.0969, abs=0.001)


def test_an_escape_and_a_re_entry_are_reported():
    assert np.isnan(release(3.2)["apogee"].value)
    assert [each.kind for each in release(3.2)["apogee"].problems] == ["escapes"]
    assert [each.kind for each in release(-0.4)["perigee"].problems] == ["re-enters"]
