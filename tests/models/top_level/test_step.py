"""The step as a user meets it: its outputs, its assumptions, and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from flightval.core.clock import Clock, Instant
from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.models.system import Air, Body, Environment, MagneticField, Orbit, Spool
from flightval.models.top_level import control, flight
from flightval.models.top_level.settings import End, Payout, Start, Thrust, TipOff
from flightval.models.top_level.step import OUTPUTS, top_level
from tests.models.top_level.cases import POINTS, WIRE, ellis, oedipus_c, spinners

BARE = {"tether": WIRE, "bodies": POINTS, "duration_s": 1.0}
TURNING = Start(pitch_rate_rad_per_s=0.01)


def test_every_output_is_finite_and_as_declared():
    case = oedipus_c(duration_s=20.0, elements=3, cut=None)
    case["environment"] = replace(case["environment"], magnetic_field=MagneticField())
    run = top_level(**case, outputs=tuple(OUTPUTS))
    for name, output in OUTPUTS.items():
        assert isinstance(run[name], output.kind)
        if output.kind is Series:
            assert np.isfinite(run[name].values).all(), name
            assert (run[name].unit, run[name].frame) == (output.unit, output.frame)
    turn = Rotation.from_quat(run["first_attitude"].values, scalar_first=True)
    assert turn.apply([0, 0, 1]) == pytest.approx(run["first_axis"].values)
    pull = turn.apply(run["first_force"].values.copy()) / run["first_tension"].values[:, None]
    assert np.median((pull * run["direction"].values).sum(1)) > 0.999
    assert run["midpoint"].values[:, :2] == pytest.approx(0, abs=0.2)
    assert run["first_booms"].values.shape[1:] == (4, 2)
    assert np.linalg.norm(run["first_field"].values, axis=1) == pytest.approx(4.9e-5, rel=0.1)


def test_a_boom_sags_under_thrust_as_a_loaded_cantilever():
    body = replace(spinners()["a"], spin_hz=0, wheel_momentum_n_m_s=0, products_kg_m2=(0, 0, 0))
    body = replace(body, attachment_m=(0, 0, 1), booms=replace(body.booms, damping_s=1.0))
    run = top_level(
        replace(WIRE, axial_damping_s=2.0),
        {"a": body, "b": Body(57.0)},
        duration_s=40.0,
        elements=1,
        thrusts=(Thrust(0.0, 50.0, "a", (0, 0, -1.6)),),
        outputs=("first_booms",),
    )
    assert run["first_booms"].values[-1, :, 1] == pytest.approx(0.1 * 0.01 * 1e4 / 800, rel=0.002)


def test_the_gravity_gradient_rocks_a_body_at_its_pitch_frequency():
    bodies = {"a": Body(100.0, (30, 40, 20)), "b": Body(100.0)}
    run = top_level(
        replace(WIRE, length_m=100.0, axial_damping_s=5.0),
        bodies,
        orbit=Orbit(7e6),
        duration_s=7000.0,
        elements=1,
        first=End(tilt_rad=(0, 0.01, 0)),
        outputs=("first_axis", "first_position"),
    )
    r, time_s = run["first_position"].values, run["first_axis"].time_s
    lean = np.cross(r, run["first_axis"].values)[:, 2] / np.linalg.norm(r, axis=1)
    rate = np.sqrt(3 * 3.986004418e14 / 7e6**3 * (30 - 20) / 40)
    assert lean == pytest.approx(0.01 * np.cos(rate * time_s), abs=2e-5)


def test_samples_at_another_series_times_keep_its_order_and_clock():
    epoch = Instant.from_utc("2000-01-01T00:00:10")
    at = Series([3.0, -4.0, 0.5, 3.0], np.zeros(4), clock=Clock("", epoch))
    run = top_level(
        WIRE, POINTS, environment=Environment("2000-01-01T00:00:00"), at=at, start=TURNING
    )
    assert run["pitch"].values == pytest.approx(np.degrees(0.01 * (10 + at.time_s)))
    assert run["pitch"].clock == at.clock


def test_how_the_rows_are_cut_into_chunks_changes_nothing(monkeypatch):
    case = ellis(2, duration_s=300.0, interval_s=3.0, outputs=("shape",))
    whole = top_level(**case)["shape"].values
    monkeypatch.setattr(flight, "CHUNK", 1000)
    assert top_level(**case)["shape"].values == pytest.approx(whole, abs=1e-7, rel=0)


@pytest.mark.parametrize("damping_s", [5.0, 5000.0])
def test_stiff_damping_neither_sets_the_step_nor_upsets_it(damping_s):
    case = ellis(
        1, without=("attitude",), duration_s=5000.0, interval_s=50.0, outputs=("steps", "pitch")
    )
    stiff = case | {"tether": replace(case["tether"], axial_damping_s=damping_s)}
    run = top_level(**stiff)
    assert run["steps"].value <= top_level(**case)["steps"].value
    # Once the damping time is far above the step, the order falls from 4 to between 2 and 3.
    finer = [top_level(**stiff, step_scale=scale)["pitch"].values[-1] for scale in (0.5, 0.25)]
    errors = np.abs(np.diff([run["pitch"].values[-1], *finer]))
    assert errors[1] < errors[0] / 4 < 1e-5 * finer[1]
    assert not run["pitch"].problems


@settings(max_examples=15)
@given(
    length=st.floats(0, 4),
    stiffness=st.floats(2, 6),
    mass=st.floats(0, 4),
    damping=st.floats(-3, 2),
    strain=st.floats(-5, -2),
    element=st.sampled_from(["cubic", "linear"]),
    elements=st.integers(1, 6),
)
def test_the_step_that_it_picks_keeps_momentum_at_any_scale(
    length, stiffness, mass, damping, strain, element, elements
):
    length_m, stiffness_n, mass_kg = 10**length, 10**stiffness, 10**mass
    rate = np.sqrt(2 * 10**strain * stiffness_n / (mass_kg * length_m))
    tether = replace(
        WIRE,
        length_m=length_m,
        stiffness_n=stiffness_n,
        line_density_kg_per_m=0.05 * mass_kg / length_m,
        axial_damping_s=10**damping / rate,
    )
    run = top_level(
        tether,
        {"a": Body(mass_kg), "b": Body(mass_kg)},
        duration_s=6 / rate,
        interval_s=0.5 / rate,
        start=Start(pitch_rate_rad_per_s=rate, bow_m=(0.003 * length_m, 0.002 * length_m)),
        element=element,
        elements=elements,
        outputs=("angular_momentum", "energy"),
    )
    assert run["angular_momentum"].values[:, 1] == pytest.approx(
        run["angular_momentum"].values[0, 1], rel=1e-4
    )
    assert run["energy"].values.max() < run["energy"].values[0] * (1 + 1e-4)


def test_what_is_switched_off_is_an_assumption():
    full = set(top_level.assumes(ellis(2)))
    assert {"rigid bodies", "no drag", "constant length", "dipole field"} <= full
    less = set(top_level.assumes(ellis(2, without=("attitude", "current", "damping"))))
    assert less - full == {"point masses", "no current", "no damping"}
    assert "constant length" not in set(top_level.assumes(oedipus_c()))


@control.law("test: runaway")
def runaway(time_s, sensed, states, constants, command, rates):
    rates[0] = states[0] ** 2
    return True


def test_a_run_that_diverges_names_the_time_and_the_setting():
    with pytest.raises(InputError, match=r"diverged at \d+\S* s.*'time_step'"):
        top_level(
            WIRE, spinners(), start=TURNING, duration_s=1000.0, interval_s=50.0, time_step_s=25.0
        )
    with pytest.raises(InputError, match=r"diverged at 1(\.0\d*)? s.*'step_scale'"):
        top_level(
            **BARE | {"duration_s": 2.0}, controller=control.controller("test: runaway", (), [1.0])
        )


def test_a_run_that_would_never_end_is_refused_after_a_few_batches(monkeypatch):
    monkeypatch.setattr(flight, "_BATCH", 100_000)
    with pytest.raises(InputError, match="would pass 100,000,000 steps"):
        top_level(replace(WIRE, stiffness_n=1e15), POINTS, start=TURNING, duration_s=1e6)


RIGID = Body(100.0, (5, 5, 4))


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"tether": replace(WIRE, stiffness_n=None)}, r"'stiffness' in \[system.tether\]"),
        ({"bodies": {"a": RIGID}}, "needs two bodies"),
        ({"bodies": POINTS | {"a": Body(1.0, attachment_m=(0, 0, 1))}}, "no inertia"),
        ({"bodies": spinners(inertia_kg_m2=(50, 50, 150))}, "include the booms' own"),
        ({"bodies": POINTS | {"a": replace(RIGID, products_kg_m2=(9, 0, 0))}}, "check 'products'"),
        ({"duration_s": None}, "give 'duration'"),
        ({"outputs": ("pich",)}, "did you mean 'pitch'"),
        ({"outputs": ("first_nutation",)}, "needs system.body.a.inertia"),
        ({"outputs": ("altitude",)}, "needs an orbit"),
        ({"outputs": ("shape",), "elements": 2000, "interval_s": 1e-5}, "the limit is 100,000,000"),
        ({"first": End("pulled")}, r"'tension' in \[system.tether\]"),
        ({"first": End("fixed"), "orbit": Orbit(7e6)}, "nothing holds a body in orbit"),
        ({"first": End("driven")}, "'path' goes with"),
        ({"first": End("driven", Series([0, 0.5], np.zeros((2, 3))))}, "needed from 0 to 1 s"),
        ({"orbit": Orbit(400e3)}, "inside the Earth"),
        ({"orbit": Orbit(7e6), "environment": Environment(air=Air())}, "'epoch'"),
        ({"tether": replace(WIRE, current_a=1.0)}, "a current needs"),
        ({"start": Start(0.1, direction=(0, 0, 1))}, "not both"),
        ({"start": Start(pitch_rate_rad_per_s=1.0)}, "stretch without end"),
        ({"payout": Payout("brake")}, r"'inertia' in \[system.spool\]"),
        ({"payout": Payout("prescribed", speed_m_per_s=-2000.0)}, "reaches zero at 0.5 s"),
        ({"payout": Payout("prescribed", times_s=(1, 0), lengths_m=(1, 2))}, "rising times"),
        ({"spool": Spool("c")}, "system.spool.body: unknown body 'c'"),
        ({"payout": Payout("prescribed", 4e4)}, "more than its own mass"),
        (
            {
                "first": End("fixed"),
                "second": End("fixed"),
                "start": replace(TURNING, tension_n=1.0),
            },
            "both ends are held",
        ),
        ({"jam_s": 0.5}, "needs a 'payout'"),
        ({"tip_offs": (TipOff(-1.0, "a"),)}, "before the run starts"),
        ({"tip_offs": (TipOff(0.5, "a", (1, 0, 0)),)}, "point mass"),
        ({"thrusts": (Thrust(0.5, 1.0, "a", torque_n_m=(1, 0, 0)),)}, "point mass"),
        ({"first": End(tilt_rad=(1, 0, 0))}, "point mass"),
        ({"root_modes": 20}, "raise 'elements'"),
    ],
)
def test_bad_input_names_the_cure(change, says):
    with pytest.raises(InputError, match=says):
        top_level(**BARE | change)


def test_a_heavily_damped_tether_keeps_its_tension_over_many_turns():
    run = top_level(
        replace(WIRE, length_m=100.0, stiffness_n=200.0, axial_damping_s=229.0),
        {"a": Body(75.0), "b": Body(75.0)},
        orbit=Orbit(6943e3, 0.031, 1.8),
        start=Start(0.785, 0.175, 0.0109),
        elements=4,
        duration_s=5000.0,
        outputs=("tension",),
    )
    assert run["tension"].values == pytest.approx(37.5 * 100 * 0.0119**2, rel=0.05)
