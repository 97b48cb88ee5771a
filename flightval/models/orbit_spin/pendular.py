"""A rigid tether that swings or spins about its first body, free or under control."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Category, Series, Table
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import current, swing
from flightval.models.orbit_spin.control import Pair, settings_of
from flightval.models.orbit_spin.planar import tension_factor
from flightval.models.orbit_spin.transverse import DIRECTIONS


def _assumes(arguments: Configured) -> Iterator[str]:
    yield from (*swing.RIGID, *swing.STRAIGHT, "dipole field")
    if arguments["current_a"] == 0:
        yield "no current"


@step(
    "pendular",
    role="model",
    outputs={
        "pitch": Output(Series, "deg", "From the vertical, positive forward; unwrapped"),
        "roll": Output(Series, "deg", "Towards the orbit's normal"),
        "pitch_rate": Output(Series, "deg/s", "In the orbit's frame"),
        "roll_rate": Output(Series, "deg/s", "Of that roll"),
        "energy": Output(Series, "", "H, which is constant in free motion"),
        "tension": Output(Series, "N", "At the first body and at the second"),
        "control_force": Output(
            Series, "N", "On the second body: towards more pitch, and more roll"
        ),
        "gains": Output(Series, "", "What the law 'adaptive' has learnt"),
        "slack": Output(Category, doc="'taut', or 'slack' if the tension ever falls below zero"),
    },
    assumes=_assumes,
    check=pair.two_masses,
)
def pendular(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    duration_s: swing.Duration,
    pitch_rad: pair.Pitch = 0.0,
    pitch_rate_rad_per_s: pair.PitchRate = 0.0,
    roll_rad: pair.Roll = 0.0,
    roll_rate_rad_per_s: pair.RollRate = 0.0,
    controller: Annotated[Table | None, Param("The output of 'spin-controller'")] = None,
    disturbance: Annotated[Pair, Param("Amplitudes of cosines added to the two inputs")] = (0, 0),
    disturbance_rate: Annotated[Pair, Param("Their rates, in units of the orbit's")] = (0, 0),
    current_a: current.Current = 0.0,
    field: current.Field = None,
    inclination_rad: pair.Inclination = 0.0,
    perigee_rad: Annotated[float, FromSystem("orbit.perigee")] = 0.0,
    anomaly_rad: Annotated[float, FromSystem("orbit.anomaly")] = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """The pitch and roll of a rigid tether at any angle, with its current and a control law.

    The first body is taken as heavy, and keeps to a circular orbit.
    """
    from flightval.mechanics.ode import integrate
    from flightval.models.orbit_spin import kernel, laws

    system = length_m, line_density_kg_per_m, masses_kg, ends, radius_m, eccentricity, mu
    tether = swing.Swing.of(*system)
    n = tether.orbit_rad_per_s
    if math.cos(roll_rad) < 1e-6:
        raise InputError("along the orbit's normal the pitch has no meaning; start at less roll")
    start = pitch_rad, pitch_rate_rad_per_s / n, roll_rad, roll_rate_rad_per_s / n
    torque = current_a * current.torque_per_a(tether, field, radius_m) if current_a else 0.0
    constants = [torque, length_m / radius_m, inclination_rad, perigee_rad + anomaly_rad]
    constants += [*disturbance, *disturbance_rate]
    wanted = 0.0
    if controller is not None:
        settings = settings_of(controller, tether)
        if laws.stalled(settings, start[1]):
            raise InputError(laws.STALLED)
        constants, wanted = [*constants, *settings], settings[laws.TARGET]

    # The spin may rise on the way; if so, the run is made again with closer samples.
    fastest, reached = 0.0, math.sqrt(max(laws.energy(*start), wanted))
    while reached + 2 > 1.5 * fastest:
        fastest = max(reached + 2, *np.abs(disturbance_rate))
        time_s = swing.sample_times_s(duration_s, n, fastest)
        rows = integrate(kernel.pendular, [*start, 0, 0], constants, n * time_s, 0.01, recorded=2)
        if len(rows) < time_s.size:
            raise InputError(f"after {time_s[len(rows)]:.4g} s {laws.STALLED}")
        energy = laws.energy.py_func(*rows[:, :4].T)
        reached = math.sqrt(energy.max())

    pull = tension_factor(*rows[:, :4].T)
    problems = (*tether.problems, *swing.slack(pull.min()))
    pitch, pitch_rate, roll, roll_rate = np.degrees(rows[:, :4].T)
    tension_n = np.outer(pull * tether.tension_n, [1, 1 - tether.gamma / 2])
    return {
        "pitch": Series(time_s, pitch, "deg", problems=problems),
        "roll": Series(time_s, roll, "deg", problems=problems),
        "pitch_rate": Series(time_s, pitch_rate * n, "deg/s"),
        "roll_rate": Series(time_s, roll_rate * n, "deg/s"),
        "energy": Series(time_s, energy, ""),
        "tension": Series(
            time_s, tension_n, "N", components=("first", "second"), problems=problems
        ),
        "control_force": Series(time_s, rows[:, 6:] * tether.force_n, "N", components=DIRECTIONS),
        "gains": Series(time_s, rows[:, 4:6], "", components=DIRECTIONS),
        "slack": Category("slack" if pull.min() < 0 else "taut", ("taut", "slack")),
    }
