"""Closed forms for how air, the Earth's bulge and a current change a tether's orbit."""

import math
from typing import Annotated

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate
from flightval.environment import earth
from flightval.environment.solar_indices import DAY_S
from flightval.models import pair
from flightval.models.system import Body, Tether

_UPRIGHT = (
    *("point masses", "straight tether", "inextensible tether", "vertical tether"),
    *("constant length", "uniform stretch", "linear gravity gradient", "orbit averaging"),
    *("quasi-static stretch", "no root bending", "no damping"),
)
_THINNEST_KG_PER_M3 = 1e-14  # for the lifetime's fit
# Lanoix's constants for an aligned dipole: the EMF, the force, and the fall at a set current.
_EMF_V_PER_M, _FORCE_N_OHM_PER_M2, _FALL_KG_PER_A_S = 0.215, 6.235e-6, 4000 / DAY_S


@step(
    "drag-decay",
    role="model",
    outputs={
        "decay_rate": Output(Estimate, "m/d", "At which the semi-major axis falls"),
        "eccentricity_rate": Output(Estimate, "1/d", "Negative, as drag rounds the orbit"),
        "fall": Output(Estimate, "m", "In the duration, at that rate"),
        "lifetime": Output(Estimate, "yr", "By an empirical fit; NaN in air too thin for it"),
        "area": Output(Estimate, "m2", "That faces the stream"),
    },
    assumes=(*_UPRIGHT, "uniform air", "spherical gravity", "non-rotating Earth", "no current"),
    check=pair.two_masses,
)
def drag_decay(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    diameter_m: pair.Diameter,
    masses_kg: pair.Masses,
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    tether: Annotated[Tether, FromSystem("tether")],
    radius_m: pair.SemiMajorAxis,
    density_kg_per_m3: Annotated[float, Param("Of the air at perigee", "kg/m3", above=0)],
    scale_height_m: Annotated[float, Param("Of the air at perigee", "m", above=0)] = 60e3,
    exosphere_k: Annotated[float, Param("Its temperature", "K", above=0, at_most=2500)] = 1000.0,
    duration_s: Annotated[float, Param("For `fall`", "s", above=0)] = DAY_S,
    eccentricity: pair.Eccentricity = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Decay of an upright pair in an exponential atmosphere, to first order in eccentricity."""
    from scipy.special import ive

    from flightval.models.long_term.surfaces import body_part, facing_area_m2, tether_part

    masses = pair.Dumbbell(*pair.in_order(masses_kg, tether.ends), line_density_kg_per_m * length_m)
    ends = pair.in_order({name: bodies[name] for name in masses_kg}, tether.ends)
    parts = [body_part(each, False) for each in ends]
    parts.append(tether_part(diameter_m * length_m, None, tether.drag_coefficient))
    area_m2 = sum(facing_area_m2(each, 0) for each in parts)
    per_kg = sum(2 * each[3] * facing_area_m2(each, 0) for each in parts) / masses.total_kg
    n, e = pair.mean_motion_rad_per_s(radius_m, mu), eccentricity
    z = radius_m * e / scale_height_m
    i0, i1, i2 = ive([0, 1, 2], z)
    rate_per_s = n * radius_m * density_kg_per_m3 * per_kg
    decay_m_per_s = rate_per_s * radius_m * (i0 + 2 * e * i1)

    level_km = radius_m * (1 - e + 2 * e / (2 + 0.308 * z)) / 1e3
    base = 1 + 2.9 * (level_km - 6578) / exosphere_k
    fits = density_kg_per_m3 > _THINNEST_KG_PER_M3 and base > 0 and per_kg > 0
    life_yr = 0.15 / per_kg * base**11 / (3000 - exosphere_k) if fits else math.nan
    message = f"the lifetime's fit needs drag, in air over {_THINNEST_KG_PER_M3:g} kg/m3"
    far = decay_m_per_s * duration_s > 0.1 * scale_height_m
    deeper = Problem("denser air", 1, "the fall is over a tenth of the scale height, so too small")
    return {
        "decay_rate": Estimate(decay_m_per_s * DAY_S, "m/d"),
        "eccentricity_rate": Estimate(-rate_per_s * (i1 + e * (i0 + i2) / 2) * DAY_S, "1/d"),
        "fall": Estimate(decay_m_per_s * duration_s, "m", problems=(deeper,) * int(far)),
        "lifetime": Estimate(
            life_yr, "yr", problems=() if fits else (Problem("no fit", 1, message),)
        ),
        "area": Estimate(area_m2, "m2"),
    }


@step(
    "j2-rates",
    role="model",
    outputs={
        "node_rate": Output(Estimate, "deg/d", "Of the ascending node"),
        "perigee_rate": Output(Estimate, "deg/d", "Of the argument of perigee"),
        "mean_motion": Output(Estimate, "deg/d", "The rate of the mean anomaly"),
        "swing": Output(Estimate, "m", "Of the osculating semi-major axis, from peak to peak"),
        "forced": Output(
            Estimate, "deg", "Lanoix's largest forced 'pitch' and 'roll' at this height"
        ),
    },
    assumes=(*_UPRIGHT, "no harmonics beyond J2", "no drag", "no current"),
)
def j2_rates(
    radius_m: pair.SemiMajorAxis,
    eccentricity: pair.Eccentricity = 0.0,
    inclination_rad: pair.Inclination = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The drift of an orbit round an oblate Earth. The elements are taken as mean ones."""
    square, root = math.sin(inclination_rad) ** 2, math.sqrt(1 - eccentricity**2)
    k = 1.5 * earth.J2 * (earth.RADIUS_M / (radius_m * root**2)) ** 2
    n = math.degrees(pair.mean_motion_rad_per_s(radius_m, mu)) * DAY_S
    n *= 1 + k * root * (1 - 1.5 * square)
    forced_deg = [each * (6578e3 / radius_m) ** 2 for each in (0.62, 0.15)]
    return {
        "node_rate": Estimate(-k * n * math.cos(inclination_rad), "deg/d"),
        "perigee_rate": Estimate(k * n * (2 - 2.5 * square), "deg/d"),
        "mean_motion": Estimate(n, "deg/d"),
        "swing": Estimate(3 * earth.J2 * earth.RADIUS_M**2 * square / radius_m, "m"),
        "forced": Estimate(forced_deg, "deg", axes=(Axis("", ("pitch", "roll")),)),
    }


def _one_circuit(arguments: Configured) -> None:
    pair.two_masses(arguments)
    if (arguments["mean_current_a"] is None) == (arguments["resistance_ohm"] is None):
        raise InputError("give either 'mean_current' or 'resistance'")


@step(
    "deorbit-time",
    role="model",
    outputs={
        "time": Output(Estimate, "d", "Down to the final height"),
        "emf": Output(Estimate, "V", "At the start"),
        "decay_rate": Output(Estimate, "m/d", "At the start"),
    },
    assumes=(
        *(*_UPRIGHT, "circular orbit", "dipole field"),
        *("spherical gravity", "non-rotating Earth", "no drag"),
    ),
    check=_one_circuit,
)
def deorbit_time(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    final_height_m: Annotated[float, Param("Over the equator", "m", at_least=0)] = 300e3,
    mean_current_a: Annotated[float | None, Param("If it is held steady", "A", above=0)] = None,
    resistance_ohm: Annotated[float | None, Param("Or the whole circuit's", "Ohm", above=0)] = None,
    pitch_rad: Annotated[float, Param("A steady lean", "rad", at_least=-1.5, at_most=1.5)] = 0.0,
    inclination_rad: pair.Inclination = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """How long a tether's current takes to lower a circular orbit, in an untilted dipole."""
    mass_kg = sum(pair.in_order(masses_kg, ends)) + line_density_kg_per_m * length_m
    pair.mean_motion_rad_per_s(radius_m, mu)
    pair.circular(eccentricity)
    start, end = radius_m / earth.RADIUS_M, 1 + final_height_m / earth.RADIUS_M
    if end >= start:
        raise InputError("'final_height' must lie below the orbit")
    across_m = length_m * math.cos(pitch_rad) * abs(math.cos(inclination_rad))
    # The fall is `ground` times the radius, in Earth radii, to the power -`power`.
    power, ground = 1.5, _FALL_KG_PER_A_S * across_m * (mean_current_a or 0) / mass_kg
    if resistance_ohm:
        force_n = _FORCE_N_OHM_PER_M2 * across_m**2 / resistance_ohm
        power, ground = 5, 2 * force_n / mass_kg * math.sqrt(earth.RADIUS_M**3 / mu)
    time_s = earth.RADIUS_M * (start ** (power + 1) - end ** (power + 1)) / (power + 1) / ground
    message = "near the poles the field's tilt, which is left out, gives much of the force"
    steep = abs(math.cos(inclination_rad)) < math.sin(math.radians(20))
    return {
        "time": Estimate(time_s / DAY_S, "d", problems=(Problem("polar", 1, message),) * steep),
        "emf": Estimate(_EMF_V_PER_M * across_m / start**3.5, "V"),
        "decay_rate": Estimate(ground / start**power * DAY_S, "m/d"),
    }
