"""The tables of the step `top-level`: how a run starts, what holds its ends, and what happens."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from flightval.core.steps import Param
from flightval.core.values import Series
from flightval.models.system import Vector

ZERO = (0.0, 0.0, 0.0)
Support = Literal["free", "pulled", "pivoted", "fixed", "driven"]
Effect = Literal[
    "attitude",
    "booms",
    "root bending",
    "damping",
    "helix",
    "drag",
    "current",
    "gravity",
    "harmonics",
]
_STEEPEST_RAD = math.radians(89.9)


@dataclass(frozen=True)
class Start:
    """The tether at the start. Its chord's axes are e1 (more pitch), e2 (more roll) and e3."""

    pitch_rad: Annotated[float, Param("From the vertical, positive forward", "rad")] = 0.0
    roll_rad: Annotated[
        float,
        Param("Towards the orbit's normal", "rad", at_least=-_STEEPEST_RAD, at_most=_STEEPEST_RAD),
    ] = 0.0
    pitch_rate_rad_per_s: Annotated[float, Param("In the orbit's frame", "rad/s")] = 0.0
    roll_rate_rad_per_s: Annotated[float, Param("In the orbit's frame", "rad/s")] = 0.0
    direction: Annotated[
        Vector | None, Param("In place of those four: inertial, or east-north-up on an arc")
    ] = None
    angular_velocity_rad_per_s: Annotated[
        Vector, Param("With 'direction', in the same axes: the inertial rate of turn", "rad/s")
    ] = ZERO
    separation_speed_m_per_s: Annotated[
        float, Param("Of the ends from one another, beside any payout", "m/s")
    ] = 0.0
    bow_m: Annotated[tuple[float, float], Param("Of a half sine, along e1 and e2", "m")] = (0, 0)
    offsets_m: Annotated[
        np.ndarray | None,
        Param("Any other shape: e1, e2, e3 at even steps from end to end", "m", shape=(-1, 3)),
    ] = None
    stretch: Annotated[
        Literal["balanced", "anchored", "none"],
        Param("In balance with the loads; as if the first body kept a circular orbit; or none"),
    ] = "balanced"
    tension_n: Annotated[float | None, Param("Or this tension all along", "N", at_least=0)] = None


@dataclass(frozen=True)
class End:
    """What holds one body, and how it starts. Untilted, it lies and turns with the chord's axes."""

    support: Annotated[
        Support,
        Param(
            "Pulled: by the force system.tether.tension. Pivoted: at its mass centre. "
            "Fixed: in attitude too, but for its spin. Driven: its mass centre follows 'path'"
        ),
    ] = "free"
    path: Annotated[Series | None, Param("Inertial x, y, z from where it starts", "m")] = None
    hold_spin: Annotated[bool, Param("Whether a motor keeps its rate about z")] = False
    tilt_rad: Annotated[Vector, Param("A rotation vector, on the chord's axes", "rad")] = ZERO
    rate_rad_per_s: Annotated[Vector, Param("Beside its spin, in body axes", "rad/s")] = ZERO

    @property
    def held(self) -> bool:
        """Whether its mass centre does not answer to forces."""
        return self.support in ("pivoted", "fixed", "driven")


@dataclass(frozen=True)
class Payout:
    """How the length changes. The tension law is T₀ + a l + b l′ + c exp(−k t)."""

    law: Annotated[
        Literal["prescribed", "brake", "tension"],
        Param("A given history; against the brake of system.spool; or by the tension law"),
    ]
    length_m: Annotated[
        float | None, Param("At the start; by default system.tether.length", "m", above=0)
    ] = None
    speed_m_per_s: Annotated[float, Param("At the start; negative reels in", "m/s")] = 0.0
    times_s: Annotated[tuple[float, ...], Param("Prescribed: a spline's knots", "s")] = ()
    lengths_m: Annotated[tuple[float, ...], Param("And the lengths then", "m", above=0)] = ()
    history: Annotated[Series | None, Param("Or the length as a series", "m")] = None
    tension_n: Annotated[float, Param("T₀", "N")] = 0.0
    length_gain_n_per_m: Annotated[float, Param("a", "N/m")] = 0.0
    rate_gain_n_s_per_m: Annotated[float, Param("b", "N s/m", at_least=0)] = 0.0
    fading_tension_n: Annotated[float, Param("c", "N")] = 0.0
    fading_rate_per_s: Annotated[float, Param("k, with t from the start", "1/s")] = 0.0
    shortest_m: Annotated[float, Param("Reeling in ends at this length", "m", above=0)] = 0.1


@dataclass(frozen=True)
class TipOff:
    """A sudden change in a body's motion."""

    time_s: Annotated[float, Param("When", "s")]
    body: Annotated[str, Param("Its name")]
    rate_rad_per_s: Annotated[Vector, Param("Added, in body axes", "rad/s")] = ZERO
    velocity_m_per_s: Annotated[Vector, Param("Added to the mass centre, likewise", "m/s")] = ZERO


@dataclass(frozen=True)
class Thrust:
    """A steady force through a body's mass centre, and a torque."""

    time_s: Annotated[float, Param("When it starts", "s")]
    duration_s: Annotated[float, Param("How long it lasts", "s", above=0)]
    body: Annotated[str, Param("Its name")]
    force_n: Annotated[Vector, Param("In body axes; on the chord's for a point mass", "N")] = ZERO
    torque_n_m: Annotated[Vector, Param("In body axes", "N m")] = ZERO


@dataclass(frozen=True)
class Cut:
    """The tether parts from one body or from both."""

    time_s: Annotated[float, Param("When", "s")]
    at: Annotated[Literal["both", "first", "second"], Param("At which end")] = "both"


@dataclass(frozen=True)
class Chord:
    """An ablation: the chord's direction is imposed, and only its length is free."""

    swing: Annotated[
        Literal["given", "rigid"], Param("By the series below, or as a rigid dumbbell would swing")
    ] = "given"
    pitch: Annotated[Series | None, Param("By default it stays as it starts", "rad")] = None
    roll: Annotated[Series | None, Param("Likewise", "rad")] = None
