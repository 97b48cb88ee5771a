"""Bending modes of a uniform cantilever, such as a boom on a spinning body."""

from dataclasses import dataclass
from functools import cache

import numpy as np


@dataclass(frozen=True)
class CantileverMode:
    """Constants of one mode φ(ξ), with ξ from 0 at the root to 1 at the tip and ∫φ² dξ = 1."""

    frequency_factor: float  # Ω = this × √(EI / (ρ l⁴))
    moment: float  # ∫ ξ φ dξ, which couples the mode to a tilt of the root
    stiffening: float  # ∫ ½ (1 − ξ²) φ′² dξ; spin ω adds this × ω² to Ω²
    mean: float  # ∫ φ dξ; a root at r lengths from the axis adds r × this to the moment
    root_stiffening: float  # ∫ (1 − ξ) φ′² dξ; and r × this to the stiffening


def _points(number: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(30 + 6 * number)
    return (nodes + 1) / 2, weights / 2


def _shape(number: int, xi: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The root β, with φ and φ′."""
    root = (number - 0.5) * np.pi
    for _ in range(8):  # Newton on cos β + sech β = 0
        sech = 1 / np.cosh(root)
        root += (np.cos(root) + sech) / (np.sin(root) + sech * np.tanh(root))

    # cosh − σ sinh is written with exponentials, as the two cancel badly in high modes.
    shortfall = (np.sin(root) - np.cos(root) - np.exp(-root)) / (np.sinh(root) + np.sin(root))
    sigma, x = 1 - shortfall, root * xi
    rising, falling = shortfall * np.exp(x) / 2, (1 + sigma) * np.exp(-x) / 2
    shape = rising + falling - np.cos(x) + sigma * np.sin(x)
    return root, shape, root * (rising - falling + np.sin(x) + sigma * np.cos(x))


@cache
def cantilever_mode(number: int) -> CantileverMode:
    """The mode of that number, counted from 1."""
    xi, weights = _points(number)
    root, shape, slope = _shape(number, xi)
    return CantileverMode(
        float(root**2),
        float(weights @ (xi * shape)),
        float(weights @ ((1 - xi**2) / 2 * slope**2)),
        float(weights @ shape),
        float(weights @ ((1 - xi) * slope**2)),
    )


@cache
def stiffening_matrices(count: int) -> tuple[np.ndarray, np.ndarray]:
    """`stiffening` and `root_stiffening` between each two of the first modes."""
    xi, weights = _points(count)
    slopes = np.array([_shape(number + 1, xi)[2] for number in range(count)])
    return slopes * weights * (1 - xi**2) / 2 @ slopes.T, slopes * weights * (1 - xi) @ slopes.T
