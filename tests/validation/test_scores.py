"""Each metric against worked values, closed forms or another package."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from flightval import Estimate, InputError, Mode, Modes, Series
from flightval.validation import distributions, waveforms
from flightval.validation.comparison import Pair, Scope, Tolerance
from flightval.validation.iso18571 import iso18571
from flightval.validation.metrics import METRICS

MEASURED, COMPUTED = np.array([0, 1, 2, 1, 0, -1.0]), np.array([0, 0.8, 2.4, 1.4, 0.2, -1])
TIME_S = np.linspace(0, 10, 2001)


def compare(metric, prediction, referent, tolerance=None, **scope):
    limit = None if tolerance is None else Tolerance.parse(tolerance)
    return METRICS[metric].compare(Pair(prediction, referent), Scope(**scope), limit)


def wave(frequency_hz=1.0, amplitude=1.0, offset=0.0, unit="m"):
    return Series(TIME_S, offset + amplitude * np.sin(math.tau * frequency_hz * TIME_S), unit)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (waveforms.sprague_geers, [0.158817, 0.052890, 0.167392]),
        (waveforms.russell, [0.112561, 0.052890, 0.110218]),
        (waveforms.theil, [0.110730, 0.266667, 0.223926, 0.509407]),
    ],
)
def test_worked_values(formula, expected):
    assert [*formula(COMPUTED, MEASURED).values()] == pytest.approx(expected, abs=1e-6)


@given(st.integers(0, 10_000), st.floats(-30, 30))
def test_scores_keep_their_symmetries_at_any_scale(seed, exponent):
    a, b = np.random.default_rng(seed).normal(size=(2, 40))
    for formula in (waveforms.sprague_geers, waveforms.russell, waveforms.theil, iso18571):
        assert formula(a * 10**exponent, b * 10**exponent) == pytest.approx(formula(a, b))
    assert waveforms.russell(a, b)["magnitude"] == pytest.approx(
        -waveforms.russell(b, a)["magnitude"]
    )
    shares = waveforms.theil(a, b)
    rho, square = np.corrcoef(a, b)[0, 1], np.mean((a - b) ** 2)
    assert shares["covariance"] == pytest.approx(2 * (1 - rho) * a.std() * b.std() / square)
    assert iso18571(a, a)["overall"] == 1


def pulses(count, cycles=2.0, computed_cycles=2.0):
    x = np.arange(count) / count
    computed = 1.1 * np.exp(-2.2 * x) * np.sin(math.tau * computed_cycles * x - 0.3)
    return computed, np.exp(-2 * x) * np.sin(math.tau * cycles * x)


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (2000, [0.876371, 0.770045, 0.8825, 0.980873, 0.978391, 47]),
        (10_000, [0.877188, 0.770237, 0.8835, 0.983216, 0.978748, 233]),
    ],
)
def test_iso_18571_on_the_reference_pulse(count, expected):
    assert [*iso18571(*pulses(count)).values()] == pytest.approx(expected, abs=1e-6)


def test_iso_18571_agrees_with_the_package():
    from objective_rating_metrics.rating import ISO18571

    rng, cases = np.random.default_rng(0), [pulses(2000, 5, 5.1), pulses(333)[::-1]]
    for count in (12, 13, 50, 51, 99, 100, 257, 600):
        walk, other = rng.normal(size=(2, count)).cumsum(axis=1)
        cases += [(np.roll(walk, count // 9) + 0.2 * other, walk), (other, walk)]
        # For -walk itself a lag and a lead tie exactly, and the package's rounding picks one.
        cases.append((0.01 * other - walk, walk))
        assert iso18571(-walk, walk)["shift_samples"] >= 0
        cases.append((np.round(walk + 0.3 * other), np.round(walk)))  # ties in the warp
    for computed, measured in cases:
        time_s = 1e-4 * np.arange(measured.size)
        peer = ISO18571(np.column_stack([time_s, measured]), np.column_stack([time_s, computed]))
        ours = iso18571(computed, measured)
        for name in ("corridor", "phase", "magnitude", "slope", "overall"):
            theirs = getattr(peer, f"{name}_rating")(ndigits=-1)
            assert ours[name] == pytest.approx(theirs, abs=1e-4), (name, measured.size)


def test_a_rating_must_reach_its_tolerance_and_an_error_stay_under_it():
    close, far = wave(0.2, 102, unit="cm"), wave(0.2, 2)
    for metric, tolerance in (("iso18571", 0.9), ("sprague-geers", "10 %"), ("theil", 0.1)):
        verdicts = [compare(metric, p, wave(0.2), tolerance).items[0].verdict for p in (close, far)]
        assert verdicts == ["validated", "not validated"]
    (item,) = compare("sprague-geers", close, wave(0.2), 0.1).items
    assert item.details == pytest.approx({"magnitude": 0.02, "phase": 0}, abs=1e-9)


def test_a_score_out_of_its_range_warns():
    def kinds(*sides, **scope):
        return [problem.kind for problem in compare("theil", *sides, 0.3, **scope).problems]

    assert kinds(wave(4.04), wave(4)) == []
    assert kinds(wave(6.06), wave(6)) == ["too many cycles"]
    offset = wave(1, -1, 100), wave(1, 1, 100)
    assert kinds(*offset) == ["large offset"]
    assert "Warning" in compare("theil", *offset, 0.3).items[0].notes[-1]
    assert compare("theil", *offset, 0.3, remove_mean=True).items[0].error == pytest.approx(1)


def test_dense_sampling_weighs_no_more():
    time_s = np.r_[np.linspace(0, 1, 900, endpoint=False), np.linspace(1, 4, 900)]
    found = compare("sprague-geers", Series(time_s, time_s), Series(time_s, 0 * time_s + 1), 1)
    assert found.items[0].details["magnitude"] == pytest.approx(4 / math.sqrt(3) - 1, abs=2e-3)


def test_the_area_metric_and_u_pooling_on_worked_values():
    (item,) = compare(
        "area", Estimate([9, 10, 11, 12], "m"), Estimate([1050, 1250], "cm"), "5 m"
    ).items
    assert (item.error, item.unit) == (pytest.approx(100), "cm")
    predicted = Estimate([10, 20, 5], sigma=[1, 2, 0.5])
    (item,) = compare("u-pooling", predicted, Estimate([10.5, 23, 4.9]), 0.2).items
    assert item.error == pytest.approx(0.186262, abs=3e-4)
    assert item.verdict == "inconclusive"
    levels = [distributions.chance_level(count) for count in (3, 10, 30)]
    assert levels == pytest.approx([0.328, 0.183, 0.106], abs=0.002)


@pytest.mark.parametrize(("shift", "verdict"), [(0, "validated"), (1.5, "not validated")])
def test_many_observations_settle_a_distribution(shift, verdict):
    observed = Estimate(np.random.default_rng(0).normal(shift, 1, 400))
    assert compare("area", Estimate(0, sigma=1), observed, 0.5).items[0].verdict == verdict
    each = Estimate(np.zeros(400), sigma=1)
    assert compare("u-pooling", each, observed, 0.15).items[0].verdict == verdict


def test_mac_and_damping():
    measured = Modes((Mode(1.0, decay_per_s=0.0628, shape=(1, 2, 3)),))
    predicted = Modes((Mode(1.01, decay_per_s=0.1, shape=(1.1j, 1.8j, 3.2j)),))
    (mac,) = compare("mac", predicted, measured, 0.9).items
    assert (mac.error, mac.verdict) == (pytest.approx(0.994311, abs=1e-6), "validated")
    (damping,) = compare("damping", predicted, measured, "20 %").items
    assert (damping.referent, damping.predicted) == pytest.approx((0.01, 0.015756), abs=1e-5)
    assert damping.verdict == "not validated"
    alone = Modes((Mode(1.0, shape=(1,)),))
    assert compare("mac", alone, alone, 0.9).items[0].verdict == "no evidence"


@given(st.integers(0, 1000), st.floats(1e-6, 179))
def test_the_angle_between_attitudes_ignores_sign_and_sampling(seed, angle_deg):
    rng = np.random.default_rng(seed)
    start, axis = Rotation.random(rng=rng), Rotation.random(rng=rng).apply([0, 0, 1])

    def attitude(time_s, turn_deg):
        spin = start * Rotation.from_rotvec(np.outer(time_s, [0, 0, 1]))
        turned = (Rotation.from_rotvec(turn_deg * axis, degrees=True) * spin).as_quat()
        return Series(time_s, turned * rng.choice([-1, 1], (time_s.size, 1)))

    found = compare(
        "angle", attitude(np.arange(11.0), angle_deg), attitude(TIME_S[::7], 0), "1 deg"
    )
    assert found.items[0].error == pytest.approx(angle_deg, rel=1e-6, abs=1e-9)


def test_the_horizon_of_a_frequency_error_is_that_of_the_beat():
    # The two part by 2 sin(π Δf t), which reaches 0.2 at:
    beat_s = math.asin(0.1) / (math.pi * 0.005)
    for needed_s, verdict in ((5, "validated"), (8, "not validated")):
        (item,) = compare("horizon", wave(4.005), wave(4), "0.2 m", horizon_s=needed_s).items
        assert beat_s - 0.005 <= item.error <= beat_s + 0.125
        assert item.verdict == verdict
    (item,) = compare("horizon", wave(4), wave(4), "20 %", horizon_s=20).items
    assert item.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("rates", "verdict"),
    [
        ((0.3, 0.5), "validated"),
        ((0, -0.1), "validated"),
        ((0, 0.3), "not validated"),
        ((0.05, 0), "inconclusive"),
    ],
)
def test_growth_classes(rates, verdict):
    sides = (Series(TIME_S, np.exp(rate * TIME_S) * wave(2).values) for rate in rates)
    assert compare("growth", *sides).items[0].verdict == verdict


def test_no_overlap_is_an_error():
    with pytest.raises(InputError, match=r"20 s to 30 s\) has no value"):
        compare("russell", Series(TIME_S + 20, TIME_S, "m"), wave(), 0.1)
