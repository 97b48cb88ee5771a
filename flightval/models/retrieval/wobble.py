"""The wobble of a subsatellite about its tether: Euler's equations, and the closed forms."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.models.pair import sample_times_s
from flightval.models.system import Vector

Tilt = Annotated[
    float, Param("Of the body from the tether, at the start", "rad", at_least=0, at_most=math.pi)
]
TiltAxis = Annotated[float, Param("The axis of that tilt, from the body's x towards y", "rad")]
SAMPLES_PER_SWING = 64  # puts the peaks of a parabola through three within 4 ppm

_Body = Annotated[str, Param("The subsatellite")]
_Inertia = Annotated[Vector, FromSystem("body.{body}.inertia")]
_Attachment = Annotated[Vector, FromSystem("body.{body}.attachment")]
_Dashpot = Annotated[float, Param("Of tether or reel, along the tether", "N s/m", at_least=0)]
_Modulation = Annotated[
    float, Param("Share of the tension that is varied against the swing", at_least=0, at_most=1)
]
_HELD = ("rigid bodies", "fixed mass centres", "straight tether", "massless tether")
_HELD_TOO = ("no root bending", "no gravity", "no drag", "no current")


def swing_rates_rad_per_s(inertia_kg_m2: Vector, lever_m: float, tension_n: float) -> np.ndarray:
    """Of small swings about x and about y."""
    return np.sqrt(lever_m * tension_n / np.array(inertia_kg_m2[:2]))


def lever_arm_m(attachment_m: Vector) -> float:
    """From the mass centre to the tether's root, which must lie on the body's z axis."""
    if attachment_m[0] or attachment_m[1] or not attachment_m[2]:
        raise InputError(
            "this model needs the attachment on the body's z axis, away from the mass centre; "
            "use 'top-level' for any other"
        )
    return abs(attachment_m[2])


def tilted(tilt_rad: float, axis_rad: float, sense: float) -> np.ndarray:
    """The inertial x and y axes, seen from a body whose z is tilted from `sense` times x."""
    from scipy.spatial.transform import Rotation

    axis = np.array([math.cos(axis_rad), math.sin(axis_rad), 0.0])
    upright = np.array([[0.0, 0.0, sense], [0.0, -sense, 0.0]])  # the body's x along inertial z
    return Rotation.from_rotvec(-tilt_rad * axis).apply(upright)


def peaks(time_s: np.ndarray, angle_rad: np.ndarray) -> Series:
    """The largest angle of each half swing; the angle itself, where it has no such peaks."""
    before, middle, after = angle_rad[:-2], angle_rad[1:-1], angle_rad[2:]
    found = np.flatnonzero((middle > before) & (middle >= after))
    if found.size < 2:
        return Series(time_s, np.degrees(angle_rad), "deg")
    slope, bend = (after - before)[found] / 2, (before - 2 * middle + after)[found]
    at_s = time_s[found + 1] - slope / bend * (time_s[1] - time_s[0])
    height_rad = middle[found] - slope**2 / (2 * bend)
    if angle_rad[0] > angle_rad[1]:
        at_s, height_rad = np.append(time_s[0], at_s), np.append(angle_rad[0], height_rad)
    return Series(at_s, np.degrees(height_rad), "deg")


def _history(tension: Series) -> tuple[np.ndarray, np.ndarray, tuple[Problem, ...]]:
    if tension.values.ndim != 1:
        raise InputError(f"{tension.name} is not a scalar; pick one component with [name]")
    good = np.isfinite(tension.values)
    time_s, first = np.unique(tension.time_s[good], return_index=True)
    if time_s.size < 2:
        raise InputError(f"{tension.name} needs samples at two times or more")
    lost, message = len(tension) - time_s.size, "samples of the tension are missing or repeated"
    problems = (Problem("bridged", lost, f"{message}, and were bridged"),) if lost else ()
    return time_s, tension.values[good][first], problems


def _one_tension(arguments: Configured) -> None:
    if arguments["history"] is None and None in (arguments["tension_n"], arguments["duration_s"]):
        raise InputError(
            "it needs a 'history' of the tension, or system.tether.tension and 'duration'"
        )


def _rotation_assumes(arguments: Configured) -> Iterator[str]:
    yield from (*_HELD, *_HELD_TOO)
    if not any(arguments[key] for key in ("dashpot_n_s_per_m", "modulation", "joint_n_m_s")):
        yield "no damping"


@step(
    "subsatellite-rotation",
    role="model",
    outputs={
        "angle": Output(Series, "deg", "Between the tether and the body's z axis"),
        "amplitude": Output(Series, "deg", "The peaks of that angle"),
        "tension": Output(Series, "N", "With the dashpot's and the controller's shares"),
        "energy": Output(Series, "J", "Of rotation, and that stored against the tension"),
        "rate": Output(Series, "rad/s", "Angular velocity", frame="body"),
    },
    assumes=_rotation_assumes,
    check=_one_tension,
)
def subsatellite_rotation(
    body: _Body,
    inertia_kg_m2: _Inertia,
    attachment_m: _Attachment,
    tilt_rad: Tilt,
    tension_n: Annotated[float | None, FromSystem("tether.tension")] = None,
    spin_hz: Annotated[float | None, FromSystem("body.{body}.spin")] = None,
    history: Annotated[Series | None, Param("The tension, in place of the system's", "N")] = None,
    duration_s: Annotated[float | None, Param("By default the history's", "s", above=0)] = None,
    tilt_axis_rad: TiltAxis = 0.0,
    circularity: Annotated[
        float, Param("0 starts from rest; ±1 starts a circular wobble", at_least=-1, at_most=1)
    ] = 0.0,
    decay_per_s: Annotated[float, Param("The tension falls as exp(−decay t)", "1/s")] = 0.0,
    period_s: Annotated[float, Param("Of `dip` and `sway`", "s", above=0)] = 200.0,
    dip: Annotated[
        float, Param("The tension goes as 1 − dip sin(2π t / period)", at_least=-1, at_most=1)
    ] = 0.0,
    sway_rad: Annotated[float, Param("The tether turns about x by sway sin(…)", "rad")] = 0.0,
    dashpot_n_s_per_m: _Dashpot = 0.0,
    modulation: _Modulation = 0.0,
    joint_n_m_s: Annotated[float, Param("Of a lever arm's viscous joint", "N m s", at_least=0)] = 0,
) -> Outputs:
    """A rigid body, held at its mass centre, under a tether whose pull and direction change."""
    from flightval.mechanics.ode import integrate
    from flightval.models.retrieval import kernel

    lever_m, start_s, clock, problems = lever_arm_m(attachment_m), 0.0, Clock(), ()
    table_s, table_n = np.array([0.0, duration_s or 0.0]), np.full(2, tension_n or 0.0)
    if history is not None:
        table_s, table_n, problems = _history(history)  # type: ignore[assignment]
        start_s, clock, table_s = table_s[0], history.clock, table_s - table_s[0]
    duration_s = duration_s or table_s[-1]
    if duration_s > table_s[-1]:
        raise InputError(f"the history lasts only {table_s[-1]:g} s; shorten the duration")
    most_n = table_n.max() * (1 + abs(dip)) * math.exp(min(max(0, -decay_per_s * duration_s), 99))
    fastest = swing_rates_rad_per_s(inertia_kg_m2, lever_m, max(most_n, 0)).max()
    fastest += math.tau * (abs(spin_hz or 0) + bool(dip or sway_rad) / period_s + 1 / duration_s)
    time_s = sample_times_s(duration_s, math.tau / fastest / SAMPLES_PER_SWING)

    across_kg_m2 = (inertia_kg_m2[0] + inertia_kg_m2[1]) / 2
    rate = np.array([0.0, 0.0, math.tau * (spin_hz or 0)])
    if circularity:
        if tilt_rad >= math.pi / 2:
            raise InputError("a circular wobble needs a tilt under 90 deg")
        square = lever_m * max(table_n[0], 0) / (across_kg_m2 * math.cos(tilt_rad))
        size = circularity * math.sqrt(square) * math.sin(tilt_rad)
        rate[:2] = -size * math.sin(tilt_axis_rad), size * math.cos(tilt_axis_rad)
    rows = integrate(
        kernel.held,
        [*tilted(tilt_rad, tilt_axis_rad, np.sign(attachment_m[2])).ravel(), *rate],
        np.concatenate(
            [
                [*inertia_kg_m2, *attachment_m, decay_per_s, dip, sway_rad, math.tau / period_s],
                [dashpot_n_s_per_m, modulation, joint_n_m_s, across_kg_m2],
                *(table_s, table_n),
            ]
        ),
        time_s,
        np.repeat([1, 1, fastest], 3) * max(tilt_rad, 1e-3),
        recorded=3,
    )
    time_s, (pull_n, angle_rad, energy_j) = time_s + start_s, rows[:, -3:].T
    top = peaks(time_s, angle_rad)
    return {
        "angle": Series(time_s, np.degrees(angle_rad), "deg", clock=clock, problems=problems),
        "amplitude": Series(top.time_s, top.values, "deg", clock=clock, problems=problems),
        "tension": Series(time_s, pull_n, "N", clock=clock),
        "energy": Series(time_s, energy_j, "J", clock=clock),
        "rate": Series(time_s, rows[:, 6:9], "rad/s", clock=clock, components=("x", "y", "z")),
    }


def _law_assumes(arguments: Configured) -> Iterator[str]:
    yield from (*_HELD, *_HELD_TOO, "small motion", "slowly changing tension", "axisymmetric body")
    yield "slow dissipation" if arguments["dashpot_n_s_per_m"] else "no damping"


@step(
    "quarter-power-law",
    role="model",
    outputs={
        "amplitude": Output(Series, "deg", "Of the wobble"),
        "energy": Output(Series, "J", "Of the wobble"),
        "change": Output(Estimate, "", "The most that the swing's rate changes in one radian"),
    },
    assumes=_law_assumes,
)
def quarter_power_law(
    body: _Body,
    inertia_kg_m2: _Inertia,
    attachment_m: _Attachment,
    tilt_rad: Tilt,
    history: Annotated[Series, Param("The tension", "N")],
    dashpot_n_s_per_m: _Dashpot = 0.0,
) -> Outputs:
    """A wobble's amplitude goes as the tension to the power −1/4, less what a dashpot takes.

    The dashpot's share holds for a swing in one plane; it takes nothing from a circular wobble.
    """
    from scipy.integrate import cumulative_trapezoid

    lever_m, (time_s, tension_n, problems) = lever_arm_m(attachment_m), _history(history)
    if tension_n.min() <= 0:
        raise InputError(
            f"the tether is slack at {time_s[np.argmax(tension_n <= 0)]:g} s, where the law has "
            "no answer; end the history before that"
        )
    across_kg_m2 = (inertia_kg_m2[0] + inertia_kg_m2[1]) / 2
    slower = np.sqrt(tension_n[0] / tension_n)
    loss = dashpot_n_s_per_m * lever_m**2 / (4 * across_kg_m2) * tilt_rad**2
    lost = loss * cumulative_trapezoid(slower, time_s, initial=0)
    amplitude_rad = tilt_rad * np.sqrt(slower / (1 + lost))
    per_radian_s = np.sqrt(across_kg_m2 / (lever_m * tension_n))
    return {
        "amplitude": Series(
            time_s, np.degrees(amplitude_rad), "deg", clock=history.clock, problems=problems
        ),
        "energy": Series(
            time_s, lever_m * tension_n * amplitude_rad**2 / 2, "J", clock=history.clock
        ),
        "change": Estimate(np.abs(np.diff(per_radian_s) / np.diff(time_s)).max()),
    }


@step(
    "wobble-damping",
    role="model",
    outputs={
        "period": Output(Estimate, "s", "Of small swings about 'x' and 'y', as are all these"),
        "dashpot_power": Output(Estimate, "W", "Mean loss in the dashpot"),
        "modulation_decay": Output(Estimate, "1/s", "Of the amplitude, by tension control"),
        "critical_joint": Output(Estimate, "N m s", "The lever arm's joint that damps fastest"),
    },
    assumes=(*_HELD, *_HELD_TOO, "small motion", "constant tension", "slow dissipation"),
)
def wobble_damping(
    body: _Body,
    inertia_kg_m2: _Inertia,
    attachment_m: _Attachment,
    tension_n: Annotated[float, FromSystem("tether.tension")],
    tilt_rad: Tilt,
    dashpot_n_s_per_m: _Dashpot = 0.0,
    modulation: _Modulation = 0.0,
) -> Outputs:
    """What stretch, reel, tension control and a lever arm can each do against a plane swing."""
    if tension_n == 0:
        raise InputError("with no tension the body does not swing; set system.tether.tension")
    lever_m, axes = lever_arm_m(attachment_m), (Axis("axis", ("x", "y")),)
    rate = swing_rates_rad_per_s(inertia_kg_m2, lever_m, tension_n)
    power_w = dashpot_n_s_per_m * (lever_m * tilt_rad**2 * rate) ** 2 / 8
    return {
        "period": Estimate(math.tau / rate, "s", axes=axes),
        "dashpot_power": Estimate(power_w, "W", axes=axes),
        "modulation_decay": Estimate(modulation * rate / 4, "1/s", axes=axes),
        "critical_joint": Estimate(2 * rate * inertia_kg_m2[:2], "N m s", axes=axes),
    }
