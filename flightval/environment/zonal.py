"""The terms of gravity that depend on latitude alone, J2 to J9."""

import math

import numpy as np
from numba import njit

from flightval.environment.earth import RADIUS_M

# EGM96's fully normalised C20 to C90 (Lemoine and others, NASA/TP-1998-206861).
_NORMALISED = (
    *(-4.84165371736e-4, 9.57254173792e-7, 5.39873863789e-7, 6.85323475630e-8),
    *(-1.49957994714e-7, 9.09789371450e-8, 4.96711667324e-8, 2.76714300853e-8),
)
J = np.array([0, 0, *(-c * math.sqrt(2 * n + 1) for n, c in enumerate(_NORMALISED, 2))])
_INVERSE = 1 / np.maximum(np.arange(J.size + 1), 1)


@njit(cache=True, error_model="numpy")
def zonal_m_per_s2(
    x: float, y: float, z: float, mu: float, degree: int
) -> tuple[float, float, float]:
    """Their attraction up to `degree`, without the point mass, in axes whose third is the pole."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    sine, ratio = z * inverse, RADIUS_M * inverse
    size, before, legendre, slope = mu * inverse * inverse * ratio, 1.0, sine, 1.0
    outward = northward = 0.0
    for n in range(2, min(degree + 1, J.size)):
        size *= ratio
        slope = n * legendre + sine * slope
        before, legendre = (
            legendre,
            ((2 * n - 1) * sine * legendre - (n - 1) * before) * _INVERSE[n],
        )
        outward += J[n] * size * ((n + 1) * legendre + sine * slope)
        northward -= J[n] * size * slope
    outward *= inverse
    return outward * x, outward * y, outward * z + northward
