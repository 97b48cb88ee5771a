"""The attitude camera: attitude from the stars, and the direction to a beacon."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment.pinhole import Pinhole
from flightval.environment.stars import DEFAULT_YEAR, check_fov, find_spots
from flightval.reconstruct.attitudes import (
    apply,
    attitude_at,
    attitude_series,
    mapped,
    skew,
    usable_attitude,
)
from flightval.reconstruct.samples import INERTIAL, XYZ, lineage_of, usable
from flightval.reconstruct.star_fixes import Fix, solve_frames

_FOV = Param("The field of view, across the picture's width", "rad", above=0, at_most=3.0)
_SIZE = Param("The picture's width and height, in pixels", at_least=8)


def year_of(clock: Clock, time_s: float) -> int:
    """The year to which the stars are moved."""
    instant = clock.instant(time_s)
    return DEFAULT_YEAR if instant is None else int(instant.utc[:4])


def _check(arguments: Configured) -> None:
    given = {name for name in ("frames", "x", "y", "size") if arguments.get(name) is not None}
    if given not in ({"frames"}, {"x", "y", "size"}):
        raise InputError("give either 'frames', or the centroids as 'x', 'y' and 'size'")


@step(
    "star-attitude",
    role="reconstruction",
    outputs={
        "attitude": Output(Series, "", "Camera to ICRS axes; empty if unsolved", frame=INERTIAL),
        "beacon": Output(Series, "", "The direction to it, where it was seen", frame=INERTIAL),
        "stars": Output(Series, "", "How many stars each frame's attitude rests on"),
        "fov": Output(Estimate, "rad", "The field of view that the stars give"),
        "centroid_sigma": Output(Estimate, "", "Of each coordinate, in pixels, as it was used"),
    },
    check=_check,
)
def star_attitude(
    fov_rad: Annotated[float, _FOV],
    frames: Annotated[Series | None, Param("Pictures, with the first row at the top")] = None,
    x: Annotated[Series | None, Param("Or centroids: pixels right of the top left one")] = None,
    y: Annotated[Series | None, Param("Pixels below it")] = None,
    brightness: Annotated[Series | None, Param("Of each; by default they come in order")] = None,
    size: Annotated[tuple[int, int] | None, _SIZE] = None,
    centroid_sigma: Annotated[
        float | None, Param("Of each coordinate, in pixels; raised if need be", above=0)
    ] = None,
    jitter_rad: Annotated[
        tuple[float, float],
        Param("Sigmas that a whole frame shares: across and about the sight", "rad", at_least=0),
    ] = (0.0, 0.0),
    beacon: Annotated[bool, Param("Take a bright spot that is no star for a beacon")] = False,
    window: Annotated[Window | None, Param("The part to look at")] = None,
) -> Outputs:
    """The camera's attitude in each frame, lost in space, with its covariance.

    Centroids come one to a row, with the rows of a frame sharing its time, or as vectors with a
    row for each frame and NaN in the empty places. Camera axes are x right, y down and z ahead.
    """
    _check({"frames": frames, "x": x, "y": y, "size": size})
    check_fov(fov_rad)
    given = [each.between(window) for each in (frames, x, y, brightness) if each is not None]
    first = given[0]
    if frames is not None:
        if first.values.ndim != 3:
            raise InputError("'frames' must hold a grey picture in each sample")
        order = np.argsort(first.time_s, kind="stable")
        time_s, spots = first.time_s[order], [find_spots(first.values[i]) for i in order]
        camera = Pinhole(first.values.shape[2], first.values.shape[1], fov_rad)
    else:
        camera = Pinhole(*(size or (0, 0)), fov_rad)
        time_s, spots = _by_frame(given, camera)
    fixes = solve_frames(time_s, spots, camera, centroid_sigma, year_of(first.clock, time_s[0]))
    solved = [each for each in fixes if each.match]
    if not solved:
        reason = Counter(each.reason for each in fixes).most_common(1)[0][0]
        raise InputError(f"none of the {len(fixes)} frames gives an attitude: {reason}")

    camera, sigma_px = solved[0].camera, float(np.median([each.sigma_px for each in solved]))
    missing = np.full((3, 3), np.nan)
    matrices = np.array([each.matrix if each.match else missing for each in fixes])
    covariance = np.array([each.covariance_rad2 if each.match else missing for each in fixes])
    covariance += np.diag(np.square(jitter_rad)[[0, 0, 1]])
    pixels = np.array([_beacon_px(each) if beacon else (np.nan, np.nan) for each in fixes])
    unseen = int(np.isnan(pixels[:, 0]).sum()) - (len(fixes) - len(solved))
    message = "solved frames have no bright spot that is not a star"
    lost = (Problem("no beacon", unseen, message),) if beacon and unseen else ()
    common: dict[str, Any] = {"clock": first.clock, "lineage": lineage_of(*given)}
    problems = _findings(fixes, camera, sigma_px, centroid_sigma)
    direction = _sighted(time_s, pixels, camera, sigma_px, matrices, covariance)
    estimate = partial(Estimate, lineage=lineage_of(*given))
    return {
        "attitude": attitude_series(time_s, matrices, covariance, problems=problems, **common),
        "beacon": direction(problems=lost, **common),
        "stars": Series(time_s, np.array([each.stars for each in fixes]), "", **common),
        "fov": estimate(camera.fov_rad, "rad"),
        "centroid_sigma": estimate(sigma_px, ""),
    }


def _by_frame(columns: list[Series], camera: Pinhole) -> tuple[np.ndarray, list[np.ndarray]]:
    first = columns[0]
    for each in columns:
        if each.values.shape != first.values.shape or not np.array_equal(each.time_s, first.time_s):
            raise InputError("x, y and brightness must have the same times and the same shape")
    if not len(first):
        raise InputError("there are no centroids")
    rows = np.stack([each.values.ravel() for each in columns], axis=1)
    known = np.isfinite(rows[:, :2]).all(axis=1)
    if known.any() and np.mean(~camera.shows(rows[known, :2])) > 0.1:
        low, high = rows[known, :2].min(axis=0), rows[known, :2].max(axis=0)
        raise InputError(
            f"the centroids run from ({low[0]:.0f}, {low[1]:.0f}) to ({high[0]:.0f}, "
            f"{high[1]:.0f}), outside a picture of {camera.width} x {camera.height}; count them "
            "from the top left pixel, and give 'size' as width and height"
        )
    time_s, frame = np.unique(np.repeat(first.time_s, len(rows) // len(first)), return_inverse=True)
    rows, frame = rows[known], frame[known]
    order = np.lexsort((-rows[:, 2], frame) if len(columns) > 2 else (frame,))
    return time_s, np.split(rows[order], np.searchsorted(frame[order], range(1, time_s.size)))


def _beacon_px(fix: Fix) -> np.ndarray:
    """The brightest spot that is no star, if it outshines half of those that are."""
    if fix.match is not None:
        strays = np.setdiff1d(np.arange(int(np.median(fix.match.spots))), fix.match.spots)
        if strays.size:
            return fix.spots[strays[0]]
    return np.full(2, np.nan)


def _findings(
    fixes: list[Fix], camera: Pinhole, sigma_px: float, stated_px: float | None
) -> tuple[Problem, ...]:
    unsolved = [each.reason for each in fixes if not each.match]
    kinds = Counter(reason[:12] for reason in unsolved)
    example = {reason[:12]: reason for reason in reversed(unsolved)}
    problems = [Problem("no attitude", count, example[kind]) for kind, count in kinds.items()]
    if camera.mirrored:
        message = "the pictures are mirror images of the sky, so the camera's x axis points left"
        problems.append(Problem("mirrored", len(fixes) - len(unsolved), message))
    if stated_px and sigma_px > 1.2 * stated_px:
        message = f"the centroids scatter by {sigma_px:.3g} pixels, which was used"
        problems.append(Problem("sigma raised", 1, message))
    return tuple(problems)


def _sighted(
    time_s: np.ndarray,
    pixels: np.ndarray,
    camera: Pinhole,
    sigma_px: float,
    matrices: np.ndarray,
    covariance_rad2: np.ndarray,
) -> partial[Series]:
    """Inertial directions, with the errors of the spot and of the attitude."""
    seen = camera.directions(pixels)
    moves = [camera.directions(pixels + 0.5 * each) for each in (*np.eye(2), *-np.eye(2))]
    by_pixel = np.stack([moves[0] - moves[2], moves[1] - moves[3]], axis=2)
    own = sigma_px**2 * by_pixel @ by_pixel.mT + mapped(skew(seen), covariance_rad2)
    return partial(
        Series,
        time_s,
        apply(matrices, seen),
        "",
        frame=INERTIAL,
        components=XYZ,
        covariance=mapped(matrices, own),
    )


@step(
    "beacon-direction",
    role="reconstruction",
    outputs={"direction": Output(Series, "", "A unit vector to the beacon", frame=INERTIAL)},
)
def beacon_direction(
    x: Annotated[Series, Param("The beacon, in pixels right of the top left one")],
    y: Annotated[Series, Param("In pixels below it")],
    attitude: Annotated[Series, Param("Of the camera, at those times or closely round them")],
    fov_rad: Annotated[float, _FOV],
    size: Annotated[tuple[int, int], _SIZE],
    centroid_sigma: Annotated[float, Param("Of each coordinate, in pixels", above=0)],
    mirrored: Annotated[bool, Param("Whether the picture is swapped left for right")] = False,
) -> Outputs:
    """The direction to a beacon that was tracked apart from the stars."""
    if x.values.ndim != 1 or y.values.ndim != 1 or not np.array_equal(x.time_s, y.time_s):
        raise InputError("x and y must be scalars at the same times")
    both = np.stack([x.values, y.values], axis=1)
    spot = usable(replace(x, values=both, sigma=None), "the beacon", (2,))
    attitude = usable_attitude(attitude, "the attitude", clock=x.clock)
    matrices, covariance = attitude_at(attitude, spot.time_s)
    blind = int(np.isnan(matrices[:, 0, 0]).sum())
    if blind == len(spot):
        span = Window(*attitude.span_s)
        raise InputError(f"the beacon is never seen while the attitude is known, from {span}")
    problems = [Problem("no attitude", blind, "sightings lie in gaps of the attitude")]
    if covariance is None:
        covariance = np.zeros_like(matrices)
        problems.append(Problem("no sigma", 1, "the attitude has no sigma, and is taken as exact"))
    camera = Pinhole(*size, fov_rad, mirrored)
    direction = _sighted(spot.time_s, spot.values, camera, centroid_sigma, matrices, covariance)
    found = spot.problems + tuple(each for each in problems if each.count)
    return {
        "direction": direction(clock=x.clock, problems=found, lineage=lineage_of(x, y, attitude))
    }
