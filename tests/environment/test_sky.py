import numpy as np
import pytest

from flightval.core.clock import Instant
from flightval.environment.earth import RADIUS_M
from flightval.environment.sky import AU_M, SUN_RADIUS_M, lit_fraction, sun_and_moon_m


def test_the_sun_crosses_the_equator_at_the_published_equinox():
    sun = sun_and_moon_m(Instant.from_utc("2024-03-20T03:06"), np.zeros(1))[0, 0]
    assert sun / AU_M == pytest.approx([0.996, 0, 0], abs=3e-4)


def test_the_moon_hides_the_sun_in_a_known_eclipse():
    sun, moon = sun_and_moon_m(Instant.from_utc("2017-08-21T18:25:32"), np.zeros(1))[0]
    miss_m = np.linalg.norm(np.cross(moon, sun - moon)) / np.linalg.norm(sun - moon)
    assert miss_m / RADIUS_M == pytest.approx(0.4367, abs=0.005)  # the eclipse's gamma


@pytest.mark.parametrize(("tilt_deg", "dark"), [(0, 0.33235), (29, 0.30511)])
def test_the_share_of_an_orbit_in_eclipse(tilt_deg, dark):
    tilt = np.radians(tilt_deg)
    angles = np.linspace(0, 2 * np.pi, 20000, endpoint=False)
    orbit = np.c_[np.cos(angles) * np.cos(tilt), np.sin(angles), np.cos(angles) * np.sin(tilt)]
    lit = [lit_fraction(*place, -AU_M, 0.0, 0.0) for place in 7.378e6 * orbit]
    assert 1 - np.mean(lit) == pytest.approx(dark, abs=1e-4)


def test_the_penumbra_agrees_with_counting_rays():
    across, along = np.mgrid[-1:1:301j, -1:1:301j].reshape(2, -1)
    disc = np.c_[np.full(across.size, -AU_M), SUN_RADIUS_M * across, SUN_RADIUS_M * along]
    disc = disc[across**2 + along**2 <= 1]
    for offset_m in (-12e3, -3e3, 8e3):
        place = np.array([3.5e6, RADIUS_M + offset_m, 0])
        rays = disc - place
        miss_m = np.linalg.norm(np.cross(place, rays), axis=1) / np.linalg.norm(rays, axis=1)
        seen = np.mean(miss_m > RADIUS_M)
        assert 0 < seen < 1
        assert lit_fraction(*place, -AU_M, 0.0, 0.0) == pytest.approx(seen, abs=0.003)
