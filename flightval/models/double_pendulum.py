"""Small swings of a double pendulum."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Mode, Modes
from flightval.environment import earth


@dataclass(frozen=True)
class Arm:
    """One rigid arm, and the joint that it hangs from."""

    mass_kg: Annotated[float, Param("Of the arm", "kg", above=0)]
    centre_m: Annotated[float, Param("From its joint to its mass centre", "m", above=0)]
    inertia_kg_m2: Annotated[float, Param("About its mass centre", "kg m2", at_least=0)]
    friction_n_m_s: Annotated[
        float, Param("Its joint's torque for each radian a second", "N m s", at_least=0)
    ] = 0.0


@step(
    "double-pendulum-modes",
    role="model",
    outputs={"modes": Output(Modes, "Hz", "'together' and 'opposed', with damping and shapes")},
    assumes=("small motion", "planar motion", "rigid bodies", "uniform gravity", "no drag"),
)
def double_pendulum_modes(
    upper: Annotated[Arm, Param("The arm on the fixed pivot")],
    lower: Annotated[Arm, Param("The arm that hangs from it")],
    length_m: Annotated[float, Param("Between the two joints", "m", above=0)],
    gravity_m_per_s2: Annotated[float, Param("Local gravity", "m/s2", above=0)] = (
        earth.STANDARD_GRAVITY_M_PER_S2
    ),
) -> Outputs:
    """The modes of a double pendulum about hanging straight down.

    The shapes are in the two arms' angles from the vertical. An overdamped mode is left out.
    """
    own = [arm.inertia_kg_m2 + arm.mass_kg * arm.centre_m**2 for arm in (upper, lower)]
    moment = lower.mass_kg * lower.centre_m
    inertia = np.diag(own) + length_m * np.array([[lower.mass_kg * length_m, moment], [moment, 0]])
    weights = np.diag([upper.mass_kg * upper.centre_m + lower.mass_kg * length_m, moment])
    friction = np.diag([upper.friction_n_m_s, 0]) + lower.friction_n_m_s * (2 * np.eye(2) - 1)
    pull = -np.linalg.solve(inertia, np.hstack([gravity_m_per_s2 * weights, friction]))
    roots, vectors = np.linalg.eig(np.vstack([np.eye(2, 4, 2), pull]))
    swinging = [k for k in np.argsort(roots.imag) if roots[k].imag > 0]
    labels = ("together", "opposed") if len(swinging) == 2 else ("", "")
    modes = tuple(
        Mode(
            float(roots[k].imag / math.tau),
            label=label,
            decay_per_s=float(-roots[k].real),
            shape=tuple(map(complex, vectors[:2, k] / max(vectors[:2, k], key=abs))),
        )
        for k, label in zip(swinging, labels, strict=False)
    )
    return {"modes": Modes(modes, channels=("upper", "lower"))}
