"""Closed forms for the swing, stretch and twist of a pair on a circular orbit."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate
from flightval.environment import earth
from flightval.models import pair
from flightval.models.system import Body, Tether, Vector

_Damping = Annotated[float, FromSystem("tether.axial_damping")]
_STRAIGHT = (
    *("straight tether", "uniform stretch", "quasi-static stretch"),
    *("constant length", "no root bending", "no current"),
)
_CIRCLE = ("circular orbit", "linear gravity gradient", "spherical gravity")


@step(
    "libration",
    role="model",
    outputs={
        "period": Output(Estimate, "s", "Of 'pitch', 'roll', 'stretch' and 'stretch, paying out'"),
        "swing_period": Output(Estimate, "s", "Of pitch, at that amplitude"),
        "tension": Output(Estimate, "N", "Hanging at rest; the mean along the tether"),
        "decay_time": Output(Estimate, "s", "Of a small pitch, by the tether's axial damping"),
        "spinning_roll_period": Output(Estimate, "s", "Of roll, at that pitch rate"),
        "mass": Output(Estimate, "kg", "That resists a stretch: 'effective', or 'paying out'"),
    },
    assumes=(*_STRAIGHT, *_CIRCLE, "point masses", "no drag", "small motion", "slow dissipation"),
    check=pair.two_masses,
)
def libration(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    stiffness_n: pair.Stiffness,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    damping_s: _Damping = 0.0,
    amplitude_rad: Annotated[
        float, Param("Of pitch", "rad", at_least=0, at_most=math.pi / 2)
    ] = 0.0,
    pitch_rate_rad_per_s: Annotated[
        float, Param("Of a pair that spins in the orbit's frame", "rad/s")
    ] = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Periods, tension and damping of a pair that gravity's gradient holds upright."""
    from scipy.special import ellipk

    masses = pair.Dumbbell(*pair.in_order(masses_kg, ends), line_density_kg_per_m * length_m)
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    paying_kg = masses.first_kg * (1 - masses.first_kg / masses.total_kg)
    inertias_kg = np.array([masses.effective_kg, paying_kg])
    pitch, strain = math.sqrt(3) * n, 3 * masses.effective_kg * n * n * length_m / stiffness_n
    rates = np.array([pitch, 2 * n, *np.sqrt(stiffness_n / (inertias_kg * length_m))])
    decay_per_s = 2 / 3 * strain * damping_s * pitch**2 / (1 + (damping_s * pitch) ** 2)
    modes = Axis("", ("pitch", "roll", "stretch", "stretch, paying out"))
    return {
        "period": Estimate(math.tau / rates, "s", axes=(modes,)),
        "swing_period": Estimate(4 * ellipk(math.sin(amplitude_rad) ** 2) / pitch, "s"),
        "tension": Estimate(strain * stiffness_n, "N"),
        "decay_time": Estimate(1 / decay_per_s if decay_per_s else math.inf, "s"),
        "spinning_roll_period": Estimate(
            math.tau / math.hypot(pitch_rate_rad_per_s + n, pitch), "s"
        ),
        "mass": Estimate(inertias_kg, "kg", axes=(Axis("", ("effective", "paying out")),)),
    }


@step(
    "tether-twist",
    role="model",
    outputs={"period": Output(Estimate, "s", "Of the two bodies' twist against each other")},
    assumes=(*_STRAIGHT, "rigid bodies", "light tether", "small motion", "no gravity", "no drag"),
)
def tether_twist(
    length_m: pair.Length,
    diameter_m: pair.Diameter,
    inertias_kg_m2: Annotated[dict[str, Vector], FromSystem("body.*.inertia")],
    shear_modulus_pa: Annotated[float, Param("Of the tether", "Pa", above=0)],
    damping_ratio: Annotated[float, Param("Of the twist", at_least=0, at_most=0.99)] = 0.0,
    ends: pair.Ends = None,
) -> Outputs:
    """Two bodies that turn about the tether against its torsional stiffness."""
    reduced_kg_m2 = 1 / sum(1 / each[2] for each in pair.in_order(inertias_kg_m2, ends))
    spring_n_m = shear_modulus_pa * math.pi * diameter_m**4 / (32 * length_m)
    square = spring_n_m / reduced_kg_m2 * (1 - damping_ratio**2)
    return {"period": Estimate(math.tau / math.sqrt(square), "s")}


@step(
    "hanging-sample",
    role="model",
    outputs={
        "stretch": Output(Estimate, "m", "Under each load, labelled in grams"),
        "stiffness": Output(Estimate, "N", "The EA that a ring-down would show"),
        "damping_ratio": Output(Estimate, "", "Of the ring-down"),
    },
    assumes=(*_STRAIGHT, "point masses", "massless tether", "uniform gravity", "no drag"),
)
def hanging_sample(
    stiffness_n: pair.Stiffness,
    sample_m: Annotated[float, Param("Its length", "m", above=0)],
    loads_g: Annotated[tuple[float, ...], Param("Of the static test", "g", at_least=0)],
    mass_kg: Annotated[float, Param("Of the ring-down", "kg", above=0)],
    damping_s: _Damping = 0.0,
) -> Outputs:
    """What the tether's Kelvin-Voigt law predicts for a sample that is tested on the ground."""
    stretch_m = np.array(loads_g) / 1000 * earth.STANDARD_GRAVITY_M_PER_S2 * sample_m / stiffness_n
    return {
        "stretch": Estimate(stretch_m, "m", axes=(Axis("load", loads_g, "g"),)),
        "stiffness": Estimate(stiffness_n, "N"),
        "damping_ratio": Estimate(damping_s / 2 * math.sqrt(stiffness_n / (mass_kg * sample_m))),
    }


@step(
    "drag-pitch-offset",
    role="model",
    outputs={"pitch": Output(Estimate, "deg", "At which drag and gravity's gradient balance")},
    assumes=(
        *_STRAIGHT,
        *_CIRCLE,
        "point masses",
        "inextensible tether",
        "uniform air",
        "no damping",
    ),
    check=pair.two_masses,
)
def drag_pitch_offset(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    diameter_m: pair.Diameter,
    masses_kg: pair.Masses,
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    tether: Annotated[Tether, FromSystem("tether")],
    radius_m: pair.SemiMajorAxis,
    density_kg_per_m3: Annotated[float, Param("Of the air", "kg/m3", at_least=0)],
    inclination_rad: pair.Inclination = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The steady lean of a pair in the air. Lanoix's formula has drag coefficients of 2."""
    from scipy.optimize import brentq

    from flightval.models.long_term.surfaces import body_part, facing_area_m2, tether_part

    masses = pair.Dumbbell(*pair.in_order(masses_kg, tether.ends), line_density_kg_per_m * length_m)
    first, second = pair.in_order({name: bodies[name] for name in masses_kg}, tether.ends)
    line = tether_part(diameter_m * length_m, None, tether.drag_coefficient)
    parts = {0.0: body_part(first, False), 0.5: line, 1.0: body_part(second, False)}
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    wind = 1 - earth.SPIN_RAD_PER_S * math.cos(inclination_rad) / n
    scale = density_kg_per_m3 * (wind * radius_m) ** 2 / (3 * masses.effective_kg * length_m)

    def excess(pitch: float) -> float:
        lever = sum((masses.centre - x) * p[3] * facing_area_m2(p, pitch) for x, p in parts.items())
        return math.sin(pitch) - scale * lever

    # The balance nearest to upright is the one that is reached as the air thickens.
    angles = math.copysign(math.pi / 2, -excess(0)) * np.linspace(0, 1, 181)
    signs = np.sign([excess(each) for each in angles])
    crossing = int(np.argmax(signs != signs[0]))
    if not crossing:
        raise InputError("drag overturns the pair at every pitch; no steady lean exists")
    pitch_deg = math.degrees(brentq(excess, angles[crossing - 1], angles[crossing]))
    message = "a lean past 45 deg is hardly stable; check it with 'long-term'"
    problems = (Problem("steep", 1, message),) if abs(pitch_deg) > 45 else ()
    return {"pitch": Estimate(pitch_deg, "deg", problems=problems)}
