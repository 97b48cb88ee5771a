import datetime as dt

import numpy as np
import ppigrf
import pytest

from flightval.core.clock import Instant
from flightval.core.errors import InputError
from flightval.environment import earth
from flightval.environment.magnetic import dipole_terms, field_along_t, field_t, igrf_terms
from flightval.environment.sky import greenwich_rad

EPOCH = Instant.from_utc("1999-01-01")


@pytest.mark.parametrize("degree", [1, 5, 13])
def test_igrf_is_ppigrfs(degree):
    terms = igrf_terms(EPOCH, degree)
    for latitude, longitude, km in [(0, 0, 6978), (63, -147, 6400), (-89.9, 20, 9000)]:
        east, north, up = earth.local_axes(*np.radians([latitude, longitude]))
        parts = ppigrf.igrf_gc(
            km, 90 - latitude, longitude, dt.datetime(1999, 1, 1), max_degree=degree
        )
        expected_nt = np.ravel(parts) @ [up, -north, east]
        assert 1e9 * np.array(field_t(*(1e3 * km * up), terms)) == pytest.approx(
            expected_nt, abs=1e-3
        )


def test_a_dipole_has_its_closed_form_and_turns_with_the_earth():
    place, time_s = np.array([3e6, -5e6, 4e6]), 5000.0
    turn = 1.0 + greenwich_rad(EPOCH) + earth.SPIN_RAD_PER_S * time_s
    pole = np.array([np.sin(0.2) * np.cos(turn), np.sin(0.2) * np.sin(turn), np.cos(0.2)])
    radius = np.linalg.norm(place)
    expected = 8e15 / radius**3 * (pole - 3 * (pole @ place) * place / radius**2)
    found = field_along_t(EPOCH, [time_s], [place], dipole_terms(8e15, 0.2, 1.0))
    assert found[0] == pytest.approx(expected, abs=1e-15)


def test_igrf_is_not_extrapolated():
    with pytest.raises(InputError, match="IGRF covers 1900 to"):
        igrf_terms(Instant.from_utc("2099-01-01"))
