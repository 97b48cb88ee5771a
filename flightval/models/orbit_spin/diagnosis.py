"""What is read off a run of either level: the rigid tether's tension, and how well a law did."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Category, Estimate, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import laws, swing
from flightval.models.orbit_spin.control import Reference
from flightval.models.orbit_spin.planar import tension_factor

Angle = Annotated[Series, Param("Of the line between the tether's ends", "rad")]
Rate = Annotated[Series, Param("Its rate, in the orbit's frame", "rad/s")]


def _together(*series: Series) -> np.ndarray:
    """The times that all share. The first four are the angles and their rates."""
    first = series[0]
    if len(first) < 2 or (np.diff(first.time_s) <= 0).any():
        raise InputError(f"{first.name} needs two samples or more, at rising times")
    for index, each in enumerate(series):
        if not np.array_equal(each.time_s, first.time_s):
            raise InputError(f"{each.name} and {first.name} must come from one run")
        if index < 4 and each.values.ndim != 1:
            raise InputError(f"{each.name} is not a scalar; pick one component with [name]")
        if not np.isfinite(each.values).all():
            raise InputError(f"{each.name} has gaps; give a whole run")
    return first.time_s


def _mean(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.trapezoid(values, at) / (at[-1] - at[0])


@step(
    "rigid-tension",
    role="model",
    outputs={
        "tension": Output(Series, "N", "At the same places along the tether"),
        "error": Output(Estimate, "%", "Mean of |T − rigid| / |rigid| over time and length"),
    },
    assumes=(*swing.UNFORCED, *swing.STRAIGHT),
    check=pair.two_masses,
)
def rigid_tension(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    pitch: Angle,
    pitch_rate: Rate,
    roll: Angle,
    roll_rate: Rate,
    tension: Annotated[Series, Param("At the middles of equal elements", "N")],
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The tension of a rigid tether along another model's run, and how far off it is."""
    system = length_m, line_density_kg_per_m, masses_kg, ends, radius_m, eccentricity, mu
    tether = swing.Swing.of(*system)
    time_s, n = _together(pitch, pitch_rate, roll, roll_rate, tension), tether.orbit_rad_per_s
    if tension.values.ndim != 2 or tension.components:
        raise InputError(f"{tension.name} must be the output 'tension' of 'top-level'")
    places = (np.arange(tension.values.shape[1]) + 0.5) / tension.values.shape[1]
    pull = tension_factor(pitch.values, pitch_rate.values / n, roll.values, roll_rate.values / n)
    rigid_n = np.outer(pull * tether.tension_n, 1 - tether.gamma * places**2 / 2)
    error = _mean(np.abs(tension.values / rigid_n - 1).mean(axis=1), time_s)
    problems = (*tether.problems, *swing.slack(pull.min()))
    return {
        "tension": Series(time_s, rigid_n, "N", clock=tension.clock, problems=problems),
        "error": Estimate(100 * error, "%", problems=problems),
    }


def _settling_s(time_s: np.ndarray, usage: np.ndarray) -> float:
    """When an error, over its band, last falls through 1."""
    outside = np.flatnonzero(usage > 1)
    if not outside.size:
        return 0.0
    last = outside[-1]
    return float(np.interp(1, usage[[last + 1, last]], time_s[[last + 1, last]]) - time_s[0])


@step(
    "control-performance",
    outputs={
        "spin_error": Output(Series, "", "H / h − 1; at constant spin, the rate squared for H"),
        "settling_time": Output(Estimate, "s", "Of 'spin' and 'roll' into their bands; or NaN"),
        "outcome": Output(Category, doc="'settled' if both have, or 'not settled'"),
        "spin_ripple": Output(Estimate, "", "The largest spin error in the last orbit"),
        "roll_ripple": Output(Estimate, "deg", "The largest roll in the last orbit"),
        "peak_force": Output(Estimate, "N", "The force's greatest size"),
        "impulse": Output(Estimate, "N s", "Of that force, over the run"),
        "holding_force": Output(Estimate, "N", "Its mean in the last orbit"),
    },
)
def control_performance(
    radius_m: pair.SemiMajorAxis,
    pitch: Angle,
    pitch_rate: Rate,
    roll: Angle,
    roll_rate: Rate,
    force: Annotated[Series, Param("On the second body", "N")],
    h: Annotated[float, Param("Of the wanted spin", above=3)],
    reference: Annotated[Reference, Param("As in the law")] = "natural",
    spin_band: Annotated[float, Param("The spin error that counts as settled", above=0)] = 0.01,
    roll_band_rad: Annotated[
        float, Param("The roll that counts as settled", "rad", above=0)
    ] = math.radians(0.05),
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Settling time, ripple, peak force and impulse of a controlled spin, alike for any model.

    An error counts as settled only if it stays in its band for the whole of the last orbit.
    """
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    time_s = _together(pitch, pitch_rate, roll, roll_rate, force)
    late = time_s >= time_s[-1] - math.tau / n
    if late.all() or late.sum() < 16:
        raise InputError(
            "the run must be longer than an orbit, with 16 samples or more in its last"
        )
    state = pitch.values, pitch_rate.values / n, roll.values, roll_rate.values / n
    error = (laws.energy.py_func(*state) if reference == "natural" else state[1] ** 2) / h - 1
    usages = np.abs(error) / spin_band, np.abs(roll.values) / roll_band_rad
    settling_s = [_settling_s(time_s, u) if u[late].max() <= 1 else math.nan for u in usages]
    unsettled = int(np.isnan(settling_s).sum())
    message = "of spin and roll are outside their band in the last orbit; run longer, or widen it"
    problems = (Problem("not settled", unsettled, message),) if unsettled else ()
    axes, outcomes = (Axis("", ("spin", "roll")),), ("settled", "not settled")
    force_n = np.linalg.norm(force.values.reshape(time_s.size, -1), axis=1)
    return {
        "spin_error": Series(time_s, error, "", clock=pitch.clock),
        "settling_time": Estimate(settling_s, "s", axes=axes, problems=problems),
        "outcome": Category(outcomes[bool(unsettled)], outcomes),
        "spin_ripple": Estimate(np.abs(error[late]).max()),
        "roll_ripple": Estimate(np.degrees(np.abs(roll.values[late]).max()), "deg"),
        "peak_force": Estimate(force_n.max(), "N"),
        "impulse": Estimate(np.trapezoid(force_n, time_s), "N s"),
        "holding_force": Estimate(_mean(force_n[late], time_s[late]), "N"),
    }
