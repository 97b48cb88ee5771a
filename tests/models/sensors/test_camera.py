import numpy as np
import pytest
from astropy.wcs import WCS
from scipy.spatial.transform import Rotation

from flightval import InputError
from flightval.core.values import Series
from flightval.environment.stars import find_spots
from flightval.models.sensors.camera import star_camera, star_pictures
from flightval.models.sensors.readout import Sampling

SIZE, FOV_RAD = (720, 480), np.radians(30)
TIME_S = np.arange(0.0, 1001)
SIRIUS_DEG, BORESIGHT_DEG = (101.287, -16.716), (96.0, -12.0)


def towards(ra_deg, dec_deg):
    ra, dec = np.radians([ra_deg, dec_deg])
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def north_up():
    ahead = towards(*BORESIGHT_DEG)
    west = np.cross(ahead, [0, 0, 1]) / np.cos(np.radians(BORESIGHT_DEG[1]))
    turn = Rotation.from_matrix(np.column_stack([west, np.cross(ahead, west), ahead]))
    return Series(TIME_S, np.tile(turn.as_quat(scalar_first=True), (TIME_S.size, 1)), "")


def sirius_px():
    """By astropy's tangent projection, whose rows count upwards."""
    chart = WCS(naxis=2)
    scale_deg = np.degrees(np.tan(FOV_RAD / 2) / 360)
    chart.wcs.ctype, chart.wcs.crval = ["RA---TAN", "DEC--TAN"], BORESIGHT_DEG
    chart.wcs.crpix, chart.wcs.cdelt = [360.5, 240.5], [-scale_deg, -scale_deg]
    return chart.wcs_world2pix([SIRIUS_DEG], 0)[0]


def test_sirius_and_a_beacon_on_it_are_where_a_chart_puts_them():
    lamp = Series(TIME_S, np.tile(900 * towards(*SIRIUS_DEG), (TIME_S.size, 1)))
    found = star_camera(north_up(), Sampling(0.01), SIZE, FOV_RAD, 0, beacon=lamp)
    assert found["x"].values.shape == (11, 8)
    assert (np.diff(found["brightness"].values.mean(axis=0)[[0, 1, -1]]) < 0).all()
    assert [found[n].values[0, 0] for n in "xy"] == pytest.approx(sirius_px(), abs=0.3)
    assert [found[f"beacon_{n}"].values[0] for n in "xy"] == pytest.approx(sirius_px(), abs=1e-6)


def test_a_frame_errs_as_a_whole():
    ahead = Series(TIME_S, np.tile(towards(*BORESIGHT_DEG), (TIME_S.size, 1)))
    found = star_camera(north_up(), Sampling(1), SIZE, FOV_RAD, 0, 0.002, 0.01, beacon=ahead)
    assert found["beacon_x"].values.std() == pytest.approx(0.002 * 1343.5, rel=0.08)
    x, y = (found[n].values[:, 0] - found[f"beacon_{n}"].values for n in "xy")
    assert np.arctan2(y, x).std() == pytest.approx(0.01, rel=0.08)
    assert np.hypot(x, y).std() < 0.2


def test_a_picture_shows_the_same_stars():
    (image,) = star_pictures(north_up(), (5.0,), SIZE, FOV_RAD)["image"].values
    spots = star_camera(north_up(), Sampling(0.001), SIZE, FOV_RAD, 0)
    listed = np.column_stack([spots[n].values[0] for n in "xy"])
    apart_px = np.linalg.norm(find_spots(image)[:, None, :2] - listed, axis=2).min(axis=0)
    assert np.median(apart_px) < 0.1
    assert (image.max(), np.median(image)) == (255, 20)
    with pytest.raises(InputError, match="rising times"):
        star_pictures(north_up(), (5.0, 4.0), SIZE, FOV_RAD)
