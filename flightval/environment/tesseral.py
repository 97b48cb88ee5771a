"""The two largest terms of gravity that depend on longitude."""

import math

from numba import njit

from flightval.environment.earth import MU_M3_PER_S2, RADIUS_M

# C22, S22, C31 and S31, not normalised. Lanoix (1999) leaves the sine terms out.
TERMS = {
    "none": (0.0, 0.0, 0.0, 0.0),
    "EGM96": (1.57446e-6, -0.90380e-6, 2.19264e-6, 0.26843e-6),
    "Lanoix": (1.57e-6, 0.0, 2.19e-6, 0.0),
}


@njit(cache=True, error_model="numpy")
def tesseral_m_per_s2(
    x: float, y: float, z: float, terms: tuple[float, float, float, float]
) -> tuple[float, float, float]:
    """Their attraction, in Earth-fixed axes."""
    c22, s22, c31, s31 = terms
    square = x * x + y * y + z * z
    second = 3 * MU_M3_PER_S2 * RADIUS_M**2 / (square**2 * math.sqrt(square))
    third = second * RADIUS_M / (2 * square)
    sector, side = c22 * (x * x - y * y) + 2 * s22 * x * y, c31 * x + s31 * y
    band = 5 * z * z - square
    inward = (5 * second * sector + 7 * third * side * band) / square + 2 * third * side
    return (
        2 * second * (c22 * x + s22 * y) + third * c31 * band - inward * x,
        2 * second * (s22 * x - c22 * y) + third * s31 * band - inward * y,
        10 * third * side * z - inward * z,
    )
