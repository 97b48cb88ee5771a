"""Step: the recoil of two falling bodies when their tether stops paying out."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.system import Helix
from flightval.models.tether_spin import described as system

_SAMPLES_PER_BOUNCE = 64
_AIR_M = 80e3
_FALLING = ("constant length", "point masses", "massless tether", "straight tether", "no drag")
_FALLING_TOO = ("vertical fall", "linear gravity gradient", "no current", "no root bending")


@dataclass(frozen=True)
class Wire:
    """Tension against the distance beyond the unstretched length, x."""

    length_m: float
    spring_n_per_m: float
    helix: Helix | None

    def tension(self, x_m: float) -> tuple[float, float]:
        """The tension, and its slope against x."""
        if self.helix is None or x_m * self.spring_n_per_m >= self.helix.tension_n:
            return (self.spring_n_per_m * x_m, self.spring_n_per_m) if x_m > 0 else (0.0, 0.0)
        constant_n, span_m = self.helix.constant_n, self.length_m + x_m
        knee_m = self.helix.tension_n / self.spring_n_per_m
        spare_m2 = ((self.length_m + knee_m) * constant_n / self.helix.tension_n) ** 2
        spare_m2 += (knee_m - x_m) * (2 * self.length_m + knee_m + x_m)  # l² − x², with its digits
        root_m = math.sqrt(spare_m2)
        return constant_n * span_m / root_m, constant_n * (spare_m2 + span_m**2) / root_m**3

    def stretch_m(self, tension_n: float) -> float:
        """The x at which it has this tension."""
        if self.helix is None or tension_n >= self.helix.tension_n:
            return tension_n / self.spring_n_per_m
        constant_n, knee_n = self.helix.constant_n, self.helix.tension_n
        arc_m = (self.length_m + knee_n / self.spring_n_per_m) * math.hypot(1, constant_n / knee_n)
        return arc_m * tension_n / math.hypot(tension_n, constant_n) - self.length_m


def _assumes(arguments: Configured) -> list[str]:
    return [*_FALLING, *_FALLING_TOO] + ["no damping"] * (not arguments["tether"].axial_damping_s)


def _check(arguments: Configured) -> None:
    pair.two_masses(arguments)
    system.need(arguments["tether"], "tether", "length", "stiffness", "tension")


@step(
    "recoil",
    role="model",
    outputs={
        "tension": Output(Series, "N", "With the damper's share"),
        "approach": Output(Series, "m", "How far the bodies have closed since the start"),
        "depth": Output(Estimate, "m", "The most that they close in the first recoil"),
        "deepest_time": Output(Estimate, "s", "When they are closest"),
        "held_tension": Output(Estimate, "N", "At that time"),
        "pulse_time": Output(Estimate, "s", "Of the peak of tension that ends it"),
        "pulse_tension": Output(Estimate, "N", "The height of that peak"),
        "damping_ratio": Output(Estimate, "", "Of the bounce on a taut tether"),
    },
    assumes=_assumes,
    check=_check,
)
def recoil(
    tether: system.TetherTable,
    masses_kg: pair.Masses,
    duration_s: Annotated[float, Param("Of the run", "s", above=0)],
    apogee_m: Annotated[float, Param("Its height above the equatorial radius", "m", above=0)],
    apogee_time_s: Annotated[float, Param("When the pair is highest", "s")],
    start_s: Annotated[float, Param("When the spool stops", "s")] = 0.0,
    helical: Annotated[bool, Param("Whether to keep the tether's helical set")] = True,
    ends: pair.Ends = None,
    mu: Annotated[float, FromSystem("environment.gravity_parameter")] = earth.MU_M3_PER_S2,
) -> Outputs:
    """Two bodies in vertical free fall, at rest under the system's tension when the spool stops.

    The stretched tether pulls them together, and the gravity gradient 2 μ x / r³ parts them again.
    A figure that the run does not reach is NaN.
    """
    from scipy.integrate import solve_ivp
    from scipy.optimize import brentq

    length_m, first_n = tether.length_m or 0.0, tether.tension_n or 0.0
    if not first_n:
        raise InputError("a slack tether does not recoil; give system.tether.tension above 0 N")
    helix = tether.helix if helical else None
    wire = Wire(length_m, (tether.stiffness_n or 0.0) / length_m, helix)
    mass_kg = 1 / sum(1 / each for each in pair.in_order(masses_kg, ends))
    bounce, top_m = math.sqrt(wire.spring_n_per_m / mass_kg), earth.RADIUS_M + apogee_m
    time_s = start_s + pair.sample_times_s(duration_s, math.tau / bounce / _SAMPLES_PER_BOUNCE)

    def radius_m(now_s: float) -> float:
        return top_m - mu / top_m**2 * (now_s - apogee_time_s) ** 2 / 2

    def pull_n(x_m: float, speed: float) -> float:
        elastic_n, slope = wire.tension(x_m)
        return max(0.0, elastic_n + tether.axial_damping_s * slope * speed)

    def rates(now_s: float, state: np.ndarray) -> tuple[float, float]:
        parting = 2 * mu * (length_m + state[0]) / radius_m(now_s) ** 3
        return state[1], parting - pull_n(*state) / mass_kg

    if min(map(radius_m, time_s[[0, -1]])) < earth.RADIUS_M + _AIR_M:
        raise InputError("the run reaches below 80 km; shorten it, or check 'apogee_time'")
    start_m = wire.stretch_m(first_n)
    options = {"dense_output": True, "rtol": 1e-9, "atol": 1e-11, "max_step": 1 / bounce}
    run = solve_ivp(rates, time_s[[0, -1]], [start_m, 0.0], "LSODA", time_s, **options)
    if not run.success:
        raise InputError(f"the recoil could not be followed ({run.message}); check the helix")
    tension_n = np.array([pull_n(*state) for state in run.y.T])

    figures = dict.fromkeys(("depth", "deepest_time", "held_tension"), math.nan)
    figures |= dict.fromkeys(("pulse_time", "pulse_tension"), math.nan)
    speeds = run.y[1]
    turns = np.flatnonzero((speeds[1:-1] < 0) != (speeds[2:] < 0))[:2] + 1
    turns_s = [brentq(lambda now_s: run.sol(now_s)[1], *time_s[i : i + 2]) for i in turns]
    message = "the bodies do not close and part again within the run"
    problems: tuple[Problem, ...] = (Problem("not reached", 1, message),)
    if turns_s and speeds[1] < 0:
        deepest_m = run.sol(turns_s[0])[0]
        figures |= {"depth": start_m - deepest_m, "deepest_time": turns_s[0]}
        figures["held_tension"] = pull_n(deepest_m, 0.0)
        if len(turns_s) > 1:
            fine_s = np.linspace(start_s, turns_s[1], 4001)
            fine_n = np.array([pull_n(*state) for state in run.sol(fine_s).T])
            peak = np.where(fine_s > turns_s[0], fine_n, -1).argmax()
            figures |= {"pulse_time": fine_s[peak], "pulse_tension": fine_n[peak]}
            problems = ()
    slack, message = int((tension_n == 0).sum()), "samples have no tension: the tether cannot push"
    flagged = (Problem("slack", slack, message),) if slack else ()
    return {
        "tension": Series(time_s, tension_n, "N", problems=flagged),
        "approach": Series(time_s, start_m - run.y[0], "m"),
        "damping_ratio": Estimate(tether.axial_damping_s * bounce / 2),
    } | {
        name: Estimate(value, recoil.outputs[name].unit, problems=problems)
        for name, value in figures.items()
    }
