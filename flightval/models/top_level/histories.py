"""What is given against time, as cubic splines: the length, an end's path, the chord's angles."""

from typing import Any

import numpy as np

from flightval.core.errors import InputError, located
from flightval.core.values import Series
from flightval.models.top_level import layout as at
from flightval.models.top_level.case import SIDES, Case


def spline(time_s: np.ndarray, columns: np.ndarray) -> Any:
    """Through rows of numbers; through two it is a line, and through three a parabola."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(time_s, columns.reshape(time_s.size, -1))


def _covering(case: Case, given: Series, end_s: float, shape: tuple[int, ...]) -> Any:
    time_s = given.time_s + given.clock.offset_s(case.clock)
    if given.values.shape[1:] != shape or np.iscomplexobj(given.values):
        raise InputError(f"each sample must be {'x, y and z' if shape else 'one real number'}")
    if time_s.size < 2 or (np.diff(time_s) <= 0).any() or not np.isfinite(given.values).all():
        raise InputError("it needs two or more samples, at rising times, with none missing")
    slack_s = 1e-9 * (time_s[-1] - time_s[0])
    if time_s[0] > case.start_s + slack_s or time_s[-1] < end_s - slack_s:
        raise InputError(
            f"it covers {time_s[0]:g} to {time_s[-1]:g} s, but is needed from {case.start_s:g} to "
            f"{end_s:g} s; extend it, or shorten the run"
        )
    return spline(time_s, given.values)


def _length(case: Case, end_s: float) -> Any:
    payout = case.payout
    assert payout is not None
    if case.jam_s is not None:
        end_s = min(end_s, case.jam_s)
    if case.cut and case.cut.at in ("both", SIDES[case.spool_end]):
        end_s = min(end_s, case.cut.time_s)
    given = payout.history
    if given is None and payout.times_s:
        given = Series(np.array(payout.times_s), np.array(payout.lengths_m))
    elif given is None:
        span_s = np.array([0, max(end_s - case.start_s, 1e-6)])
        given = Series(
            case.start_s + span_s, (payout.length_m or case.rope[0]) + payout.speed_m_per_s * span_s
        )
    found = _covering(case, given, end_s, ())
    gone_s = [t for t in found.roots(extrapolate=False)[0] if case.start_s <= t <= end_s]
    if gone_s or found(case.start_s)[0] <= 0:
        raise InputError(
            f"the length reaches zero at {min(gone_s or [case.start_s]):g} s; keep it above"
        )
    longest_m = found(np.linspace(case.start_s, max(end_s, case.start_s), 1001)).max()
    if longest_m > (1 + 1e-9) * (case.spool.capacity_m or np.inf):
        raise InputError(f"the length reaches {longest_m:g} m; raise system.spool.capacity")
    return found


def histories(case: Case, end_s: float) -> dict[int, Any]:
    """By their numbers in `layout`. A path still counts from wherever its series does."""
    found = {}
    if case.payout and case.payout.law == "prescribed":
        with located("payout"):
            found[at.LENGTH] = _length(case, end_s)
    for end, held in enumerate(case.ends):
        if held.path is not None:
            with located(f"{SIDES[end]}.path"):
                found[at.PATHS + end] = _covering(case, held.path, end_s, (3,))
    if case.chord and case.chord.swing == "given":
        start, angles = case.start, []
        for name, first in (("pitch", start.pitch_rad), ("roll", start.roll_rad)):
            given = getattr(case.chord, name)
            if given is None:
                given = Series(np.array([case.start_s, end_s + 1]), np.full(2, first))
            with located(f"chord.{name}"):
                angles.append(_covering(case, given, end_s, ()))
                if start.direction or abs(angles[-1](case.start_s)[0] - first) > 1e-3:
                    raise InputError(f"it must begin at start.{name}; set that to match")
        time_s = max((each.x for each in angles), key=len)
        found[at.CHORD] = spline(time_s, np.hstack([each(time_s) for each in angles]))
    return found


def packed(splines: dict[int, Any], about: np.ndarray) -> np.ndarray:
    """All in one array for the kernel, with `about` filled in to say where."""
    pieces, start = [np.zeros(0)], 0
    for which, each in splines.items():
        about[which] = start, each.x.size, each.c.shape[2], 0
        pieces += [each.x, each.c.transpose(1, 2, 0).ravel()]
        start += each.x.size + each.c.size
    return np.concatenate(pieces)
