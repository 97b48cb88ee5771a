"""The Sun and the Moon, the Earth's shadow, and how far the Earth has turned."""

import math

import numpy as np
from numba import njit

from flightval.core.clock import NS_PER_S, TT2000_TAI_NS, Instant, unix_from_tai
from flightval.environment.earth import RADIUS_M

AU_M = 149_597_870_700.0
SUN_MU_M3_PER_S2 = 1.32712440018e20
MOON_MU_M3_PER_S2 = 4.9028e12
SUN_RADIUS_M = 6.957e8
SUNLIGHT_W_PER_M2 = 1361.0  # at 1 au
LIGHT_M_PER_S = 299_792_458.0


def greenwich_rad(epoch: Instant) -> float:
    """From the mean equinox of date to the prime meridian. UTC stands for UT1, to 0.004 deg."""
    import erfa

    return float(erfa.gmst82(2440587.5, unix_from_tai(epoch.tai_ns)[0] / NS_PER_S / 86400))


def sun_and_moon_m(epoch: Instant, time_s: np.ndarray) -> np.ndarray:
    """Times x (Sun, Moon) x 3: from the Earth's centre, on the mean equator and equinox of date."""
    import erfa

    days = ((epoch.tai_ns - TT2000_TAI_NS) / NS_PER_S + np.asarray(time_s, float)) / 86400
    sun_au = -erfa.ufunc.epv00(erfa.DJ00, days)[0]["p"]  # the ufunc does not warn after 2100
    both_au = np.stack([sun_au, erfa.moon98(erfa.DJ00, days)["p"]], axis=-2)
    return AU_M * np.einsum("...ij,...kj->...ki", erfa.pmat06(erfa.DJ00, days), both_au)


@njit(cache=True, error_model="numpy")
def lit_fraction(x: float, y: float, z: float, sun_x: float, sun_y: float, sun_z: float) -> float:
    """How much of the Sun's disc is seen past a spherical, airless Earth. Positions are in m."""
    if x * sun_x + y * sun_y + z * sun_z > 0:
        return 1.0
    dx, dy, dz = sun_x - x, sun_y - y, sun_z - z
    radius_m, range_m = math.sqrt(x * x + y * y + z * z), math.sqrt(dx * dx + dy * dy + dz * dz)
    apart = math.acos(min(1.0, -(x * dx + y * dy + z * dz) / (radius_m * range_m)))
    # The limb is taken as straight across the disc, which it nearly is from any tether's orbit.
    clear = (apart - math.asin(min(1.0, RADIUS_M / radius_m))) * range_m / SUN_RADIUS_M
    if abs(clear) >= 1:
        return 1.0 if clear > 0 else 0.0
    return 0.5 + (math.asin(clear) + clear * math.sqrt(1 - clear * clear)) / math.pi
