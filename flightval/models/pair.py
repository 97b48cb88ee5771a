"""Two bodies on a straight tether, as the simpler models read them from [system]."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np

from flightval.core.errors import InputError, unknown
from flightval.core.steps import Configured, FromSystem, Param
from flightval.environment import earth
from flightval.models.system import Orbit

Each = TypeVar("Each")
MOST_SAMPLES = 2_000_000

Length = Annotated[float, FromSystem("tether.length")]
LineDensity = Annotated[float, FromSystem("tether.line_density")]
Stiffness = Annotated[float, FromSystem("tether.stiffness")]
Diameter = Annotated[float, FromSystem("tether.diameter")]
Ends = Annotated[tuple[str, str] | None, FromSystem("tether.ends")]
Masses = Annotated[dict[str, float], FromSystem("body.*.mass")]
SemiMajorAxis = Annotated[float, FromSystem("orbit.semi_major_axis")]
Eccentricity = Annotated[float, FromSystem("orbit.eccentricity")]
Inclination = Annotated[float, FromSystem("orbit.inclination")]
Mu = Annotated[float, FromSystem("environment.gravity_parameter")]
Pitch = Annotated[float, Param("At the start: from the vertical, positive forward", "rad")]
Roll = Annotated[
    float,
    Param(
        "At the start: towards the orbit's normal",
        "rad",
        at_least=-math.pi / 2,
        at_most=math.pi / 2,
    ),
]
PitchRate = Annotated[float, Param("At the start, in the orbit's frame", "rad/s")]
RollRate = Annotated[float, Param("At the start", "rad/s")]


def in_order(by_body: Mapping[str, Each], ends: tuple[str, str] | None) -> tuple[Each, Each]:
    """What belongs to the first body, and to the second."""
    names = ends or tuple(by_body)
    if len(set(names)) != 2:
        raise InputError(
            "it needs two bodies, each with a mass, in [system.body]; if there are more, "
            "name two in system.tether.ends"
        )
    for name in names:
        if name not in by_body:
            raise unknown("body with a mass", name, by_body)
    return by_body[names[0]], by_body[names[1]]


def two_masses(arguments: Configured) -> None:
    """Refuse, before any work, a system that is not a pair."""
    ends = arguments["ends"] if "ends" in arguments else arguments["tether"].ends
    in_order(arguments["masses_kg"], ends)


@dataclass(frozen=True)
class Dumbbell:
    """The masses of a pair, with a uniform tether."""

    first_kg: float
    second_kg: float
    tether_kg: float = 0.0

    @property
    def total_kg(self) -> float:
        """Of all three."""
        return self.first_kg + self.second_kg + self.tether_kg

    @property
    def centre(self) -> float:
        """Where the mass centre lies, as a share of the way from the first body."""
        return (self.second_kg + self.tether_kg / 2) / self.total_kg

    @property
    def effective_kg(self) -> float:
        """The moment of inertia about the mass centre, over the length squared."""
        return (self.first_kg + self.tether_kg / 2) * self.centre - self.tether_kg / 6


def mean_motion_rad_per_s(radius_m: float, mu: float = earth.MU_M3_PER_S2) -> float:
    """Of an orbit with that semi-major axis."""
    if radius_m <= earth.RADIUS_M:
        raise InputError(
            f"system.orbit.semi_major_axis, {radius_m / 1e3:g} km, lies inside the Earth; "
            f"add the Earth's radius, {earth.RADIUS_M / 1e3:.3f} km, to a height"
        )
    return math.sqrt(mu / radius_m**3)


def circular(eccentricity: float) -> None:
    """Refuse an orbit on which gravity's gradient changes by more than about 3 %."""
    if eccentricity > 0.01:
        raise InputError(
            f"this model needs a circular orbit, but the eccentricity is {eccentricity:g}; "
            "set it to 0.01 or less, or use 'top-level'"
        )


def sample_times_s(duration_s: float, interval_s: float) -> np.ndarray:
    """Even times from zero to the duration, at most `interval_s` apart."""
    count = math.ceil(duration_s / interval_s * (1 - 1e-12))
    if count > MOST_SAMPLES:
        raise InputError(
            f"that would be {count:,} samples, {interval_s:.3g} s apart, and the limit is "
            f"{MOST_SAMPLES:,}; shorten the duration"
        )
    return np.linspace(0, duration_s, count + 1)


def direction(pitch_rad: float, roll_rad: float) -> np.ndarray:
    """Rows: from the first body to the second, then towards more pitch, and towards more roll.

    The axes are up, forward and the orbit's normal.
    """
    sin_p, cos_p, sin_r, cos_r = (f(a) for a in (pitch_rad, roll_rad) for f in (math.sin, math.cos))
    return np.array(
        [
            [cos_r * cos_p, cos_r * sin_p, sin_r],
            [-sin_p, cos_p, 0.0],
            [-sin_r * cos_p, -sin_r * sin_p, cos_r],
        ]
    )


def swinging(
    orbit: Orbit, mu: float, pitch_rad: float, roll_rad: float, pitch_rate: float, roll_rate: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In inertial axes: position and velocity, the tether's direction, and its angular velocity."""
    state = orbit_state(orbit, mu)
    momentum, radius_m = np.cross(state[:3], state[3:]), np.linalg.norm(state[:3])
    up, normal = state[:3] / radius_m, momentum / np.linalg.norm(momentum)
    along, ahead, aside = direction(pitch_rad, roll_rad) @ [up, np.cross(normal, up), normal]
    turning = (pitch_rate + np.linalg.norm(momentum) / radius_m**2) * math.cos(roll_rad)
    return state, along, turning * aside - roll_rate * ahead


def orbit_state(orbit: Orbit, mu: float) -> np.ndarray:
    """Inertial position and velocity at time zero."""
    from scipy.spatial.transform import Rotation

    if orbit.semi_major_axis_m is None:
        raise InputError("it needs 'semi_major_axis' in [system.orbit]; add it")
    e, sin, cos = orbit.eccentricity, math.sin(orbit.anomaly_rad), math.cos(orbit.anomaly_rad)
    latus_m = orbit.semi_major_axis_m * (1 - e * e)
    sizes = [[latus_m / (1 + e * cos)], [math.sqrt(mu / latus_m)]]
    turn = Rotation.from_euler("ZXZ", [orbit.node_rad, orbit.inclination_rad, orbit.perigee_rad])
    return turn.apply(np.array([[cos, sin, 0], [-sin, e + cos, 0]]) * sizes).ravel()
