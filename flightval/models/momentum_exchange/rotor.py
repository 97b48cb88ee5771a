"""A tether with a payload at each tip, which a solar-powered motor in the middle spins up."""

import math
from typing import Annotated

import numpy as np

from flightval.core.clock import Clock, Instant
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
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
from flightval.models.system import Orbit

_SAMPLES_PER_TURN, _FEWEST_PER_TURN, _USUAL_MOST_SAMPLES = 200, 8, 50_000


def _check(arguments: Configured) -> None:
    equal_payloads(arguments)
    if arguments["eclipses"] and arguments["epoch"] is None:
        raise InputError(
            "eclipses need the Sun's place; set system.environment.epoch, or eclipses = false"
        )


def _published_start(
    orbit: np.ndarray, arm: np.ndarray, arm_rate: np.ndarray, whole: float, lumped: float
) -> list[float]:
    """McKenzie's angles, which count from the local east and north, and their momenta."""
    from flightval.models.momentum_exchange.rotor_kernel import local_frame

    *axes, turn = map(np.array, local_frame(tuple(orbit[:3]), tuple(orbit[3:])))
    arm, arm_rate = np.array(axes) @ arm, np.array(axes) @ arm_rate
    psi, alpha = math.atan2(arm[1], arm[0]), -math.asin(np.clip(arm[2], -1, 1))
    _, ahead, north = pair.direction(psi, -alpha)
    own = arm_rate - np.cross(turn, arm)
    cos = math.cos(alpha)
    in_plane = lumped * cos * (arm_rate @ ahead) + whole * (own @ ahead) / cos
    return [psi, alpha, in_plane, -(lumped * arm_rate + whole * own) @ north]


@step(
    "motorised-dumbbell",
    role="model",
    outputs={
        "tip_speed": Output(Series, "m/s", "Relative to the hub, against the stars"),
        "tension": Output(Series, "N", "At the hub"),
        "tip_tension": Output(Series, "N", "At a payload"),
        "pitch": Output(Series, "deg", "From the vertical, in the orbit's plane; not wrapped"),
        "roll": Output(Series, "deg", "Out of that plane"),
        "tilt": Output(Series, "deg", "Of the spin's plane from the orbit's"),
        "final_tip_speed": Output(Estimate, "m/s", "At the end of the run"),
        "final_tension": Output(Estimate, "N", "At the root, at the end"),
        "eclipse_share": Output(Estimate, "", "Of the run; 0 if eclipses are off"),
        "momentum_gain": Output(Estimate, "N m s", "Of the true momentum, on the orbit's normal"),
        "impulse": Output(Estimate, "N m s", "Of motor and gravity, which that gain must equal"),
    },
    assumes=assuming(
        *RIGID_ARMS, "constant length", "spherical gravity", "linear gravity gradient"
    ),
    check=_check,
)
def motorised_dumbbell(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    orbit: Annotated[Orbit, FromSystem("orbit")],
    duration_s: Annotated[float, Param("Of the run", "s", above=0)],
    torque_n_m: Annotated[float, Param("Of the motor, about the orbit's normal", "N m")] = 0.0,
    eclipses: Annotated[bool, Param("Whether the torque follows the sunlight")] = True,
    pitch_rad: pair.Pitch = 0.0,
    roll_rad: pair.Roll = 0.0,
    pitch_rate_rad_per_s: pair.PitchRate = 0.0,
    roll_rate_rad_per_s: pair.RollRate = 0.0,
    mechanics: Mechanics = "correct",
    epoch: Annotated[str | None, FromSystem("environment.epoch")] = None,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Spin-up of a rigid, balanced rotor on a Kepler orbit, and its motion out of the plane.

    The tether's length runs from tip to tip. The stator, which takes the motor's reaction, is
    left out. The published form takes its torque about the local north, and fails near the poles.
    """
    from flightval.environment import sky
    from flightval.mechanics.ode import integrate
    from flightval.models.momentum_exchange import rotor_kernel

    arm_m, payload_kg = arm_and_payload(length_m, masses_kg, ends)
    whole, lumped = (
        2 * arm_m**2 * (payload_kg + line_density_kg_per_m * arm_m / k) for k in (3, 4)
    )
    clock = Clock(epoch=Instant.from_utc(epoch)) if epoch else Clock()
    start, arm, spin = pair.swinging(
        orbit, mu, pitch_rad, roll_rad, pitch_rate_rad_per_s, roll_rate_rad_per_s
    )
    radius_m = float(np.linalg.norm(start[:3]))
    n = pair.mean_motion_rad_per_s(radius_m, mu)
    # Each sample of the Sun is a day from the next, and the kernel interpolates.
    days_s = 86_400.0 * np.arange(duration_s // 86_400 + 2) if eclipses else np.zeros(0)
    fastest = np.linalg.norm(spin) + 2 * n + abs(torque_n_m) * duration_s / whole
    usual_s = max(math.tau / fastest / _SAMPLES_PER_TURN, duration_s / _USUAL_MOST_SAMPLES)
    time_s = pair.sample_times_s(duration_s, min(usual_s, math.tau / fastest / _FEWEST_PER_TURN))
    sun_m = sky.sun_and_moon_m(clock.epoch, days_s)[:, 0] if clock.epoch else np.zeros(0)

    rates, attitude, sizes = rotor_kernel.rod, [*arm, *spin], [1, 1, 1, n, n, n]
    if mechanics == "published":
        if abs(math.cos(orbit.inclination_rad)) < 0.02 or abs(math.cos(roll_rad)) < 0.02:
            raise InputError("the published form is singular at the poles; use 'correct'")
        attitude = _published_start(start, arm, np.cross(spin, arm), whole, lumped)
        rates, sizes = rotor_kernel.published, [1, 1, whole * n, whole * n]
    rows = integrate(
        rates,
        [*start, *attitude, 0, 0, 0],
        [torque_n_m, whole, lumped, mu, *sun_m.ravel()],
        time_s,
        [*[radius_m] * 3, *[radius_m * n] * 3, *sizes, *[whole * n] * 3],
        recorded=rotor_kernel.RECORDED,
        tolerance=1e-11,
        longest_s=0.02 / n,  # so that no step leaps a short eclipse
    )
    impulse, arms, arm_rates, lit = rows[-1, -10:-7], rows[:, -7:-4], rows[:, -4:-1], rows[:, -1]
    distance_m, normal = np.linalg.norm(rows[:, :3], axis=1), np.cross(start[:3], start[3:])
    up, normal = rows[:, :3] / distance_m[:, None], normal / np.linalg.norm(normal)
    upward, forward = (arms * up).sum(axis=1), (arms * np.cross(normal, up)).sum(axis=1)
    pitch = np.unwrap(np.arctan2(forward, upward))
    pitch += math.tau * round((pitch_rad - pitch[0]) / math.tau)
    spins, rate = np.cross(arms, arm_rates), np.linalg.norm(arm_rates, axis=1)
    pull = rate**2 + mu / distance_m**3 * (3 * upward**2 - 1)
    tension_n = root_tension_n(arm_m, payload_kg, line_density_kg_per_m, pull)
    pushed, message = int((tension_n < 0).sum()), "samples need the arms to push, as no tether can"
    problems = (Problem("slack", pushed, message),) if pushed else ()
    tilt = np.arctan2(np.linalg.norm(np.cross(spins, normal), axis=1), spins @ normal)
    series = {
        "tip_speed": (arm_m * rate, "m/s"),
        "tension": (tension_n, "N"),
        "tip_tension": (payload_kg * arm_m * pull, "N"),
        "pitch": (np.degrees(pitch), "deg"),
        "roll": (np.degrees(np.arcsin(np.clip(arms @ normal, -1, 1))), "deg"),
        "tilt": (np.degrees(tilt), "deg"),
    }
    return {
        **{k: Series(time_s, *each, clock=clock, problems=problems) for k, each in series.items()},
        "final_tip_speed": Estimate(arm_m * rate[-1], "m/s"),
        "final_tension": Estimate(tension_n[-1], "N"),
        "eclipse_share": Estimate(1 - np.trapezoid(lit) / (lit.size - 1)),
        "momentum_gain": Estimate(whole * (spins[-1] - spins[0]) @ normal, "N m s"),
        "impulse": Estimate(impulse @ normal, "N m s"),
    }
