"""Sideways vibration of a swinging or spinning tether, as published and with its end set free."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, get_args

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import swing
from flightval.models.orbit_spin.planar import Planar

Plane = Literal["in plane", "out of plane"]
Form = Annotated[
    Literal["published", "coupled"],
    Param("Whether the second body keeps to the rigid swing, or follows the tether's slope"),
]
Count = Annotated[int, Param("How many modes are kept", at_least=1, at_most=20)]
DIRECTIONS = get_args(Plane)


def assumes(arguments: Configured) -> Iterator[str]:
    """Those of both forms, and the one that parts them."""
    yield from (*swing.UNFORCED, "small out-of-plane angle", "small motion", "few tether modes")
    if arguments["form"] == "published":
        yield "one-way coupling"


@step(
    "transverse-floquet",
    role="model",
    outputs={
        **swing.STABILITY,
        "growth": Output(Estimate, "", "In one orbit, by direction and mode; 1 if stable"),
        "trace": Output(Estimate, "", "Of the monodromy matrices; unstable beyond ±2"),
        "eigenvalues": Output(Estimate, "", "λ: a mode's rate squared is about λ f n²"),
        "gamma": Output(Estimate, "", "The mass parameter ρL / (m + ρL/2)"),
        "midspan": Output(Series, "m", "From the chord: in plane, and out of plane"),
    },
    assumes=assumes,
    check=pair.two_masses,
)
def transverse_floquet(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    duration_s: swing.Duration,
    form: Form = "coupled",
    pitch_rad: pair.Pitch = 0.0,
    pitch_rate_rad_per_s: pair.PitchRate = 0.0,
    bow_m: Annotated[
        tuple[float, float], Param("At mid-span at the start: in plane, and out of it", "m")
    ] = (0.0, 0.0),
    modes: Count = 4,
    direction: Annotated[Plane | None, Param("The one to class; by default both")] = None,
    factor: swing.Factor = 4.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Whether the changing tension of a swing or a spin pumps the tether's sideways modes.

    The tether starts as half a sine, at rest. The 'published' form of Ellis puts its unstable
    bands in the wrong places; the 'coupled' form lets the tether act back on the second body.
    """
    from flightval.mechanics import floquet
    from flightval.models.orbit_spin import shapes

    system = length_m, line_density_kg_per_m, masses_kg, ends, radius_m, eccentricity, mu
    tether = swing.Swing.of(*system)
    n = tether.orbit_rad_per_s
    motion = Planar(pitch_rad, pitch_rate_rad_per_s / n)
    found = shapes.shapes(tether.gamma, form == "coupled", modes)
    traces = shapes.traces(motion, found.eigenvalues)
    growth = motion.per_orbit(traces)

    fastest = math.sqrt(found.eigenvalues[0]) * (math.sqrt(motion.h) + 2)
    time_s = swing.sample_times_s(duration_s, n, fastest)
    coefficient = shapes.coefficient(motion, found.eigenvalues)
    steps = floquet.transitions(coefficient, n * duration_s, time_s.size - 1)
    midspan_m = np.einsum("d,m,dmt->td", bow_m, found.midpoints, steps[..., 0, 0])
    if not np.isfinite(midspan_m).all():
        raise InputError("the vibration grows past all bounds; shorten the duration")

    classed = [DIRECTIONS.index(direction)] if direction else [0, 1]
    outcomes = swing.classes(growth[classed].max(), time_s, midspan_m[:, classed], factor)
    problems = (*tether.problems, *swing.slack(motion.least_pull))
    numbers = Axis("", tuple(f"mode {each + 1}" for each in range(modes)))
    axes = Axis("direction", DIRECTIONS), numbers
    return {
        **swing.stability(outcomes, problems),
        "growth": Estimate(growth, axes=axes, problems=problems),
        "trace": Estimate(traces, axes=axes),
        "eigenvalues": Estimate(found.eigenvalues, axes=(numbers,)),
        "gamma": Estimate(tether.gamma),
        "midspan": Series(time_s, midspan_m, "m", components=DIRECTIONS, problems=problems),
    }
