import json

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation
from scipy.stats import binomtest, chi2

from flightval import InputError, Series
from flightval.environment.pinhole import Pinhole
from flightval.environment.stars import catalogue
from flightval.reconstruct.attitudes import (
    attitude_series,
    error_covariance,
    error_rad,
    matrices_of,
)
from flightval.reconstruct.star_fixes import pointing_deg
from flightval.reconstruct.stars import beacon_direction, star_attitude

FOV, SIZE = np.radians(30), (640, 428)
# From a separate blind match to the Yale Bright Star Catalogue.
REAL = {
    "Alt40_Azi135": (296.7565, 11.3139, 335.11),
    "Alt40_Azi-135": (230.6687, 11.0358, 27.71),
    "Alt60_Azi45": (314.6925, 64.2241, 270.61),
    "Alt60_Azi-45": (212.2129, 64.2007, 91.67),
}


def real(recordings, name):
    return recordings / "star-images" / f"2019-07-29T204726_{name}_Try1.tiff"


def assert_points_at(found, expected):
    off_deg = np.subtract(found, expected) * [np.cos(np.radians(expected[1])), 1, 1]
    assert np.hypot(*off_deg[:2]) * 3600 < 30
    assert abs(off_deg[2]) < 0.05


@pytest.fixture(scope="module")
def sky():
    return catalogue(6.5)[0]


def centroids(sky, attitudes, sigma_px, rng, beacon=None):
    """The eight brightest spots of each frame, projected here without `Pinhole`."""
    rows, focal_px = [], SIZE[0] / 2 / np.tan(FOV / 2)
    for attitude in attitudes:
        seen = attitude.inv().apply(sky if beacon is None else np.vstack([beacon, sky]))
        pixels = focal_px * seen[:, :2] / seen[:, 2:]
        inside = (seen[:, 2] > 0) & (np.abs(pixels) < np.divide(SIZE, 2)).all(axis=1)
        rows.append(pixels[inside][:8] + (np.array(SIZE) - 1) / 2)
    rows = np.array(rows) + rng.normal(0, sigma_px, (len(rows), 8, 2))
    time_s = np.arange(len(rows))
    return {"x": Series(time_s, rows[..., 0]), "y": Series(time_s, rows[..., 1]), "size": SIZE}


def rows_of(series, keep):
    time_s, values = series.time_s[keep], series.values[keep]
    return Series(time_s, values, covariance=series.covariance[keep])


def test_the_catalogue_agrees_with_yale(recordings, sky):
    listed = json.loads((recordings / "bright-stars" / "bsc5-short.json").read_text("utf-8"))
    assert next(each for each in listed if each["HR"] == "7001")["RA"] == "18h 36m 56.3s"
    vega = Rotation.from_euler("yz", [-38.7836, 279.2346], degrees=True).apply([1, 0, 0])
    assert np.linalg.norm(sky[:8] - vega, axis=1).min() < np.radians(15 / 3600)


@pytest.mark.parametrize("name", REAL)
def test_real_frames_solve_with_a_rough_field_of_view(recordings, name):
    picture = np.array(Image.open(real(recordings, name)))
    found = star_attitude(np.radians(12), Series([0], picture[None]))
    assert_points_at(pointing_deg(matrices_of(found["attitude"])[0]), REAL[name])
    assert np.degrees(found["fov"].value) == pytest.approx(11.426, abs=0.01)


@pytest.mark.parametrize(("sigma_px", "stated"), [(0.2, None), (1.0, 1.0), (1.0, 0.5)])
def test_the_covariance_is_honest(sky, sigma_px, stated):
    rng = np.random.default_rng(0)
    truth = Rotation.random(200, rng=rng)
    found = star_attitude(FOV * 1.03, **centroids(sky, truth, sigma_px, rng), centroid_sigma=stated)
    solved = found["stars"].values > 0
    assert solved.mean() > 0.8
    attitude = rows_of(found["attitude"], solved)
    error = error_rad(attitude, Series(attitude.time_s, truth[solved].as_quat(scalar_first=True)))
    squares = np.einsum("ni,nij,nj->n", error, np.linalg.inv(error_covariance(attitude)), error)
    assert binomtest((squares < chi2.ppf(0.95, 3)).sum(), solved.sum(), 0.95).pvalue > 1e-3
    assert found["centroid_sigma"].value == pytest.approx(sigma_px, rel=0.07)


def test_a_spinning_camera_finds_its_beacon(sky):
    rng, start = np.random.default_rng(1), Rotation.from_rotvec([0.4, -1.0, 0.3])
    truth = start * Rotation.from_rotvec(np.outer(np.arange(80), [0, 0, 0.53]))
    beacon = start.apply([0.06, 0, 0.998198])
    spots = centroids(sky, truth, 0.5, rng, beacon)
    found = star_attitude(FOV, **spots, beacon=True)
    exact = attitude_series(np.arange(80), truth.as_matrix(), np.zeros((3, 3)))
    apart = beacon_direction(spots["x"].pick("0"), spots["y"].pick("0"), exact, FOV, SIZE, 0.5)
    for direction in (found["beacon"], apart["direction"]):
        seen = np.isfinite(direction.values[:, 0])
        assert seen.mean() > 0.9
        error, weight = (
            direction.values[seen] - beacon,
            np.linalg.pinv(direction.covariance[seen], 1e-4),
        )
        assert np.einsum("ni,nij,nj->n", error, weight, error).mean() == pytest.approx(2, abs=0.8)


def test_rows_that_share_a_time_are_one_frame(sky):
    rng = np.random.default_rng(2)
    spots = centroids(sky, Rotation.random(5, rng=rng), 0.2, rng)
    order, time_s = rng.permutation(40), np.repeat(np.arange(5), 8)
    rows = {name: Series(time_s[order], spots[name].values.ravel()[order]) for name in "xy"}
    brightness = Series(time_s[order], np.tile(-np.arange(8), 5)[order])
    found = star_attitude(FOV, **rows, brightness=brightness, size=SIZE)["attitude"]
    assert found.values == pytest.approx(
        star_attitude(FOV, **spots)["attitude"].values, nan_ok=True
    )


def test_random_spots_match_nothing():
    rows = np.random.default_rng(0).uniform(0, 427, (2, 30, 10))
    x, y = (Series(np.arange(30), each) for each in rows)
    with pytest.raises(InputError, match=r"none of the 30 frames.*no pattern of the 10 spots"):
        star_attitude(FOV, x=x, y=y, size=SIZE)
    with pytest.raises(InputError, match="count them from the top left"):
        star_attitude(FOV, x=x, y=y, size=(100, 100))
    with pytest.raises(InputError, match="either 'frames'"):
        star_attitude(FOV, x=x)


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_pinhole_and_its_slopes(mirrored):
    camera, ray = Pinhole(640, 480, FOV, mirrored), np.array([0.6, 0.0, 0.8])
    assert camera.directions(camera.pixels(ray)) == pytest.approx(ray)
    moved = [camera.pixels(ray + 1e-7 * each) - camera.pixels(ray) for each in np.eye(3)]
    assert np.transpose(moved) * 1e7 == pytest.approx(camera.slopes_px(ray), abs=1e-2)


def test_the_command_solves_the_real_frames_and_says_what_is_wrong_with_others(
    cli, recordings, tmp_path
):
    picture = np.array(Image.open(real(recordings, "Alt60_Azi45")))
    others = {
        "mirrored": picture[:, ::-1],
        "black": 0 * picture,
        "noise": np.random.default_rng(0).normal(2000, 50, picture.shape).astype(np.uint16),
    }
    for name, each in others.items():
        Image.fromarray(each).save(tmp_path / f"{name}.png")
    files = [*(real(recordings, name) for name in REAL), *(tmp_path / f"{n}.png" for n in others)]
    *frames, black, noise = cli("stars", *files, "--fov", 11.4, "--json").json["frames"]
    for frame, expected in zip(frames, [*REAL.values(), REAL["Alt60_Azi45"]], strict=True):
        assert_points_at([frame[key] for key in ("ra_deg", "dec_deg", "roll_deg")], expected)
    assert [frame["mirrored"] for frame in frames] == [False] * 4 + [True]
    for frame in (black, noise):
        assert (frame["solved"], frame["ra_deg"]) == (False, None)
        assert "blank" in frame["reason"]
    assert "mirrored" in cli("stars", tmp_path / "mirrored.png", "--fov", 11.4).out
    assert "within 15% of 30 deg" in cli("stars", files[0], "--fov", 30).out


def test_a_dark_frame_whose_noise_is_clipped_at_black(cli, formats):
    (frame,) = cli("stars", formats / "images" / "img0.png", "--fov", 6, "--json").json["frames"]
    # Its makers calibrated the camera at 15.777 arcsec to the pixel.
    assert frame["fov_deg"] == pytest.approx(1392 * 15.777 / 3600, rel=0.005)


def test_a_video_gives_an_attitude_for_each_frame(cli, sky, tmp_path):
    import av

    rng, start = np.random.default_rng(3), Rotation.from_rotvec([1.0, 0.4, 0.3])
    truth = start * Rotation.from_rotvec(np.outer(np.arange(6), [0.01, 0, 0.2]))
    spots, (down, right) = centroids(sky, truth, 0, rng), np.indices(SIZE[::-1])
    with av.open(tmp_path / "sky.mp4", "w") as file:
        stream = file.add_stream("mpeg4", 10, width=SIZE[0], height=SIZE[1], bit_rate=2_000_000)
        for xs, ys in zip(spots["x"].values, spots["y"].values, strict=True):
            picture = rng.normal(12, 2, right.shape)
            for rank, (x, y) in enumerate(zip(xs, ys, strict=True)):
                picture += 220 * 0.85**rank * np.exp(-((right - x) ** 2 + (down - y) ** 2) / 4)
            frame = av.VideoFrame.from_ndarray(picture.clip(0, 255).astype(np.uint8), "gray")
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    frames = cli("stars", tmp_path / "sky.mp4", "--fov", 30, "--json").json["frames"]
    assert np.diff([each["time_s"] for each in frames]) == pytest.approx(0.1)
    found = Rotation.from_quat([each["quaternion"] for each in frames], scalar_first=True)
    assert np.degrees((found.inv() * truth).magnitude()).max() < 0.03


@pytest.mark.parametrize(("fov", "message"), [(0.2, "between 4 and 90"), (12, "holds no picture")])
def test_the_command_refuses_what_it_cannot_solve(cli, tmp_path, fov, message):
    (tmp_path / "a.csv").write_text("time,x\n0,1\n1,2\n")
    done = cli("stars", tmp_path / "a.csv", "--fov", fov)
    assert done.code == 2
    assert message in done.err
