"""From the smoother's solution to what users ask for, each with its uncertainty."""

from functools import partial

import numpy as np

from flightval.core.errors import Problem
from flightval.core.lineage import Lineage
from flightval.core.values import Axis, Category, Estimate, Series, Value
from flightval.reconstruct import triad
from flightval.reconstruct.attitude_inputs import Inputs
from flightval.reconstruct.attitude_start import Start
from flightval.reconstruct.attitudes import apply, attitude_series, mapped, skew
from flightval.reconstruct.samples import (
    INERTIAL,
    XYZ,
    angle_between,
    lineage_of,
    unit_vectors,
    written,
)
from flightval.reconstruct.smoothing import Smoothed

_CHOICES = ("none", "about the field", "about the spin axis", "several")
_OPEN_RAD = 0.3  # an angle with a larger sigma counts as unobserved
_BODY_AXIS_RAD = 0.25  # a mean rate this near to a body axis is taken as spin about that axis


def outputs(
    given: Inputs, begun: Start, found: Smoothed, axis: np.ndarray | None, centre: np.ndarray | None
) -> dict[str, Value]:
    """`axis` is the spin axis in body axes, and `centre` the direction that coning counts from."""
    motion, shown, axes = begun.model.motion, begun.nodes.shown, begun.axes
    matrices, rates = motion.matrices[shown] @ axes.T, motion.rates[shown] @ axes.T
    covariance = mapped(np.kron(np.eye(2), axes), found.covariance[shown])
    of_turn, of_rate = covariance[:, :3, :3], covariance[:, 3:, 3:]
    problems = [
        *(p for each in given.measured for p in each.problems),
        *begun.problems,
        *found.problems,
    ]
    if axis is None:
        axis = _spin_axis(rates, given.inertia is not None)
        if axis[2] != 1:
            message = f"it was taken as {written(axis)} in body axes; set 'spin_axis' to choose"
            problems.append(Problem("spin axis", 1, message))
    pointing, by_turn = matrices @ axis, -matrices @ skew(axis)
    of_pointing = mapped(by_turn, of_turn)

    field, of_centre = _field(given, begun, found)
    if centre is not None or field is None:
        of_centre = np.zeros((3, 3))
    if centre is None:
        centre = unit_vectors(pointing.mean(axis=0)) if field is None else field
    outcome, open_problems = _unobservable(given, mapped(matrices, of_turn), field, pointing)
    lineage = lineage_of(*given.measured)
    calibration, doubts = _calibration(given, begun, found, lineage)

    series = partial(Series, begun.nodes.time_s[shown], clock=given.clock, lineage=lineage)
    inertial = partial(series, frame=INERTIAL, components=XYZ)
    inertia = np.full((3, 3), np.nan) if given.inertia is None else given.inertia
    advice = "give 'inertia' for the momentum and the nutation"
    lacking = (Problem("no inertia", 1, advice),) * (given.inertia is None)
    momentum = rates @ inertia
    by_state = np.concatenate([-matrices @ skew(momentum), matrices @ inertia], axis=2)
    ahead = unit_vectors(momentum) * np.sign((rates @ axis).mean())
    of_ahead = mapped(
        inertia / np.linalg.norm(momentum, axis=1)[:, None, None].clip(1e-300), of_rate
    )
    return calibration | {
        "attitude": attitude_series(
            begun.nodes.time_s[shown],
            matrices,
            of_turn,
            clock=given.clock,
            lineage=lineage,
            problems=(*problems, *open_problems, *doubts),
        ),
        "axis": inertial(pointing, "", covariance=of_pointing),
        "rate": series(rates, "rad/s", frame="body", components=XYZ, covariance=of_rate),
        "spin": series(rates @ axis / (2 * np.pi), "Hz", sigma=_along(axis, of_rate) / (2 * np.pi)),
        "coning": series(
            angle_between(pointing, centre),
            "rad",
            sigma=np.hypot(
                _tilt(pointing, centre, of_pointing), _tilt(centre, pointing, of_centre)
            ),
        ),
        "nutation": series(
            angle_between(ahead, axis), "rad", sigma=_tilt(ahead, axis, of_ahead), problems=lacking
        ),
        "momentum": inertial(
            apply(matrices, momentum),
            "N m s",
            covariance=mapped(by_state, covariance),
            problems=lacking,
        ),
        "unobservable": Category(outcome, _CHOICES, problems=open_problems, lineage=lineage),
    }


def _along(direction: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum((apply(covariance, direction) * direction).sum(axis=-1), 0))


def _tilt(moving: np.ndarray, fixed: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The sigma of the angle between two directions, from the covariance of the first."""
    return _along(unit_vectors(np.cross(np.cross(moving, fixed + 1e-12), moving)), covariance)


def _spin_axis(rates: np.ndarray, principal: bool) -> np.ndarray:
    """The body axis nearest to the mean rate, or that rate's direction if none is near."""
    mean = unit_vectors(rates.mean(axis=0))
    nearest = np.abs(mean[::-1]).argmax()
    if principal or not mean.any() or abs(mean[2 - nearest]) > np.cos(_BODY_AXIS_RAD):
        return np.eye(3)[2 - nearest]
    return mean


def _field(given: Inputs, begun: Start, found: Smoothed) -> tuple[np.ndarray | None, np.ndarray]:
    """The field's first direction, and its covariance if it had to be found."""
    if given.field is None:
        return None, np.zeros((3, 3))
    if given.reference is not None:
        return unit_vectors(given.reference[0]), np.zeros((3, 3))
    field = np.asarray(begun.model.sensors[-1].reference)[0] + begun.model.field_error
    return unit_vectors(field), mapped(
        begun.model.across_field.T, found.parameter_covariance[-2:, -2:]
    )


def _unobservable(
    given: Inputs, inertial_rad2: np.ndarray, field: np.ndarray | None, pointing: np.ndarray
) -> tuple[str, tuple[Problem, ...]]:
    if given.fixes is None and given.field is None:
        message = "a gyro alone sees no direction, so the attitude counts from that at the start"
        return "several", (Problem("unobservable", 3, message),)
    middle = np.argsort(np.trace(inertial_rad2, axis1=1, axis2=2))[len(pointing) // 2]
    variances, directions = np.linalg.eigh(inertial_rad2[middle])
    count, widest = int((variances > _OPEN_RAD**2).sum()), directions[:, -1]
    if not count:
        return "none", ()
    outcome = "several"
    if count == 1 and abs(widest @ pointing[middle]) > 0.9:
        outcome = "about the spin axis"
    if count == 1 and field is not None and abs(widest @ field) > (0.99 if given.fixes else 0.5):
        outcome = "about the field"
    message = f"the rotation {outcome}, {written(widest)} in inertial axes, is not observed"
    if outcome == "several":
        message = f"rotations about {count} axes are not observed"
    cure = "add fixes from a camera" if given.fixes is None else "the fixes are too few"
    if count > 1 and given.fixes is None:
        cure += ", or say what is known in 'magnetometer'"
    return outcome, (Problem("unobservable", count, f"{message}; {cure}"),)


def _calibration(
    given: Inputs, begun: Start, found: Smoothed, lineage: Lineage
) -> tuple[dict[str, Value], list[Problem]]:
    """Each sensor's; empty for one that is not there."""
    rows, columns = Axis("sensor", XYZ), Axis("body", XYZ)
    estimate, model, doubts = partial(Estimate, lineage=lineage), begun.model, []
    nothing, values = np.full((3, 3), np.nan), dict[str, Value]()
    for name, offset, unit in (("field", "offset", ""), ("gyro", "bias", "rad/s")):
        values[f"{name}_mounting"] = values[f"{name}_gain"] = estimate(nothing)
        values[f"{name}_{offset}"] = estimate(nothing[0], unit)
    for sensor, place in zip(model.sensors, model.places, strict=True):
        own, spread = sensor.triad, found.parameter_covariance[place, place]
        name, offset, unit = "gyro", "bias", "rad/s"
        if sensor.reference is not None and given.field is not None:
            name, offset, unit = "field", "offset", given.field.unit or ""
        of_turn = spread[triad.MOUNTING, triad.MOUNTING]
        by_turn = (own.mounting @ skew(np.eye(3)) @ begun.axes.T).reshape(3, 9).T
        values[f"{name}_mounting"] = estimate(
            own.mounting @ begun.axes.T, covariance=mapped(by_turn, of_turn), axes=(rows, columns)
        )
        # Without a unit for the field, only the gains' ratios have a meaning.
        gain, by_gain = own.gain, triad.SHAPES.reshape(-1, 9).T
        if own.prior_sigma[-1]:
            gain = gain / (mean := np.trace(gain) / 3)
            by_gain = (by_gain - np.outer(gain, np.eye(3).ravel() @ by_gain / 3)) / mean
        values[f"{name}_gain"] = estimate(
            gain, covariance=mapped(by_gain, spread[triad.GAIN, triad.GAIN]), axes=(rows, rows)
        )
        of_offset = mapped(own.scale * np.eye(3), spread[triad.OFFSET, triad.OFFSET])
        values[f"{name}_{offset}"] = estimate(
            own.offset * own.scale, unit, covariance=of_offset, axes=(rows,)
        )
        variances, directions = np.linalg.eigh(of_turn)
        if variances[-1] > _OPEN_RAD**2:
            about = written(begun.axes @ directions[:, -1])
            message = f"{sensor.name}'s mounting about {about} in body axes; give it if it is known"
            doubts.append(Problem("unobservable", 1, message))
        if np.linalg.det(own.mounting) < 0:
            doubts.append(Problem("left-handed", 1, f"{sensor.name}'s axes are left-handed"))
        far = np.abs(own.prior_mean) > 5 * own.prior_sigma + 1e-6
        for part, what in (
            (triad.MOUNTING, "mounting"),
            (triad.OFFSET, offset),
            (triad.GAIN, "gain"),
        ):
            if far[part].any():
                message = f"{sensor.name}'s {what} is over 5 sigma from what was said of it"
                doubts.append(
                    Problem("against the prior", 1, f"{message}; check its unit and axes")
                )
    return values, doubts
