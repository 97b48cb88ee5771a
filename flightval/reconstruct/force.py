"""From the voltages of a tether force sensor to force, tension and the angle at the root."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem, located
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.release import find_release
from flightval.reconstruct.samples import XYZ, lineage_of, robust_sigma, usable

_LEAST_ZERO_SAMPLES = 20
_SLACK_SIGMAS = 5.0  # below this the force has no direction to speak of
_CLASH_SIGMAS = 6.0


@dataclass(frozen=True)
class Gauges:
    """One set of strain gauges, with its calibration."""

    readings: Annotated[Series, Param("Three voltages, or a force if a profile has calibrated it")]
    calibration_n_per_v: Annotated[
        np.ndarray | None,
        Param("Rows give x, y and z from the three voltages", "N/V", shape=(3, 3)),
    ] = None
    gain_sigma: Annotated[
        float, Param("Of the calibration of each axis, as a share", at_least=0, at_most=0.5)
    ] = 0.0

    def converted(self) -> Series:
        """The readings in the unit that the calibration starts from."""
        with located("volts need a 'calibration', and a force needs none"):
            return self.readings.to("N" if self.calibration_n_per_v is None else "V")


@dataclass(frozen=True)
class _Reading:
    """One set's force at the common times. `steady` is the variance that no averaging removes."""

    force_n: np.ndarray
    noise_n2: np.ndarray
    steady_n2: np.ndarray
    zero_n: np.ndarray
    zero_n2: np.ndarray


def _some_gauges(arguments: Configured) -> None:
    if not arguments["gauges"]:
        raise InputError("name at least one set in 'gauges'")


@step(
    "tether-force",
    role="reconstruction",
    outputs={
        "force": Output(Series, "N", "All sets together, not smoothed", frame="body"),
        "tension": Output(Series, "N", "The size of the force"),
        "root_angle": Output(Series, "rad", "From the sensor's z axis; NaN while slack"),
        "zero": Output(Estimate, "N", "The force that each set seemed to read with no load"),
        "difference": Output(Series, "N", "The distance between the sets that differ most"),
        "gain_ratio": Output(Estimate, "", "Of each set to the first"),
    },
    check=_some_gauges,
)
def tether_force(
    gauges: Annotated[dict[str, Gauges], Param("The sets, by name; sampled together")],
    unloaded: Annotated[
        Window | None, Param("When there is no force; by default after the cut, which is found")
    ] = None,
    fall_s: Annotated[float, Param("The longest that a cut takes to show", "s", above=0)] = 0.5,
) -> Outputs:
    """The force on a three-axis sensor, with its zero taken after the tether is cut.

    The unloaded record also gives each set's noise, by which the sets are weighted. Where they
    disagree by more than noise and calibration allow, that is reported and the sigma is widened.
    """
    _some_gauges({"gauges": gauges})
    clock = next(iter(gauges.values())).readings.clock
    records = {
        name: usable(each.converted(), f"the gauges {name!r}", (3,), clock=clock)
        for name, each in gauges.items()
    }
    problems = [problem for each in records.values() for problem in each.problems]
    if unloaded is None:
        unloaded = _after_the_cut(records, fall_s)
        problems.append(Problem("zero taken", 1, f"after what looks like the cut: {unloaded}"))
    time_s = np.unique(np.concatenate([each.time_s for each in records.values()]))
    readings = {}
    for name, record in records.items():
        with located(f"the gauges {name!r}"):
            readings[name] = _read(record, gauges[name], unloaded, time_s)
    ratios = _gain_ratios(readings)
    force_n, variance_n2, difference_n, clashes = _combined(readings)
    if clashes:
        message = f"by over {_CLASH_SIGMAS:g} sigma; check the calibrations. The sigma was widened"
        problems.append(Problem("gauges disagree", clashes, message))

    lineage = lineage_of(*records.values())
    series = partial(Series, time_s, clock=clock, lineage=lineage)
    tension, angle = _tension_and_angle(force_n, variance_n2)
    zeros = np.array([(each.zero_n, np.sqrt(each.zero_n2)) for each in readings.values()])
    sets = Axis("set", tuple(readings))
    return {
        "force": series(
            force_n, "N", sigma=np.sqrt(variance_n2), components=XYZ, problems=tuple(problems)
        ),
        "tension": series(tension[0], "N", sigma=tension[1]),
        "root_angle": series(angle[0], "rad", sigma=angle[1]),
        "zero": Estimate(zeros[:, 0], "N", sigma=zeros[:, 1], axes=(sets, Axis("axis", XYZ))),
        "difference": series(difference_n, "N"),
        "gain_ratio": Estimate(ratios[:, 0], sigma=ratios[:, 1], axes=(sets,)),
    }


def _after_the_cut(records: dict[str, Series], fall_s: float) -> Window:
    found = [find_release(each.time_s, each.values, fall_s) for each in records.values()]
    if not any(found):
        raise InputError(
            "no cut was found: the record does not end with a sudden step to a steady reading. "
            "Give 'unloaded', a window with no force. A slack wire may still pull, so a recoil "
            "will not do"
        )
    end_s = max(each.span_s[1] for each in records.values())
    return Window(max(each.quiet_s for each in found if each), end_s)


def _read(record: Series, gauges: Gauges, unloaded: Window, time_s: np.ndarray) -> _Reading:
    given = gauges.calibration_n_per_v
    matrix = np.eye(3) if given is None else np.asarray(given, float)
    if np.linalg.matrix_rank(matrix) < 3:
        raise InputError("the calibration is singular, so one direction of force cannot be seen")
    quiet_v = record.between(unloaded).values
    off_v = quiet_v - np.median(quiet_v, axis=0)
    usual_v = [max(robust_sigma(each), np.quantile(np.abs(each), 0.95) / 2) for each in off_v.T]
    quiet_v = quiet_v[(np.abs(off_v) <= _CLASH_SIGMAS * np.array(usual_v)).all(axis=1)]
    if len(quiet_v) < _LEAST_ZERO_SAMPLES:
        raise InputError(
            f"{unloaded} holds {len(quiet_v)} usable samples, and a zero needs "
            f"{_LEAST_ZERO_SAMPLES}; widen 'unloaded'"
        )
    # A bridge that is quieter than its converter's step shows no scatter, yet errs by that step.
    steps_v = [np.diff(np.unique(each)) for each in record.values.T]
    rounding_v2 = np.array([each.min() ** 2 / 12 if each.size else 1e-24 for each in steps_v])
    hidden_v2 = np.maximum(rounding_v2 - quiet_v.var(axis=0), 0)
    noise_v2 = np.cov(quiet_v.T) + np.diag(hidden_v2)
    # Means of blocks show a wandering zero, which the scatter of single samples would hide.
    blocks_v = np.array([each.mean(axis=0) for each in np.array_split(quiet_v, 10)])
    white_v2, wander_v2 = np.diag(noise_v2) / len(quiet_v), blocks_v.var(axis=0, ddof=1)
    zero_v2 = np.where(wander_v2 / 10 > 4 * white_v2, wander_v2, white_v2) + hidden_v2

    zero_v, force_n = quiet_v.mean(axis=0), np.full((time_s.size, 3), np.nan)
    force_n[np.searchsorted(time_s, record.time_s)] = (record.values - zero_v) @ matrix.T
    steady_n2 = matrix**2 @ zero_v2 + (gauges.gain_sigma * force_n) ** 2
    noise_n2 = np.diag(matrix @ noise_v2 @ matrix.T)
    return _Reading(force_n, noise_n2, steady_n2, matrix @ zero_v, matrix**2 @ zero_v2)


def _combined(readings: dict[str, _Reading]) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Force, its variance, the sets' distance, and how many samples they disagree on.

    The weights are constant, as ones that followed the force would add harmonics to its spectrum.
    """
    forces_n = np.array([each.force_n for each in readings.values()])
    own_n2 = np.array([each.noise_n2 + each.steady_n2 for each in readings.values()])
    present = np.isfinite(forces_n)
    weights = present / np.array([each.noise_n2 for each in readings.values()])[:, None]
    weights /= weights.sum(axis=0)
    force_n = np.nansum(weights * forces_n, axis=0)
    variance_n2 = np.nansum(weights**2 * own_n2, axis=0)

    difference_n, clash = np.full(len(force_n), np.nan), np.zeros(len(force_n), bool)
    for a, b in combinations(range(len(readings)), 2):
        apart_n2, allowed_n2 = (forces_n[a] - forces_n[b]) ** 2, own_n2[a] + own_n2[b]
        difference_n = np.fmax(difference_n, np.sqrt(apart_n2.sum(axis=1)))
        beyond = apart_n2 > _CLASH_SIGMAS**2 * allowed_n2
        # Either set may be the wrong one.
        variance_n2 = np.where(beyond, np.fmax(variance_n2, apart_n2 / 2), variance_n2)
        clash |= beyond.any(axis=1)
    return force_n, variance_n2, difference_n, int(clash.sum())


def _gain_ratios(readings: dict[str, _Reading]) -> np.ndarray:
    """Rows of a ratio and its sigma. Sums are compared, since a regression would shrink it."""

    def rows() -> Iterator[tuple[float, float]]:
        (first_name, first), *others = readings.items()
        yield 1.0, 0.0
        for name, other in others:
            both = np.isfinite(first.force_n[:, 0] + other.force_n[:, 0])
            if not both.any():
                raise InputError(
                    f"the gauges {first_name!r} and {name!r} share no sample time; "
                    "give each a step of its own"
                )
            a_n, b_n = first.force_n[both].mean(axis=0), other.force_n[both].mean(axis=0)
            size_n = np.linalg.norm(a_n) or np.nan
            along = a_n / size_n
            noise_n2 = (first.noise_n2 + other.noise_n2) / both.sum()
            noise_n2 += first.zero_n2 + other.zero_n2
            yield b_n @ along / size_n, np.sqrt(along**2 @ noise_n2) / size_n

    return np.array([*rows()])


def _tension_and_angle(force_n: np.ndarray, variance_n2: np.ndarray) -> np.ndarray:
    """Tension and root angle, each as its values and their sigmas."""
    tension_n, lateral_n = np.linalg.norm(force_n, axis=1), np.hypot(*force_n[:, :2].T)
    noise_n2 = variance_n2.sum(axis=1)
    taut = tension_n**2 > _SLACK_SIGMAS**2 * noise_n2 / 3
    size_n2 = np.maximum(tension_n**2, 1e-300)
    along_n2 = (force_n**2 * variance_n2).sum(axis=1) / size_n2
    # The size of a vector is biased upwards by the noise across it: all of it, near zero.
    bias_n2 = (noise_n2 - along_n2) ** 2 / (2 * size_n2)
    tension_sigma_n = np.sqrt(np.where(taut, along_n2 + bias_n2, noise_n2))

    angle_rad = np.where(taut, np.arctan2(lateral_n, np.abs(force_n[:, 2])), np.nan)
    across_n2 = variance_n2[:, :2].mean(axis=1) * np.cos(angle_rad) ** 2
    angle_sigma_rad = np.sqrt((across_n2 + variance_n2[:, 2] * np.sin(angle_rad) ** 2) / size_n2)
    return np.array([[tension_n, tension_sigma_n], [angle_rad, angle_sigma_rad]])
