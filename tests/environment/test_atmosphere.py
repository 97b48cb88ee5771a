import numpy as np
import pytest

from flightval.core.clock import Instant
from flightval.environment import earth
from flightval.environment.atmosphere import air_at
from flightval.environment.sky import greenwich_rad

MORNING = Instant.from_utc("1996-06-20T07:30")


def test_the_greenwich_angle():
    assert np.degrees(greenwich_rad(MORNING)) == pytest.approx(21.29, abs=0.005)


def test_density_over_the_prime_meridian_is_nrlmsise_00s():
    angle = greenwich_rad(Instant.from_utc("1996-06-20T10:34"))
    places = np.outer(earth.RADIUS_M + np.array([400e3, 0]), [np.cos(angle), np.sin(angle), 0])
    density, molar = air_at(MORNING, [11040, 11040], places, (150, 150, 4))
    assert density[0] == pytest.approx(3.7854e-12, rel=1e-4, abs=0)
    assert molar == pytest.approx([0.016, 0.029], abs=0.001)  # atomic oxygen, and air
