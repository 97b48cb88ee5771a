import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.values import Series
from flightval.reconstruct.events import tether_events


def flight(scale=1.0, noise_n=0.002, until_s=700, from_s=160, count_m=1e-4):
    """Separation at 174 s, rest at 453 s, half tension at 456 s, pulse at 550 s, cut at 623 s."""
    time_s = np.arange(from_s, until_s, 0.05) + 0.013
    run_s = (time_s - 174).clip(0, 279)
    length_m = 7 * run_s - 3.5 * run_s**2 / 279 + 0.3 * (time_s > 551)
    fall = np.cos(np.pi / 9 * (time_s - 453).clip(0, 4.5))
    tension_n = np.maximum(2 * fall, 0.05) * (time_s > 174) + 0.02 * np.sin(4.6 * time_s) * fall
    tension_n = (tension_n + 1.2 * np.exp(-(((time_s - 550) / 4) ** 2))) * (time_s < 623)
    tension_n += np.random.default_rng(0).normal(0, noise_n, time_s.size)
    length = Series(scale * time_s, np.floor(length_m / count_m) * count_m, "m")
    return length, Series(scale * time_s, np.abs(tension_n), "N")


def by_label(estimate):
    return dict(zip(estimate.labels, estimate.value, strict=True))


TRUE_S = {"separation": 174, "deployment end": 453, "recoil": 456, "pulse": 550, "cut": 623}


@pytest.mark.parametrize(("scale", "noise_n"), [(1, 0.002), (1, 0), (20, 0.002), (0.5, 0.004)])
def test_all_events_are_found_at_any_pace(scale, noise_n):
    found = tether_events(*flight(scale, noise_n))
    times = found["times"]
    assert times.labels == tuple(TRUE_S)
    assert times.value / scale == pytest.approx([*TRUE_S.values()], abs=0.15)
    assert (abs(times.value - scale * np.array([*TRUE_S.values()])) < 3 * times.sigma).all()
    expected = {"deploying": 2, "lowest": 0.05, "pulse": 1.25}
    assert by_label(found["tensions"]) == pytest.approx(expected, abs=0.01)


def test_a_coarse_counter_gives_a_wider_sigma():
    end = tether_events(flight(count_m=0.03)[0])["times"].pick("deployment end")
    assert end.value == pytest.approx(453, abs=2 * end.sigma)
    assert 0.3 < end.sigma < 1.5


def test_tension_alone_shows_the_recoil():
    found = by_label(tether_events(tension=flight()[1])["times"])
    assert found == pytest.approx({"recoil": 456, "pulse": 550, "cut": 623}, abs=0.15)


@pytest.mark.parametrize(
    ("span", "absent"),
    [
        ({"until_s": 520}, {"pulse", "cut"}),
        ({"until_s": 400}, {"deployment end", "recoil", "pulse", "cut"}),
        ({"from_s": 200}, {"separation"}),
    ],
)
def test_what_the_record_does_not_show_is_left_out(span, absent):
    times = tether_events(*flight(**span))["times"]
    assert set(TRUE_S) - set(times.labels) == absent
    assert times.problems
    assert {each.message.partition(":")[0] for each in times.problems} <= absent


def test_going_slack_is_no_cut():
    time_s = np.arange(0, 100, 0.05)
    slack = Series(time_s, 2 * np.cos(np.pi / 9 * (time_s - 60).clip(0, 4.5)), "N")
    assert tether_events(tension=slack)["times"].labels == ("recoil",)


def test_idle_records_hold_no_events():
    time_s = np.arange(100.0)
    found = tether_events(Series(time_s, np.ones(100), "m"), Series(time_s, np.zeros(100), "N"))
    assert found["times"].labels == ()
    with pytest.raises(InputError, match="give 'length', 'tension' or both"):
        tether_events()


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(10, 400), st.sampled_from([0, 1e-3, 0.3]), st.booleans())
def test_any_record_gives_finite_times_in_order(seed, count, noise, with_length):
    random = np.random.default_rng(seed)
    time_s = np.cumsum(random.uniform(0.05, 0.15, count))

    def wandering():
        knots = np.sort(random.uniform(0, time_s[-1], random.integers(2, 9)))
        levels = random.choice([0, 0, 1, 2, 5], knots.size)
        return np.interp(time_s, knots, levels) + random.normal(0, noise, count)

    length = Series(time_s, 20 * wandering(), "m") if with_length else None
    found = tether_events(length, Series(time_s, wandering(), "N"))
    assert all(np.isfinite([each.value, each.sigma]).all() for each in found.values())
    times_s = by_label(found["times"])
    for chain in (("separation", "deployment end", "recoil", "pulse"), ("recoil", "pulse", "cut")):
        assert (np.diff([times_s[name] for name in chain if name in times_s]) >= 0).all()
