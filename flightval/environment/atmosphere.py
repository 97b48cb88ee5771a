"""The air, by NRLMSISE-00 (Picone and others, 2002) as pymsis packages it."""

import numpy as np

from flightval.core.clock import Instant, unix_from_tai
from flightval.environment import earth
from flightval.environment.sky import greenwich_rad

_AVOGADRO_PER_MOL = 6.02214076e23
_HIGHEST_M = 1e8  # the model's single precision underflows far beyond any drag


def air_at(
    epoch: Instant, time_s: np.ndarray, position_m: np.ndarray, indices: np.ndarray | tuple
) -> tuple[np.ndarray, np.ndarray]:
    """Density in kg/m3 and mean molar mass in kg/mol, at inertial positions.

    `indices` are F10.7 of the day before, its 81-day mean and the daily Ap: once, or for each time.
    """
    import erfa
    import pymsis

    time_s = np.asarray(time_s, float)
    angle, latitude, height_m = erfa.gc2gde(earth.RADIUS_M, earth.FLATTENING, position_m)
    longitude = angle - greenwich_rad(epoch) - earth.SPIN_RAD_PER_S * time_s
    start = np.datetime64(int(unix_from_tai(epoch.tai_ns)[0]) // 1000, "us")
    flux, mean_flux, ap = np.broadcast_to(indices, (time_s.size, 3)).T
    # With all three indices given, pymsis downloads nothing.
    found = pymsis.calculate(
        start + (time_s * 1e6).astype("timedelta64[us]"),
        np.degrees(longitude) % 360,
        np.degrees(latitude),
        np.clip(height_m, 0, _HIGHEST_M) / 1e3,
        flux,
        mean_flux,
        np.repeat(ap[:, None], 7, axis=1),
        version=0,
    ).reshape(time_s.size, -1)
    density = found[:, 0].astype(float)
    return density, density * _AVOGADRO_PER_MOL / np.nansum(found[:, 1:10], axis=1, dtype=float)
