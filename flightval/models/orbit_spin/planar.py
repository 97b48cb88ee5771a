"""The swing of a rigid tether in the orbit plane, in elliptic functions.

Time is τ = n t, with n the orbit's rate. The angle α is from the upward vertical, positive in the
sense of the orbit, and h = α′² + 3 sin² α is constant. Above h = 3 the tether spins.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from flightval.core.errors import InputError

SEPARATRIX = 3.0

_NEAR = 1e-6


@dataclass(frozen=True)
class Planar:
    """The motion that starts from an angle and a rate."""

    start_rad: float
    start_rate: float

    @classmethod
    def of(cls, h: float, sense: float = 1.0) -> "Planar":
        """From the vertical."""
        return cls(0.0, math.copysign(math.sqrt(h), sense))

    @property
    def h(self) -> float:
        """The constant of the motion."""
        return self.start_rate**2 + 3 * math.sin(self.start_rad) ** 2

    @property
    def spins(self) -> bool:
        """Whether it goes over the top."""
        return self.h > SEPARATRIX

    @property
    def period(self) -> float:
        """Of one libration, or of half a turn: after it, the forces on the tether repeat."""
        if abs(self.h - SEPARATRIX) < 1e-12:
            raise InputError(
                "at h = 3 the tether takes for ever to reach the horizontal, so the motion has no "
                "period; change the in-plane angle or rate a little"
            )
        if self.spins:
            return float(2 * special.ellipk(3 / self.h) / math.sqrt(self.h))
        return float(4 * special.ellipk(self.h / 3) / math.sqrt(3))

    def at(self, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """α, unwrapped, and α′."""
        h = self.h
        if self.spins:
            speed = math.copysign(math.sqrt(h), self.start_rate)
            phase = special.ellipkinc(self.start_rad, 3 / h) + speed * tau
            _, _, dn, angle = special.ellipj(phase, 3 / h)
            return angle, speed * dn
        centre = math.pi * round(self.start_rad / math.pi)
        amplitude = math.atan2(math.sqrt(3) * math.sin(self.start_rad - centre), self.start_rate)
        phase = special.ellipkinc(amplitude, h / 3) + math.sqrt(3) * tau
        sn, cn, _, _ = special.ellipj(phase, h / 3)
        return centre + np.arcsin(math.sqrt(h / 3) * sn), math.sqrt(h) * cn

    def pull(self, tau: np.ndarray) -> np.ndarray:
        """The tension factor along the motion."""
        return tension_factor(*self.at(tau))

    def out_of_plane(self, tau: np.ndarray) -> np.ndarray:
        """The coefficient q of β″ + q β = 0."""
        return self.pull(tau) + 1

    @property
    def least_pull(self) -> float:
        """The lowest tension factor, 2α′² + 2α′ + 3 − h. Below zero, a real tether goes slack."""
        fastest, slowest = math.sqrt(self.h), math.sqrt(max(self.h - 3, 0.0))
        ends = sorted(math.copysign(each, self.start_rate) for each in (slowest, fastest))
        rate = float(np.clip(-0.5, *(ends if self.spins else (-fastest, fastest))))
        return 2 * rate**2 + 2 * rate + 3 - self.h

    def out_of_plane_trace(self) -> float:
        """Of the monodromy matrix of a small β."""
        from flightval.mechanics import floquet  # numba is slow to import

        return float(floquet.monodromy_trace(self.out_of_plane, self.period))

    def per_orbit(self, trace: np.ndarray | float) -> np.ndarray:
        """The growth in one orbit that goes with a trace."""
        from flightval.mechanics import floquet

        return floquet.multiplier(trace) ** (math.tau / self.period)


def tension_factor(
    alpha: np.ndarray,
    alpha_rate: np.ndarray,
    beta: np.ndarray | float = 0.0,
    beta_rate: np.ndarray | float = 0.0,
) -> np.ndarray:
    """f: the tension at the primary is f n² (m L + ρ L² / 2)."""
    return ((alpha_rate + 1) ** 2 + 3 * np.cos(alpha) ** 2) * np.cos(beta) ** 2 + beta_rate**2 - 1


def scan(low: float, high: float, points: int) -> np.ndarray:
    """Even values of h. One that falls on the separatrix is moved just off it."""
    grid = np.linspace(low, high, points)
    return np.where(np.abs(grid - SEPARATRIX) < _NEAR, SEPARATRIX + _NEAR, grid)


def unstable_bands(grid: np.ndarray, unstable: np.ndarray, sense: float) -> np.ndarray:
    """Bands x 2: the edges between the `unstable` values of h and the rest, or the grid's ends."""
    from scipy.optimize import bisect

    def side(h: float) -> float:
        motion = Planar.of(scan(h, h, 1)[0], sense)
        return 1.0 if motion.per_orbit(motion.out_of_plane_trace()) > 1 else -1.0

    edges = [bisect(side, *grid[i : i + 2], xtol=1e-9) for i in np.flatnonzero(np.diff(unstable))]
    return np.reshape([*grid[:1][unstable[:1]], *edges, *grid[-1:][unstable[-1:]]], (-1, 2))
