import numpy as np
import pytest
from scipy import special

from flightval.environment import earth
from flightval.environment.zonal import J, zonal_m_per_s2


def potential(place, degree):
    radius, n = np.linalg.norm(place), np.arange(degree + 1)
    terms = J[n] * (earth.RADIUS_M / radius) ** n * special.eval_legendre(n, place[2] / radius)
    return -earth.MU_M3_PER_S2 / radius * terms.sum()


@pytest.mark.parametrize("degree", [0, 2, 3, 9])
def test_the_attraction_is_the_gradient_of_the_potential(degree):
    for place in [*np.random.default_rng(0).normal(0, 5e6, (10, 3)), np.array([0, 0, 7e6])]:
        slope = [
            (potential(place + d, degree) - potential(place - d, degree)) / 20
            for d in 10 * np.eye(3)
        ]
        found = zonal_m_per_s2(*place, earth.MU_M3_PER_S2, degree)
        assert found == pytest.approx(slope, abs=1e-7 * np.linalg.norm(slope))


def test_the_coefficients_are_the_commonly_quoted_ones():
    assert J[2] == pytest.approx(earth.J2, rel=1e-8)
    assert J[3:5] == pytest.approx([-2.53e-6, -1.62e-6], abs=5e-9)
    assert J[5:] == pytest.approx([-2.27e-7, 5.41e-7, -3.52e-7, -2.05e-7, -1.21e-7], abs=5e-10)
