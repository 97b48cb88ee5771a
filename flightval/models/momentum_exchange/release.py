"""What a spinning tether can bear, and where it throws its payload."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Category, Estimate
from flightval.environment import earth
from flightval.models import pair
from flightval.models.momentum_exchange.mechanics import (
    RIGID_ARMS,
    Mechanics,
    arm_and_payload,
    assuming,
    equal_payloads,
    root_tension_n,
)

_SPACE_M = 100e3


@step(
    "tether-strength",
    role="model",
    outputs={
        "tension": Output(Estimate, "N", "At the hub"),
        "stress": Output(Estimate, "Pa", "At the root"),
        "allowable_stress": Output(Estimate, "Pa", "The strength over the safety factor"),
        "outcome": Output(Category, doc="'holds' or 'overloaded'"),
        "characteristic_speed": Output(Estimate, "m/s", "The tip speed that it bears unloaded"),
        "tip_speed_limit": Output(Estimate, "m/s", "With the payload"),
        "wave_speed": Output(Estimate, "m/s", "Along the tether; NaN if it has no stiffness"),
    },
    assumes=(*RIGID_ARMS, "constant length", "constant spin", "no gravity"),
    check=equal_payloads,
)
def tether_strength(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    diameter_m: pair.Diameter,
    strength_pa: Annotated[float, FromSystem("tether.strength")],
    masses_kg: pair.Masses,
    spin_rad_per_s: Annotated[float, Param("Against the stars", "rad/s")],
    safety_factor: Annotated[float, Param("On the ultimate stress", at_least=1)] = 1.5,
    mass_at_tip: Annotated[
        bool, Param("Put all of an arm's mass at its tip, as McKenzie's pessimistic form does")
    ] = False,
    stiffness_n: Annotated[float | None, FromSystem("tether.stiffness")] = None,
    ends: pair.Ends = None,
) -> Outputs:
    """The load on the two uniform arms of a spinning tether, and the speed that they allow."""
    arm_m, payload_kg = arm_and_payload(length_m, masses_kg, ends)
    area_m2, allowable_pa = math.pi * diameter_m**2 / 4, strength_pa / safety_factor
    per_square_n = root_tension_n(arm_m, payload_kg, line_density_kg_per_m * (1 + mass_at_tip), 1.0)
    tension_n, allowable_n = per_square_n * spin_rad_per_s**2, allowable_pa * area_m2
    choices = ("holds", "overloaded")
    return {
        "tension": Estimate(tension_n, "N"),
        "stress": Estimate(tension_n / area_m2, "Pa"),
        "allowable_stress": Estimate(allowable_pa, "Pa"),
        "outcome": Category(choices[bool(tension_n > allowable_n)], choices),
        "characteristic_speed": Estimate(math.sqrt(2 * allowable_n / line_density_kg_per_m), "m/s"),
        "tip_speed_limit": Estimate(arm_m * math.sqrt(allowable_n / per_square_n), "m/s"),
        "wave_speed": Estimate(math.sqrt((stiffness_n or math.nan) / line_density_kg_per_m), "m/s"),
    }


def _thrown(inputs: np.ndarray, mu: float, share: float) -> np.ndarray:
    """Apogee, perigee, the turn of the orbit's plane, and the gain of speed."""
    radius_m, arm_m, spin, pitch, roll = inputs
    n, (along, ahead, _) = math.sqrt(mu / radius_m**3), pair.direction(pitch, roll)
    place_m = arm_m * along + [radius_m, 0, 0]
    velocity = np.cross([0, 0, n], place_m) + share * arm_m * spin * math.cos(roll) * ahead
    momentum = np.cross(place_m, velocity)
    shape = np.linalg.norm(np.cross(velocity, momentum) / mu - place_m / np.linalg.norm(place_m))
    latus_m = momentum @ momentum / mu
    turn = math.atan2(math.hypot(*momentum[:2]), momentum[2])
    apogee_m = latus_m / (1 - shape) if shape < 1 else math.nan
    return np.array([apogee_m, latus_m / (1 + shape), turn, share * arm_m * abs(spin)])


@step(
    "payload-release",
    role="model",
    outputs={
        "apogee": Output(Estimate, "m", "From the Earth's centre; NaN if the payload escapes"),
        "perigee": Output(Estimate, "m", "From the Earth's centre"),
        "apogee_gain": Output(Estimate, "m", "Over the hub's orbit"),
        "plane_change": Output(Estimate, "deg", "From the hub's orbit"),
        "propellant_share": Output(Estimate, "", "Of its mass, that a rocket needs for that speed"),
        "per_length": Output(Estimate, "", "Slope of the apogee with the 'arm' and the 'orbit'"),
        "per_spin": Output(Estimate, "m s/rad", "Its slope with the spin"),
        "per_angle": Output(Estimate, "m/deg", "With the 'pitch' and the 'roll'"),
        "per_angle_squared": Output(Estimate, "m/deg2", "Half its second derivative with them"),
    },
    assumes=assuming(*RIGID_ARMS, "constant length", "circular orbit", "spherical gravity"),
    check=equal_payloads,
)
def payload_release(
    length_m: pair.Length,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    spin_rad_per_s: Annotated[float, Param("Rate of pitch, in the orbit's frame", "rad/s")],
    pitch_rad: Annotated[float, Param("At release; 0 is straight up", "rad")] = 0.0,
    roll_rad: Annotated[float, Param("At release", "rad")] = 0.0,
    specific_impulse_s: Annotated[float, Param("Of the rocket to compare", "s", above=0)] = 300.0,
    mechanics: Mechanics = "correct",
    inclination_rad: pair.Inclination = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The orbit of a payload that leaves the tip of an arm, and what it is sensitive to.

    The published figures follow if the tip's speed is multiplied by the cosine of the
    inclination, which is what 'published' does here.
    """
    pair.mean_motion_rad_per_s(radius_m, mu)
    if eccentricity:
        raise InputError("this model needs a circular orbit; remove system.orbit.eccentricity")
    arm_m = arm_and_payload(length_m, masses_kg, ends)[0]
    share = math.cos(inclination_rad) if mechanics == "published" else 1.0
    inputs = np.array([radius_m, arm_m, spin_rad_per_s, pitch_rad, roll_rad])
    apogee_m, perigee_m, turn_rad, gain_m_per_s = _thrown(inputs, mu, share)
    nudges = np.array([1.0, 1e-4 * arm_m, 1e-3 / arm_m, 1e-3, 1e-3])
    more, less = (
        np.array([_thrown(inputs + sign * each, mu, share)[0] for each in np.diag(nudges)])
        for sign in (1, -1)
    )
    slope, bend = (more - less) / (2 * nudges), (more + less - 2 * apogee_m) / (2 * nudges**2)
    fates = (
        ("escapes", math.isnan(apogee_m), "the payload leaves the Earth, and so has no apogee"),
        ("re-enters", perigee_m < earth.RADIUS_M + _SPACE_M, "the perigee lies in the air"),
    )
    problems = tuple(Problem(kind, 1, text) for kind, met, text in fates if met)
    angles, degree = (Axis("", ("pitch", "roll")),), math.radians(1)
    exhaust_m_per_s = earth.STANDARD_GRAVITY_M_PER_S2 * specific_impulse_s
    return {
        "apogee": Estimate(apogee_m, "m", problems=problems),
        "perigee": Estimate(perigee_m, "m", problems=problems),
        "apogee_gain": Estimate(apogee_m - radius_m, "m", problems=problems),
        "plane_change": Estimate(math.degrees(turn_rad), "deg"),
        "propellant_share": Estimate(-math.expm1(-abs(gain_m_per_s) / exhaust_m_per_s)),
        "per_length": Estimate(slope[[1, 0]], axes=(Axis("", ("arm", "orbit")),)),
        "per_spin": Estimate(slope[2], "m s/rad"),
        "per_angle": Estimate(slope[3:] * degree, "m/deg", axes=angles),
        "per_angle_squared": Estimate(bend[3:] * degree**2, "m/deg2", axes=angles),
    }
