"""From the spots of each frame to the camera's attitude, with its covariance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flightval.environment.pinhole import Pinhole
from flightval.environment.stars import (
    DEFAULT_YEAR,
    FOV_SLACK,
    MOST_SPOTS,
    Match,
    check_fov,
    identify,
    nearest_stars,
)
from flightval.reconstruct.attitudes import nearest_rotation, skew, turn_rad, turned

_FEWEST = 4
_GUESSES_PX = (0.5, 2.0)  # a centroid's sigma, for the search alone, when none is stated
_FLOOR_PX = 1e-3
_WILD = 4.2  # in sigmas: a true star lies further off once in 7,000
_MOST_WIDENINGS = 3
_BORROWED = 20  # the degrees of freedom that the other frames lend to one frame's noise
_LONGEST_REACH = 4.0  # a guess goes this many times as far as the two fixes behind it lie apart


@dataclass(frozen=True)
class Fix:
    """One frame. `matrix` turns camera axes into ICRS; without one, `reason` says why."""

    spots: np.ndarray
    camera: Pinhole
    reason: str = ""
    match: Match | None = None
    matrix: np.ndarray | None = None
    covariance_rad2: np.ndarray | None = None
    squares_px2: float = math.nan
    sigma_px: float = math.nan

    @property
    def stars(self) -> int:
        """How many spots were named, and used."""
        return 0 if self.match is None else self.match.spots.size


def solve_frames(
    time_s: np.ndarray,
    spots: list[np.ndarray],
    camera: Pinhole,
    sigma_px: float | None = None,
    year: int = DEFAULT_YEAR,
) -> list[Fix]:
    """Solve frames of one camera, in rising time, from rows of x and y, brightest first.

    The focal length and the noise are found from all frames together. A frame that cannot be
    solved by itself is tried again near the attitude that its neighbours predict.
    """
    check_fov(camera.fov_rad)
    fixes = [_search(Fix(each[:MOST_SPOTS, :2], camera), sigma_px, year) for each in spots]
    solved = [each for each in fixes if each.match]
    if len(solved) < 2:
        return _with_noise(fixes, sigma_px, unknowns=4)

    mirrored = np.mean([each.camera.mirrored for each in solved]) > 0.5
    fovs_rad = np.sort([each.camera.fov_rad for each in solved])
    middle = fovs_rad[len(solved) // 10 : len(solved) - len(solved) // 10]
    camera = replace(camera, fov_rad=float(middle.mean()), mirrored=bool(mirrored))
    noise_px = max(_pooled_px(solved, 4), sigma_px or 0)
    for index, each in enumerate(fixes):
        if each.match and each.camera.mirrored != mirrored:
            reason = "the stars match only as the mirror image of the other frames"
            fixes[index] = Fix(each.spots, camera, reason)
        elif each.match:
            fixes[index] = _fit(Fix(each.spots, camera), each.match, noise_px)
    for order in (range(len(fixes)), range(len(fixes) - 1, -1, -1)):
        behind: list[int] = []
        for index in order:
            if not fixes[index].match and len(fixes[index].spots) >= _FEWEST:
                near = _predicted(time_s, fixes, behind, index)
                match = identify(fixes[index].spots, camera, noise_px, year, near)
                if match and match.mirrored == mirrored:
                    fixes[index] = _fit(Fix(fixes[index].spots, camera), match, noise_px)
            if fixes[index].match:
                behind = [*behind[-1:], index]

    # The search drops the stars that lie furthest off, which would make the noise look small.
    for _ in range(_MOST_WIDENINGS):
        fixes = [
            _fit(each, _widened(each, noise_px, year), noise_px) if each.match else each
            for each in fixes
        ]
        before_px, noise_px = noise_px, _pooled_px([each for each in fixes if each.match], 3)
        if noise_px < 1.05 * before_px:
            break
    return _with_noise(fixes, sigma_px, unknowns=3 + 1 / len(solved))


def _widened(fix: Fix, noise_px: float, year: int) -> Match:
    """The match, with every other spot that lies close to a star of its own."""
    assert fix.match is not None
    assert fix.matrix is not None
    rest = np.setdiff1d(np.arange(len(fix.spots)), fix.match.spots)
    stars = nearest_stars(fix.camera.directions(fix.spots[rest]) @ fix.matrix.T, fix.camera, year)
    off_px = np.linalg.norm(fix.camera.pixels(stars @ fix.matrix) - fix.spots[rest], axis=1)
    close = off_px < 1.5 * _WILD * noise_px
    spots, stars = (
        np.append(fix.match.spots, rest[close]),
        np.vstack([fix.match.stars, stars[close]]),
    )
    once = np.unique(stars, axis=0, return_index=True)[1]
    return replace(fix.match, spots=spots[once], stars=stars[once])


def _search(frame: Fix, sigma_px: float | None, year: int) -> Fix:
    count = len(frame.spots)
    if count == 0:
        return replace(frame, reason="the frame is blank: no spot stands out from the background")
    if count < _FEWEST:
        return replace(frame, reason=f"too few spots: {count}, where at least {_FEWEST} are needed")
    for guess_px in (sigma_px,) if sigma_px else _GUESSES_PX:
        if match := identify(frame.spots, frame.camera, guess_px, year):
            camera = replace(frame.camera, fov_rad=match.fov_rad, mirrored=match.mirrored)
            return _fit(replace(frame, camera=camera), match, None)
    return replace(
        frame,
        reason=f"no pattern of the {count} spots matches the catalogue; is the field of view "
        f"within {FOV_SLACK:.0%} of {math.degrees(frame.camera.fov_rad):.4g} deg across the width?",
    )


def _predicted(
    time_s: np.ndarray, fixes: list[Fix], behind: list[int], index: int
) -> np.ndarray | None:
    """The attitude at the rate of the last two fixes."""
    if len(behind) < 2 or not (apart_s := time_s[behind[1]] - time_s[behind[0]]):
        return None
    reach = (time_s[index] - time_s[behind[1]]) / apart_s
    first, last = (np.asarray(fixes[each].matrix) for each in behind)
    return last @ turned(reach * turn_rad(first.T @ last)) if reach <= _LONGEST_REACH else None


def _fit(frame: Fix, match: Match, noise_px: float | None) -> Fix:
    """Least squares in pixels, for a sigma of one. If the noise is not known, nor is the focus."""
    camera, free = frame.camera, 3 if noise_px else 4
    while True:
        pixels = frame.spots[match.spots]
        matrix = nearest_rotation(match.stars.T @ camera.directions(pixels))
        for _ in range(2):
            seen = match.stars @ matrix
            predicted = camera.pixels(seen)
            by_focus = (predicted - camera.centre_px)[..., None]
            slopes = np.concatenate([camera.slopes_px(seen) @ skew(seen), by_focus], axis=2)
            slopes, off = slopes[..., :free].reshape(-1, free), (pixels - predicted).ravel()
            covariance = np.linalg.pinv(slopes.T @ slopes, hermitian=True)
            change = covariance @ slopes.T @ off
            matrix = matrix @ turned(change[:3])
            if free == 4:
                half = math.tan(camera.fov_rad / 2) / (1 + change[3])
                camera = replace(camera, fov_rad=2 * math.atan(half))
        off_px = np.linalg.norm((off - slopes @ change).reshape(-1, 2), axis=1)
        own_px = np.median(off_px) / 1.177 * math.sqrt(off.size / max(off.size - free, 1))
        # The scatter of a few stars is itself too uncertain to reject one by.
        scale_px = max(own_px, noise_px) if noise_px else own_px * (1 + 4 / off_px.size)
        if off_px.max() <= _WILD * max(scale_px, _FLOOR_PX) or off_px.size <= _FEWEST:
            squares = float(off_px @ off_px)
            return Fix(frame.spots, camera, "", match, matrix, covariance[:3, :3], squares)
        keep = np.arange(off_px.size) != off_px.argmax()
        match = replace(match, spots=match.spots[keep], stars=match.stars[keep])


def _pooled_px(solved: list[Fix], unknowns: float) -> float:
    freedom = sum(2 * each.stars - unknowns for each in solved)
    return max(math.sqrt(sum(each.squares_px2 for each in solved) / freedom), _FLOOR_PX)


def _with_noise(fixes: list[Fix], stated_px: float | None, unknowns: float) -> list[Fix]:
    """Scale each covariance by the frame's noise, which is never taken below the stated one."""
    solved = [each for each in fixes if each.match]
    if not solved:
        return fixes
    usual_px = max(_pooled_px(solved, unknowns), stated_px or 0)
    for index, each in enumerate(fixes):
        if each.covariance_rad2 is not None:
            freedom = 2 * each.stars - unknowns
            own = (each.squares_px2 + _BORROWED * usual_px**2) / (freedom + _BORROWED)
            # A frame keeps its own noise only where chance does not explain the difference.
            apart = abs(each.squares_px2 / usual_px**2 - freedom) > 4 * math.sqrt(2 * freedom)
            sigma_px = max(math.sqrt(own), stated_px or 0) if apart else usual_px
            covariance = each.covariance_rad2 * sigma_px**2
            fixes[index] = replace(each, covariance_rad2=covariance, sigma_px=sigma_px)
    return fixes


def pointing_deg(matrix: np.ndarray) -> tuple[float, float, float]:
    """Right ascension and declination of the centre, and the angle of up, east of north."""
    sight, up = matrix[:, 2], -matrix[:, 1]
    ra = math.atan2(sight[1], sight[0])
    east = np.array([-math.sin(ra), math.cos(ra), 0.0])
    roll = math.atan2(up @ east, up @ np.cross(sight, east))
    dec = math.atan2(sight[2], math.hypot(sight[0], sight[1]))
    return math.degrees(ra) % 360, math.degrees(dec), math.degrees(roll) % 360
