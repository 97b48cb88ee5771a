"""The mode finder's inner loop, compiled."""

import math

import numba
import numpy as np

_CHUNK = 512
# Taylor coefficients, highest first. Polynomials vectorise, where calls to exp, sin and cos do not.
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def fill_waves(
    x: np.ndarray,
    weight: np.ndarray,
    centres: np.ndarray,
    exponents: np.ndarray,
    powers: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the rows Re(u^j z) and -Im(u^j z), j = 0..powers[k], of each line k into `out`.

    u = x - centres[k], and z = weight exp(sum of exponents[k, j] u^(j+1)), good to 1e-13.
    """
    growth, phase = np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, x.size, _CHUNK):
        stop = min(start + _CHUNK, x.size)
        at, scale, size, row = x[start:stop], weight[start:stop], stop - start, 0
        for k in range(centres.size):
            centre = centres[k]
            for i in range(size):
                growth[i] = phase[i] = 0.0
            for j in range(exponents.shape[1] - 1, -1, -1):
                term = exponents[k, j]
                for i in range(size):
                    growth[i] = (growth[i] + term.real) * (at[i] - centre)
                    phase[i] = (phase[i] + term.imag) * (at[i] - centre)
            real, imaginary = out[row, start:stop], out[row + 1, start:stop]
            for i in range(size):
                # exp(g/256)^256, and a quarter of the angle doubled twice.
                small, envelope = min(max(growth[i], -60.0), 60.0) / 256, 0.0
                for factor in _EXP:
                    envelope = envelope * small + factor
                for _ in range(8):
                    envelope *= envelope
                turns = phase[i] * (1 / math.tau)
                angle, cos, sin = (turns - np.floor(turns + 0.5)) * (math.pi / 2), 0.0, 0.0
                for factor in _COS:
                    cos = cos * (angle * angle) + factor
                for factor in _SIN:
                    sin = sin * (angle * angle) + factor
                sin *= angle
                for _ in range(2):
                    cos, sin = cos * cos - sin * sin, 2 * cos * sin
                real[i] = cos * envelope * scale[i]
                imaginary[i] = -sin * envelope * scale[i]
            row += 2
            for _ in range(2 * powers[k]):
                lower, higher = out[row - 2, start:stop], out[row, start:stop]
                for i in range(size):
                    higher[i] = lower[i] * (at[i] - centre)
                row += 1
