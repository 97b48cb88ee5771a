import numpy as np
import pytest

from flightval import InputError
from flightval.core.clock import Window
from flightval.core.values import Series
from flightval.reconstruct.pointing import direction_angle

TIME_S = np.arange(181.0)
TURN = np.radians(TIME_S)
SWEEP = Series(TIME_S, np.stack([np.cos(TURN), np.sin(TURN), 0 * TURN], 1) * 7, "m", frame="a")


def test_the_angle_from_the_start_of_the_window():
    angle = direction_angle(SWEEP, window=Window(30, 180))["angle"]
    assert angle.values == pytest.approx(angle.time_s - 30, abs=1e-12)


def test_the_angle_to_another_direction_where_that_is_known():
    north = Series(np.array([0.0, 100.0]), np.array([[0, 2.0, 0]] * 2))
    angle = direction_angle(SWEEP, north)["angle"].values
    assert angle[:101] == pytest.approx(abs(TIME_S[:101] - 90), abs=1e-12)
    assert np.isnan(angle[101:]).all()
    with pytest.raises(InputError, match="different axes, a and b"):
        direction_angle(SWEEP, Series(north.time_s, north.values, frame="b"))
