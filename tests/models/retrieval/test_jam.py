import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from flightval.environment.earth import MU_M3_PER_S2
from flightval.models.retrieval.jam import jam_free_flight, reel_jam, unloading, wave
from flightval.reconstruct.landmarks import closest_approach

RATIOS, LEFT = np.array([3, 0.8, 0.4, 0.3, 0.22]), [2, 0.2, 0.2, 0.1, 0.1]


def radius_m(n):
    return (MU_M3_PER_S2 / n**2) ** (1 / 3)


def flight(angle_deg, drag, n=1.2e-3):
    return jam_free_flight(1000, radius_m(n), math.radians(angle_deg), drag * n * n * 1000)


def test_the_speed_of_the_slack_tether():
    assert [unloading(each)[1] for each in RATIOS] == pytest.approx(LEFT, abs=1e-9)
    assert [unloading(each)[0] for each in RATIOS] == [0, 1, 2, 3, 4]


def test_a_chain_that_cannot_push_is_left_with_the_same_speed():
    count = 1500
    step = 0.5 / count
    place = np.tile(np.arange(count + 1.0) / count, (5, 1))  # unit strain, wave speed and length
    speed = np.tile(RATIOS[:, None], count + 1)
    speed[:, -1], left = 0, np.zeros(5)
    for index in range(round(5.3 / step)):
        speed[:, 1:-1] += step * count**2 * np.diff(np.maximum(np.diff(place), 0))
        place += step * speed
        just_slack = index == np.round((np.ceil(1 / RATIOS) + 0.02) / step)
        left[just_slack] = speed[just_slack, 1:-1].mean(axis=1)
    assert left == pytest.approx(LEFT, rel=0.01, abs=1e-3)


def test_the_wave_is_the_sum_of_the_series():
    strain, speed = wave(0.3, np.array([0.25, 0.75]), np.array(0.5))
    assert [*strain, *speed] == pytest.approx([1, 0.7, 0, -0.3], abs=0.002)
    j, place = np.arange(1, 2001)[:, None] * np.pi, np.array([0.1, 0.45, 0.9])
    term = -0.6 * np.cos(j) / j
    for time in (0.3, 1.25, 2.7):
        strain, speed = wave(0.3, place, np.array(time))
        series = 1 - 0.3 * time + (term * np.sin(j * time) * np.cos(j * place)).sum(axis=0)
        assert strain == pytest.approx(series, abs=0.002)
        series = -0.3 * place + (term * np.cos(j * time) * np.sin(j * place)).sum(axis=0)
        assert speed == pytest.approx(series, abs=0.002)


def test_the_published_example_and_the_exact_tension():
    case = (1000, 0.01, 1e5, {"a": 1e12, "b": 500}, radius_m(1e-3), math.radians(13))
    published, exact = reel_jam(*case, "published"), reel_jam(*case)
    assert published["speed_ratio"].value == pytest.approx(7.114, rel=1e-3)
    assert published["tether_speed"].value == pytest.approx(0.2826, rel=1e-3)
    ratio = exact["steady_tension"].value / published["steady_tension"].value
    assert ratio == pytest.approx(1 - 0.063, abs=5e-4)
    assert not exact["tension"].pick("reel").values.any()
    assert not exact["tension"].problems


def test_an_unloading_so_slow_that_the_bodies_respond_is_flagged():
    found = reel_jam(1000, 0.01, 1e5, {"a": 1e5, "b": 500}, radius_m(1e-3), math.radians(0.05))
    assert [each.kind for each in found["slack_time"].problems] == ["slow unloading"]


def test_the_closest_approaches_of_the_report():
    printed = {
        5: (0.9972, 0.9972, 0.9971, 37),
        15: (0.9744, 0.9741, 0.9726, 115),
        30: (0.8983, 0.8950, 0.8766, 273),
        45: (0.7699, 0.7493, 0.6089, 577),
        60: (0.5691, 0.4675, 0.0580, 1209),
    }
    for angle_deg, (*ratios, time_s) in printed.items():
        found = [flight(angle_deg, drag) for drag in (0.01, 0.1, 0.5)]
        assert [each["closest_ratio"].value for each in found] == pytest.approx(ratios, abs=2e-4)
        assert found[0]["closest_time"].value == pytest.approx(time_s, abs=1)


def test_the_time_until_taut():
    found = [flight(angle_deg, 0.01, 1.158e-3)["taut_time"].value for angle_deg in (13, 45)]
    assert found == pytest.approx([206, 1155], abs=2)


@settings(max_examples=25)
@given(st.floats(0.01, 80), st.floats(-0.5, 0.5))
def test_the_closed_form_solves_hills_equations(angle_deg, drag):
    found, angle = flight(angle_deg, drag), math.radians(angle_deg)
    tau, start = found["path"].time_s * 1.2e-3, np.array([math.cos(angle), math.sin(angle)])
    run = solve_ivp(
        lambda _, s: [s[2], s[3], 3 * s[0] + 2 * s[3], -2 * s[2] - drag],
        *((0, tau[-1]), [*start, *(-0.75 * math.sin(2 * angle) * start)], "DOP853", tau),
        rtol=1e-10,
        atol=1e-12,
    )
    assert found["path"].values == pytest.approx(1000 * run.y[:2].T, abs=1e-4)
    assert found["distance"].values[-1] == pytest.approx(1000)
    assert found["approach"].value >= 1000 - found["distance"].values.min() - 1e-9
    assert found["snatch_speed"].value > 0


def test_the_same_numbers_are_found_in_a_series():
    found = flight(30, 0.01)
    distance = found["distance"]
    longer = type(distance)(np.append(distance.time_s, 999), np.append(distance.values, 1200), "m")
    for name, value in closest_approach(longer).items():
        assert value.value == pytest.approx(found[name].value, rel=0.003)
