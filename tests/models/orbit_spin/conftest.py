import math

import pytest

from flightval.environment import earth
from flightval.models.orbit_spin.control import spin_controller


@pytest.fixture(scope="session")
def n():
    return math.sqrt(earth.MU_M3_PER_S2 / 6770e3**3)


@pytest.fixture(scope="session")
def orbit_s(n):
    return math.tau / n


@pytest.fixture(scope="session")
def system():
    """Ellis's 20 km tether, with the second mass that gives a mass parameter."""

    def of(gamma=0.4):
        return 20e3, 0.0025, {"first": 50e3, "second": 50 * (1 / gamma - 0.5)}, 6770e3

    return of


@pytest.fixture(scope="session")
def controller(system):
    return lambda law, h=25, **more: spin_controller(*system(), law, h, **more)["controller"]
