"""The constants of a case's parts: the tether's law, a body with its booms, and the spool."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from flightval.core.errors import InputError
from flightval.mechanics.cantilever import cantilever_mode, stiffening_matrices
from flightval.models.system import Body, root_stiffness_n_m_per_rad
from flightval.models.top_level.case import Case, need


def unit(vectors: np.ndarray | tuple[float, ...]) -> np.ndarray:
    """Along the last axis."""
    array = np.asarray(vectors, float)
    return array / np.sqrt((array * array).sum(-1, keepdims=True))


def drag_area_m2(body: Body) -> float:
    """As given, or else the mean over all attitudes, which is a quarter of a convex surface."""
    if body.drag_area_m2 or not body.shape:
        return body.drag_area_m2 or 0.0
    width_m = body.width_m or 0.0
    if body.shape == "sphere":
        return math.pi / 4 * width_m**2
    rounding = math.pi / 4 if body.shape == "cylinder" else 1.0
    return rounding * width_m * (width_m / 2 + (body.height_m or 0.0))


@dataclass(frozen=True)
class Law:
    """Tension against stretch λ, which is 1 + strain. Below `limit` it is K λ / √(h² − λ²)."""

    stiffness_n: float
    damping_s: float
    helix_n: float = 0.0
    limit: float = 0.0
    helix_square: float = 0.0

    @classmethod
    def of(cls, case: Case) -> "Law":
        """With h such that the two branches meet."""
        stiffness_n, helix = case.rope[2], case.tether.helix
        if helix is None:
            return cls(stiffness_n, case.tether.axial_damping_s)
        limit = 1 + helix.tension_n / stiffness_n
        square = limit**2 * (1 + (helix.constant_n / helix.tension_n) ** 2)
        return cls(stiffness_n, case.tether.axial_damping_s, helix.constant_n, limit, square)

    def tension_n(self, stretch: np.ndarray, rate_per_s: np.ndarray) -> np.ndarray:
        """Never negative."""
        tension = self.stiffness_n * (stretch - 1 + self.damping_s * rate_per_s)
        if self.helix_n:
            gap = self.helix_square - np.minimum(stretch, self.limit) ** 2
            coiled = stretch + self.damping_s * rate_per_s * self.helix_square / gap
            tension = np.where(stretch < self.limit, self.helix_n * coiled / np.sqrt(gap), tension)
        return np.maximum(tension, 0)

    def energy_j_per_m(self, stretch: np.ndarray) -> np.ndarray:
        """Stored, per unstretched length."""
        if not self.helix_n:
            return self.stiffness_n / 2 * np.maximum(stretch - 1, 0) ** 2
        gap = self.helix_square - np.minimum(stretch, self.limit) ** 2
        straight = (np.maximum(stretch, self.limit) - 1) ** 2 - (self.limit - 1) ** 2
        return self.stiffness_n / 2 * straight - self.helix_n * np.sqrt(gap)

    def stretch(self, tension_n: np.ndarray) -> np.ndarray:
        """At rest. With no tension a helix would close up, so it is drawn out by at least 10 K."""
        tension_n = np.maximum(tension_n, 10 * self.helix_n)
        straight = 1 + tension_n / self.stiffness_n
        if not self.helix_n:
            return straight
        coiled = math.sqrt(self.helix_square) * tension_n / np.hypot(self.helix_n, tension_n)
        return np.where(straight < self.limit, coiled, straight)


@dataclass(frozen=True)
class Flexure:
    """A body's booms. Each mode moves in and out of their plane, by metres times φ(ξ)."""

    outward: np.ndarray  # booms x 3
    mass_kg: float  # of one
    squares: np.ndarray  # Ω² of each mode
    means: np.ndarray
    arms_m: np.ndarray
    tips: np.ndarray
    stiffening: np.ndarray
    inertia_kg_m2: np.ndarray  # of all, straight

    @property
    def sideways(self) -> np.ndarray:
        """Booms x (in the plane, out of it) x 3."""
        up = np.broadcast_to([0.0, 0.0, 1.0], self.outward.shape)
        return np.stack([np.cross(up, self.outward), up], axis=1)


@cache
def _outward(count: int) -> np.ndarray:
    angles = math.tau * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def flexure(body: Body, count: int) -> Flexure | None:
    """With `count` modes in each plane."""
    if (booms := body.booms) is None:
        return None
    length, density, bending = (
        need(booms, key, "booms")
        for key in ("length_m", "line_density_kg_per_m", "bending_stiffness_n_m2")
    )
    modes, root = [cantilever_mode(n + 1) for n in range(count)], booms.root_radius_m
    outward, (spread, rooted) = _outward(booms.count), stiffening_matrices(count)
    about_root = density * ((root + length) ** 3 - root**3) / 3
    return Flexure(
        outward,
        density * length,
        np.array([m.frequency_factor**2 for m in modes]) * bending / (density * length**4),
        np.array([m.mean for m in modes]),
        np.array([length * m.moment + root * m.mean for m in modes]),
        2.0 * (-1) ** np.arange(count),
        spread + root / length * rooted,
        about_root * (booms.count * np.eye(3) - outward.T @ outward),
    )


@dataclass(frozen=True)
class Solid:
    """One end body. A point mass has a unit inertia, which nothing uses."""

    mass_kg: float
    inertia_kg_m2: np.ndarray
    attachment_m: np.ndarray
    wheel_n_m_s: np.ndarray
    root_n_m_per_rad: float = 0.0
    booms: Flexure | None = None
    hub_kg_m2: float = 1.0  # the least moment without booms

    @classmethod
    def of(cls, case: Case, end: int) -> "Solid":
        """Refusing an inertia that nothing could have."""
        body, place = case.bodies[end], f"system.body.{case.names[end]}"
        mass_kg = need(body, "mass_kg", place)
        if body.inertia_kg_m2 is None:
            return cls(mass_kg, np.eye(3), np.zeros(3), np.zeros(3))
        xy, xz, yz = body.products_kg_m2
        inertia = np.diag(body.inertia_kg_m2) + np.array([[0.0, xy, xz], [xy, 0, yz], [xz, yz, 0]])
        booms = flexure(body, case.boom_modes)
        hub = np.linalg.eigvalsh(inertia - (booms.inertia_kg_m2 if booms else 0))[0]
        if hub <= 0:
            own = booms and ", ".join(f"{each:.4g}" for each in np.diag(booms.inertia_kg_m2))
            cure = f"it must include the booms' own {own} kg m2" if booms else "check 'products'"
            raise InputError(f"{place}.inertia leaves a moment that is not positive; {cure}")
        if booms and booms.mass_kg * len(booms.outward) >= mass_kg:
            raise InputError(f"{place}.mass is no more than that of its booms; include them")
        return cls(
            mass_kg,
            inertia,
            np.array(body.attachment_m or (0, 0, 0), float),
            body.wheel_momentum_n_m_s * unit(body.wheel_axis),
            root_stiffness_n_m_per_rad(body.root, case.tether),
            booms,
            hub,
        )


@dataclass(frozen=True)
class Reel:
    """The spool. The square of its radius falls by `taper_m` for each metre paid out."""

    inertia_kg_m2: float
    square_m2: float  # when empty
    taper_m: float
    capacity_m: float
    density_kg_per_m: float

    @classmethod
    def of(cls, case: Case) -> "Reel":
        """With no radius, it has no inertia either."""
        spool = case.spool
        if spool.radius_m is None or not case.reeling:
            return cls(0.0, 1.0, 0.0, 0.0, 0.0)
        core_m, capacity_m = spool.core_radius_m or spool.radius_m, spool.capacity_m or 0.0
        if core_m > spool.radius_m:
            raise InputError("system.spool.core_radius is more than its radius when full")
        taper_m = (spool.radius_m**2 - core_m**2) / capacity_m if capacity_m else 0.0
        return cls(spool.inertia_kg_m2 or 0.0, core_m**2, taper_m, capacity_m, case.rope[1])

    def at(self, length_m: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The winding's radius, and the inertia with what is still wound."""
        left_m = np.maximum(self.capacity_m - length_m, 0)
        square = self.square_m2 + self.taper_m * left_m
        wound = self.density_kg_per_m * left_m * (square + self.square_m2) / 2
        return np.sqrt(square), self.inertia_kg_m2 + wound
