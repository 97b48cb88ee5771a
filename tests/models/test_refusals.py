"""What a model could only ignore, or would misuse, is refused."""

import numpy as np
import pytest

from flightval import InputError, Series
from flightval.models.long_term.flight import long_term
from flightval.models.sensors.onboard import gyro, magnetometer
from flightval.models.sensors.readout import Sampling
from flightval.models.sensors.station import tracking_station
from flightval.models.system import Body, Environment, Orbit, Spool, Tether
from flightval.models.top_level.settings import Payout
from flightval.models.top_level.step import top_level

WIRE = Tether(100.0, 0.003, 1e4)
POINTS = {"a": Body(100.0), "b": Body(60.0)}


def test_a_truth_in_the_wrong_axes():
    time_s = np.arange(10.0)
    attitude = Series(time_s, np.tile([1.0, 0, 0, 0], (10, 1)))
    with pytest.raises(InputError, match="give it in inertial axes"):
        magnetometer(attitude, Series(time_s, np.ones((10, 3)), frame="body"), Sampling(1), 0.0)
    with pytest.raises(InputError, match="give it in body axes"):
        gyro(Series(time_s, np.ones((10, 3)), frame="inertial"), Sampling(1), 0.0)
    with pytest.raises(InputError, match="give it in east-north-up axes"):
        tracking_station(Series(time_s, np.ones((10, 3)), frame="body"), Sampling(1), 50, 1e-3)


@pytest.mark.parametrize(
    ("spool", "says"),
    [
        (Spool(capacity_m=105.0), "reaches 110 m"),
        (Spool(locked_damping_n_s_per_m=1.0), "locked_stiffness"),
    ],
)
def test_a_spool_that_cannot_do_as_it_is_told(spool, says):
    payout = Payout("prescribed", speed_m_per_s=1.0)
    with pytest.raises(InputError, match=says):
        top_level(WIRE, POINTS, spool=spool, payout=payout, duration_s=10.0)


@pytest.mark.parametrize(
    ("ball", "options", "says"),
    [
        (Body(60.0), {"strain": 0.01}, "leave 'strain' out"),
        (Body(60.0, drag_area_m2=1.0, shape="sphere", width_m=1.0), {}, "not both"),
    ],
)
def test_what_the_long_term_model_would_drop(ball, options, says):
    rigid, masses = Tether(100.0, 0.003), {"a": 100.0, "b": 60.0}
    with pytest.raises(InputError, match=says):
        long_term(
            100.0,
            0.003,
            masses,
            rigid,
            POINTS | {"b": ball},
            Orbit(7e6),
            600.0,
            Environment(),
            **options,
        )
