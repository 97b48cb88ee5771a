"""Changing length, events, controllers and the environment, each against a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flightval.core.clock import Instant
from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.environment import earth
from flightval.environment.atmosphere import air_at
from flightval.models.ballistic import ballistic
from flightval.models.system import (
    Air,
    Arc,
    Body,
    Environment,
    Helix,
    MagneticField,
    Orbit,
    Site,
    Spool,
    Tether,
)
from flightval.models.top_level import control
from flightval.models.top_level.settings import Chord, Cut, End, Payout, Start, Thrust, TipOff
from flightval.models.top_level.step import top_level
from tests.models.top_level.cases import POINTS, PULLED, RATE, WIRE, ellis, spinners

DAMPED = replace(WIRE, axial_damping_s=0.2)
THREAD = replace(DAMPED, line_density_kg_per_m=1e-7)
ONE = {"element": "linear", "elements": 1}
REDUCED_KG = 37.5


def times_of(run, event):
    columns = run["events"].columns
    return columns["time"][columns["event"] == event]


def spread(series):
    return np.ptp(series.values, axis=0).max()


@pytest.mark.parametrize("carrier", ["a", "b"])
def test_paying_out_keeps_momentum_though_mass_moves_from_a_body_to_the_tether(carrier):
    run = top_level(
        replace(DAMPED, line_density_kg_per_m=0.02),
        POINTS,
        spool=Spool(carrier),
        payout=Payout("prescribed", times_s=(0, 50, 100), lengths_m=(200, 260, 350)),
        start=Start(pitch_rate_rad_per_s=0.05, bow_m=(0, 2)),
        duration_s=100.0,
        elements=4,
        outputs=("momentum", "angular_momentum", "length", "slack"),
    )
    assert run["length"].values[[0, 500, -1]] == pytest.approx([200, 260, 350])
    assert spread(run["momentum"]) < 1e-6
    assert spread(run["angular_momentum"]) < 1e-6 * np.abs(run["angular_momentum"].values).max()


def test_a_brake_stops_the_pair_and_the_spool_in_the_time_that_their_momentum_gives():
    spool = Spool(inertia_kg_m2=0.01, radius_m=0.05, brake_torque_n_m=0.1)
    run = top_level(
        THREAD,
        POINTS,
        spool=spool,
        payout=Payout("brake", 1.0, 2.0),
        duration_s=45.0,
        outputs=("events", "length", "spool_angle"),
        **ONE,
    )
    stop_s = (REDUCED_KG + 0.01 / 0.05**2) * 2.0 / 2.0
    assert times_of(run, "spool stops")[0] == pytest.approx(stop_s, abs=0.5)
    assert run["length"].values[-1] == pytest.approx(1 + stop_s, rel=1e-3)
    assert run["spool_angle"].values[-1] == pytest.approx(stop_s / 0.05, rel=1e-3)


def test_a_spool_slips_when_pulled_hard_and_locks_when_empty():
    spool = Spool(None, 0.001, 0.05, 0.03, 30.0, brake_torque_n_m=0.05)
    run = top_level(
        replace(THREAD, length_m=10.0),
        POINTS,
        spool=spool,
        payout=Payout("brake"),
        thrusts=(Thrust(1.0, 60.0, "b", (0, 0, 12.0)),),
        duration_s=30.0,
        outputs=("events", "length"),
        **ONE,
    )
    assert 1 < times_of(run, "spool slips")[0] < 1.2
    assert times_of(run, "spool empty").size == 1
    assert run["length"].values[-1] == pytest.approx(30.0, abs=0.01)


def test_the_spools_momentum_goes_to_its_body():
    bodies = {"a": Body(100.0, (5, 5, 4)), "b": Body(60.0)}
    spool = Spool(None, 0.01, 0.05, 0.03, 100.0, brake_torque_n_m=0.02)
    run = top_level(
        replace(DAMPED, length_m=50.0),
        bodies,
        spool=spool,
        payout=Payout("brake", 5.0, 2.0),
        jam_s=10.0,
        duration_s=10.5,
        elements=2,
        outputs=("angular_momentum", "first_rate", "length_rate"),
    )
    held = run["angular_momentum"].values[0, 2]
    assert held > 0.4
    assert spread(run["angular_momentum"]) < 1e-6
    assert run["first_rate"].values[-1, 2] == pytest.approx(held / 4, rel=1e-5)
    assert run["length_rate"].values[-1] == 0


def test_a_jam_sends_a_wave_of_tension_rho_c_v():
    run = top_level(
        replace(WIRE, axial_damping_s=0.003),
        {"a": Body(1e6), "b": Body(1e6)},
        payout=Payout("prescribed", speed_m_per_s=-0.5),
        start=Start(tension_n=10.0),
        jam_s=0.1,
        duration_s=0.9,
        interval_s=0.005,
        elements=16,
        outputs=("first_tension",),
    )
    drop_n = 10 - run["first_tension"].between((0.4, 0.9)).values
    assert drop_n == pytest.approx(math.sqrt(1e4 * 0.003) * 0.5, rel=0.005)


def test_a_tension_law_is_a_spring_and_dashpot():
    law = Payout(
        "tension", 100.0, 0.2, tension_n=-8.0, length_gain_n_per_m=0.1, rate_gain_n_s_per_m=1.0
    )
    run = top_level(
        replace(THREAD, stiffness_n=1e6, tension_n=2.0),
        POINTS,
        payout=law,
        duration_s=100.0,
        outputs=("length",),
        **PULLED,
        **ONE,
    )
    t, decay = run["length"].time_s, 0.5 / REDUCED_KG
    rate = math.sqrt(0.1 / REDUCED_KG - decay**2)
    assert run["length"].values == pytest.approx(
        100 + 0.2 / rate * np.exp(-decay * t) * np.sin(rate * t), abs=1e-3
    )


def test_recoil_on_a_helix_follows_the_one_mass_equation():
    tether = replace(THREAD, helix=Helix(2.49e-3), axial_damping_s=0.0)
    run = top_level(
        tether,
        POINTS,
        start=Start(tension_n=2.0),
        duration_s=60.0,
        outputs=("distance", "energy", "slack"),
        **ONE,
    )
    limit_m = 1000.05
    square_m2 = limit_m**2 * (1 + (2.49e-3 / 0.5) ** 2)

    def rates(_, state):
        x = state[0]
        tension = 10 * (x - 1000) if x > limit_m else 2.49e-3 * x / math.sqrt(square_m2 - x * x)
        return state[1], -tension / REDUCED_KG

    expected = solve_ivp(
        rates, (0, 60), [1000.2, 0], t_eval=run["distance"].time_s, rtol=1e-12, atol=1e-12
    )
    assert run["distance"].values == pytest.approx(expected.y[0], abs=1e-3)
    assert spread(run["energy"]) < 1e-4
    assert run["slack"].outcome == "taut"


def test_slack_is_timed_and_the_bodies_coast_through_it():
    run = top_level(
        replace(THREAD, axial_damping_s=0.0),
        POINTS,
        start=Start(tension_n=5.0),
        duration_s=10.0,
        outputs=("events", "slack", "distance"),
        **ONE,
    )
    bounce = math.sqrt(10 / REDUCED_KG)
    assert times_of(run, "slack") == pytest.approx([math.pi / 2 / bounce], abs=0.011)
    assert run["distance"].values[-1] == pytest.approx(
        1000 - 0.5 * (10 * bounce - math.pi / 2), abs=1e-3
    )
    assert run["distance"].problems[0].kind == "slack"


def test_thrust_and_tip_off_add_their_impulses():
    bodies = {"a": Body(100.0, (5, 5, 4)), "b": Body(60.0)}
    run = top_level(
        DAMPED,
        bodies,
        duration_s=4.0,
        elements=2,
        outputs=("momentum", "first_rate"),
        thrusts=(
            Thrust(0.5, 1.0, "a", (0, 0, -2.0), (0, 0, 0.4)),
            Thrust(1.0, 2.0, "b", (0, 0, 3.0)),
        ),
        tip_offs=(TipOff(2.0, "a", (0, 0, 0.5), (0, 0, -0.01)),),
    )
    assert run["momentum"].values[-1] == pytest.approx([0, 0, -2 + 6 - 1], abs=0.01)
    assert run["first_rate"].values[-1] == pytest.approx([0, 0, 0.6], abs=1e-9)


@pytest.mark.parametrize("where", ["both", "second"])
def test_after_a_cut_a_body_flies_straight_on(where):
    run = top_level(
        DAMPED,
        spinners(),
        start=Start(pitch_rate_rad_per_s=0.01),
        cut=Cut(5.0, where),
        duration_s=10.0,
        elements=4,
        outputs=("second_tension", "momentum", "angular_momentum", "strain"),
    )
    assert run["second_tension"].between((0, 4.99)).values.min() > 1
    assert not run["second_tension"].between((5, 10)).values.any()
    assert spread(run["momentum"]) < 1e-6
    assert spread(run["angular_momentum"]) < 1e-2
    assert run["strain"].time_s[-1] == pytest.approx(4.99 if where == "both" else 10)


def test_a_driven_end_raises_the_standing_wave_of_a_string():
    time_s, rate = np.linspace(0, 100, 401), 0.2
    k = rate * math.sqrt(0.003 / 2)
    xi = np.linspace(0, 1, 33)
    standing = 0.01 * np.sin(1000 * k * (1 - xi)) / math.sin(1000 * k)
    path = Series(time_s, np.outer(0.01 * np.cos(rate * time_s), [1, 0, 0]), "m")
    run = top_level(
        replace(DAMPED, tension_n=2.0),
        POINTS,
        first=End("driven", path),
        second=End("fixed"),
        start=Start(offsets_m=np.outer(standing, [1, 0, 0])),
        duration_s=100.0,
        elements=16,
        outputs=("shape",),
    )
    expected = np.outer(np.cos(rate * run["shape"].time_s), standing[::2]) - 0.01
    assert run["shape"].values[..., 0] == pytest.approx(expected, abs=5e-5)


def test_an_imposed_chord_follows_its_angles_while_its_length_is_free():
    time_s = np.linspace(0, 1000, 101)
    pitch = Series(time_s, 5 * RATE * time_s + 0.1 * (1 - np.cos(time_s / 200)), "rad")
    case = ellis(
        1,
        without=("attitude",),
        duration_s=1000.0,
        interval_s=10.0,
        outputs=("pitch", "roll", "stretch"),
    )
    case["start"] = replace(case["start"], pitch_rate_rad_per_s=5 * RATE)
    run = top_level(**case, chord=Chord(pitch=pitch))
    assert run["pitch"].values == pytest.approx(np.degrees(pitch.values), abs=0.01)
    assert run["roll"].values == pytest.approx(1, abs=0.01)
    assert spread(run["stretch"]) > 1


@control.law("test: integral")
def integral(time_s, sensed, states, constants, command, rates):
    error = constants[0] - sensed[control.PITCH_RATE]
    rates[0] = error
    command[control.SECOND_FORCE] = 60 * 1000 * (0.2 * error + 0.01 * states[0])
    return time_s < constants[1]


def test_a_controller_with_its_own_state_closes_the_loop():
    case = {
        "start": Start(pitch_rate_rad_per_s=0.001),
        "first": End("fixed"),
        "duration_s": 60.0,
        **ONE,
    }
    stiff = replace(THREAD, stiffness_n=1e6)
    law = control.controller("test: integral", [0.002, 100], [0.0], 1.0, refusal="time is up")
    run = top_level(
        stiff, POINTS, controller=law, outputs=("control_states", "control_force"), **case
    )
    t = run["control_states"].time_s
    assert run["control_states"].values[:, 0] == pytest.approx(
        0.001 * t * np.exp(-0.1 * t), abs=1e-7
    )
    assert run["control_force"].values[0] == pytest.approx([12, 0, 0])
    with pytest.raises(InputError, match=r"stopped the run at 99.9\d* s: time is up|at 100 s"):
        top_level(stiff, POINTS, controller=law, **case | {"duration_s": 120.0})


def test_drag_takes_the_energy_that_the_air_along_the_path_gives():
    bodies = {"a": Body(100.0, drag_area_m2=1.0), "b": Body(100.0, drag_area_m2=1.0)}
    run = top_level(
        replace(DAMPED, diameter_m=0.001),
        bodies,
        orbit=Orbit(6700e3, 0.005, 0.9),
        environment=Environment("2001-03-01T00:00:00", zonal_degree=4, air=Air()),
        duration_s=4000.0,
        interval_s=10.0,
        elements=2,
        outputs=("energy", "position", "velocity"),
    )
    t, r, v = run["energy"].time_s, run["position"].values, run["velocity"].values
    density = air_at(Instant.from_utc("2001-03-01T00:00:00"), t, r, (150, 150, 15))[0]
    wind = v - np.cross([0, 0, earth.SPIN_RAD_PER_S], r)
    power_w = 1.1 * 3 * density * np.linalg.norm(wind, axis=1) * (wind * v).sum(1)
    assert -np.diff(run["energy"].values[[0, -1]]) == pytest.approx(
        np.trapezoid(power_w, t), rel=1e-3
    )


def test_the_lorentz_force_in_igrf_does_the_work_of_i_l_cross_b():
    world = Environment("2001-03-01T00:00:00", magnetic_field=MagneticField())
    run = top_level(
        replace(DAMPED, current_a=0.1),
        POINTS,
        orbit=Orbit(6900e3, 0.0, 0.9),
        environment=world,
        duration_s=4000.0,
        interval_s=10.0,
        **ONE,
        outputs=("energy", "velocity", "separation", "first_position"),
    )
    import ppigrf

    from flightval.environment.sky import greenwich_rad

    t, line = run["energy"].time_s, run["separation"].values
    r = run["first_position"].values + line / 2
    size, angle = np.linalg.norm(r, axis=1), np.arctan2(r[:, 1], r[:, 0])
    longitude = angle - greenwich_rad(Instant.from_utc(world.epoch)) - earth.SPIN_RAD_PER_S * t
    parts = ppigrf.igrf_gc(
        size / 1e3,
        np.degrees(np.arccos(r[:, 2] / size)),
        np.degrees(longitude),
        np.datetime64("2001-03-01").astype("datetime64[s]").item(),
    )
    up, east = r / size[:, None], np.column_stack([-np.sin(angle), np.cos(angle), 0 * t])
    field = 1e-9 * sum(
        b.T * axis for b, axis in zip(parts, (up, np.cross(east, up), east), strict=True)
    )
    power_w = 0.1 * (np.cross(line, field) * run["velocity"].values).sum(1)
    assert np.diff(run["energy"].values[[0, -1]]) == pytest.approx(
        np.trapezoid(power_w, t), rel=1e-4
    )


def test_an_arc_is_the_ballistic_one_and_ends_at_the_ground():
    site, arc = Site(1.1, -2.5, 200.0), Arc(500.0, (0, 500e3, 800e3), (100.0, 1200.0, 0.0))
    case = {
        "site": site,
        "arc": arc,
        "environment": Environment("1995-11-07T06:38:18", zonal_degree=2),
        "start_time_s": 200.0,
        "start": Start(direction=(0, 0.6, 0.8)),
        **ONE,
    }
    short = Tether(1.0, 0.003, 100.0, axial_damping_s=1.0)
    run = top_level(
        short, POINTS, duration_s=600.0, outputs=("first_track", "second_track"), **case
    )
    first, second = run["first_track"], run["second_track"]
    expected = ballistic(first, 500.0, arc.position_m, arc.velocity_m_per_s, 1.1, -2.5, 200.0)
    assert (100 * first.values + 60 * second.values) / 160 == pytest.approx(
        expected["position"].values, abs=0.01
    )
    assert second.values[0] - first.values[0] == pytest.approx([0, 0.6, 0.8], abs=1e-5)
    with pytest.raises(InputError, match=r"reached the ground at 9\d\d"):
        top_level(short, POINTS, duration_s=900.0, **case)


JAMMED = {
    "tether": Tether(1000.0, 0.01, 1e5, axial_damping_s=0.002),
    "bodies": {"a": Body(1e5), "b": Body(500.0)},
    "orbit": Orbit(6673137.0),
    "start": Start(math.radians(45)),
    "payout": Payout("prescribed", speed_m_per_s=-0.8686),
    "jam_s": 0.01,
    "element": "linear",
    "duration_s": 600.0,
    "interval_s": 2.0,
    "outputs": ("distance",),
}


def test_a_slack_tether_that_jostles_lets_its_body_coast():
    # The closest approach that Hill's equations give, as in SAO's table.
    assert top_level(**JAMMED)["distance"].values.min() == pytest.approx(769.9, abs=1)


def test_energy_gained_by_striding_over_snaps_is_an_error():
    with pytest.raises(InputError, match=r"gained energy.*'time_step'"):
        top_level(**JAMMED, elements=16, time_step_s=0.5)


def test_a_body_with_a_shape_drags_by_its_mean_area():
    def speed(body):
        run = top_level(
            replace(DAMPED, diameter_m=1e-9),
            {"a": body, "b": body},
            duration_s=10.0,
            **ONE,
            environment=Environment(uniform_gravity_m_per_s2=9.81, air=Air(density_kg_per_m3=1.2)),
            outputs=("first_velocity",),
        )
        return -run["first_velocity"].values[-1, 2]

    terminal = math.sqrt(2 * 100 * 9.81 / (1.2 * 2.2 * 1.5))
    cube = Body(100.0, shape="prism", width_m=1.0, height_m=1.0)
    assert speed(cube) == pytest.approx(terminal * math.tanh(98.1 / terminal), rel=0.01)
    assert speed(cube) == speed(Body(100.0, drag_area_m2=1.5))


@pytest.mark.parametrize("carrier", ["a", "b"])
@pytest.mark.parametrize("first", ["free", "fixed"])
def test_a_balanced_start_allows_for_the_reels_acceleration(carrier, first):
    history = Payout("prescribed", times_s=(0, 5, 10), lengths_m=(1000, 999.75, 999))
    run = top_level(
        replace(THREAD, axial_damping_s=0.0),
        POINTS,
        spool=Spool(carrier),
        payout=history,
        first=End(first),
        duration_s=10.0,
        outputs=("second_tension",),
        **ONE,
    )
    expected_n = 0.02 * (REDUCED_KG if first == "free" else 60)
    assert run["second_tension"].values == pytest.approx(expected_n, rel=0.01)
