"""The WGS 84 Earth: its shape, its spin, its gravity, and axes at a place on it."""

import numpy as np

MU_M3_PER_S2 = 3.986004418e14
RADIUS_M = 6378137.0
FLATTENING = 1 / 298.257223563
SPIN_RAD_PER_S = 7.292115e-5
J2 = 1.08262668e-3  # EGM96
STANDARD_GRAVITY_M_PER_S2 = 9.80665

LOCAL_FRAME = "east-north-up"
LOCAL_AXES = ("east", "north", "up")


def site_position_m(latitude_rad: float, longitude_rad: float, height_m: float) -> np.ndarray:
    """Earth-fixed position of a geodetic place."""
    import erfa

    return erfa.gd2gce(RADIUS_M, FLATTENING, longitude_rad, latitude_rad, height_m)


def local_axes(latitude_rad: float, longitude_rad: float) -> np.ndarray:
    """Rows east, north and up, in Earth-fixed axes."""
    east = np.array([-np.sin(longitude_rad), np.cos(longitude_rad), 0.0])
    level = np.cos(latitude_rad)
    up = np.array([level * east[1], -level * east[0], np.sin(latitude_rad)])
    return np.array([east, np.cross(up, east), up])


def gravity_m_per_s2(position_m: np.ndarray, j2: float = J2) -> np.ndarray:
    """Attraction at one point, in any axes whose third is the Earth's."""
    square_m2 = position_m @ position_m
    bulge = 1.5 * j2 * RADIUS_M**2 / square_m2
    scale = 1 + bulge * (np.array([1.0, 1.0, 3.0]) - 5 * position_m[2] ** 2 / square_m2)
    return -MU_M3_PER_S2 / square_m2**1.5 * scale * position_m
