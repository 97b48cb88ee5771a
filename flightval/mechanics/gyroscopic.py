"""Modes of a linear system in turning axes: M x″ + B x′ + K x = 0.

B holds damping and gyroscopic terms, and K stiffness and circulatory ones. They may be real, or
complex where each x, y pair of an axisymmetric system is one coordinate x + iy.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Eigenmodes:
    """Motions shape × exp(root × t). `shapes` and `shares` are coordinates x modes."""

    roots: np.ndarray
    shapes: np.ndarray
    shares: np.ndarray  # of M_jj |x_j|², summing to 1 in each mode

    def pairs(self) -> np.ndarray:
        """For each coordinate, the two modes that it dominates: the higher frequency first.

        Branches cross as a parameter changes, so their order says nothing about what moves.
        """
        from scipy.optimize import linear_sum_assignment

        _, modes = linear_sum_assignment(np.repeat(self.shares, 2, axis=0), maximize=True)
        pairs = modes.reshape(-1, 2)
        return np.take_along_axis(pairs, np.argsort(-self.roots[pairs].imag, axis=1), axis=1)


def eigenmodes(mass: np.ndarray, velocity: np.ndarray, position: np.ndarray) -> Eigenmodes:
    """All 2n modes, from the matrices M, B and K."""
    count = len(mass)
    # Coordinates of unit mass, so that angles and kilometres lose no digits to one another.
    scale = np.abs(np.diagonal(mass)) ** -0.5
    weight = np.outer(scale, scale)
    forces = np.linalg.solve(mass * weight, np.hstack([position * weight, velocity * weight]))
    roots, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), -forces]))
    energy = np.abs(vectors[:count]) ** 2
    return Eigenmodes(
        roots.astype(complex), vectors[:count] * scale[:, None], energy / energy.sum(axis=0)
    )
