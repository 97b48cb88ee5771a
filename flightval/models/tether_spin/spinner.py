"""One end body and its tether, in bare SI numbers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flightval.mechanics.cantilever import cantilever_mode


@dataclass(frozen=True)
class Boom:
    """Each of `count` equal radial booms, bending in its first cantilever shape."""

    length_m: float
    line_density_kg_per_m: float
    bending_stiffness_n_m2: float
    root_radius_m: float = 0.0
    damping_s: float = 0.0
    count: int = 4

    @property
    def each_kg_m2(self) -> float:
        """The modal inertia of one boom."""
        return self.line_density_kg_per_m * self.length_m**3

    @property
    def modal_kg_m2(self) -> float:
        """J, of the see-saw in which all take part."""
        return self.count / 2 * self.each_kg_m2

    @property
    def transverse_kg_m2(self) -> float:
        """What the straight booms add to A; to C they add twice as much."""
        root = self.root_radius_m / self.length_m
        return self.modal_kg_m2 * (1 / 3 + root + root**2)

    @property
    def coupling(self) -> float:
        """P, which ties the mode to a tilt of the body."""
        mode = cantilever_mode(1)
        return mode.moment + mode.mean * self.root_radius_m / self.length_m

    @property
    def stiffening(self) -> float:
        """E: spin adds E ω² to the squared rate."""
        mode = cantilever_mode(1)
        return mode.stiffening + mode.root_stiffening * self.root_radius_m / self.length_m

    @property
    def rest_rad2_per_s2(self) -> float:
        """The squared rate without spin."""
        factor = cantilever_mode(1).frequency_factor / self.length_m**2
        return factor**2 * self.bending_stiffness_n_m2 / self.line_density_kg_per_m


@dataclass(frozen=True)
class Spinner:
    """The spin is positive, and the wheel's momentum is counted along it.

    The root is kept as a stiffness: the usual k_R = k_θ / (T l) changes with tension and length.
    """

    transverse_kg_m2: float
    axial_kg_m2: float
    arm_m: float
    spin_rad_per_s: float
    tension_n: float
    length_m: float
    line_density_kg_per_m: float
    root_n_m: float = 0.0
    root_damping_s: float = 0.0
    wheel_n_m_s: float = 0.0
    despun: bool = False
    boom: Boom | None = None

    @property
    def half_kg(self) -> float:
        """μ, the mass of half the tether."""
        return self.line_density_kg_per_m * self.length_m / 2

    @property
    def root_factor(self) -> float:
        """k_R."""
        return self.root_n_m / (self.tension_n * self.length_m)

    @property
    def momentum_n_m_s(self) -> float:
        """H, of body and wheel."""
        return self.axial_kg_m2 * self.spin_rad_per_s + self.wheel_n_m_s

    @property
    def string_rad_per_s(self) -> float:
        """The rate of the first string mode."""
        return math.pi / self.length_m * math.sqrt(self.tension_n / self.line_density_kg_per_m)

    def at(self, spin_rad_per_s: float) -> "Spinner":
        """The same at another spin."""
        return replace(self, spin_rad_per_s=spin_rad_per_s)

    def with_booms(self, length_m: float) -> "Spinner":
        """The same core with booms of another length."""
        assert self.boom is not None
        boom = replace(self.boom, length_m=length_m)
        more = boom.transverse_kg_m2 - self.boom.transverse_kg_m2
        return replace(
            self,
            transverse_kg_m2=self.transverse_kg_m2 + more,
            axial_kg_m2=self.axial_kg_m2 + 2 * more,
            boom=boom,
        )

    @property
    def precession_rad_per_s(self) -> float:
        """The fast, inertial whirl of the rigid body on a massless tether."""
        momentum, inertia = abs(self.momentum_n_m_s), self.transverse_kg_m2
        pull_n_m = self.tension_n * self.arm_m + self.root_n_m
        return (momentum + math.sqrt(momentum**2 + 4 * inertia * pull_n_m)) / (2 * inertia)

    def modes_needed(self) -> int:
        """How many odd string modes reach twice that rate."""
        return max(3, math.ceil(self.precession_rad_per_s / self.string_rad_per_s + 0.5))


def odd_numbers(count: int) -> np.ndarray:
    """The string modes that two mirrored bodies can drive."""
    return np.arange(1.0, 2 * count, 2)


def mean_deflections(numbers: np.ndarray) -> np.ndarray:
    """K_n, the integral of √2 sin(nπξ) over the span."""
    return math.sqrt(2) * (1 - (-1) ** numbers) / (numbers * math.pi)


def end_slopes_per_m(numbers: np.ndarray, length_m: float) -> np.ndarray:
    """g_n, its slope at the body."""
    return math.sqrt(2) * numbers * math.pi / length_m
