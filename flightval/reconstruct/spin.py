"""Spin rate and phase from a three-axis magnetometer, with no knowledge of the axis or offsets."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage
from flightval.core.sampling import interpolate
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.field_calibration import GAIN_SIGMA, OFFSET_SIGMA, Calibration, calibrate
from flightval.reconstruct.samples import (
    XYZ,
    axes_about,
    unit_vectors,
    usable,
)
from flightval.reconstruct.spin_lines import start_labels
from flightval.reconstruct.spin_segments import Segment, find_segments


@dataclass(frozen=True)
class Spin:
    """The stretches of a record in which turns could be counted, and what was wrong with it."""

    field: Series
    segments: list[Segment]
    problems: tuple[Problem, ...]

    def inertial(self, reference: Series, pointing: Series) -> list[Segment]:
        """The segments, with the field's own turning about the spin axis added."""
        return [
            each.turned_by(_field_azimuth_rad(each.time_s, self.field, reference, pointing))
            for each in self.segments
        ]

    def coning(
        self,
        segment: Segment,
        reference: Series | None = None,
        gain_sigma: float = 0.05,
        offset_sigma: float | None = None,
    ) -> tuple[Calibration, np.ndarray, np.ndarray]:
        """One stretch's calibration, and its angles from the axis to the field, with sigmas."""
        readings = self.field.values[segment.rows]
        part = replace(
            self.field, time_s=segment.time_s, values=readings, sigma=None, covariance=None
        )
        calibration = calibrate(part, reference, gain_sigma, offset_sigma)
        return calibration, *calibration.angle_to(readings, segment.axis)


def find_spin(field: Series, window: Window | None = None) -> Spin:
    """Count the turns of the field about the spin axis, in each unbroken stretch."""
    field = usable(field, "the field", (3,), window)
    segments, problems = find_segments(field.time_s, field.values)
    return Spin(field, segments, field.problems + problems)


@step(
    "magnetometer-spin",
    role="reconstruction",
    outputs={
        "spin": Output(Estimate, "Hz", "The mean of each unbroken stretch, labelled by its start"),
        "period": Output(Estimate, "s", "The same, as the time of one turn"),
        "rate": Output(Series, "Hz", "Against time; negative while the spin is reversed"),
        "phase": Output(Series, "rad", "The angle turned since the start of the stretch"),
        "coning": Output(Series, "rad", "From the spin axis to the field"),
        "axis": Output(Estimate, "", "The spin axis in sensor axes; the spin is right-handed"),
    },
)
def magnetometer_spin(
    field: Annotated[Series, Param("Three axes, in any unit, with any offsets")],
    window: Annotated[Window | None, Param("The part to look at")] = None,
    windows: Annotated[tuple[Window, ...], Param("Give the mean over each of these instead")] = (),
    reference: Annotated[Series | None, Param("The field along the track, inertial axes")] = None,
    pointing: Annotated[Series | None, Param("The spin axis in those axes, right-handed")] = None,
    gain_sigma: Annotated[float, GAIN_SIGMA] = 0.05,
    offset_sigma: Annotated[float | None, OFFSET_SIGMA] = None,
) -> Outputs:
    """Spin against time, from the field's circling of the spin axis.

    The spin is the apparent one, against the field. Given `reference` and `pointing`, the field's
    own turning about the axis is added, and the spin is inertial. Each stretch is calibrated by
    itself for the coning, which alone depends on that.
    """
    if pointing is not None and reference is None:
        raise InputError("'pointing' needs 'reference' as well, for the inertial spin")
    found = find_spin(field, window)
    field, segments = found.field, found.segments
    if not segments:
        raise InputError("; ".join(each.message for each in found.problems))
    if reference is not None and pointing is not None:
        segments = found.inertial(reference, pointing)
    labels = start_labels(field.clock, [each.time_s[0] for each in segments])
    flags = Counter(
        (flag, label) for each, label in zip(segments, labels, strict=True) for flag in each.flags
    )
    problems = found.problems + tuple(
        Problem("flagged spin", 1, f"the stretch from {label}: {flag}") for flag, label in flags
    )
    parts = [_within(segments, *each.seconds(field.clock)) for each in windows] or segments
    spin_hz, sigma_hz = np.array([(each.spin_hz, each.spin_sigma_hz) for each in parts]).T
    spans = [field.lineage.during(field.clock, (p.time_s[0], p.time_s[-1])).basis for p in parts]
    estimate = partial(
        Estimate,
        axes=(Axis("window", tuple(map(str, windows))) if windows else Axis("start", labels),),
        problems=problems,
        lineage=Lineage(field.lineage.basis, parts=tuple(spans)),
    )

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(each, name) for each in segments])

    series = partial(Series, joined("time_s"), clock=field.clock, lineage=field.lineage)
    longest = max(segments, key=lambda each: each.turns)
    cones = [found.coning(each, reference, gain_sigma, offset_sigma) for each in segments]
    coning_rad, coning_sigma_rad = (np.concatenate([each[i] for each in cones]) for i in (1, 2))
    doubts = {each.kind: each for cone in cones for each in cone[0].problems}
    return {
        "spin": estimate(spin_hz, "Hz", sigma=sigma_hz),
        "period": estimate(1 / spin_hz, "s", sigma=sigma_hz / spin_hz**2),
        "rate": series(joined("rate_hz"), "Hz", sigma=joined("rate_sigma_hz"), problems=problems),
        "phase": series(joined("phase_rad"), "rad", sigma=joined("phase_sigma_rad")),
        "coning": series(coning_rad, "rad", sigma=coning_sigma_rad, problems=(*doubts.values(),)),
        "axis": Estimate(longest.axis, axes=(Axis("", XYZ),), lineage=field.lineage),
    }


def _within(segments: list[Segment], start_s: float, end_s: float) -> Segment:
    """The part of one stretch that fills a window, give or take a few samples."""
    for each in segments:
        inside = (each.time_s >= start_s) & (each.time_s <= end_s)
        if inside.sum() > 1 and np.ptp(each.time_s[inside]) > 0.9 * (end_s - start_s):
            return each.part(inside)
    spans = ", ".join(str(Window(*each.time_s[[0, -1]])) for each in segments[:5])
    raise InputError(f"no unbroken stretch fills {Window(start_s, end_s)}; the first are {spans}")


def _field_azimuth_rad(
    time_s: np.ndarray, field: Series, reference: Series, pointing: Series
) -> np.ndarray:
    """How far the field itself has turned about the spin axis."""
    vectors = []
    for series, what in ((reference, "the reference field"), (pointing, "the pointing")):
        series = usable(series, what, (3,), clock=field.clock)
        vectors.append(interpolate(series.time_s, series.values, time_s))
        if np.isnan(vectors[-1]).any():
            raise InputError(f"{what} does not cover {Window(time_s[0], time_s[-1])}")
    along_track, axis = vectors[0], unit_vectors(vectors[1])
    first = unit_vectors(np.cross(axes_about(axis[len(axis) // 2])[1], axis))
    x, y = ((along_track * each).sum(axis=1) for each in (first, np.cross(axis, first)))
    return np.unwrap(np.arctan2(y, x))
