"""The events of a tether flight, found in its length and its tension."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.release import find_release
from flightval.reconstruct.samples import noise_sigma, runs, usable

# A name, and a value with its sigma or else why there is none.
_Found = tuple[str, tuple[float, float] | str]
_TIMES = ("separation", "deployment end", "recoil", "pulse", "cut")
_TENSIONS = ("deploying", "lowest", "pulse")
_STILL_TURNING = "the spool still turns when the record ends"


def _some_record(arguments: Configured) -> None:
    if arguments["length"] is None and arguments["tension"] is None:
        raise InputError("give 'length', 'tension' or both")


@step(
    "tether-events",
    role="reconstruction",
    outputs={
        "times": Output(Estimate, "s", f"Those found of: {', '.join(_TIMES)}"),
        "tensions": Output(Estimate, "N", "'deploying' just before the recoil, 'lowest', 'pulse'"),
    },
    check=_some_record,
)
def tether_events(
    length: Annotated[Series | None, Param("Paid out from the spool", "m")] = None,
    tension: Annotated[Series | None, Param("At either end", "N")] = None,
    play_m: Annotated[float, Param("A length this near an end is at rest", "m", above=0)] = 0.02,
    fall_s: Annotated[float, Param("The longest that a cut takes to show", "s", above=0)] = 0.5,
) -> Outputs:
    """When the bodies separate, the spool stops, the tension collapses and returns, and is cut.

    The recoil is the first fall of the tension to half, once the spool has stopped (or, with no
    length, after the longest pull). The pulse is the next peak. An event that the record does not
    show is left out, and a problem says why.
    """
    _some_record(locals())
    found: dict[str, tuple[float, float] | str] = {}
    clock = (tension if length is None else length).clock  # type: ignore[union-attr]
    if length is not None:
        found |= _spool_events(usable(length.to("m"), "the length", least=3), play_m)
    if tension is not None:
        tension = usable(tension.to("N"), "the tension", clock=clock, least=10)
        stop = found.get("deployment end")
        stop_s = (
            stop[0] if isinstance(stop, tuple) else math.inf if stop == _STILL_TURNING else None
        )
        found |= _tension_events(tension, stop_s, fall_s)

    def gathered(names: tuple[str, ...], suffix: str, unit: str) -> Estimate:
        each = {name: found.get(name + suffix) for name in names}
        rows = {name: row for name, row in each.items() if isinstance(row, tuple)}
        value, sigma = np.array([*rows.values()]).reshape(-1, 2).T
        problems = tuple(
            Problem("event not found", 1, f"{name}: {why}")
            for name, why in each.items()
            if isinstance(why, str)
        )
        return Estimate(value, unit, sigma=sigma, axes=(Axis("", (*rows,)),), problems=problems)

    return {"times": gathered(_TIMES, "", "s"), "tensions": gathered(_TENSIONS, " tension", "N")}


def _between(before_s: float, after_s: float) -> tuple[float, float]:
    return (before_s + after_s) / 2, (after_s - before_s) / math.sqrt(12)


def _spool_events(length: Series, play_m: float) -> Iterator[_Found]:
    time_s, out_m = length.time_s, length.values - length.values[0]
    steps_m = np.abs(np.diff(out_m))
    near_m = max(play_m, 10 * steps_m[steps_m > 0].min()) if steps_m.any() else play_m
    if out_m.max() < 20 * near_m:
        yield from ((name, "the length hardly grows") for name in _TIMES[:2])
        return
    usual_s = float(np.median(np.diff(time_s)))
    start = _leaves_rest(time_s, out_m, near_m)
    seen = start[0] - time_s[0] > 2 * max(usual_s, start[1])
    yield "separation", start if seen else "the record begins with the spool turning"

    # The spool may slip again under a later pulse, so it is the first halt that counts.
    half = int(np.argmax(out_m > out_m.max() / 2))
    hold_s = 0.05 * (time_s[half] - start[0]) + 5 * usual_s
    ahead = np.searchsorted(time_s, time_s[half:] + hold_s)
    ahead = ahead[ahead < time_s.size]
    halted = ahead[out_m[ahead] - out_m[half : half + ahead.size] < near_m]
    if not halted.size:
        yield "deployment end", _STILL_TURNING
        return
    peak = int(out_m[: halted[0] + 1].argmax())
    before_s, sigma_s = _leaves_rest(-time_s[peak::-1], out_m[peak] - out_m[peak::-1], near_m)
    yield "deployment end", (-before_s, sigma_s)


def _leaves_rest(time_s: np.ndarray, risen_m: np.ndarray, near_m: float) -> tuple[float, float]:
    """When a rise began, from three levels that it passes; it may go as any power of time."""
    moved = max(int(np.argmax(risen_m >= near_m)), 1)
    levels_m = risen_m[moved] * np.array([1, 4, 16])
    after = np.searchsorted(np.maximum.accumulate(risen_m), levels_m)
    if after[-1] == time_s.size:  # too few samples to show the shape of the rise
        return _between(time_s[moved - 1], time_s[moved])
    first_s, second_s, third_s = (
        float(np.interp(level, risen_m[i - 1 : i + 1], time_s[i - 1 : i + 1]))
        for level, i in zip(levels_m, after, strict=True)
    )
    growth = np.clip((third_s - second_s) / (second_s - first_s), 1.5, 4)
    early_s = float((second_s - first_s) / (growth - 1))
    _, spacing_s = _between(time_s[after[0] - 1], time_s[after[0]])
    return first_s - early_s, math.hypot(spacing_s, early_s / 4)


def _tension_events(tension: Series, stop_s: float | None, fall_s: float) -> Iterator[_Found]:
    from scipy.ndimage import median_filter

    time_s, tension_n = tension.time_s, tension.values
    noise_n, release = noise_sigma(tension_n), find_release(time_s, tension_n, fall_s)
    if release:
        left_n = tension_n[time_s >= release.quiet_s]
        if abs(np.median(left_n)) > max(5 * left_n.std(), 1e-3 * np.ptp(tension_n)):
            release = None
    if release:
        yield "cut", _between(release.before_s, release.after_s)
        tension_n, time_s = (each[time_s <= release.before_s] for each in (tension_n, time_s))
    else:
        yield "cut", "the record does not end with a sudden fall to zero"

    if stop_s == math.inf:
        yield "recoil", _STILL_TURNING
        return
    tame_n = median_filter(tension_n, 5, mode="mirror")
    if stop_s is None:
        pulls = runs(tame_n > np.quantile(tame_n, 0.9) / 2)
        if pulls.size:
            first_s, last_s = time_s[pulls[np.ptp(pulls, axis=1).argmax()] - [0, 1]]
            stop_s = last_s - 0.03 * (last_s - first_s)
    end_s = time_s[0] if stop_s is None else stop_s
    before = (time_s < end_s) & (time_s >= end_s - 0.03 * (end_s - time_s[0]))
    if not before.any():
        yield "recoil", "there is no tension on record just before the spool stops"
        return
    level_n = float(np.median(tension_n[before]))
    yield "deploying tension", (level_n, _sigma(tension, end_s, tension_n[before]))
    fallen = np.flatnonzero((time_s > end_s) & (tame_n < level_n / 2))
    if not fallen.size or level_n < 10 * noise_n:
        yield "recoil", "the tension does not fall to half"
        return
    low = fallen[0]
    yield "recoil", _between(max(time_s[low - 1], end_s), time_s[low])
    width = max(5, int(((time_s > end_s) & (time_s < time_s[low])).sum()) // 2)
    yield from _pulse(tension, time_s[low:], tame_n[low:], width, max(level_n / 10, 10 * noise_n))


def _pulse(
    tension: Series, time_s: np.ndarray, tension_n: np.ndarray, width: int, least_n: float
) -> Iterator[_Found]:
    """The first peak that outlasts the ringing of the tether, and the trough before it."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    smooth_n = uniform_filter1d(tension_n, width, mode="nearest")
    peaks, _ = find_peaks(smooth_n, prominence=least_n)
    if not peaks.size:
        yield "pulse", "the tension does not rise and fall again"
        return
    peak = peaks[0]
    trough = int(smooth_n[:peak].argmin())
    near_n = tension_n[max(trough - width // 2, 0) : trough + width // 2 + 1]
    yield "lowest tension", (smooth_n[trough], _sigma(tension, time_s[trough], near_n))

    tops = runs(smooth_n > smooth_n[peak] - (smooth_n[peak] - smooth_n[trough]) / 5)
    first, last = tops[np.searchsorted(tops[:, 0], peak, "right") - 1]
    top = slice(max(min(first, peak - 2), 0), max(last, peak + 3))
    (bend, slope, height_n), spread = np.polyfit(
        time_s[top] - time_s[peak], tension_n[top], 2, cov=True
    )
    late_s = float(np.clip(-slope / (2 * bend), *(time_s[top][[0, -1]] - time_s[peak])))
    # A lopsided pulse peaks away from its parabola, by about the distance to the highest sample.
    sigma_s = math.hypot(math.sqrt(spread[1, 1]) / (2 * bend), late_s)
    height_n = float(np.polyval([bend, slope, height_n], late_s))
    yield "pulse", (time_s[peak] + late_s, sigma_s)
    yield "pulse tension", (height_n, _sigma(tension, time_s[peak], tension_n[top]))


def _sigma(tension: Series, at_s: float, near_n: np.ndarray) -> float:
    """Of a level: the sensor's own, which may be all calibration, and the scatter of the mean."""
    own_n = 0.0 if tension.sigma is None else np.interp(at_s, tension.time_s, tension.sigma)
    return math.hypot(own_n, near_n.std() / math.sqrt(near_n.size))
