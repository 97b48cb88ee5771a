"""The torque of a steady current on a rigid tether, and the tilts at which gravity balances it."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, step
from flightval.core.values import Axis, Category, Estimate
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import swing
from flightval.models.system import MagneticField

Current = Annotated[float, FromSystem("tether.current")]
Field = Annotated[MagneticField | None, FromSystem("environment.magnetic_field")]

_LONGEST = 0.1  # of the orbit's radius; the field is taken as linear along the tether


def torque_per_a(tether: swing.Swing, field: MagneticField | None, radius_m: float) -> float:
    """ε for one ampere: the Lorentz torque over the moment of inertia times n²."""
    if field is None or field.model != "dipole" or field.tilt_rad:
        raise InputError(
            "for a current this model needs [system.environment.magnetic_field] with "
            "model = \"dipole\" and no tilt; for any other field use 'top-level'"
        )
    if tether.length_m > _LONGEST * radius_m:
        raise InputError("the tether is over a tenth of the orbit's radius long; use 'top-level'")
    return field.moment_t_m3 / radius_m**3 * tether.length_m / (2 * tether.force_n)


def _holding(pitch_rad: float, share: float) -> float:
    """The ε that holds a pitch, for a tether that is `share` of the orbit's radius long."""
    return -1.5 * math.sin(2 * pitch_rad) / (1 - 2 * share * math.cos(pitch_rad))


def _equilibria(torque: float, share: float) -> tuple[list[float], list[float]]:
    """Stable, then unstable, about the upward and the downward vertical; and each one's limit."""
    from scipy.optimize import brentq, minimize_scalar

    pitches, limits, size = [], [], abs(torque)
    for vertical in (0.0, math.pi):
        # By symmetry, work with the tilt that a positive torque gives: backward.
        def held(tilt: float, vertical: float = vertical) -> float:
            return _holding(vertical - tilt, share)

        top = minimize_scalar(lambda tilt: -held(tilt), bounds=(0, math.pi / 2)).x
        limits.append(held(top))
        for end in (-1e-9, math.pi / 2 + 1e-9):
            tilt = brentq(lambda x: held(x) - size, end, top) if size < held(top) else math.nan
            pitches.append(vertical - math.copysign(tilt, torque))
    return pitches, limits


@step(
    "electrodynamic-equilibria",
    role="model",
    outputs={
        "torque": Output(Estimate, "N m", "About the first body, upright; positive forward"),
        "epsilon": Output(Estimate, "", "ε, the current's torque in units of I n²"),
        "pitch": Output(Estimate, "deg", "As 'up, stable' to 'down, unstable'; NaN where none"),
        "critical_current": Output(Estimate, "A", "Past which there is none, 'up' and 'down'"),
        "outcome": Output(Category, doc="'balances', or 'spins up' if there is no equilibrium"),
    },
    assumes=(*swing.RIGID, *swing.STRAIGHT, "dipole field", "planar motion"),
    check=pair.two_masses,
)
def electrodynamic_equilibria(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    current_a: Current = 0.0,
    field: Field = None,
    inclination_rad: pair.Inclination = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Where a steady current holds a tether in an equatorial orbit, and the most it can take."""
    if abs(math.sin(inclination_rad)) > 1e-6:
        raise InputError(
            "in an inclined orbit the field turns, so there is no equilibrium; set the "
            "inclination to 0 or 180 deg, or follow the motion with 'pendular'"
        )
    system = length_m, line_density_kg_per_m, masses_kg, ends, radius_m, eccentricity, mu
    tether, share = swing.Swing.of(*system), length_m / radius_m
    per_a = torque_per_a(tether, field, radius_m)
    torque = per_a * current_a * math.cos(inclination_rad)
    pitches, limits = _equilibria(torque, share)
    problems, missing = tether.problems, int(np.isnan(pitches).sum())
    if missing:
        problems += (Problem("no equilibrium", missing, "the current overcomes gravity's torque"),)
    axes = Axis("", ("up", "down")), Axis("", ("stable", "unstable"))
    outcomes = "balances", "spins up"
    return {
        "torque": Estimate(-torque * (1 - 2 * share) * tether.force_n * length_m, "N m"),
        "epsilon": Estimate(torque, problems=tether.problems),
        "pitch": Estimate(np.degrees(pitches).reshape(2, 2), "deg", axes=axes, problems=problems),
        "critical_current": Estimate(np.array(limits) / per_a, "A", axes=axes[:1]),
        "outcome": Category(outcomes[missing == len(pitches)], outcomes),
    }
