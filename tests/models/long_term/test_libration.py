"""Swing, stretch and heat: against closed forms, conservation and Lanoix's figures."""

from math import radians

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad, solve_ivp

from flightval import InputError
from flightval.environment import earth
from flightval.models import pair
from flightval.models.long_term import layout, packing
from flightval.models.long_term.forces import earth_view
from flightval.models.long_term.libration import drag_pitch_offset, libration, tether_twist
from flightval.models.long_term.surfaces import body_part, push_m2
from flightval.models.system import Air, Body, Orbit, Surface, Tether

N = 9.926e-4
CIRCLE = Orbit((earth.MU_M3_PER_S2 / N**2) ** (1 / 3))
TIPS = 4023, 5.6 / 4023, 200, {"ralph": 37.7, "norton": 10.5}
DAY = 86400


def frequency(series):
    x, t = series.values - series.values.mean(), series.time_s
    up = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
    times = t[up] - x[up] * (t[up + 1] - t[up]) / (x[up + 1] - x[up])
    return 2 * np.pi * (up.size - 1) / np.ptp(times)


def largest(series, day):
    return np.abs(series.between((day * DAY, (day + 1) * DAY)).values).max()


def test_masses_tension_and_periods_of_tips():
    found = libration(*TIPS, 7394e3, amplitude_rad=radians(40))
    assert found["mass"].value == pytest.approx([9.0787, 11.2820], rel=0.001)
    assert found["tension"].value == pytest.approx(0.1080, rel=0.001)
    assert found["period"].value == pytest.approx([60.89 * 60, 52.73 * 60, 84.9, 94.65], rel=0.001)
    assert found["swing_period"].value == pytest.approx(69.26 * 60, rel=0.001)


@pytest.mark.parametrize(("damping_s", "days"), [(1610, 58.5), (2015, 70.2)])
def test_a_small_pitch_decays_as_the_closed_form_says(fly, damping_s, days):
    form = libration(*TIPS, CIRCLE.semi_major_axis_m, damping_s)["decay_time"].value / DAY
    assert form == pytest.approx(days, rel=0.01)
    run = fly(20, CIRCLE, tether={"stiffness_n": 200, "axial_damping_s": damping_s}, pitch_rad=0.01)
    peaks = run["pitch_amplitude"].values
    assert 18 / np.log(peaks[1] / peaks[19]) == pytest.approx(form, rel=0.01)


def test_the_decay_and_the_elastic_tension_of_tips(fly):
    tether = {"stiffness_n": 200, "axial_damping_s": 1610}
    hanging = 0.108 / 200  # the strain creeps, so it starts as at rest and not as at 41 deg
    run = fly(
        251, CIRCLE, tether=tether, pitch_rad=radians(41), roll_rad=radians(22), strain=hanging
    )
    for name, expected in ("pitch", [34.3, 22.5, 7.8, 0.95]), ("roll", [18.1, 17.0, 15.7, 14.0]):
        found = [largest(run[name], day) for day in (10, 30, 90, 250)]
        assert found == pytest.approx(expected, rel=0.05, abs=0.3)
    first = 200 * run["strain"].between((0, DAY)).values
    assert [first.min(), first.max()] == pytest.approx([0.075, 0.15], abs=0.01)
    assert 200 * largest(run["strain"], 90) == pytest.approx(0.114, abs=0.002)


def test_the_decay_with_more_damping_and_less_roll(fly):
    tether = {"stiffness_n": 200, "axial_damping_s": 2015}
    run = fly(366, CIRCLE, tether=tether, pitch_rad=radians(41), roll_rad=radians(7))
    for name, expected in ("pitch", [33.4, 23.5, 9.4, 1, 0.3]), ("roll", [7.2, 6.9, 6.7, 6.4, 6.3]):
        found = [largest(run[name], day) for day in (10, 30, 90, 250, 365)]
        assert found == pytest.approx(expected, rel=0.05, abs=0.3)


@pytest.mark.parametrize(("roll_deg", "ratio"), [(0.1, 11.07), (10, 10.90)])
def test_the_roll_of_a_spinning_pair(fly, roll_deg, ratio):
    start = {
        "pitch_rad": radians(45),
        "roll_rad": radians(roll_deg),
        "pitch_rate_rad_per_s": 10 * N,
    }
    assert frequency(fly(2, CIRCLE, **start)["roll"]) / N == pytest.approx(ratio, rel=0.005)
    form = libration(*TIPS, CIRCLE.semi_major_axis_m, pitch_rate_rad_per_s=10 * N)
    assert 2 * np.pi / form["spinning_roll_period"].value / N == pytest.approx(11.14, rel=0.001)


def test_an_elastic_tether_keeps_the_jacobi_integral_and_bounces_at_its_period(fly):
    start = {"pitch_rad": 0.5, "roll_rad": 0.3, "strain": 4.5e-4, "interval_s": 1.0}
    run = fly(0.1, CIRCLE, tether={"stiffness_n": 200}, **start)
    pitch, roll = np.radians(run["pitch"].values), np.radians(run["roll"].values)
    unit = np.array([np.cos(roll) * np.cos(pitch), np.cos(roll) * np.sin(pitch), np.sin(roll)])
    span = run["distance"].values * unit
    speed = np.gradient(span, run["pitch"].time_s, axis=1, edge_order=2)
    energy = 9.0787 / 2 * ((speed**2).sum(0) + N**2 * (span[2] ** 2 - 3 * span[0] ** 2))
    energy += 200 * 4023 / 2 * run["strain"].values ** 2
    assert np.ptp(energy) < 2e-5 * np.abs(energy).max()
    still = fly(0.02, CIRCLE, tether={"stiffness_n": 200}, strain=6e-4, interval_s=1.0)
    assert 2 * np.pi / frequency(still["tension"]) == pytest.approx(84.9, rel=0.002)


@pytest.mark.parametrize(
    ("stiffness_n", "damping_s", "form"), [(200, 100, layout.CREEP), (1e5, 0.5, layout.RIGID)]
)
def test_the_cheaper_equations_of_stretch_agree_with_the_full_one(
    fly, monkeypatch, stiffness_n, damping_s, form
):
    tether = {"stiffness_n": stiffness_n, "axial_damping_s": damping_s}
    assert packing.stretch_form(Tether(4023, **tether), 9.08, 4 * N) == form
    cheap = fly(1, CIRCLE, tether=tether, pitch_rad=0.6, roll_rad=0.2)
    monkeypatch.setattr(packing, "stretch_form", lambda *_: layout.BOUNCE)
    full = fly(1, CIRCLE, tether=tether, pitch_rad=0.6, roll_rad=0.2)
    assert cheap["pitch"].values == pytest.approx(full["pitch"].values, abs=0.02)
    assert cheap["tension"].values == pytest.approx(full["tension"].values, abs=0.002)


def test_an_eccentric_orbit_drives_the_pitch_by_beletskys_equation(fly):
    e = 0.1

    def rates(nu, y):
        return y[1], (2 * e * np.sin(nu) * (y[1] + 1) - 1.5 * np.sin(2 * y[0])) / (
            1 + e * np.cos(nu)
        )

    run = fly(0.3, Orbit(8e6, e), pitch_rad=0.2)
    nu = np.unwrap(np.arctan2(*run["position"].values[:, 1::-1].T))
    exact = solve_ivp(rates, nu[[0, -1]], [0.2, 0], t_eval=nu, rtol=1e-10, atol=1e-12).y[0]
    assert run["pitch"].values == pytest.approx(np.degrees(exact), abs=1e-4)


def test_a_swing_that_slackens_the_tether_is_reported(fly):
    assert not fly(0.2, CIRCLE, pitch_rad=radians(65))["pitch"].problems
    assert fly(0.2, CIRCLE, pitch_rad=radians(67))["pitch"].problems[0].kind == "slack"


def ends(shape):
    width = 1 if shape == "prism" else 2
    return {
        name: Body(kg, drag_coefficient=2, shape=shape, width_m=width * size, height_m=size)
        for name, kg, size in (("a", 100, 1), ("b", 5, 0.3))
    }


def offset_deg(shape, km, density, length_m=1000):
    sizes = length_m, 1.36e-3, 2.25e-3, {"a": 100, "b": 5}
    radius_m, tether = earth.RADIUS_M + 1e3 * km, Tether(drag_coefficient=2)
    return drag_pitch_offset(*sizes, ends(shape), tether, radius_m, density)["pitch"].value


def test_the_lean_under_drag(fly):
    found = [offset_deg(shape, 250, 1e-10) for shape in ("prism", "sphere", "cylinder")]
    assert found == pytest.approx([-14.758, -15.490, -15.321], abs=0.01)
    tether = {"length_m": 1000, "line_density_kg_per_m": 1.36e-3, "drag_coefficient": 2}
    orbit, air = Orbit(earth.RADIUS_M + 250e3), {"air": Air(density_kg_per_m3=1e-10)}
    run = fly(0.06, orbit, ends("prism"), tether, air, pitch_rad=radians(found[0]))
    assert run["pitch"].values == pytest.approx(float(found[0]), abs=0.1)


@pytest.mark.parametrize(
    ("km", "density", "sphere", "cylinder"),
    [
        *[
            (250, 9.34e-12, -1.5, -1.4),
            (250, 6.78e-11, -10.5, -10.5),
            (250, 1.30e-10, -19.8, -19.8),
        ],
        *[(300, 1.52e-12, -0.24, -0.23), (300, 2.17e-11, -3.5, -3.4), (300, 5.35e-11, -8.6, -8.4)],
        *[(400, 6.03e-14, -0.010, -0.0096), (400, 3.14e-12, -0.51, -0.50), (400, 1.22e-11, -2, -2)],
        *[(500, 8.75e-15, -0.0015, -0.0014), (500, 5.69e-13, -0.096, -0.093)],
        (500, 3.50e-12, -0.59, -0.57),
    ],
)
def test_lanoixs_table_of_leans(km, density, sphere, cylinder):
    found = [offset_deg(shape, km, density) for shape in ("sphere", "cylinder")]
    assert found == pytest.approx([sphere, cylinder], rel=0.03)


def test_the_lean_of_a_long_tether():
    assert offset_deg("sphere", 250, 1.30e-10, 20e3) == pytest.approx(-6.66, rel=0.03)


@pytest.mark.parametrize(
    ("length_m", "first", "second", "hours"),
    [(4023, 1.387, 0.349, 19.8), (100, 1.694, 1.661, 5.41)],
)
def test_twist(length_m, first, second, hours):
    inertias = {"a": (1, 1, first), "b": (1, 1, second)}
    period = tether_twist(length_m, 2.25e-3, inertias, 3.92e6, 0.336)["period"]
    assert period.value / 3600 == pytest.approx(hours, rel=0.005)


@pytest.mark.parametrize("shape", ["prism", "cylinder", "sphere"])
def test_the_shape_factors_are_sums_over_flat_plates(shape):
    turn = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    normals = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    side, end = (4 * 0.6 * 0.9, 0.36) if shape == "prism" else (np.pi * 0.6 * 0.9, np.pi * 0.09)
    areas, normals = [*[side / 2000] * 2000, end, end], np.vstack([normals, [0, 0, 1], [0, 0, -1]])
    if shape == "sphere":
        z, turn = np.linspace(-1, 1, 40001)[1::2], np.arange(20000) * np.pi * (3 - 5**0.5)
        normals = np.column_stack([*(np.sqrt(1 - z * z) * f(turn) for f in (np.cos, np.sin)), z])
        areas = np.full(20000, np.pi * 0.36 / 20000)
    stream = np.array([0.48, 0.64, -0.6])
    facing = np.maximum(normals @ stream, 0)[:, None]
    exact = areas @ (facing * (0.8 * stream + (0.3 + 0.5 * facing) * normals))
    part = body_part(Body(shape=shape, width_m=0.6, height_m=0.9), True)
    found = push_m2(tuple(stream), (0.0, 0.0, 1.0), tuple(part[:3]), 0.8, 0.3, 0.5)
    assert found == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("tilt", "error"), [(0, 1e-6), (0.8, 0.05), (np.pi / 2, 0.05)])
def test_the_view_of_the_earth(tilt, error):
    def seen(around, down):
        along = np.cos(tilt) * np.cos(down) + np.sin(tilt) * np.sin(down) * np.cos(around)
        return np.sqrt(1 - along**2) * np.sin(down) / np.pi**2

    exact = dblquad(seen, 0, np.arcsin(earth.RADIUS_M / 7e6), 0, 2 * np.pi, epsabs=1e-7)[0]
    assert earth_view(7e6, np.cos(tilt)) == pytest.approx(exact, rel=error)


def test_a_tether_in_steady_sunlight_settles_where_its_heat_balances(fly):
    surface = Surface(absorptivity=0.3, emissivity=0.6)
    tether = {"surface": surface, "specific_heat": 1400, "expansion_per_k": -2.8e-5}
    # At the equinox this orbit faces the Sun, which stays square to the tether.
    dawn, equinox = Orbit(7.4e6, 0, np.pi / 2, np.pi / 2), {"epoch": "2000-03-20T07:35"}
    run = fly(
        0.1,
        dawn,
        tether=tether | {"reference_temperature_k": 150},
        environment=equinox,
        thermal=True,
    )
    flux = 1361 / 0.9960**2
    kelvin = (0.3 * flux / (np.pi * 0.6 * 5.670374e-8) + earth_view(7.4e6, 1.0) * 248**4) ** 0.25
    assert run["temperature"].values[-1] == pytest.approx(kelvin, abs=0.1)
    assert run["distance"].values[-1] == pytest.approx(
        4023 * (1 - 2.8e-5 * (kelvin - 150)), abs=0.02
    )


@given(*[st.floats(-1, 1)] * 3, st.sampled_from([None, "ralph", "norton"]))
def test_the_start_is_the_one_asked_for(fly, pitch, roll, node, of):
    orbit = Orbit(7.4e6, 0.01, 1.0, node, 2.0, 3.0, of)
    run = fly(0.001, orbit, pitch_rad=6 * pitch, roll_rad=roll)
    found = run["pitch"].values[0], run["roll"].values[0]
    assert found == pytest.approx(np.degrees([6 * pitch, roll]), abs=0.2 if of else 1e-9)
    apart_m = run["position"].values[0] - pair.orbit_state(orbit, earth.MU_M3_PER_S2)[:3]
    share = {None: 0, "ralph": 13.3 / 53.8, "norton": 40.5 / 53.8}[of]
    assert np.linalg.norm(apart_m) == pytest.approx(share * 4023, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orbit": Orbit(1000e3)}, "inside the Earth"),
        ({"orbit": Orbit(7e6, 0.08)}, "perigee is not above"),
        ({"tether": {"stiffness_n": 0.2}}, "check its stiffness"),
        ({"thermal": True}, "specific_heat"),
        ({"interval_s": 0.001}, "lengthen 'interval'"),
        ({"window_s": 1}, "lengthen 'window'"),
    ],
)
def test_bad_input(fly, options, message):
    with pytest.raises(InputError, match=message):
        fly(1, **options)
