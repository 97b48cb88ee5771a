"""Cutting a magnetometer record into stretches whose turns can be counted, and smoothing each."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from flightval.core.errors import Problem
from flightval.reconstruct.samples import noise_sigma, runs

if TYPE_CHECKING:
    from flightval.reconstruct.circling import Circling

_FEWEST_TURNS = 0.75  # a shorter arc does not fix the circle's centre
_SHORTEST_STRETCH = 5  # fewer bad samples in a row are spikes
_MOST_CLEANINGS = 4
_MOST_LISTED = 5


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch. `rows` are its samples in the record; the phase rises from zero.

    `wobble_rad` is the part of the phase that coning, and not spin, accounts for.
    """

    rows: np.ndarray
    time_s: np.ndarray
    phase_rad: np.ndarray
    phase_sigma_rad: np.ndarray
    rate_hz: np.ndarray
    rate_sigma_hz: np.ndarray
    axis: np.ndarray
    noise_rad: float
    wobble_rad: float
    flags: tuple[str, ...]

    @property
    def turns(self) -> float:
        """From the first sample to the last, net of any reversal."""
        return abs(float(self.phase_rad[-1] - self.phase_rad[0])) / math.tau

    @property
    def spin_hz(self) -> float:
        """The mean rate: the least-squares slope of the phase, with each second weighing alike."""
        span_s = np.ptp(self.time_s)
        time_s = self.time_s - self.time_s[0] - span_s / 2
        # By parts, so that it is exact for a phase that is straight between samples.
        weights = np.diff(time_s * (span_s**2 / 4 - time_s**2 / 3)) / np.diff(time_s)
        return abs(float(weights @ np.diff(self.phase_rad) * 6 / span_s**3)) / math.tau

    @property
    def spin_sigma_hz(self) -> float:
        """From the noise, from the wobble (new at each turn), and from the circle's centre."""
        turns = max(self.turns, _FEWEST_TURNS)
        variance = self.noise_rad**2 / self.rows.size * (1 + turns**-2) + self.wobble_rad**2 / turns
        return math.sqrt(12 * variance) / math.tau / float(np.ptp(self.time_s))

    def part(self, keep: np.ndarray) -> "Segment":
        """Some of the samples."""
        names = ("rows", "time_s", "phase_rad", "phase_sigma_rad", "rate_hz", "rate_sigma_hz")
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    def turned_by(self, angle_rad: np.ndarray) -> "Segment":
        """The spin against axes in which the field itself turns by this much."""
        return replace(
            self,
            phase_rad=self.phase_rad + angle_rad - angle_rad[0],
            rate_hz=self.rate_hz + np.gradient(angle_rad, self.time_s) / math.tau,
        )


def find_segments(
    time_s: np.ndarray, field: np.ndarray
) -> tuple[list[Segment], tuple[Problem, ...]]:
    """Every stretch of a clean, rising record in which the field circles one axis."""
    from flightval.reconstruct.circling import FEWEST_SAMPLES, follow

    segments, bad = [], np.zeros(time_s.size, bool)
    waiting = [(np.arange(time_s.size), 0)]
    while waiting:
        rows, cleanings = waiting.pop()
        if rows.size < FEWEST_SAMPLES or not np.ptp(field[rows], axis=0).any():
            continue
        seen = follow(time_s[rows], field[rows])
        if seen.breaks.size:
            waiting += [(part, cleanings) for part in np.split(rows, seen.breaks + 1)]
        elif seen.bad.any() and cleanings < _MOST_CLEANINGS:
            bad[rows[seen.bad]] = True
            waiting.append((rows[~seen.bad], cleanings + 1))
        elif np.ptp(seen.phase_rad) > _FEWEST_TURNS * math.tau and seen.bad.mean() < 0.2:
            segments.append(_smoothed(rows, time_s[rows], seen))
    segments.sort(key=lambda each: each.rows[0])
    if not segments:
        message = "the field does not circle one axis for most of a turn, clear of the noise"
        return [], (Problem("no spin", 1, message),)

    spoilt = runs(bad)
    spoilt = spoilt[spoilt[:, 1] - spoilt[:, 0] >= _SHORTEST_STRETCH]
    for index, each in enumerate(segments):
        if ((spoilt[:, 0] <= each.rows[-1] + 1) & (spoilt[:, 1] >= each.rows[0])).any():
            segments[index] = replace(each, flags=("corrupt stretch", *each.flags))
    unused = ~bad
    unused[np.concatenate([each.rows for each in segments])] = False
    corrupt = int(np.diff(spoilt).sum())
    problems = (
        Problem(
            "corrupt stretch",
            corrupt,
            f"stuck, wild or off the circle, and left out: {_spans(time_s, spoilt)}",
        ),
        Problem("spike", int(bad.sum()) - corrupt, "single samples were left out"),
        Problem(
            "no spin",
            int(unused.sum()),
            f"samples lie in stretches with no turn to count: {_spans(time_s, runs(unused))}",
        ),
    )
    return segments, tuple(each for each in problems if each.count)


def _spans(time_s: np.ndarray, stretches: np.ndarray) -> str:
    listed = [f"{time_s[a]:.9g} to {time_s[b - 1]:.9g} s" for a, b in stretches[:_MOST_LISTED]]
    more = len(stretches) - len(listed)
    return ", ".join(listed) + f" and {more} more" * bool(more)


def _smoothed(rows: np.ndarray, time_s: np.ndarray, seen: "Circling") -> Segment:
    from flightval.reconstruct.phase import smooth_phase

    # The field turns backwards about the axis of a right-handed spin.
    sense = 1.0 if seen.phase_rad[-1] > seen.phase_rad[0] else -1.0
    states, sigmas, harmonics = smooth_phase(time_s, sense * seen.phase_rad)
    phase_rad, rate_hz = states[:, 0], states[:, 1] / math.tau

    # Coning moves the field to and fro as much as in and out, and only the latter can be told
    # from a change of spin.
    swell = seen.swell.copy()
    swell -= harmonics @ np.linalg.lstsq(harmonics, swell)[0]
    wobble_rad = math.sqrt(max(swell.var() - 1.2 * noise_sigma(swell) ** 2, 0))

    advance = np.abs(rate_hz[1:]) * np.diff(time_s)
    backwards_rad = (np.maximum.accumulate(phase_rad) - phase_rad).max()
    doubts = {
        "drop-outs bridged": (advance > np.maximum(0.25, 3 * np.median(advance))).any(),
        "near Nyquist": np.mean(advance > 0.35) > 0.05,
        "reverses": backwards_rad > math.pi / 2,
        "unsteady axis": wobble_rad > 0.25 or seen.bad.any(),
        "under two turns": np.ptp(phase_rad) < 2 * math.tau,
    }
    return Segment(
        rows,
        time_s,
        phase_rad - phase_rad[0],
        sigmas[:, 0],
        rate_hz,
        sigmas[:, 1] / math.tau,
        -sense * seen.axis,
        noise_sigma(seen.phase_rad),
        wobble_rad,
        tuple(flag for flag, raised in doubts.items() if raised),
    )
