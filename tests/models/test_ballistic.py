import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flightval import Series
from flightval.environment import earth
from flightval.models.ballistic import ballistic

SITE = 0.9, -2.0, 500.0
TIME_S = np.linspace(-50, 400, 46)


def fly(position_m, velocity, **options):
    found = ballistic(Series(TIME_S, TIME_S), 0.0, position_m, velocity, *SITE, **options)
    axes = earth.local_axes(*SITE[:2])
    position_m = found["position"].values @ axes + earth.site_position_m(*SITE)
    return position_m, found["velocity"].values @ axes, found


def test_a_circular_orbit_is_seen_turning_back_with_the_earth():
    axes, spin = earth.local_axes(*SITE[:2]), np.array([0, 0, earth.SPIN_RAD_PER_S])
    start_m = earth.site_position_m(*SITE) + 4e5 * axes[2]
    rate = np.sqrt(earth.MU_M3_PER_S2 / np.linalg.norm(start_m) ** 3)
    pole = np.cross(start_m, axes[0] + axes[1])
    turn = rate * pole / np.linalg.norm(pole)
    velocity = axes @ np.cross(turn - spin, start_m)
    found_m, *_ = fly((0, 0, 4e5), velocity, gravity="point mass")
    seen = Rotation.from_rotvec(-np.outer(TIME_S, spin)) * Rotation.from_rotvec(
        np.outer(TIME_S, turn)
    )
    np.testing.assert_allclose(found_m, seen.apply(start_m), atol=1e-3, rtol=0)


@pytest.mark.parametrize("rotating", [True, False])
def test_the_jacobi_integral_holds_with_j2(rotating):
    position_m, velocity, _ = fly((1e3, 2e4, 2e5), (100, 300, 1700), rotating_earth=rotating)
    r = np.linalg.norm(position_m, axis=1)
    legendre = 1.5 * (position_m[:, 2] / r) ** 2 - 0.5
    potential = -earth.MU_M3_PER_S2 / r * (1 - earth.J2 * (earth.RADIUS_M / r) ** 2 * legendre)
    whirl = rotating * earth.SPIN_RAD_PER_S**2 * (position_m[:, :2] ** 2).sum(axis=1) / 2
    assert np.ptp((velocity**2).sum(axis=1) / 2 + potential - whirl) < 1e-3


def test_an_arc_through_the_air_is_reported():
    *_, found = fly((0, 0, 1e5), (0, 0, 100))
    assert found["position"].problems[0].kind == "in the air"
