"""The stars, and finding and naming them in a picture. All use of tetra3rs is here.

The catalogue is the one that tetra3rs installs: Gaia DR3, with Hipparcos for the brightest stars.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.environment.pinhole import Pinhole

FOV_RANGE_DEG = (4.0, 90.0)
FOV_SLACK = 0.15  # by how much a stated field of view may be wrong
DEFAULT_YEAR = 2020
MOST_SPOTS = 60
_PLENTY = 10
_BLUR_PX = 1.2
_MOST_PATTERNS = 40_000  # bounds a hopeless search by work, so that every machine agrees


@dataclass(frozen=True)
class Match:
    """Which spots are which stars, as unit vectors in ICRS axes."""

    spots: np.ndarray
    stars: np.ndarray
    mirrored: bool
    fov_rad: float


def _directions(stars: list[Any]) -> np.ndarray:
    ra, dec = np.radians([(each.ra_deg, each.dec_deg) for each in stars]).reshape(-1, 2).T
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=1)


def catalogue(faintest: float = 7.0, year: int = DEFAULT_YEAR) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors in ICRS axes and G magnitudes, brightest first. It ends near magnitude 10."""
    import tetra3rs

    known = tetra3rs.SolverDatabase.generate_from_gaia(
        star_max_magnitude=faintest,
        lattice_field_oversampling=1,
        patterns_per_lattice_field=1,
        epoch_proper_motion_year=year,
    )
    stars = [known.get_star(index) for index in range(known.num_stars)]
    return _directions(stars), np.array([each.magnitude for each in stars])


def find_spots(picture: np.ndarray) -> np.ndarray:
    """Rows of x, y and brightness of the brightest spots, brightest first."""
    import tetra3rs
    from scipy.ndimage import gaussian_filter

    grey = np.asarray(picture, np.float32)
    known = np.isfinite(grey)
    if min(grey.shape) < 8 or not known.any() or np.ptp(grey[known]) == 0:
        return np.empty((0, 3))
    if not known.all():
        grey = np.where(known, grey, np.median(grey[known]))
    # Smoothed here, so that the noise is measured after it. Video's is clipped at black, and is
    # alike in neighbouring pixels.
    found = tetra3rs.extract_centroids(
        gaussian_filter(grey, _BLUR_PX),
        max_centroids=10 * MOST_SPOTS,
        matched_filter_sigma=None,
        max_elongation=8.0,  # a spinning camera draws short streaks
        border_margin=1,
        threads=1,
    )
    spots = np.array([(each.x, each.y, each.brightness) for each in found.centroids], float)
    spots = spots.reshape(-1, 3) + np.array([grey.shape[1] - 1, grey.shape[0] - 1, 0]) / 2
    hot = np.array([_is_hot(grey, round(x), round(y)) for x, y, _ in spots], bool)
    # A sharp lens puts whole stars into single pixels.
    return (spots[~hot] if (~hot).sum() >= _PLENTY else spots)[:MOST_SPOTS]


def _is_hot(grey: np.ndarray, x: int, y: int) -> bool:
    """Whether one pixel holds nearly all of a spot."""
    around = grey[max(y - 3, 0) : y + 4, max(x - 3, 0) : x + 4]
    second, first = np.sort(around, axis=None)[-2:] - np.median(around)
    return bool(second < 0.1 * first)


def check_fov(fov_rad: float) -> None:
    """Refuse a field of view that the catalogue cannot serve."""
    low, high = FOV_RANGE_DEG
    if not low <= round(math.degrees(fov_rad), 6) <= high:
        raise InputError(
            f"the field of view is {math.degrees(fov_rad):g} deg, and must lie between {low:g} "
            f"and {high:g} deg; give the angle across the picture's width"
        )


@lru_cache(maxsize=4)
def _patterns(fov_deg: float, error: float, year: int) -> Any:
    import tetra3rs

    return tetra3rs.SolverDatabase.generate_from_gaia(
        max_fov_deg=fov_deg,
        pattern_max_error=error,
        lattice_field_oversampling=40 if fov_deg > 15 else 15,  # narrow fields are many
        patterns_per_lattice_field=100,
        epoch_proper_motion_year=year,
    )


@lru_cache(maxsize=2)
def _tree(fov_deg: float, year: int) -> Any:
    from scipy.spatial import KDTree

    known = _patterns(fov_deg, 0.001, year)
    return KDTree(_directions([known.get_star(index) for index in range(known.num_stars)]))


def nearest_stars(directions: np.ndarray, camera: Pinhole, year: int) -> np.ndarray:
    """The star nearest to each direction, of the 150 or so that such a camera's field holds."""
    tree = _tree(_scale_deg(camera), year)
    return tree.data[tree.query(directions)[1]]


def _scale_deg(camera: Pinhole) -> float:
    """In steps of 10 %, so that a refined field of view seldom needs new patterns."""
    return 1.1 ** round(math.log(math.degrees(camera.fov_rad), 1.1))


def identify(
    pixels: np.ndarray,
    camera: Pinhole,
    sigma_px: float,
    year: int = DEFAULT_YEAR,
    near: np.ndarray | None = None,
) -> Match | None:
    """Name the spots, which come brightest first. One match in 100,000 may be chance.

    The search is lost in space, unless `near` gives the attitude to a few degrees, as a matrix from
    camera to ICRS axes.
    """
    import tetra3rs

    noise = sigma_px / camera.width
    # The search slows with the fifth power of the error that it allows, counted in bins.
    error = min(round(max(2 * noise, 0.001), 3), 0.02)
    known = _patterns(_scale_deg(camera), error, year)
    model = tetra3rs.CameraModel(
        camera.focal_px, camera.width, camera.height, parity_flip=camera.mirrored
    )
    # A tight radius makes a few stars convincing, and a wide one forgives a lens's distortion.
    for radius in (max(3.5 * noise, 0.002), max(5 * noise, 0.008)):
        found = known.solve_from_centroids(
            np.column_stack([pixels - camera.centre_px, np.arange(len(pixels), 0, -1)]),
            camera_model=model,
            fov_max_error_rad=FOV_SLACK * camera.fov_rad,
            match_radius=radius,
            match_threshold=5e-6,
            match_max_error=2 * error,
            pattern_checking_stars=14,
            solve_timeout_ms=None,
            max_patterns_checked=_MOST_PATTERNS,
            attitude_hint=None if near is None else near.T.copy(),
            hint_uncertainty_deg=2.0,
            strict_hint=True,
        )
        if found:
            stars = [known.get_star_by_id(int(each)) for each in found.matched_catalog_ids]
            spots, fov_rad = found.matched_centroids.astype(int), math.radians(found.fov_deg)
            return Match(spots, _directions(stars), found.parity_flip, fov_rad)
    return None
