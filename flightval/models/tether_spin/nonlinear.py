"""Steps: large coning of a spinning body on a tether, and the state in which it ends."""

import math
from dataclasses import replace
from typing import Annotated, Any, cast

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.models.pair import sample_times_s
from flightval.models.system import Vector
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin.coning import Motion, off_axis_rad
from flightval.models.tether_spin.spinner import Spinner

Duration = Annotated[float, Param("Of the run", "s", above=0)]
Start = Annotated[float, Param("The time at which the run starts", "s")]
TipOff = Annotated[tuple[float, float], Param("Rates about x and y at the start", "rad/s")]
Tilt = Annotated[
    float, Param("Of the spin axis from the tether, at the start", "rad", at_least=0, at_most=2)
]
_TiltAxis = Annotated[float, Param("The axis of that tilt, from the body's x towards y", "rad")]
_Interval = Annotated[
    float | None, Param("Between samples; by default a sixteenth of a turn", "s", above=0)
]

_XYZ = ("x", "y", "z")
_SAMPLES_PER_TURN = 16
_TURNS_IN_MEAN = 20
STEEP = 0.3  # the slope of a string at which its quadratic strain is 2 % too high
_STEP_RATE = 6.0  # a stable step of the integrator, times the fastest rate
_MOST_WORK = 2e8  # steps times coordinates: some minutes

ATTITUDE = {
    "nutation": Output(Series, "deg", "From the spin axis to the body's own angular momentum"),
    "spin": Output(Series, "Hz", "About the body's z axis"),
    "despin_torque": Output(Series, "N m", "About that axis, without its ripple"),
    "final_nutation": Output(Estimate, "deg", "At the end of the run"),
    "final_spin": Output(Estimate, "Hz", "At the end of the run"),
    "peak_despin_torque": Output(Estimate, "N m", "Negative against the spin"),
}
_CONING = ATTITUDE | {
    "coning": Output(Series, "deg", "From the tether's line to the spin axis"),
    "peak_coning": Output(Estimate, "deg", "The largest of the run"),
    "rate": Output(Series, "rad/s", "Angular velocity", frame="body"),
}


def attitude_outputs(
    time_s: np.ndarray,
    nutation_rad: np.ndarray,
    spin_rad_per_s: np.ndarray,
    despin_n_m: np.ndarray,
    problems: tuple[Problem, ...],
) -> dict[str, Any]:
    """The outputs `ATTITUDE`."""
    angle_deg, spin_hz = np.degrees(nutation_rad), spin_rad_per_s / math.tau
    against_n_m = float((despin_n_m * np.sign(spin_hz[0])).min())
    found = {
        "nutation": Series(time_s, angle_deg, "deg"),
        "spin": Series(time_s, spin_hz, "Hz"),
        "despin_torque": Series(time_s, despin_n_m, "N m"),
        "final_nutation": Estimate(angle_deg[-1], "deg"),
        "final_spin": Estimate(spin_hz[-1], "Hz"),
        "peak_despin_torque": Estimate(against_n_m, "N m"),
    }
    return {name: replace(each, problems=problems) for name, each in found.items()}


def _outputs(
    time_s: np.ndarray,
    rate: np.ndarray,
    coning_rad: np.ndarray,
    nutation_rad: np.ndarray,
    despin_n_m: np.ndarray,
    problems: tuple[Problem, ...],
) -> dict[str, Any]:
    coning_deg = np.degrees(coning_rad)
    return attitude_outputs(time_s, nutation_rad, rate[:, 2], despin_n_m, problems) | {
        "coning": Series(time_s, coning_deg, "deg", problems=problems),
        "peak_coning": Estimate(coning_deg.max(), "deg", problems=problems),
        "rate": Series(time_s, rate, "rad/s", frame="body", components=_XYZ, problems=problems),
    }


def _despin_n_m(time_s: np.ndarray, torque_n_m: np.ndarray, case: Spinner) -> np.ndarray:
    """A running mean, whose window is cut short at the ends."""
    half = round(_TURNS_IN_MEAN * math.pi / case.spin_rad_per_s / (time_s[1] - time_s[0]))
    at, sums = np.arange(len(time_s)), np.r_[0.0, np.cumsum(torque_n_m)]
    low, high = np.maximum(at - half, 0), np.minimum(at + half + 1, len(time_s))
    return (sums[high] - sums[low]) / (high - low)


def _times_s(case: Spinner, start_s: float, duration_s: float, each_s: float | None) -> np.ndarray:
    turn_s = math.tau / max(case.spin_rad_per_s, case.precession_rad_per_s)
    return start_s + sample_times_s(duration_s, each_s or turn_s / _SAMPLES_PER_TURN)


def _signed(tether: Any, end: Any, rigid: bool) -> tuple[Spinner, float, tuple[float, ...]]:
    """The spinner, its wheel along z, and its attachment with z towards the tether."""
    case, (x_m, y_m, z_m) = system.spinner(tether, end, rigid), end.attachment_m
    # A body whose root is on its −z side is the mirror image of one that has it on +z.
    return case, math.copysign(1, end.spin_hz) * case.wheel_n_m_s, (x_m, y_m, abs(z_m))


def _mirror(end: Any) -> np.ndarray:
    """What that reflection does to rates and axes of rotation."""
    side = -1.0 if end.attachment_m[2] < 0 else 1.0
    return np.array([side, side, 1.0])


def _first_rate(end: Any, tip_off_rad_per_s: tuple[float, float]) -> np.ndarray:
    return _mirror(end) * np.array([*tip_off_rad_per_s, math.tau * end.spin_hz])


def _coning_assumes(arguments: Configured) -> list[str]:
    steady = () if arguments["stretch"] else ("constant tension",)
    return system.as_configured(*system.MIRRORED, *steady)(arguments)


def check_coning(arguments: Configured) -> None:
    system.check_described(arguments)
    if arguments.get("stretch", True):
        system.need(arguments["tether"], "tether", "stiffness")


def _refuse_stiff(case: Spinner, count: int, duration_s: float) -> None:
    """Damping makes the highest modes decay so fast that it, not the motion, sets the step."""
    highest = (2 * count - 1) * case.string_rad_per_s
    rate = highest + 4 * count * case.root_factor * case.root_damping_s * highest**2 / 3
    if rate * duration_s / _STEP_RATE * (7 + 4 * count) > _MOST_WORK:
        raise InputError(
            f"{count} string modes over {duration_s:g} s would take too long; "
            "lower 'string_modes' or shorten the duration"
        )


@step(
    "coning",
    role="model",
    outputs=_CONING
    | {
        "tension": Output(Series, "N", "Even along the tether"),
        "midspan": Output(Series, "m", "How far the middle of the tether is from its line"),
        "energy": Output(Series, "J", "Of one body and half the tether"),
        "momentum": Output(Series, "N m s", "Of the same, about the tether's line"),
    },
    assumes=_coning_assumes,
    check=check_coning,
    heavy=True,
)
def coning(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    duration_s: Duration,
    tilt_rad: Tilt = 0.0,
    tilt_axis_rad: _TiltAxis = 0.0,
    tip_off_rad_per_s: TipOff = (0.0, 0.0),
    start_s: Start = 0.0,
    interval_s: _Interval = None,
    rigid: system.Rigid = False,
    string_modes: system.OddModes = None,
    stretch: Annotated[
        bool, Param("Whether coning stretches the tether, as between bodies held apart")
    ] = True,
) -> Outputs:
    """Large coning with tether, root, booms and wheel: Tyc's nonlinear assumed-modes model.

    The other body moves as its mirror image. Tether and booms start straight and at rest.
    Free bodies give way to a slow change of tension: for them, set stretch = false.
    """
    case, wheel_n_m_s, attachment_m = _signed(tether, end, rigid)
    count, problems = system.odd_modes(case, string_modes)
    _refuse_stiff(case, count, duration_s)
    time_s, mirror = _times_s(case, start_s, duration_s, interval_s), _mirror(end)
    axis = mirror * [math.cos(tilt_axis_rad), math.sin(tilt_axis_rad), 0]
    run = Motion(
        replace(case, wheel_n_m_s=wheel_n_m_s),
        cast(Vector, end.inertia_kg_m2),
        attachment_m,
        (tether.stiffness_n or 0.0) * stretch,
        tether.axial_damping_s,
        count,
    ).run(
        np.r_[math.cos(tilt_rad / 2), math.sin(tilt_rad / 2) * axis],
        _first_rate(end, tip_off_rad_per_s),
        time_s,
    )
    problems += system.idealised(end, axisymmetric=False)
    if slack := int((run.tension_n <= 0).sum()):
        message = (
            "samples have no tension; this model lets the tether push, and is wrong from there"
        )
        problems += (Problem("slack", slack, message),)
    if steep := int((run.slope > STEEP).sum()):
        message = f"samples have an rms slope of the tether above {STEEP}, which is not small"
        problems += (Problem("steep", steep, message),)
    more = {
        "tension": (run.tension_n, "N"),
        "midspan": (run.midspan_m, "m"),
        "energy": (run.energy_j, "J"),
        "momentum": (run.momentum_n_m_s, "N m s"),
    }
    angles, despin_n_m = (
        (run.coning_rad, run.nutation_rad),
        _despin_n_m(time_s, run.torque_n_m, case),
    )
    return _outputs(time_s, mirror * run.rate_rad_per_s, *angles, despin_n_m, problems) | {
        name: Series(time_s, *each, problems=problems) for name, each in more.items()
    }


PULLED = (*system.MIRRORED, "massless tether", "straight tether", "constant tension")


@step(
    "rigid-coning",
    role="model",
    outputs=_CONING,
    assumes=system.as_configured(*PULLED),
    check=system.check_spinning,
    heavy=True,
)
def rigid_coning(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    duration_s: Duration,
    tilt_rad: Tilt = 0.0,
    tilt_axis_rad: _TiltAxis = 0.0,
    tip_off_rad_per_s: TipOff = (0.0, 0.0),
    start_s: Start = 0.0,
    interval_s: _Interval = None,
) -> Outputs:
    """Euler's equations for a rigid body under a steady pull, through a root that bends.

    With u along the tether, the torque is (T a + k z) × u − η k (ω − (ω·u) u).
    """
    from flightval.mechanics.ode import integrate
    from flightval.models.tether_spin.pulled_rates import rates

    case, wheel_n_m_s, attachment_m = _signed(tether, end, rigid=True)
    time_s, mirror = _times_s(case, start_s, duration_s, interval_s), _mirror(end)
    across = math.sin(tilt_rad) * mirror[:2] * [-math.sin(tilt_axis_rad), math.cos(tilt_axis_rad)]
    state = np.r_[across, math.cos(tilt_rad), _first_rate(end, tip_off_rad_per_s)]
    constants = [
        *cast(Vector, end.inertia_kg_m2),
        *attachment_m,
        wheel_n_m_s,
        case.tension_n,
        case.root_n_m,
    ]
    constants.append(case.root_n_m * case.root_damping_s)
    rows = integrate(rates, state, constants, time_s, 1e-3, recorded=1)
    up, rate = rows[:, :3], rows[:, 3:6]
    return _outputs(
        time_s,
        mirror * rate,
        np.arctan2(np.hypot(up[:, 0], up[:, 1]), up[:, 2]),
        off_axis_rad(rate * end.inertia_kg_m2 + [0, 0, wheel_n_m_s]),
        _despin_n_m(time_s, rows[:, 6], case),
        system.idealised(end, axisymmetric=False),
    )
