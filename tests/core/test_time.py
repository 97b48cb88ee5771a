import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError, Window
from flightval.core.clock import Clock, Instant
from flightval.core.sampling import gaps, interpolate


@pytest.mark.parametrize(
    "utc", ["1995-11-07T06:38:18", "2016-12-31T23:59:60.25", "2017-01-01T00:00:00"]
)
def test_instants_agree_with_astropy(utc):
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        expected_s = Time(utc, scale="utc").unix_tai
    instant = Instant.from_utc(utc)
    assert instant.tai_ns / 1e9 == pytest.approx(expected_s, abs=1e-6)
    assert instant.utc.startswith(utc)


@given(st.integers(-3_000_000, 3_000_000))
def test_utc_round_trips_through_a_leap_second(offset_us):
    instant = Instant(Instant.from_utc("2017-01-01").tai_ns + 1000 * offset_us)
    assert Instant.from_utc(instant.utc) == instant


def test_a_leap_second_that_never_was_is_refused():
    with pytest.raises(InputError, match="no leap second"):
        Instant.from_utc("2018-12-31T23:59:60")


def test_a_window_of_dates_counts_the_leap_second():
    clock = Clock(epoch=Instant.from_utc("2016-12-31T23:59:00"))
    assert Window.parse(["10 s", "2017-01-01T00:00:00"]).seconds(clock) == (10, 61)
    with pytest.raises(InputError, match="no date"):
        Window.parse(["2017-01-01", None]).seconds(Clock())
    with pytest.raises(InputError, match="must end after"):
        Window.parse(["2 min", "100 s"])


def test_differently_named_clocks_are_not_joined():
    with pytest.raises(InputError, match="epoch"):
        Clock("launch").offset_s(Clock("boot"))


def test_a_change_of_rate_is_no_gap_but_a_hole_is():
    time_s = np.r_[np.arange(0, 1, 0.01), np.arange(1, 9, 0.1), np.arange(20, 29, 0.1)]
    assert time_s[gaps(time_s)] == pytest.approx([8.9])


def test_interpolation_invents_nothing():
    time_s = np.r_[0:20, 50:70].astype(float)
    found = interpolate(time_s, 2 * time_s, np.array([-1, 0, 3.5, 19, 30, 50, 69, 69.1]))
    np.testing.assert_array_equal(found, [np.nan, 0, 7, 38, np.nan, 100, 138, np.nan])
