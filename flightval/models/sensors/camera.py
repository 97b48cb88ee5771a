"""An attitude camera that looks along a body's z axis: centroids of stars, and whole pictures."""

from functools import lru_cache, partial
from typing import Annotated

import numpy as np

from flightval.core.clock import Instant
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.environment import stars
from flightval.environment.pinhole import Pinhole
from flightval.models.sensors.readout import (
    Sampling,
    Seed,
    generator,
    in_axes,
    rotations_at,
    smooth_at,
)

_MOST_PIXELS = 200_000_000
_MOST_FRAMES = 200_000
_SKY, _SKY_NOISE, _FULL = 20.0, 2.0, 255.0  # grey levels of a picture
_FAINTEST_PEAK = 8 * _SKY_NOISE
_BLUR_PX = 1.2
_FLICKER = 0.05  # the share by which a measured brightness errs

_Attitude = Annotated[Series, Param("Quaternions w, x, y, z from body to inertial axes")]
_Size = Annotated[tuple[int, int], Param("Width and height, in pixels", at_least=16, at_most=8192)]
_Fov = Annotated[float, Param("Across the width", "rad", above=0)]
_Faintest = Annotated[float, Param("The magnitude that it still shows", at_least=2, at_most=10)]


def _in_view(
    camera: Pinhole, rotation: np.ndarray, sky: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `sky` that one frame shows, and their pixels."""
    corner = camera.directions(np.array([-0.5, -0.5]))[2]
    near = np.flatnonzero(sky @ rotation[:, 2] >= corner)
    pixels = camera.pixels(sky[near] @ rotation)
    shown = camera.shows(pixels)
    return near[shown], pixels[shown]


@lru_cache(maxsize=2)
def _sky(faintest: float, epoch: Instant | None) -> tuple[np.ndarray, np.ndarray]:
    """Directions, brightest first, and brightness as a multiple of the faintest's."""
    year = int(epoch.utc[:4]) if epoch else stars.DEFAULT_YEAR
    directions, magnitudes = stars.catalogue(faintest, year)
    order = np.argsort(magnitudes, kind="stable")
    return directions[order], 10 ** (0.4 * (faintest - magnitudes[order]))


@step(
    "star-camera",
    role="sensor model",
    outputs={
        "x": Output(Series, "pix", "Of the brightest stars, to the right; NaN for an empty slot"),
        "y": Output(Series, "pix", "Downwards"),
        "brightness": Output(Series, "", "As a multiple of the faintest that it shows"),
        "beacon_x": Output(Series, "pix", "NaN while there is no beacon in view"),
        "beacon_y": Output(Series, "pix", "Likewise"),
    },
)
def star_camera(
    attitude: _Attitude,
    sampling: Annotated[Sampling, Param("Rate, window and spoilt frames")],
    size: _Size,
    fov_rad: _Fov,
    centroid_noise: Annotated[float, Param("Of each spot, in pixels", at_least=0)],
    axis_noise_rad: Annotated[
        float, Param("Of a whole frame, about each of x and y", "rad", at_least=0)
    ] = 0.0,
    roll_noise_rad: Annotated[float, Param("Of a whole frame, about z", "rad", at_least=0)] = 0.0,
    slots: Annotated[int, Param("How many stars it keeps", at_least=1, at_most=200)] = 8,
    faintest: _Faintest = 7.0,
    resolution: Annotated[float | None, Param("Of a centroid, in pixels", above=0)] = None,
    beacon: Annotated[Series | None, Param("Towards a lamp, in inertial axes")] = None,
    seed: Seed = 0,
) -> Outputs:
    """The centroids of the brightest real stars in each frame, and of a beacon.

    Errors of timing and of an intensifier move all spots of a frame alike, so that no fit to the
    stars can reveal them; `axis_noise` and `roll_noise` stand for those.
    """
    from scipy.spatial.transform import Rotation

    stars.check_fov(fov_rad)
    time_s, random = sampling.times_s(attitude), generator(seed, "camera")
    if time_s.size > _MOST_FRAMES:
        raise InputError(f"that is {time_s.size:,} frames, of {_MOST_FRAMES:,} at most; take fewer")
    jitter_rad = random.normal(0, [axis_noise_rad] * 2 + [roll_noise_rad], (time_s.size, 3))
    rotations = rotations_at(attitude, time_s) @ Rotation.from_rotvec(jitter_rad).as_matrix()
    camera, (sky, brightness) = Pinhole(*size, fov_rad), _sky(faintest, attitude.clock.epoch)

    spots = np.full((time_s.size, slots + 1, 3), np.nan)  # the last is the beacon
    for frame, rotation in enumerate(rotations):
        rows, pixels = (each[:slots] for each in _in_view(camera, rotation, sky))
        spots[frame, : rows.size] = np.column_stack([pixels, brightness[rows]])
    problems = []
    if beacon is not None:
        beacon = in_axes(beacon, "inertial")
        towards = smooth_at(beacon, (3,), time_s + attitude.clock.offset_s(beacon.clock))
        pixels = camera.pixels(np.einsum("nij,ni->nj", rotations, towards))
        shown = camera.shows(pixels)
        spots[shown, -1, :2] = pixels[shown]
        if not shown.all():
            problems.append(Problem("out of view", int((~shown).sum()), "frames lack the beacon"))
    spots[..., :2] += random.normal(0, centroid_noise, (*spots.shape[:2], 2))
    spots[..., 2] *= random.lognormal(0, _FLICKER, spots.shape[:2])
    if resolution:
        spots[..., :2] = np.round(spots[..., :2] / resolution) * resolution
    spots[~sampling.heard(time_s.size, random)] = np.nan
    series = partial(Series, time_s, clock=attitude.clock)
    return {
        "x": series(spots[:, :-1, 0], "pix"),
        "y": series(spots[:, :-1, 1], "pix"),
        "brightness": series(spots[:, :-1, 2], ""),
        "beacon_x": series(spots[:, -1, 0], "pix", problems=tuple(problems)),
        "beacon_y": series(spots[:, -1, 1], "pix"),
    }


@step(
    "star-pictures",
    role="sensor model",
    outputs={"image": Output(Series, "count", "Frames x rows x columns, grey levels 0 to 255")},
)
def star_pictures(
    attitude: _Attitude,
    times_s: Annotated[tuple[float, ...], Param("Of the pictures, rising", "s")],
    size: _Size,
    fov_rad: _Fov,
    faintest: _Faintest = 7.0,
    seed: Seed = 0,
) -> Outputs:
    """Whole frames of the real sky: blurred stars on a noisy background, with no streaks.

    The faintest stars peak at eight times the noise, and the brightest saturate.
    """
    stars.check_fov(fov_rad)
    time_s, (width, height) = np.array(times_s, float), size
    if not time_s.size or (np.diff(time_s) <= 0).any():
        raise InputError("'times' must list one or more rising times")
    if time_s.size * width * height > _MOST_PIXELS:
        raise InputError(f"that is over {_MOST_PIXELS:,} pixels; take fewer or smaller pictures")
    camera, (sky, brightness) = Pinhole(*size, fov_rad), _sky(faintest, attitude.clock.epoch)
    images = generator(seed, "pictures").normal(_SKY, _SKY_NOISE, (time_s.size, height, width))
    for image, rotation in zip(images, rotations_at(attitude, time_s), strict=True):
        rows, pixels = _in_view(camera, rotation, sky)
        across, down = (
            np.exp(-(((np.arange(count) - centres[:, None]) / _BLUR_PX) ** 2).clip(max=200) / 2)
            for count, centres in zip(size, pixels.T, strict=True)
        )
        image += (down.T * (_FAINTEST_PEAK * brightness[rows])) @ across
    return {"image": Series(time_s, images.round().clip(0, _FULL), "count", clock=attitude.clock)}
