import numpy as np
import ppigrf
import pytest
from scipy.stats import binomtest, chi2

import flightval
from flightval import InputError, Series
from flightval.core.clock import Clock, Instant, Window
from flightval.environment import earth
from flightval.reconstruct.places import field_along_track, second_body
from flightval.reconstruct.trajectory import smooth_track
from tests.reconstruct.flights import SITE, arc, tracked

STATED = {"range_sigma_m": 50.0, "angle_sigma_rad": np.radians(0.05)}


def squares(found, truth):
    """Each sample's squared error, in its own covariance."""
    error = found.values - truth
    return np.einsum("ni,nij,nj->n", error, np.linalg.inv(found.covariance), error)


def kinds(value):
    return [each.kind for each in value.problems]


@pytest.mark.parametrize("push", [0, 0.05])
def test_the_intervals_cover_the_truth_with_bias_gaps_and_outliers(push):
    time_s, inside, errors = np.arange(0.0, 600, 2), [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        truth = arc(time_s, push, rng)
        read = tracked(time_s, truth[:, :3], rng, bias_m=rng.normal(0, 300), spoilt=True)
        found = smooth_track(*read, *SITE, **STATED, range_bias_sigma_m=300, at=read[0])
        at = rng.integers(found["position"].time_s.size)
        truth = truth[np.searchsorted(time_s, found["position"].time_s)]
        errors.append(np.linalg.norm(found["position"].values - truth[:, :3], axis=1).mean())
        both = [
            squares(found[n], truth[:, s : s + 3]) for n, s in (("position", 0), ("velocity", 3))
        ]
        inside.append(np.array(both)[:, at] < chi2.ppf(0.95, 3))
    assert min(binomtest(each, 60, 0.95).pvalue for each in np.sum(inside, axis=0)) > 1e-3
    assert np.mean(errors) < 300  # the raw track is off by over 800 m


def test_noise_and_a_burn_are_found_and_the_azimuth_may_wrap():
    time_s, rng = np.arange(0.0, 500, 0.5), np.random.default_rng(0)
    truth = arc(time_s)
    burning_s = np.clip(time_s - 200, 0, 5)
    truth[:, 2] += 40 * burning_s * (time_s - 200 - burning_s / 2)
    read = tracked(time_s, truth[:, :3], rng)
    assert np.ptp(read[1].values) > 6
    found = smooth_track(*read, *SITE)["position"]
    assert np.quantile(squares(found, truth[:, :3]), 0.95) < chi2.ppf(0.999, 3)
    assert np.linalg.norm(found.values - truth[:, :3], axis=1).mean() < 200
    assert "not settled" not in kinds(found)


def test_a_bias_is_fitted_or_else_reported():
    time_s = np.arange(0.0, 700, 0.5)
    read = tracked(time_s, arc(time_s)[:, :3], np.random.default_rng(0), bias_m=1500)
    found = smooth_track(*read, *SITE, range_bias_sigma_m=5000)["range_bias"]
    assert abs(found.value - 1500) < 4 * found.sigma < 700
    assert "range bias" in kinds(smooth_track(*read, *SITE)["position"])


def test_a_sigma_that_is_too_small_is_raised():
    time_s = np.arange(0.0, 300)
    read = tracked(time_s, arc(time_s)[:, :3], np.random.default_rng(0))
    found = smooth_track(*read, *SITE, range_sigma_m=10.0)
    assert "sigma raised" in kinds(found["position"])
    assert np.isnan(found["apogee"].value)


def test_the_apogee_of_a_real_track(recordings):
    radar = flightval.read(next((recordings / "nasa-36353-radar").iterdir()), "nasa-radar-track")
    site = np.radians(32.357963), np.radians(-106.368291), 1235.9
    read = [radar["range"], radar["azimuth"].to("rad"), radar["elevation"].to("rad")]
    found = smooth_track(*read, *site, window=Window(230, 330), range_sigma_m=10.0)
    assert found["apogee"].value == pytest.approx(293_982, abs=15)
    assert found["apogee_time"].value == pytest.approx(280.05, abs=0.5)
    assert "not falling freely" in kinds(found["position"])


def test_bad_tracks_are_refused():
    time_s = np.arange(20.0)
    one = Series(time_s, np.ones(20))
    with pytest.raises(InputError, match="the range has 0 whole samples"):
        smooth_track(Series(time_s, -np.ones(20)), one, one, *SITE)
    with pytest.raises(InputError, match="share no time"):
        smooth_track(one, Series(time_s + 99, np.ones(20)), one, *SITE)
    with pytest.raises(InputError, match="shorter 'window'"):
        smooth_track(*[Series(time_s * 1e7, np.ones(20))] * 3, *SITE)


def test_the_second_body_lies_along_the_beacon():
    # At this instant Greenwich is 99.968 deg east of the equinox.
    clock, time_s = Clock(epoch=Instant.from_utc("2000-01-01T00:00:00")), np.arange(5.0)
    angle = np.radians(99.968) + earth.SPIN_RAD_PER_S * 2.5
    fall = np.outer(-4.9 * time_s**2, [0, 0, 1])
    first = Series(time_s, fall, "m", clock=clock, sigma=3.0, frame=earth.LOCAL_FRAME)
    length = Series(time_s, np.full(5, 1000.0), "m", sigma=4.0)
    up = Series([2.5], [[np.cos(angle), np.sin(angle), 0]], sigma=0.01, frame="inertial")
    found = second_body(first, length, up, latitude_rad=0.0, longitude_rad=0.0)["position"]
    assert found.values[0] == pytest.approx([0, 0, 1000 - 4.9 * 2.5**2], abs=0.05)
    assert found.sigma[0] == pytest.approx([np.hypot(3, 10), np.hypot(3, 10), 5], rel=1e-4)


def test_the_field_along_a_track_is_that_of_ppigrf_in_the_axes_of_erfa():
    import datetime

    import erfa

    when = datetime.datetime(2022, 1, 12, 6)
    track = Series([0.0], [[0, 0, 500e3]], "m", frame=earth.LOCAL_FRAME)
    place = dict(zip(("latitude_rad", "longitude_rad", "height_m"), SITE, strict=True))
    found = field_along_track(track, epoch=when.isoformat(), **place)["field"].values[0]
    local_nt = np.ravel(ppigrf.igrf(*np.degrees(SITE[1::-1]), 500 + SITE[2] / 1e3, when))
    days = sum(erfa.cal2jd(2022, 1, 12)) + 0.25
    expected = local_nt @ earth.local_axes(*SITE[:2]) @ erfa.c2t06a(days, 0, days, 0, 0, 0)
    assert found * 1e9 == pytest.approx(expected, abs=5)
    with pytest.raises(InputError, match="needs a date"):
        field_along_track(track, **place)


def test_a_real_climb_in_whole_degrees_reaches_the_height_of_its_gps(recordings):
    rocket = flightval.read(next((recordings / "piccard").iterdir()), "telemega")
    read = [rocket["pad_range"], *(rocket[f"pad_{n}"].to("rad") for n in ("azimuth", "elevation"))]
    found = smooth_track(*read, np.radians(39.39), np.radians(-8.29), 0.0, window=Window(25, 50))
    assert found["apogee"].value == pytest.approx(6188, rel=0.003)


def test_a_pass_overhead():
    time_s, rng = np.arange(0, 120, 0.5), np.random.default_rng(0)
    truth = np.stack([300 * (time_s - 60), 20 + 0 * time_s, 2e4 + 0 * time_s], axis=1)
    found = smooth_track(*tracked(time_s, truth, rng), *SITE, falling=False)["position"]
    assert squares(found, truth).max() < chi2.ppf(0.9999, 3)
