"""Retrieval of a subsatellite by a law that sets the tension."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.retrieval import wobble
from flightval.models.system import Body

Angle = Annotated[
    float,
    Param("The steady pitch of the retrieval", "rad", above=0, at_most=math.radians(80)),
]
Law = Literal["steady", "rate", "tracking"]
_DampingRatio = Annotated[float, Param("Of 'rate' and 'tracking'", at_least=0)]


def shrink_rate_per_s(angle_rad: float, orbit_rad_per_s: float) -> float:
    """k of the length l₀ exp(−k t) at which the pitch stays at that angle."""
    return 0.75 * orbit_rad_per_s * math.sin(2 * angle_rad)


def steady_tension_n(mass_kg: float, length_m: float, n: float, angle_rad: float) -> float:
    """Of that retrieval, for the reduced mass."""
    square = 3 * (n * math.cos(angle_rad)) ** 2 - shrink_rate_per_s(angle_rad, n) ** 2
    return mass_kg * length_m * square


def gains(
    law: Law, masses: pair.Dumbbell, n: float, angle_rad: float, damping_ratio: float
) -> tuple[float, float, float]:
    """a, b and c of T = a l + b l' + c l₀ exp(−k t)."""
    k, natural = shrink_rate_per_s(angle_rad, n), math.sqrt(3) * n
    if law == "steady":
        stiffness = 3 * (n * math.cos(angle_rad)) ** 2 - k * k + 4 * n * k
        return masses.second_kg * stiffness, masses.second_kg * 4 * n, 0.0
    spring = masses.effective_kg * natural**2
    dashpot = masses.effective_kg * 2 * damping_ratio * natural
    if law == "rate":
        return spring + dashpot * k, dashpot, 0.0
    return 2 * spring, dashpot, dashpot * k - spring


@step(
    "retrieval-law",
    outputs={
        "tension": Output(Estimate, "N", "T₀: what the subsatellite's lever arm adds"),
        "length_gain": Output(Estimate, "N/m", "a"),
        "rate_gain": Output(Estimate, "N s/m", "b"),
        "fading_tension": Output(Estimate, "N", "c"),
        "fading_rate": Output(Estimate, "1/s", "k"),
        "steady_tension": Output(Estimate, "N", "Of a steady retrieval at this length"),
        "steady_length": Output(
            Series, "m", "l₀ exp(−k t), to a thousandth: for a prescribed payout"
        ),
    },
    check=pair.two_masses,
)
def retrieval_law(
    length_m: pair.Length,
    masses_kg: pair.Masses,
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    radius_m: pair.SemiMajorAxis,
    law: Annotated[Law, Param("What the tension is made to follow")],
    angle_rad: Angle,
    damping_ratio: _DampingRatio = 0.9,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """A law of `retrieval` as T₀ + a l + b l′ + c exp(−k t), for the payout of `top-level`."""
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    masses = pair.Dumbbell(*pair.in_order(masses_kg, ends))
    a, b, c = gains(law, masses, n, angle_rad, damping_ratio)
    satellite = pair.in_order({name: bodies[name] for name in masses_kg}, ends)[1]
    lever_m, k = math.hypot(*satellite.attachment_m or ()), shrink_rate_per_s(angle_rad, n)
    foldings = np.linspace(0, 7, 1401)
    return {
        "tension": Estimate(a * lever_m, "N"),
        "length_gain": Estimate(a, "N/m"),
        "rate_gain": Estimate(b, "N s/m"),
        "fading_tension": Estimate(c * (length_m + lever_m), "N"),
        "fading_rate": Estimate(k, "1/s"),
        "steady_tension": Estimate(
            steady_tension_n(masses.effective_kg, length_m, n, angle_rad), "N"
        ),
        "steady_length": Series(foldings / k, length_m * np.exp(-foldings), "m"),
    }


def _assumes(arguments: Configured) -> Iterator[str]:
    yield from ("rigid bodies", "massless tether", "straight tether", "inextensible tether")
    yield from ("no root bending", "spherical gravity", "no drag", "no current")
    if arguments["gravity"] == "linear":
        yield from ("linear gravity gradient", "circular orbit")


@step(
    "retrieval",
    role="model",
    outputs={
        "length": Output(Series, "m", "Of the tether, and the subsatellite's lever arm"),
        "tension": Output(Series, "N", "That the law sets"),
        "pitch": Output(Series, "deg", "From the vertical, positive forward"),
        "amplitude": Output(Series, "deg", "Of the subsatellite's wobble; 0 for a point mass"),
        "final_length": Output(Estimate, "m", "At the end of the run"),
        "dashpot": Output(Estimate, "N s/m", "The law's gain on the rate, which damps the wobble"),
    },
    assumes=_assumes,
    check=pair.two_masses,
)
def retrieval(
    length_m: pair.Length,
    masses_kg: pair.Masses,
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    radius_m: pair.SemiMajorAxis,
    law: Annotated[Law, Param("What the tension is made to follow")],
    angle_rad: Angle,
    duration_s: Annotated[float, Param("Of the run", "s", above=0)],
    damping_ratio: _DampingRatio = 0.9,
    gravity: Annotated[Literal["inverse square", "linear"], Param("Over the tether")] = (
        "inverse square"
    ),
    pitch_rad: Annotated[float, Param("At the start; 180 deg hangs down", "rad")] = 0.0,
    tilt_rad: wobble.Tilt = 0.0,
    tilt_axis_rad: wobble.TiltAxis = 0.0,
    shortest_m: Annotated[float, Param("The run ends at this much tether", "m", above=0)] = 1.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The first body reels the second in, from rest in the frame of a circular orbit.

    The law 'rate' damps l' towards −k l; 'tracking' also pulls l towards l₀ exp(−k t); 'steady'
    gives the exact tension of a steady retrieval, and damps as 'rate' does. If the second body
    has an inertia and an attachment, its wobble is followed too, and is felt by the law.
    """
    from flightval.mechanics.ode import integrate
    from flightval.models.retrieval import kernel

    masses = pair.Dumbbell(*pair.in_order(masses_kg, ends))
    satellite = pair.in_order({name: bodies[name] for name in masses_kg}, ends)[1]
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    pair.circular(eccentricity)
    inertia_kg_m2, root_m, lever_m = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0), 0.0
    if satellite.inertia_kg_m2 and satellite.attachment_m:
        inertia_kg_m2, root_m = satellite.inertia_kg_m2, satellite.attachment_m
        lever_m = wobble.lever_arm_m(root_m)
    a, b, c = gains(law, masses, n, angle_rad, damping_ratio)

    # The tether starts along x, so the vertical is turned back by the pitch.
    up = pair.direction(-pitch_rad, 0.0)[0]
    x, y = wobble.tilted(tilt_rad, tilt_axis_rad, -np.sign(root_m[2]) or 1.0)
    axes, normal = np.array([x, y, np.cross(x, y)]), np.array([0.0, 0.0, n])
    apart_m = np.array([length_m, 0, 0]) - axes @ root_m
    place_m = radius_m * up - (gravity != "linear") * masses.centre * apart_m
    rate = axes.T @ normal + [0, 0, math.tau * (satellite.spin_hz or 0)]
    start = [x, y, rate, place_m, np.cross(normal, place_m), apart_m, np.cross(normal, apart_m)]
    swing = wobble.swing_rates_rad_per_s(inertia_kg_m2, lever_m, 2 * (a + c) * length_m).max()
    fastest = max(swing + np.linalg.norm(rate), 10 * n)
    time_s = pair.sample_times_s(duration_s, math.tau / fastest / wobble.SAMPLES_PER_SWING)
    rows = integrate(
        kernel.reeled,
        np.concatenate(start),
        [
            *(*inertia_kg_m2, *root_m, masses.first_kg, masses.second_kg),
            *(a, b, c * (length_m + lever_m), shrink_rate_per_s(angle_rad, n)),
            *(gravity == "linear", shortest_m, mu),
        ],
        time_s,
        np.repeat([0.1, 0.1, 0.1 * fastest, radius_m, radius_m * n, length_m, length_m * n], 3),
        recorded=4,
    )
    if len(rows) < 3:
        raise InputError("the tether starts no longer than 'shortest'; lower that")
    reached_m, tension_n, angle, _ = rows[:, -4:].T
    counted = (
        ("slack", (tension_n <= 0).sum(), "samples have no tension, because the law would push"),
        ("reeled in", time_s.size - len(rows), f"samples fall after {shortest_m:g} m was reached"),
    )
    problems = tuple(Problem(kind, int(count), text) for kind, count, text in counted if count)
    time_s, apart_m = time_s[: len(rows)], rows[:, 15:18]
    centre_m = rows[:, 9:12] + (gravity != "linear") * masses.centre * apart_m
    pitch = np.unwrap(np.arctan2(np.cross(centre_m, apart_m)[:, 2], (centre_m * apart_m).sum(1)))
    pitch += math.tau * round((pitch_rad - pitch[0]) / math.tau)
    return {
        "length": Series(time_s, reached_m, "m", problems=problems),
        "tension": Series(time_s, tension_n, "N", problems=problems),
        "pitch": Series(time_s, np.degrees(pitch), "deg"),
        "amplitude": wobble.peaks(time_s, angle),
        "final_length": Estimate(reached_m[-1], "m", problems=problems),
        "dashpot": Estimate(b, "N s/m"),
    }
