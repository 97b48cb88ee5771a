import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import ellipj

import flightval
from flightval import InputError, Series
from flightval.core.clock import Window
from flightval.models.tumbler import tumbler
from flightval.reconstruct.gyro_field import gyro_field
from flightval.reconstruct.inertia import inertia_ratios
from flightval.reconstruct.rates import gyro_spin
from tests.reconstruct.flights import flight, tumble


def test_the_tumbler_follows_jacobis_functions_both_ways():
    # With moments 1, 2 and 3 and a start of (a, 0, 1), the rates are a cn, a sn and dn.
    time_s, a = np.linspace(-20, 20, 41), 1.7
    sn, cn, dn, _ = ellipj(time_s, a**2 / 3)
    found = tumbler(Series(time_s, time_s), "b", 0.0, (a, 0, 1), (1, 2, 3))["rate"]
    assert found.values == pytest.approx(np.stack([a * cn, a * sn, dn], axis=1), abs=1e-5)


@settings(max_examples=12)
@given(least=st.floats(0.05, 0.8), share=st.floats(0.1, 0.9), seed=st.integers(0, 999))
def test_any_inertia_is_found_in_any_axes(least, share, seed):
    rng, time_s = np.random.default_rng(seed), np.arange(0, 30, 0.05)
    moments = np.array([least, 1 - share * min(least, 1 - least), 1])
    rates = tumble(time_s, moments, (0.8, 2.0, 0.5))[1]
    mounting = Rotation.random(rng=rng)
    found = inertia_ratios(Series(time_s, rng.normal(mounting.apply(rates), 0.01)))
    order = np.argsort(found["moments"].value)
    ranked = found["moments"].value[order]
    sigmas = (found["moments"].sigma / found["moments"].value)[order]
    assert (np.abs(ranked / ranked[2] / moments - 1) < 4 * (sigmas + sigmas[2]) + 1e-9).all()
    assert sigmas.max() < 0.05
    assert abs(found["axes"].value[order[0]] @ mounting.apply([1, 0, 0])) > 0.999


def test_the_sigmas_of_the_ratios_are_their_scatter():
    truth, scores = flight("tumbling"), []
    for seed in range(40):
        read = np.random.default_rng(seed).normal(truth.rates[::4], 0.02)
        found = inertia_ratios(Series(truth.time_s[::4], read))["ratios"]
        error = found.value - [3 / 6, 4 / 6]
        scores.append(error @ np.linalg.solve(found.covariance, error))
    assert np.mean(scores) == pytest.approx(2, abs=3.3 * 2 / np.sqrt(40))


def test_a_nutating_spinner_gives_its_ratio_and_a_steady_one_none():
    time_s, noise = np.arange(0, 100, 0.1), np.random.default_rng(0).normal(0, 1e-3, (1000, 3))
    across = 0.05 * np.exp(0.25j * 2 * time_s)
    rates = np.stack([across.real, across.imag, 2 + 0 * time_s], axis=1)
    found = inertia_ratios(Series(time_s, rates + noise))["ratios"]
    assert found.value == pytest.approx([0.8, 0.8], abs=0.002)
    steady = inertia_ratios(Series(time_s, noise + np.array([0, 0, 2])))["ratios"]
    assert "unobservable" in [each.kind for each in steady.problems]
    with pytest.raises(InputError, match="share samples"):
        inertia_ratios(Series(time_s, rates), (Window(0, 50), Window(40, 90)))


@pytest.mark.parametrize("name", ["tumbling", "slowing"])
def test_the_gyro_carries_the_field_through_any_mounting(name):
    truth, rng = flight(name, steady=True), np.random.default_rng(0)
    mounting, bias = Rotation.random(rng=rng), np.array([0.01, -0.02, 0.015])
    field = mounting.apply(truth.attitudes.inv().apply([0, 0, 48]))
    found = gyro_field(
        Series(truth.time_s, truth.rates + bias),
        Series(truth.time_s, rng.normal(field + np.array([100, -70, 20]), 0.05), "uT"),
    )
    assert found["residual"].value == pytest.approx(0.05, rel=0.05)
    assert (np.abs(found["bias"].value - bias) < 4 * found["bias"].sigma).all()
    assert found["mounting"].value == pytest.approx(mounting.as_matrix(), abs=0.01)


def test_a_gyros_mean_spin_is_the_slope_of_its_angle():
    time_s = np.linspace(0, 10, 501)
    rate = Series(time_s, np.outer(-(time_s**2), [0.6, 0, 0.8]))
    slope = np.polyfit(time_s, time_s**3 / 3, 1)[0]
    assert gyro_spin(rate, (Window(0, 10),))["spin"].value == pytest.approx(
        slope / 2 / np.pi, rel=1e-3
    )


def test_the_rackets_ratios_lie_among_those_of_single_tosses(recordings):
    results = flightval.run("tumbling-racket", set={"uncertainty.inputs": "none"})
    x, y = results.values["all"]["ratios"].value
    # The ranges of separate drag-free fits to each toss.
    assert 0.928 < x < 0.940
    assert 0.058 < y < 0.075
    errors = [claim.items[0].error for claim in results.claims[2:]]
    assert errors == sorted(errors, reverse=True)


def test_the_rockets_gyros_and_magnetometers_agree(recordings):
    values = flightval.run("rocket-spin").values
    assert values["carried"]["residual"].value < 0.25
    gyro_hz = values["piccard_gyro"]["spin"].value
    assert gyro_hz == pytest.approx([1.171, 1.197, 0.505, 0.394, 0.272], rel=0.003)
    assert values["piccard_turns"]["spin"].value == pytest.approx(gyro_hz, rel=0.02)
    # A separate fit gave this mounting, before the profile reversed the magnetometer's z.
    mounting = np.array([[-0.70, -0.71, 0], [0.71, -0.70, -0.03], [0.02, -0.02, 1]])
    assert values["smoothed"]["field_mounting"].value == pytest.approx(mounting, abs=0.04)
    assert values["smoothed"]["unobservable"].outcome == "about the field"
