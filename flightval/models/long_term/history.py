"""The times of a long run, and what is made of its rows."""

import math
from dataclasses import replace

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError, Problem
from flightval.core.values import Estimate, Series, Value
from flightval.environment.solar_indices import DAY_S, indices_at
from flightval.models import pair
from flightval.models.long_term import elements
from flightval.models.long_term import layout as at
from flightval.models.long_term.tracking import MOST_STATES

_SCALARS = {
    "tension": (at.TENSION, "N"),
    "strain": (at.STRAIN, ""),
    "distance": (at.DISTANCE, "m"),
    "temperature": (at.TEMPERATURE, "K"),
    "current": (at.CURRENT, "A"),
    "emf": (at.EMF, "V"),
    "density": (at.DENSITY, "kg/m3"),
}


def times_s(duration_s: float, window_s: float, interval_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Even times, and the places among them that part the run into whole windows."""
    windows = max(1, round(duration_s / window_s))
    if windows > MOST_STATES:
        raise InputError(f"that would be over {MOST_STATES:,} windows; lengthen 'window'")
    each = max(2, math.ceil(duration_s / windows / interval_s * (1 - 1e-12)))
    try:
        time_s = pair.sample_times_s(duration_s, duration_s / (windows * each))
    except InputError as error:
        raise InputError(f"{error}, or lengthen 'interval'") from None
    return time_s, np.arange(windows + 1) * each


def forecasts(indices: Series | None, clock: Clock, duration_s: float) -> tuple[Problem, ...]:
    """Refuse a record of indices that does not cover the run, and count the days that it skips."""
    if indices is None:
        return ()
    held = indices_at(indices, clock, np.append(np.arange(0, duration_s, DAY_S), duration_s))[1]
    message = "days have no indices of their own, and keep the last that were given"
    return (Problem("indices held", held, message),) if held else ()


def _angles(
    rows: np.ndarray, normal: np.ndarray, start_rad: float
) -> tuple[np.ndarray, np.ndarray]:
    up, axis = (
        each / np.linalg.norm(each, axis=1, keepdims=True)
        for each in (rows[:, :3], rows[:, at.DIRECTION : at.MOMENTUM])
    )
    pitch = np.unwrap(np.arctan2((axis * np.cross(normal, up)).sum(1), (axis * up).sum(1)))
    pitch += math.tau * round((start_rad - pitch[0]) / math.tau)
    return np.degrees(pitch), np.degrees(np.arcsin((axis * normal).sum(1).clip(-1, 1)))


def _peaks(values: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The largest in a window round each mark. At the ends the window is moved inside the run."""
    width = marks[1]
    starts = np.clip(marks - width // 2, 0, values.size - 1 - width)
    return np.array([np.abs(values[start : start + width + 1]).max() for start in starts])


def outputs(
    c: np.ndarray,
    time_s: np.ndarray,
    marks: np.ndarray,
    rows: np.ndarray,
    pitch_rad: float,
    clock: Clock,
    problems: tuple[Problem, ...],
) -> dict[str, Value]:
    """Everything that `long-term` returns."""
    if len(rows) < 2:
        raise InputError("it sinks to 'lowest' before the first sample; raise the orbit")
    lost, time_s = time_s.size - len(rows), time_s[: len(rows)]
    marks = np.append(marks[marks < len(rows) - 1], len(rows) - 1)
    axis_m, _, normal = elements.osculating(rows, c[at.MU])
    pitch, roll = _angles(rows, normal, pitch_rad)
    slack = rows[:, at.TENSION] <= 0
    if slack.any():
        first = f"from day {time_s[slack.argmax()] / DAY_S:.4g}"
        message = f"samples, {first}, have no tension, and a slack tether would not stay straight"
        problems += (Problem("slack", int(slack.sum()), message),)
    down = False
    if lost:
        height_m = np.linalg.norm(rows[-2:, :3], axis=1) - c[at.FLOOR]
        spin = np.linalg.norm(rows[-1, at.MOMENTUM : at.STRAIN])
        spin *= (c[at.LENGTH] / rows[-1, at.DISTANCE]) ** 2
        down = spin < 0.8 * c[at.FASTEST] or height_m[1] < 2 * abs(height_m[0] - height_m[1])
        why = "it sank to 'lowest'" if down else "it tumbled too fast to be followed further"
        message = f"samples fall after day {time_s[-1] / DAY_S:.4g}, when {why}"
        problems += (Problem("came down" if down else "spun up", lost, message),)

    found = elements.mean_orbit(c, time_s[marks], rows[marks, :6], clock)
    lean = (pitch - 180 * round(math.degrees(pitch_rad) / 180) + 180) % 360 - 180
    for name, values in (("pitch_amplitude", lean), ("roll_amplitude", roll)):
        found[name] = Series(time_s[marks], _peaks(values, marks), "deg", clock=clock)
    scalars = {name: (rows[:, column], unit) for name, (column, unit) in _SCALARS.items()}
    scalars |= {"pitch": (pitch, "deg"), "roll": (roll, "deg"), "osculating_axis": (axis_m, "m")}
    found |= {name: Series(time_s, *each, clock=clock) for name, each in scalars.items()}
    for name, start, unit in (("position", at.POSITION, "m"), ("velocity", at.VELOCITY, "m/s")):
        values = rows[:, start : start + 3]
        found[name] = Series(
            time_s, values, unit, clock=clock, frame="inertial", components=(*"xyz",)
        )
    found["lifetime"] = Estimate(time_s[-1] / DAY_S if down else math.nan, "d")
    return {name: replace(value, problems=problems) for name, value in found.items()}
