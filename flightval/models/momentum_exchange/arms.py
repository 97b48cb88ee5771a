"""Two arms that a spinning hub pays out against a brake, or reels in."""

import threading
import warnings
from typing import Annotated, Any

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.models import pair
from flightval.models.momentum_exchange.mechanics import (
    RIGID_ARMS,
    Mechanics,
    arm_and_payload,
    assuming,
    equal_payloads,
)

_Hub = Annotated[float, FromSystem("hub.mass")]
_Start = Annotated[float, Param("Length of each arm at the start", "m", above=0)]
_Spin = Annotated[float, Param("At the start, against the stars", "rad/s")]
_Duration = Annotated[float, Param("Of the run", "s", above=0)]
_Lead = Annotated[float, Param("Of the second arm, from the line of the first", "rad")]
_Beads = Annotated[
    int | None, Param("Lump each arm into so many; by default it is uniform", at_least=1)
]
_BeadMass = Annotated[
    float | None, Param("Of one bead, whatever the length, in place of the tether", "kg", above=0)
]
_ASSUMES = assuming(
    *set(RIGID_ARMS) - {"mirror symmetry", "no damping"}, "planar motion", "no gravity"
)
_OUTPUTS = {
    "length": Output(Series, "m", "Of an arm; the mean of the two, as are spin and tension"),
    "spin": Output(Series, "rad/s", "Inertial"),
    "tension": Output(Series, "N", "At the hub, from the spin"),
    "misalignment": Output(Series, "deg", "Of the second arm from the line of the first"),
    "offset": Output(Series, "m", "Of the mass centre from the hub"),
    "final_length": Output(Estimate, "m", "Of an arm, at the end"),
    "final_spin": Output(Estimate, "rad/s", "At the end"),
    "peak_spin": Output(Estimate, "rad/s", "The highest in the run"),
    "momentum_gain": Output(Estimate, "N m s", "Of the true angular momentum"),
    "impulse": Output(Estimate, "N m s", "Of the torques, which that gain must equal"),
}
_SAMPLES = 4001
_MOST_STEPS_PER_SAMPLE = 20_000
_ONE_AT_A_TIME = threading.Lock()  # before scipy 1.17, LSODA keeps its state in globals


def _masses(
    length_m: float,
    density_kg_per_m: float,
    payload_kg: float,
    hub_kg: float,
    beads: int | None,
    bead_mass_kg: float | None,
) -> tuple[float, float, float, float, float]:
    """The first five fields of the kernel's `Arms`."""
    square = (2 * beads + 1) / (6 * (beads + 1)) if beads else 1 / 3
    if bead_mass_kg is None:
        total_kg = hub_kg + 2 * payload_kg + density_kg_per_m * length_m
        return payload_kg, payload_kg, density_kg_per_m / 2, density_kg_per_m * square, total_kg
    if not beads:
        raise InputError("'bead_mass' needs 'beads'; add it")
    arm_kg = beads * bead_mass_kg
    total_kg = hub_kg + 2 * (payload_kg + arm_kg)
    return payload_kg + arm_kg / 2, payload_kg + arm_kg * square, 0.0, 0.0, total_kg


def _follow(
    arms: Any, start_m: float, spin: float, lead_rad: float, duration_s: float, most_m: float
) -> Outputs:
    from scipy.integrate import ODEintWarning, odeint

    from flightval.models.momentum_exchange.arms_kernel import motion, rates

    constants, state = np.array(arms, float), np.array([lead_rad, start_m, start_m, 0, 0, 0, 0, 0])
    inertia = arms.spin_factor * (arms.fixed_2_kg + arms.growing_2_kg_per_m * start_m) * start_m**2
    # The speeds are linear in the momenta, so four trials give those that start the run.
    trials = [state + np.eye(8)[i] * inertia for i in range(3, 7)]
    rest, *moved = (motion(0.0, each, constants)[[8, 9, 1, 2]] for each in (state, *trials))
    wanted = np.array([spin, spin, rest[2], rest[3]]) - rest
    state[3:7] = inertia * np.linalg.lstsq((np.array(moved) - rest).T, wanted, rcond=None)[0]

    # The first seconds hold the peak of a pay-out, so they are sampled more finely.
    time_s = duration_s * np.linspace(0, 1, _SAMPLES) ** 2
    size = inertia * (abs(spin) + 1 / duration_s)
    scale = np.array([1e-2, 1, 1, 1e-6 * size, 1e-6 * size, size / start_m, size / start_m, size])
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore", ODEintWarning)
        states, about = odeint(
            *(rates, state, time_s, (constants,)),
            tfirst=True,
            rtol=1e-9,
            atol=1e-9 * scale,
            tcrit=[duration_s],
            mxstep=_MOST_STEPS_PER_SAMPLE,
            full_output=True,
        )
    lost = ~(about["tcur"] >= time_s[1:] * (1 - 1e-9)) | ~(states[1:, 1:3] > 0).all(axis=1)
    if lost.any():
        raise InputError(
            f"the arms could not be followed past {time_s[lost.argmax()]:.6g} s; "
            "shorten the duration, or check the brake and the torque"
        )
    more = np.array([motion(t, each, constants) for t, each in zip(time_s, states, strict=True)])
    length_m, spins = states[:, 1:3].mean(axis=1), more[:, 8:10].mean(axis=1)
    tension_n = spins**2 * length_m * (arms.fixed_1_kg + arms.growing_1_kg_per_m * length_m)
    over = int((length_m > most_m * (1 + 1e-9)).sum())
    message = f"samples have an arm longer than half of the tether, {most_m:g} m"
    problems = (Problem("out of tether", over, message),) if over else ()
    return {
        "length": Series(time_s, length_m, "m", problems=problems),
        "spin": Series(time_s, spins, "rad/s"),
        "tension": Series(time_s, tension_n, "N"),
        "misalignment": Series(time_s, np.degrees(states[:, 0]), "deg"),
        "offset": Series(time_s, more[:, 10], "m"),
        "final_length": Estimate(length_m[-1], "m", problems=problems),
        "final_spin": Estimate(spins[-1], "rad/s"),
        "peak_spin": Estimate(spins[np.abs(spins).argmax()], "rad/s"),
        "momentum_gain": Estimate(more[-1, 11] - more[0, 11], "N m s"),
        "impulse": Estimate(states[-1, 7], "N m s"),
    }


@step("two-arm-deployment", role="model", outputs=_OUTPUTS, assumes=_ASSUMES, check=equal_payloads)
def two_arm_deployment(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    hub_kg: _Hub,
    start_m: _Start,
    spin_rad_per_s: _Spin,
    duration_s: _Duration,
    brake_kg_per_m: Annotated[float, Param("Force over speed squared", "kg/m", at_least=0)],
    torque_n_m: Annotated[float, Param("On each arm: the steady part", "N m")] = 0.0,
    ramp_n_m_per_s: Annotated[float, Param("Adds ramp × t to it", "N m/s")] = 0.0,
    surge_n_m: Annotated[float, Param("Adds surge × exp(−surge_time / t)", "N m")] = 0.0,
    surge_time_s: Annotated[float, Param("Of that surge", "s", at_least=0)] = 0.0,
    misalignment_rad: _Lead = 0.0,
    beads: _Beads = None,
    bead_mass_kg: _BeadMass = None,
    mechanics: Mechanics = "correct",
    ends: pair.Ends = None,
) -> Outputs:
    """A motor spins two arms up while their own pull pays them out against a brake."""
    from flightval.models.momentum_exchange.arms_kernel import Arms

    arm_m, payload_kg = arm_and_payload(length_m, masses_kg, ends)
    arms = Arms(
        *_masses(length_m, line_density_kg_per_m, payload_kg, hub_kg, beads, bead_mass_kg),
        *(1 + (mechanics == "published"), torque_n_m, ramp_n_m_per_s, surge_n_m, surge_time_s),
        brake_kg_per_m,
    )
    return _follow(arms, start_m, spin_rad_per_s, misalignment_rad, duration_s, arm_m)


@step("two-arm-recovery", role="model", outputs=_OUTPUTS, assumes=_ASSUMES, check=equal_payloads)
def two_arm_recovery(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    hub_kg: _Hub,
    start_m: _Start,
    spin_rad_per_s: _Spin,
    duration_s: _Duration,
    speed_m_per_s: Annotated[float, Param("Of reeling in", "m/s", above=0)],
    brake_n_m_s: Annotated[float, Param("Torque on each arm over spin", "N m s", at_least=0)] = 0.0,
    misalignment_rad: _Lead = 0.0,
    beads: _Beads = None,
    bead_mass_kg: _BeadMass = None,
    mechanics: Mechanics = "correct",
    ends: pair.Ends = None,
) -> Outputs:
    """Two spinning arms are reeled in at a steady speed, while a brake takes their spin."""
    from flightval.models.momentum_exchange.arms_kernel import Arms

    if speed_m_per_s * duration_s >= start_m:
        raise InputError(
            f"the arms are fully in after {start_m / speed_m_per_s:g} s; end the run before that"
        )
    arm_m, payload_kg = arm_and_payload(length_m, masses_kg, ends)
    arms = Arms(
        *_masses(length_m, line_density_kg_per_m, payload_kg, hub_kg, beads, bead_mass_kg),
        1 + (mechanics == "published"),
    )._replace(spin_brake_n_m_s=brake_n_m_s, reel_m_per_s=speed_m_per_s)
    return _follow(arms, start_m, spin_rad_per_s, misalignment_rad, duration_s, arm_m)
