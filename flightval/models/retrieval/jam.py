"""A reel that jams in a steady retrieval: the loss of tension, and the free flight after it."""

import math
from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.retrieval.reeling import Angle, shrink_rate_per_s, steady_tension_n

_STATIONS = {"reel": 1.0, "middle": 0.5, "subsatellite": 0.0}
_SAMPLES_PER_PASS = 200
_ORBITS = 10
_ON_A_CIRCLE = (
    *("point masses", "circular orbit", "linear gravity gradient", "spherical gravity"),
    *("planar motion", "no root bending", "no current"),
)


def unloading(ratio: float) -> tuple[int, float]:
    """Reflections before slack, and the slack tether's speed, for speeds over that of recoil."""
    return math.ceil(1 / ratio) - 1, abs((2 * math.floor(1 / (2 * ratio)) + 1) * ratio - 1)


def wave(ratio: float, place: np.ndarray, passes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Strain over its first value, and speed relative to the subsatellite over that of recoil.

    `place` runs from 0 at the subsatellite to 1 at the reel, and time is counted in passes of the
    front. This is the sum of the series solution, whose terms make two sawteeth.
    """
    out, back = (((each + 1) % 2 - 1) / 2 for each in (passes + place, passes - place))
    return 1 + ratio * (out + back - passes), ratio * (out - back - place)


@step(
    "reel-jam",
    role="model",
    outputs={
        "reel_speed": Output(Estimate, "m/s", "Before the jam"),
        "steady_tension": Output(Estimate, "N", "Before the jam"),
        "speed_ratio": Output(Estimate, "", "The reel's speed over that of the tether's recoil"),
        "reflections": Output(Estimate, "", "Of the unloading front, before slack"),
        "slack_time": Output(Estimate, "s", "Until the whole tether is slack"),
        "tether_speed": Output(Estimate, "m/s", "Of the slack tether, towards the reel"),
        "tension": Output(Series, "N", "At the 'reel', the 'middle' and the 'subsatellite'"),
    },
    assumes=(
        *(*_ON_A_CIRCLE, "immovable ends", "light tether", "straight tether"),
        *("no damping", "no drag"),
    ),
    check=pair.two_masses,
)
def reel_jam(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    stiffness_n: pair.Stiffness,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    angle_rad: Angle,
    form: Annotated[
        Literal["exact", "published"], Param("Of the steady tension; 'published' is 3 m n² L cos θ")
    ] = "exact",
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """An unloading front runs to and fro from the jammed reel, until the tether is slack."""
    masses = pair.Dumbbell(*pair.in_order(masses_kg, ends))
    n, cos = pair.mean_motion_rad_per_s(radius_m, mu), math.cos(angle_rad)
    pair.circular(eccentricity)
    k = shrink_rate_per_s(angle_rad, n)
    tension_n = steady_tension_n(masses.effective_kg, length_m, n, angle_rad)
    if form == "published":
        tension_n = 3 * masses.second_kg * n * n * length_m * cos
    sound_m_per_s = math.sqrt(stiffness_n / line_density_kg_per_m)
    recoil_m_per_s, pass_s = tension_n / stiffness_n * sound_m_per_s, length_m / sound_m_per_s
    ratio = k * length_m / recoil_m_per_s
    reflections, left = unloading(ratio)

    # Over many passes the subsatellite does respond, and the tether may never go slack.
    bounce_s = math.sqrt(masses.effective_kg * length_m / stiffness_n)
    slow = (reflections + 1) * pass_s > 0.5 * bounce_s
    message = "the unloading is so slow that the bodies bounce meanwhile; use 'top-level'"
    problems = (Problem("slow unloading", 1, message),) if slow else ()
    passes = pair.sample_times_s(reflections + 1, 1 / _SAMPLES_PER_PASS)
    middles = (passes[1:] + passes[:-1]) / 2  # never on a front
    strain = wave(ratio, np.array([*_STATIONS.values()]), middles[:, None])[0]
    return {
        "reel_speed": Estimate(k * length_m, "m/s"),
        "steady_tension": Estimate(tension_n, "N"),
        "speed_ratio": Estimate(ratio),
        "reflections": Estimate(reflections, problems=problems),
        "slack_time": Estimate((reflections + 1) * pass_s, "s", problems=problems),
        "tether_speed": Estimate(left * recoil_m_per_s, "m/s", problems=problems),
        "tension": Series(
            middles * pass_s,
            tension_n * np.maximum(strain, 0),
            "N",
            components=tuple(_STATIONS),
            problems=problems,
        ),
    }


@step(
    "jam-free-flight",
    role="model",
    outputs={
        "approach": Output(Estimate, "m", "How much nearer it comes: the tether that is set free"),
        "closest_ratio": Output(Estimate, "", "The least distance, over the length"),
        "closest_time": Output(Estimate, "s", "From the jam"),
        "taut_time": Output(Estimate, "s", "Until the distance is the length again"),
        "snatch_speed": Output(Estimate, "m/s", "At which the distance grows then"),
        "distance": Output(Series, "m", "From the orbiter"),
        "path": Output(Series, "m", "Of the subsatellite from the reel: 'up' and 'forward'"),
    },
    assumes=lambda arguments: (
        *_ON_A_CIRCLE,
        "slack tether",
        "massless tether",
        "uniform air" if arguments["drag_m_per_s2"] else "no drag",
    ),
)
def jam_free_flight(
    length_m: pair.Length,
    radius_m: pair.SemiMajorAxis,
    angle_rad: Angle,
    drag_m_per_s2: Annotated[
        float, Param("The subsatellite's deceleration, less the orbiter's", "m/s2")
    ] = 0.0,
    eccentricity: pair.Eccentricity = 0.0,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """After the jam a subsatellite that flew above coasts on inward, and then away again."""
    from scipy.optimize import brentq

    n = pair.mean_motion_rad_per_s(radius_m, mu)
    pair.circular(eccentricity)
    k, d = shrink_rate_per_s(angle_rad, 1.0), drag_m_per_s2 / (n * n * length_m)
    x0, y0 = math.cos(angle_rad), math.sin(angle_rad)

    def motion(tau: np.ndarray | float) -> np.ndarray:
        """Hill's equations in closed form, in lengths and radians of the orbit: x, y, x', y'."""
        drift = 2 * x0 - k * y0
        a, b, sin, cos = x0 - 2 * drift, 2 * d - k * x0, np.sin(tau), np.cos(tau)
        x = 2 * (drift - d * tau) + a * cos + b * sin
        y = y0 + (1.5 * d * tau - 3 * drift) * tau - 2 * (a * sin + b * (1 - cos))
        return np.array([x, y, b * cos - a * sin - 2 * d, drift - d * tau - 2 * x])

    def distance(tau: np.ndarray | float) -> np.ndarray:
        return np.hypot(*motion(tau)[:2])

    def opening(tau: float) -> float:
        return float(motion(tau)[:2] @ motion(tau)[2:])

    grid = np.geomspace(1e-3 * k / (1 + abs(d)), _ORBITS * math.tau, 20_000)
    beyond = int(np.argmax(distance(grid) > 1))
    if not beyond:
        raise InputError(f"the tether is not taut again in {_ORBITS} orbits; check the drag")
    taut = brentq(lambda tau: distance(tau) - 1, grid[beyond - 1], grid[beyond])
    nearest = int(distance(grid[:beyond]).argmin())
    closest = brentq(opening, grid[nearest - 1], grid[nearest + 1])
    tau = np.linspace(0, taut, 501)
    return {
        "approach": Estimate(length_m * (1 - distance(closest)), "m"),
        "closest_ratio": Estimate(distance(closest)),
        "closest_time": Estimate(closest / n, "s"),
        "taut_time": Estimate(taut / n, "s"),
        "snatch_speed": Estimate(opening(taut) * n * length_m, "m/s"),
        "distance": Series(tau / n, length_m * distance(tau), "m"),
        "path": Series(tau / n, length_m * motion(tau)[:2].T, "m", components=("up", "forward")),
    }


@step(
    "loss-of-tension",
    outputs={
        "time": Output(
            Estimate, "s", "From the start until it first falls to `share` of the first"
        ),
    },
)
def loss_of_tension(
    tension: Annotated[Series, Param("At one place, from the jam on", "N")],
    share: Annotated[float, Param("Half marks the middle of a front", above=0, at_most=0.99)] = 0.5,
) -> Outputs:
    """When an unloading front arrives."""
    values, time_s = tension.values, tension.time_s
    if values.ndim != 1 or not len(tension) or not values[0] > 0:
        raise InputError(f"{tension.name} must be a scalar that starts above zero")
    after = int(np.argmax(values <= share * values[0]))
    if not after:
        raise InputError(
            f"{tension.name} never falls to {share:g} of its first value; lengthen the run"
        )
    when_s = np.interp(share * values[0], values[[after, after - 1]], time_s[[after, after - 1]])
    return {"time": Estimate(when_s - time_s[0], "s")}
