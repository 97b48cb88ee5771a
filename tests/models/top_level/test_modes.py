"""The linearised modes, against closed forms and against the model's own runs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from flightval.core.errors import InputError
from flightval.models.system import Body, Booms, Root, Spool
from flightval.models.top_level.modes import Hold, top_level_modes
from flightval.models.top_level.settings import End
from flightval.models.top_level.step import top_level
from tests.models.top_level.cases import POINTS, WIRE

TAUT = replace(WIRE, tension_n=2.0)
MINOR = Body(100.0, (175, 175, 150), (0, 0, 1), 0.1)
PIVOTS = {"first": Hold("pivoted"), "second": Hold("pivoted")}


def twins(body):
    return {"a": body, "b": replace(body, attachment_m=(0, 0, -body.attachment_m[2]))}


def rad_per_s(modes, label):
    return math.tau * modes.pick(label).modes[0].frequency_hz


def test_nutation_is_that_of_a_body_on_an_exact_string():
    def residual(p):
        k = p * math.sqrt(0.003 / 2)
        return 175 * p * p - 150 * 0.2 * math.pi * p - 2 * (1 - k * math.tan(500 * k))

    found = top_level_modes(TAUT, twins(MINOR), elements=24, **PIVOTS)
    whirl = brentq(residual, 0.54, 0.565)
    assert rad_per_s(found["inertial_modes"], "nutation") == pytest.approx(whirl, rel=1e-4)
    assert rad_per_s(found["modes"], "nutation") == pytest.approx(whirl - 0.2 * math.pi, rel=1e-3)
    assert found["growth"].value == 0


def test_axial_modes_are_those_of_a_rod_between_two_masses():
    found = top_level_modes(replace(TAUT, axial_damping_s=0.01), POINTS)["modes"]

    def residual(x):  # x = ω L / c; the masses are in units of the tether's
        a, b = 100 / 3, 60 / 3
        return (a * b * x * x - 1) * math.sin(x) - (a + b) * x * math.cos(x)

    for label, span in (("bounce", (0.01, 1)), ("wave 1", (3, 4)), ("wave 2", (6, 7))):
        natural = brentq(residual, *span) * math.sqrt(1e4 / 0.003) / 1000
        mode = found.pick(label).modes[0]
        assert mode.damping_ratio == pytest.approx(0.005 * natural, rel=1e-4)
        assert math.hypot(math.tau * mode.frequency_hz, mode.decay_per_s) == pytest.approx(
            natural, rel=1e-4
        )


def test_a_locked_spool_is_a_spring_in_series():
    light = replace(TAUT, line_density_kg_per_m=1e-6)
    found = top_level_modes(light, POINTS, spool=Spool(locked_stiffness_n_per_m=5.0), elements=2)
    assert rad_per_s(found["modes"], "bounce") == pytest.approx(math.sqrt(10 / 3 / 37.5), rel=1e-3)


def test_booms_have_their_cantilever_modes_stiffened_by_spin():
    body = replace(MINOR, booms=Booms(10.0, 0.1, 100.0))
    found = top_level_modes(TAUT, twins(body), **PIVOTS)["modes"]
    scale, spin = math.sqrt(100 / 0.1) / 100, 0.2 * math.pi
    for number, factor, southwell in ((1, 3.51602, 1.19334), (2, 22.0345, 6.4782)):
        expected = math.sqrt((factor * scale) ** 2 + southwell * spin**2)
        assert rad_per_s(found, f"boom {number}") == pytest.approx(expected, rel=5e-4)


def test_root_damping_drives_nutation_only_if_the_tether_spins():
    bodies = twins(replace(MINOR, root=Root(2.0, damping_s=0.05)))
    light = replace(TAUT, line_density_kg_per_m=1e-6)
    spin = 0.2 * math.pi
    whirl = max(np.roots([175, -150 * spin, -4]))
    for despun in (False, True):
        found = top_level_modes(replace(light, despun=despun), bodies, **PIVOTS)["modes"]
        expected = 0.1 * (spin * (not despun) - whirl) / (350 * whirl - 150 * spin)
        assert -found.pick("nutation").modes[0].decay_per_s == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("name", ["a", "b"])
def test_a_run_shows_the_modes_of_bodies_that_spin_at_different_rates(name):
    booms = Booms(10.0, 0.1, 100.0, damping_s=0.5)
    bodies = {
        "a": replace(MINOR, booms=booms),
        "b": replace(MINOR, spin_hz=0.13, attachment_m=(0, 0, -0.5), booms=replace(booms, count=3)),
    }
    light = replace(TAUT, line_density_kg_per_m=1e-5, axial_damping_s=0.5)
    side = "first" if name == "a" else "second"
    mesh = {"element": "linear", "elements": 1}
    here = top_level_modes(light, bodies, frame_of=name, **mesh)
    ends = {"first": End("pulled"), "second": End("pulled")}
    ends[side] = End("pulled", rate_rad_per_s=(1e-9, 0, 0))
    run = top_level(light, bodies, duration_s=300.0, outputs=(f"{side}_rate",), **ends, **mesh)
    rate = run[f"{side}_rate"].between((200, 300))
    logarithm = np.log(np.hypot(*rate.values.T[:2])) + 1j * np.unwrap(
        np.arctan2(*rate.values.T[1::-1])
    )
    root, mode = np.polyfit(rate.time_s, logarithm, 1)[0], here["modes"].pick("nutation").modes[0]
    assert root == pytest.approx(-mode.decay_per_s + 1j * math.tau * mode.frequency_hz, rel=2e-3)

    other = "b" if name == "a" else "a"
    there = top_level_modes(light, bodies, frame_of=other, **mesh)["inertial_modes"]
    for label in ("nutation", "spin"):
        assert rad_per_s(there, f"{name} {label}") == pytest.approx(
            rad_per_s(here["inertial_modes"], label), rel=1e-6
        )


def test_spin_about_the_middle_axis_diverges():
    bodies = {"a": Body(100.0, (100, 200, 150), spin_hz=0.1), "b": Body(100.0)}
    expected = 0.2 * math.pi * math.sqrt(50 * 50 / (100 * 200))
    assert top_level_modes(TAUT, bodies)["growth"].value == pytest.approx(expected, rel=1e-6)


def test_what_has_no_steady_spin_is_refused_or_reported():
    with pytest.raises(InputError, match="not taut"):
        top_level_modes(TAUT, POINTS, first=Hold("free"), second=Hold("free"))
    paired = replace(MINOR, spin_hz=0.2, booms=Booms(5.0, 0.1, 100.0, count=2))
    with pytest.raises(InputError, match='frame_of = "b"'):
        top_level_modes(TAUT, {"a": MINOR, "b": paired})
    found = top_level_modes(TAUT, twins(replace(MINOR, products_kg_m2=(0, 1, 0))))
    assert [each.kind for each in found["modes"].problems] == ["balanced", "balanced"]
