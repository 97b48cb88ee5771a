import numpy as np
import pytest

from flightval.environment import earth


def test_gravity_and_spin_give_the_normal_gravity_of_wgs_84():
    # The ellipsoid is a level surface. J4, which is left out, is worth 1e-5 of g.
    for latitude_deg, expected in ((0, 9.7803253), (45, 9.8061992), (90, 9.8321849)):
        place = np.radians(latitude_deg), 1.0
        position_m = earth.site_position_m(*place, 0)
        felt = earth.gravity_m_per_s2(position_m) + earth.SPIN_RAD_PER_S**2 * position_m * [1, 1, 0]
        assert earth.local_axes(*place) @ felt == pytest.approx([0, 0, -expected], abs=2e-4)


def test_local_axes_point_where_longitude_latitude_and_height_grow():
    place = np.array([0.5, -1.9, 1200.0])
    for axis, change in zip(
        earth.local_axes(*place[:2]), ([0, 1e-7, 0], [1e-7, 0, 0], [0, 0, 1]), strict=True
    ):
        move_m = earth.site_position_m(*(place + change)) - earth.site_position_m(*place)
        assert move_m / np.linalg.norm(move_m) == pytest.approx(axis, abs=1e-6)
