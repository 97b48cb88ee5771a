"""Sideways modes of a swinging tether, whose tension falls as 1 − γx²/2 towards the free end."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from flightval.mechanics import floquet
from flightval.models.orbit_spin.planar import Planar, tension_factor

_DEGREE = 100  # resolves the steep end of a tether whose body has 1/400 of its mass


@dataclass(frozen=True)
class Shapes:
    """`midpoints` is what each mode adds at mid-span, from the chord, to a bow sin(πx)."""

    eigenvalues: np.ndarray
    midpoints: np.ndarray


@lru_cache(maxsize=8)
def _basis(degree: int) -> tuple[np.ndarray, ...]:
    """Integrals of Legendre polynomials, of which only the first is not zero at the free end."""
    nodes, weights = legendre.leggauss(degree + 3)
    scaled = np.diag(np.sqrt(2 * np.arange(degree) + 1))
    integrals = legendre.legint(scaled, lbnd=-1, scl=0.5)
    slopes, values = legendre.legval(nodes, scaled), legendre.legval(nodes, integrals)
    return (nodes + 1) / 2, weights / 2, slopes, values, *legendre.legval([0.0, 1.0], integrals).T


def shapes(gamma: float, coupled: bool, count: int) -> Shapes:
    """The lowest elastic modes of −((1 − γx²/2) X′)′ = γ λ X, with X(0) = 0.

    Ellis pins the free end to the rigid swing, X(1) = 0. If `coupled`, the body there follows the
    tether's slope, X′(1) = λ X(1), and the lowest root, λ = 1, is the swing itself.
    """
    from scipy.linalg import eigh

    x, weights, *tables = _basis(_DEGREE + 3 * count)
    slopes, values, middle, end = (each[0 if coupled else 1 :] for each in tables)
    stiffness = (slopes * weights * (1 - gamma * x**2 / 2)) @ slopes.T
    mass = gamma * (values * weights) @ values.T + (1 - gamma / 2) * np.outer(end, end)
    # Solved for 1/λ, because the stiffness is the well-conditioned one.
    inverses, vectors = eigh(mass, stiffness)
    kept = len(inverses) - 1 - coupled - np.arange(count)
    inverses, vectors = inverses[kept], vectors[:, kept]
    bow = gamma * (values @ (weights * np.sin(np.pi * x))) @ vectors / inverses
    return Shapes(1 / inverses, bow * ((middle - end / 2) @ vectors))


def coefficient(motion: Planar, eigenvalues: np.ndarray) -> floquet.Coefficient:
    """Of each mode's Hill equation: directions x modes x times."""

    def at(tau: np.ndarray) -> np.ndarray:
        alpha, rate = motion.at(tau)
        stretched = eigenvalues[:, None] * tension_factor(alpha, rate) + 1
        return np.stack([stretched - (rate + 1) ** 2 - 3 * np.sin(alpha) ** 2, stretched])

    return at


def traces(motion: Planar, eigenvalues: np.ndarray) -> np.ndarray:
    """Of the monodromy matrices: directions x modes."""
    return floquet.monodromy_trace(coefficient(motion, eigenvalues), motion.period)
