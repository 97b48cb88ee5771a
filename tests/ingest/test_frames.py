import struct
import zlib

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

import flightval
from flightval import InputError


def test_sixteen_bits_are_kept_and_alpha_is_not_averaged_in(formats):
    sky = flightval.read(formats / "images/2019-07-29T204726_Alt60_Azi45_Try1.tiff")["image"]
    assert (sky.values.shape, sky.values.mean()) == ((1, 768, 1024), pytest.approx(2250.726))
    assert sky.values[0, 244, 722] == sky.values.max()
    colour = flightval.read(formats / "images/img0.png")["image"].values
    assert colour.mean() == pytest.approx((1.82713 + 1.70089 + 1.82161) / 3, abs=1e-5)


@pytest.mark.parametrize("name", ["m13.fits", "m13_rice.fits"])
def test_fits_is_given_top_row_first(formats, name, counts):
    image = flightval.read(formats / "images" / name)["image"]
    assert image.values.mean() == pytest.approx(147.704411)
    assert (image.values[0, 299 - 104, 143], counts(image)["flipped"]) == (3618, 1)


@pytest.mark.parametrize(("scale", "utc"), [("UTC", "00:01:01"), ("TAI", "00:00:24")])
def test_fits_time_is_the_middle_of_the_exposure(tmp_path, scale, utc):
    cards = {"DATE-OBS": "2020-01-01T00:01:00", "EXPTIME": 2.0, "TIMESYS": scale}
    fits.writeto(tmp_path / "a", np.eye(4), fits.Header(cards | {"ROWORDER": "TOP-DOWN"}))
    image = flightval.read(tmp_path / "a")["image"]
    assert image.clock.instant(image.time_s[0]).utc == f"2020-01-01T{utc}.000000Z"
    assert np.array_equal(image.values[0], np.eye(4))


def test_pages_need_a_rate(tmp_path):
    pages = [Image.fromarray(np.full((4, 5), 1000 * n, np.uint16)) for n in range(3)]
    pages[0].save(tmp_path / "a.tif", save_all=True, append_images=pages[1:])
    with pytest.raises(InputError, match="give the rate"):
        flightval.read(tmp_path / "a.tif")["image"]
    image = flightval.read(tmp_path / "a.tif", time="4 Hz")["image"]
    assert (image.time_s.tolist(), image.values[2, 0, 0]) == ([0, 0.25, 0.5], 2000)


def test_video_times_are_the_frames_own(tmp_path):
    import av

    stamps_ms = [0, 40, 80, 200, 240]
    with av.open(tmp_path / "a.mkv", "w") as file:
        stream = file.add_stream("ffv1", 25, width=16, height=8, pix_fmt="gray")
        for stamp_ms in stamps_ms:
            frame = av.VideoFrame.from_ndarray(np.full((8, 16), stamp_ms, np.uint8), "gray")
            frame.pts = stamp_ms // 40
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    image = flightval.read(tmp_path / "a.mkv")["image"]
    assert (1000 * image.time_s).round().tolist() == image.values[:, 3, 3].tolist() == stamps_ms


def test_a_real_video_in_a_window(formats):
    record = flightval.read(formats / "images/bigbuckbunny.mp4")
    image = record.read(["image"], (5.19, 9))["image"]
    assert (image.values.shape, image.time_s.tolist()) == ((2, 720, 1280), [5.2, 5.24])


@pytest.mark.parametrize("side", [11_000, 60_000])
def test_too_many_pixels_are_refused_unread(made, side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    head = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    with pytest.raises(InputError, match="100,000,000"):
        made(b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT") + chunk(b"IEND"))
