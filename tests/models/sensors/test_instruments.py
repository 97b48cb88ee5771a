import numpy as np
import pytest

from flightval import InputError
from flightval.core.clock import Window
from flightval.core.values import Series
from flightval.models.sensors.onboard import force_gauges, gyro, magnetometer, spool_counter
from flightval.models.sensors.readout import Sampling
from flightval.models.sensors.station import tracking_station
from flightval.reconstruct.samples import runs

TIME_S = np.linspace(10, 1010, 2001)
ZERO = np.zeros_like(TIME_S)


def steady(vector, unit):
    return Series(TIME_S, np.tile(vector, (TIME_S.size, 1)), unit)


def spinning(rate_rad_per_s):
    half = rate_rad_per_s * TIME_S / 2
    signs = np.where(np.cos(half) < 0, -1, 1)[:, None]  # as a writer of w ≥ 0 would leave them
    return Series(TIME_S, signs * np.stack([np.cos(half), ZERO, ZERO, np.sin(half)], 1), "")


def test_drop_outs_have_the_stated_share_and_length():
    heard = Sampling(20, lost=0.1, dropout_s=0.5).heard(400_000, np.random.default_rng(0))
    assert 1 - heard.mean() == pytest.approx(0.1, rel=0.08)
    assert np.ptp(runs(~heard), axis=1).mean() == pytest.approx(10, rel=0.06)


def test_gauges_have_bias_noise_steps_and_a_range():
    matrix = np.array([[2.0, 0, 0], [0, 2, 1], [0, 0, 0.5]])
    sampling = Sampling(7, Window(100, 900))
    volts = force_gauges(steady([1, 2, 3], "N"), sampling, matrix, 0.01, (0.1, 0, 0), 0, 1e-3, 5)
    volts = volts["volts"]
    assert volts.time_s == pytest.approx(np.arange(700, 6301) / 7)
    assert volts.values.mean(axis=0) == pytest.approx([0.6, -2, 5], abs=1e-3)
    assert volts.values[:, 0].std() == pytest.approx(0.01, rel=0.05)
    assert volts.values * 1000 == pytest.approx(np.round(volts.values * 1000))
    assert [(each.kind, each.count) for each in volts.problems] == [("saturated", 5601)]


def test_the_field_turns_against_the_spin():
    found = magnetometer(
        spinning(0.5), steady([3, 0, 4], "T"), Sampling(3), 0, (0, 0, 1), (1, 2, 1), (0, 0, 0.2)
    )["field"]
    angle = 0.5 * found.time_s + 0.2
    expected = np.stack([3 * np.cos(angle), -6 * np.sin(angle), 5 + 0 * angle], 1)
    assert found.values == pytest.approx(expected, abs=1e-4)


def test_one_seed_repeats_and_instruments_do_not_share_noise():
    def rates(seed):
        return gyro(steady([0, 0, 1], "rad/s"), Sampling(2), 1, seed=seed)["rate"].values[:, 0]

    field = magnetometer(spinning(0), steady([0, 0, 1], "T"), Sampling(2), 1)["field"]
    assert (rates(0) == rates(0)).all()
    assert abs(np.corrcoef([rates(0), rates(1), field.values[:, 0]])[0, 1:]).max() < 0.08


def test_a_counter_wraps():
    angle = Series(TIME_S, 2 * np.pi * TIME_S, "rad")
    counts = spool_counter(angle, Sampling(2), 6, 256)["counts"].values
    assert set(np.diff(counts)) == {3, -253}


def test_the_station_sees_north_west_and_nothing_below_the_horizon():
    path = Series(TIME_S, np.stack([ZERO - 3e5, ZERO + 3e5, 1e3 * (900.2 - TIME_S)], 1), "m")
    found = tracking_station(path, Sampling(2), 50, 1e-3)
    up = TIME_S < 900.2
    assert np.isnan(found["range"].values[~up]).all()
    assert found["range"].problems[0].count == 220
    error_m = found["range"].values - np.linalg.norm(path.values, axis=1)
    assert error_m[up].std() == pytest.approx(50, rel=0.06)
    assert np.degrees(found["azimuth"].values[up].mean()) == pytest.approx(315, abs=0.01)
    assert np.tan(found["elevation"].values[0]) == pytest.approx(890.2 / 424.26, rel=0.01)


def test_mistakes_are_named():
    field = steady([0, 0, 1], "T")
    with pytest.raises(InputError, match="turns over 45° between samples"):
        magnetometer(spinning(3), field, Sampling(1), 0)
    with pytest.raises(InputError, match=r"covers 10 s to 500 s.*narrow its window"):
        magnetometer(spinning(0), field.between((0, 500)), Sampling(1), 0)
    with pytest.raises(InputError, match="change the rate or the window"):
        gyro(field, Sampling(1e6), 0)
    with pytest.raises(InputError, match="must have 3 real components"):
        gyro(spinning(0), Sampling(1), 0)
