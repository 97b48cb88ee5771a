"""Step: the state in which large coning ends, with body and tether turning as one."""

import math
from dataclasses import dataclass

from flightval.core.errors import Problem
from flightval.core.steps import Configured, Output, Outputs, step
from flightval.core.values import Estimate
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin.nonlinear import STEEP, Tilt, check_coning
from flightval.models.tether_spin.spinner import Spinner

_MEAN = math.sqrt(8) / math.pi
_SAME = 1e-5  # in tilt and in slope


@dataclass(frozen=True)
class SkipRope:
    """A planar shape that turns rigidly. `slope` is the tether's, at the body."""

    tilt_rad: float
    slope: float
    rate_rad_per_s: float
    tension_n: float
    energy_j: float


def _shape(
    case: Spinner, stiffness_n: float, momentum_n_m_s: float, tilt: float, slope: float
) -> SkipRope:
    arm_m, length_m, s, k = case.arm_m, case.length_m, math.sin(tilt), math.cos(tilt)
    q = slope * length_m / (math.sqrt(2) * math.pi)
    inertia = case.transverse_kg_m2 * s**2 + case.axial_kg_m2 * k**2
    inertia += case.half_kg * ((arm_m * s) ** 2 + 2 * _MEAN * arm_m * s * q + q**2)
    rate = (momentum_n_m_s - case.wheel_n_m_s * k) / inertia
    strain = 2 * arm_m * (1 - k) / length_m + slope**2 / 4
    twice_j = inertia * rate**2 + case.root_n_m * (slope - s) ** 2
    twice_j += length_m * strain * (case.tension_n + stiffness_n * strain / 2)
    return SkipRope(tilt, slope, rate, case.tension_n + stiffness_n * strain, twice_j / 2)


def resting_shapes(case: Spinner, stiffness_n: float, momentum_n_m_s: float) -> list[SkipRope]:
    """Each local minimum of the energy of a rigid body and one string mode, at this momentum."""
    from scipy.optimize import minimize

    def shape(tilt: float, slope: float) -> SkipRope:
        return _shape(case, stiffness_n, momentum_n_m_s, tilt, slope)

    scale_j, found = case.axial_kg_m2 * case.spin_rad_per_s**2, list[SkipRope]()
    options = {"xatol": 1e-10, "fatol": 1e-15, "maxiter": 2000}
    for start in [(tilt, slope) for tilt in (-0.3, 0.01, 0.5, 1.4) for slope in (1e-3, 0.1)]:
        tilt, slope = minimize(
            lambda x: shape(*x).energy_j / scale_j, start, method="Nelder-Mead", options=options
        ).x
        tilt, sense = math.remainder(tilt, math.tau), math.copysign(1, slope)
        place = (sense * tilt, sense * slope) if math.hypot(tilt, slope) > _SAME else (0.0, 0.0)
        if all(math.dist(place, (each.tilt_rad, each.slope)) > _SAME for each in found):
            found.append(shape(*place))
    return found


def _check(arguments: Configured) -> None:
    system.check_spinning(arguments)
    check_coning(arguments)


@step(
    "skip-rope",
    role="model",
    outputs={
        "coning": Output(Estimate, "deg", "From the tether's line to the spin axis"),
        "bow": Output(Estimate, "m", "At mid-span, from the line between the two roots"),
        "rate": Output(Estimate, "Hz", "At which body and tether turn as one"),
        "tension": Output(Estimate, "N", "With the stretch that the shape takes"),
    },
    assumes=system.as_configured(*system.MIRRORED, "axisymmetric body"),
    check=_check,
)
def skip_rope(
    tether: system.TetherTable, end: system.BodyTable, body: system.BodyName, tilt_rad: Tilt = 0.0
) -> Outputs:
    """Where `coning` ends for a rigid body, once damping has taken all the energy that it can.

    Body and tether then turn as one, in a plane, with the momentum that they had at the start.
    Of several such states, this gives the lowest and names the others. A run can also be caught
    on the way, in a whirl that leaves the root unbent and so loses nothing.
    """
    case, problems = system.spinner(tether, end, rigid=True), system.idealised(end)
    shapes = resting_shapes(
        case, tether.stiffness_n or 0.0, case.momentum_n_m_s * math.cos(tilt_rad)
    )
    found, *others = sorted(shapes, key=lambda each: each.energy_j)
    if others:
        angles = " or ".join(f"{math.degrees(abs(each.tilt_rad)):.3g}" for each in others)
        message = f"it can also come to rest at {angles} deg; a run of 'coning' tells which"
        problems += (Problem("ambiguous", len(others), message),)
    if (slope := found.slope / math.sqrt(2)) > STEEP:
        message = f"the tether's rms slope is {slope:.2g}, which is not small"
        problems += (Problem("steep", 1, message),)
    return {
        "coning": Estimate(math.degrees(abs(found.tilt_rad)), "deg", problems=problems),
        "bow": Estimate(found.slope * case.length_m / math.pi, "m", problems=problems),
        "rate": Estimate(found.rate_rad_per_s / math.tau, "Hz", problems=problems),
        "tension": Estimate(found.tension_n, "N", problems=problems),
    }
