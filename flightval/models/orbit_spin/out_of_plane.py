"""A small angle out of the orbit plane, driven by the swing or spin in it."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate, Mode, Modes, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import swing
from flightval.models.orbit_spin.mathieu import four_terms
from flightval.models.orbit_spin.planar import Planar

_LINEAR = (*swing.UNFORCED, *swing.STRAIGHT, "small out-of-plane angle")


@step(
    "pendular-floquet",
    role="model",
    outputs={
        **swing.STABILITY,
        "growth": Output(Estimate, "", "Of the roll in one orbit; 1 if stable"),
        "trace": Output(Estimate, "", "Of the monodromy matrix; unstable beyond ±2"),
        "h": Output(Estimate, "", "The constant of the motion in the plane; a spin above 3"),
        "period": Output(Estimate, "s", "Of a libration, or of half a turn"),
        "pitch": Output(Series, "deg", "In elliptic functions, unwrapped"),
        "roll": Output(Series, "deg", "From Hill's equation"),
    },
    assumes=_LINEAR,
)
def pendular_floquet(
    radius_m: pair.SemiMajorAxis,
    duration_s: swing.Duration,
    pitch_rad: pair.Pitch = 0.0,
    pitch_rate_rad_per_s: pair.PitchRate = 0.0,
    roll_rad: pair.Roll = 0.0,
    roll_rate_rad_per_s: pair.RollRate = 0.0,
    factor: swing.Factor = 4.0,
    eccentricity: pair.Eccentricity = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Whether a rigid tether that swings or spins in the orbit plane stays in that plane."""
    from flightval.mechanics import floquet

    pair.circular(eccentricity)
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    motion = Planar(pitch_rad, pitch_rate_rad_per_s / n)
    time_s = swing.sample_times_s(duration_s, n, math.sqrt(motion.h) + 2)
    trace, problems = motion.out_of_plane_trace(), swing.slack(motion.least_pull)
    growth = float(motion.per_orbit(trace))
    steps = floquet.transitions(motion.out_of_plane, n * duration_s, time_s.size - 1)
    with np.errstate(over="ignore", invalid="ignore"):  # `classes` refuses that
        roll_deg = np.degrees(steps[:, 0] @ [roll_rad, roll_rate_rad_per_s / n])
    return {
        **swing.stability(swing.classes(growth, time_s, roll_deg, factor), problems),
        "growth": Estimate(growth, problems=problems),
        "trace": Estimate(trace),
        "h": Estimate(motion.h),
        "period": Estimate(motion.period / n, "s"),
        "pitch": Series(time_s, np.degrees(motion.at(n * time_s)[0]), "deg", problems=problems),
        "roll": Series(time_s, roll_deg, "deg", problems=problems),
    }


@step(
    "pendular-mathieu",
    role="model",
    outputs={
        "roll": Output(Series, "deg", "Towards the orbit's normal"),
        "modes": Output(Modes, "deg", "The four lines in the roll, in order of frequency"),
    },
    assumes=(*_LINEAR, "fast spin"),
)
def pendular_mathieu(
    radius_m: pair.SemiMajorAxis,
    duration_s: swing.Duration,
    pitch_rate_rad_per_s: Annotated[float, Param("At the start, which is vertical", "rad/s")],
    roll_rad: pair.Roll = 0.0,
    roll_rate_rad_per_s: pair.RollRate = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The roll of a fast-spinning tether as four sinusoids. It is meant for h above about 25."""
    pair.circular(eccentricity)
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    motion = Planar(0.0, pitch_rate_rad_per_s / n)
    if motion.spins and motion.per_orbit(motion.out_of_plane_trace()) > 1:
        raise InputError(
            f"at h = {motion.h:.4g} the roll grows, which no sum of sinusoids can show; "
            "use 'pendular-floquet'"
        )
    terms = four_terms(motion.h, math.copysign(1, motion.start_rate))
    time_s = swing.sample_times_s(duration_s, n, math.sqrt(motion.h) + 2)
    start = math.degrees(roll_rad), math.degrees(roll_rate_rad_per_s / n)
    lines = sorted(zip(np.abs(terms.rates), np.abs(terms.phasors(*start)), strict=True))
    modes = tuple(Mode(rate * n / math.tau, amplitude=size) for rate, size in lines)
    problems = swing.slack(motion.least_pull)
    return {
        "roll": Series(time_s, terms.at(n * time_s, *start), "deg", problems=problems),
        "modes": Modes(modes, unit="deg", problems=problems),
    }
