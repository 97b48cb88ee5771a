"""What the models of this family share: the tether as they read it, and their assumptions."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Category, Estimate
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin.planar import Planar
from flightval.spectral.growth import CLASSES, growth_of

RIGID = (
    "point masses",
    "constant length",
    "inextensible tether",
    "no root bending",
    "no damping",
    "no drag",
    "spherical gravity",
    "linear gravity gradient",
    "circular orbit",
)
UNFORCED = (*RIGID, "no current")
STRAIGHT = ("straight tether", "one-way coupling")

Duration = Annotated[float, Param("Of the run", "s", above=0)]
Factor = Annotated[
    float, Param("The growth from the start that a run must show to count as unstable", above=1)
]

STABILITY = {
    "stability": Output(Category, doc="By Floquet's theory, over all time"),
    "visible": Output(Category, doc="The same, but undecided if this run would not show it"),
}

_BOUNDLESS = 1e100
_SAMPLES_PER_CYCLE = 64
_HEAVY = 20  # times the swinging mass; below it the tension errs by over 5 %


@dataclass(frozen=True)
class Swing:
    """A second body and a tether, which turn about a first body on a circular orbit."""

    length_m: float
    masses: pair.Dumbbell
    orbit_rad_per_s: float

    @classmethod
    def of(
        cls,
        length_m: float,
        line_density_kg_per_m: float,
        masses_kg: dict[str, float],
        ends: tuple[str, str] | None,
        radius_m: float,
        eccentricity: float,
        mu: float,
    ) -> "Swing":
        """From the keys of [system]."""
        pair.circular(eccentricity)
        masses = pair.Dumbbell(*pair.in_order(masses_kg, ends), line_density_kg_per_m * length_m)
        return cls(length_m, masses, pair.mean_motion_rad_per_s(radius_m, mu))

    @property
    def gamma(self) -> float:
        """The mass parameter: 0 for a massless tether, 2 for a bare one."""
        return self.masses.tether_kg / (self.masses.second_kg + self.masses.tether_kg / 2)

    @property
    def tension_n(self) -> float:
        """At the first body, for a tension factor of 1."""
        return self.masses.tether_kg / self.gamma * self.length_m * self.orbit_rad_per_s**2

    @property
    def force_n(self) -> float:
        """Across the tether at the second body, for an input of 1."""
        swinging_kg = self.masses.second_kg + self.masses.tether_kg / 3
        return swinging_kg * self.length_m * self.orbit_rad_per_s**2

    @property
    def problems(self) -> tuple[Problem, ...]:
        """A warning if the first body cannot be taken as fixed on its orbit."""
        ratio = self.masses.first_kg / (self.masses.second_kg + self.masses.tether_kg)
        message = (
            f"the first body is held on its orbit, but has only {ratio:.3g} times the mass of the "
            "rest, so forces and sideways modes are off; put the heavier first, or use 'top-level'"
        )
        return (Problem("light first body", 1, message),) if ratio < _HEAVY else ()


def sample_times_s(duration_s: float, orbit_rad_per_s: float, fastest: float) -> np.ndarray:
    """Close enough to interpolate a line to 0.1 %, at `fastest` times the orbit's rate."""
    return pair.sample_times_s(
        duration_s, min(math.tau / (orbit_rad_per_s * fastest), duration_s) / _SAMPLES_PER_CYCLE
    )


def slack(least_pull: float) -> tuple[Problem, ...]:
    """A warning if the rigid tether has to push."""
    message = "the tension falls below zero, where a real tether goes slack and this model fails"
    return (Problem("slack", 1, message),) if least_pull < 0 else ()


def classes(
    growth_per_orbit: float, time_s: np.ndarray, values: np.ndarray, factor: float
) -> tuple[str, str | None]:
    """The class over all time, and that class again only if this record would be given it too."""
    if not (np.abs(values) < _BOUNDLESS).all():
        raise InputError("the motion grows past all bounds; shorten the duration")
    outcome = CLASSES[bool(growth_per_orbit > 1)]
    if not np.any(values[0]):
        return outcome, None
    shown = growth_of(time_s, values, factor, "start").outcome
    return outcome, outcome if shown == outcome else None


def stability(outcomes: tuple[str, str | None], problems: tuple[Problem, ...]) -> Outputs:
    """The outputs that `STABILITY` names."""
    named = zip(STABILITY, outcomes, strict=True)
    return {name: Category(each, CLASSES, problems=problems) for name, each in named}


@step(
    "orbit-spin-case",
    outputs={
        "pitch_rate": Output(Estimate, "rad/s", "As the tether passes the vertical"),
        "mass": Output(Estimate, "kg", "Of the second body"),
        "duration": Output(Estimate, "s", "Of that many orbits"),
        "turns": Output(Estimate, "", "In one orbit, in the orbit's frame; 0 for a libration"),
    },
)
def orbit_spin_case(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    radius_m: pair.SemiMajorAxis,
    h: Annotated[float, Param("(pitch rate / orbit rate)² at the vertical", at_least=0)],
    gamma: Annotated[float, Param("ρL / (m + ρL/2), below 2", above=0, at_most=1.999)],
    orbits: Annotated[float, Param("How long to run", above=0)] = 1.0,
    backward: Annotated[bool, Param("Whether it turns against the orbit")] = False,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The dimensional case that has a given spin parameter h and mass parameter γ.

    Refer to its outputs in [system] and in the models, and a sweep can run over h and γ.
    """
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    motion = Planar.of(h, -1 if backward else 1)
    return {
        "pitch_rate": Estimate(motion.start_rate * n, "rad/s"),
        "mass": Estimate(line_density_kg_per_m * length_m * (1 / gamma - 0.5), "kg"),
        "duration": Estimate(orbits * math.tau / n, "s"),
        "turns": Estimate(math.pi / motion.period if motion.spins else 0.0),
    }
