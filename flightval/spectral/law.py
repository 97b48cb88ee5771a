"""A clock on which modes that follow a known law, such as 1/length, have steady frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.sampling import gaps
from flightval.core.values import Mode, Series


@dataclass(frozen=True)
class Stretched:
    """A series on that clock, which keeps true time at the middle of the record.

    `rate_per_s` is the relative change of all frequencies there.
    """

    series: Series
    rate_per_s: float
    problems: tuple[Problem, ...]

    def restored(self, mode: Mode) -> Mode:
        """A mode that was found on the stretched clock, with the drift that the law gives it."""
        drift = (mode.drift_hz_per_s or 0.0) + mode.frequency_hz * self.rate_per_s
        return replace(mode, drift_hz_per_s=drift, flags=(*mode.flags, "follows law"))


def stretch(series: Series, law: Series, power: float) -> Stretched:
    """Move each sample to the time ∫ (law/law at the middle)^power dt. No value is changed."""
    name = law.name or "the law"
    if law.values.ndim != 1 or np.iscomplexobj(law.values):
        raise InputError(f"{name} must be one real channel, such as the tether's length")
    known = np.isfinite(law.values)
    time_s, first = np.unique(
        law.time_s[known] + law.clock.offset_s(series.clock), return_index=True
    )
    values, (start_s, end_s) = law.values[known][first], series.span_s
    slack_s = 1e-6 * (end_s - start_s)
    if time_s.size < 2 or time_s[0] > start_s + slack_s or time_s[-1] < end_s - slack_s:
        raise InputError(
            f"{name} does not cover {start_s:.9g} to {end_s:.9g} s; choose a window that it covers"
        )
    nodes_s = np.union1d(time_s[(time_s > start_s) & (time_s < end_s)], series.time_s)
    along = np.interp(nodes_s, time_s, values)
    if (along <= 0).any():
        raise InputError(f"{name} must be positive, but is not at {nodes_s[along <= 0][0]:.9g} s")
    # A difference over a tenth of the record, as the law may be measured and noisy.
    middle_s, half_s = (start_s + end_s) / 2, (end_s - start_s) / 20
    before, middle, after = np.interp(middle_s + half_s * np.arange(-1, 2), time_s, values)
    pace = (along / middle) ** power
    clock_s = start_s + np.append(0, np.cumsum(np.diff(nodes_s) * (pace[1:] + pace[:-1]) / 2))
    holes = time_s[gaps(time_s)]
    bridged = int(np.count_nonzero((holes >= start_s) & (holes < end_s)))
    return Stretched(
        replace(series, time_s=np.interp(series.time_s, nodes_s, clock_s)),
        float(power * (after - before) / middle / (2 * half_s)) if half_s else 0.0,
        (Problem("law bridged", bridged, f"gaps in {name} were bridged by straight lines"),)
        * (bridged > 0),
    )
