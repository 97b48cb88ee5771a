import erfa
import numpy as np
import pytest

import flightval
from flightval import InputError, Series
from flightval.core.clock import Clock, Instant
from flightval.environment import earth
from flightval.reconstruct.tracking import radar_position


def test_the_real_track_meets_the_files_own_latitude_longitude_and_altitude(recordings):
    (path,) = (recordings / "nasa-36353-radar").glob("*.dat")
    record = flightval.read(path, "nasa-radar-track")
    units = {"range": "m", "azimuth": "rad", "elevation": "rad"}
    units |= {"longitude": "rad", "latitude": "rad", "altitude": "m"}
    channels = [record[name].to(unit).between((61, 450)) for name, unit in units.items()]
    site = *np.radians([32.357963, -106.368291]), 1235.9
    local_m = radar_position(*channels[:3])["position"].values
    found_m = local_m @ earth.local_axes(*site[:2]) + earth.site_position_m(*site)
    stated_m = erfa.gd2gc(1, *(each.values for each in channels[3:]))
    # Ranges are written to the metre.
    assert np.sqrt(((found_m - stated_m) ** 2).sum(axis=1).mean()) < 1


def test_the_covariance_is_that_of_many_noisy_fixes():
    count, sigmas = 40_000, (50.0, 1e-4, 1e-4)
    rng, time_s = np.random.default_rng(0), np.arange(count)
    channels = [
        Series(time_s, rng.normal(*p, count)) for p in zip((1e6, 2.0, 0.7), sigmas, strict=True)
    ]
    found = radar_position(*channels, None, *sigmas[:2])["position"]
    whitened = np.linalg.solve(np.linalg.cholesky(found.covariance[0]), found.values.T)
    np.testing.assert_allclose(np.cov(whitened), np.eye(3), atol=4 * np.sqrt(2 / count))


def test_channels_at_different_times_are_refused():
    early, late = Series([0, 1], [1, 1]), Series([0, 2], [1, 1])
    with pytest.raises(InputError, match="same times"):
        radar_position(early, early, late)


def test_equal_readings_of_different_clocks_are_different_times():
    early, late = (Clock(epoch=Instant.from_utc(f"2020-01-01T0{hour}:00")) for hour in (0, 1))
    channels = [Series([0, 1], [1, 1], clock=each) for each in (early, early, late)]
    with pytest.raises(InputError, match="at the same times"):
        radar_position(*channels)
