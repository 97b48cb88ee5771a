"""Running the attitude smoother, and allowing for what its linear covariance cannot show."""

from dataclasses import replace

import numpy as np

from flightval.core.values import Series
from flightval.reconstruct.attitude_inputs import Inputs
from flightval.reconstruct.attitude_model import Turning
from flightval.reconstruct.attitude_start import UNKNOWN_RAD, Start, start
from flightval.reconstruct.attitudes import apply, turn_rad
from flightval.reconstruct.kalman import solve
from flightval.reconstruct.samples import angle_between, unit_vectors
from flightval.reconstruct.smoothing import Smoothed, smooth

_TELLING_RAD = 0.35  # a field that turns less cannot be trusted to show the rotation about it
_HEADINGS = 4
_APART_RAD = 0.2


def solution(given: Inputs, at: Series | None) -> tuple[Start, Smoothed]:
    """Without fixes, the rotation about the field counts as known only if one clearly fits best."""
    begun = start(given, at)
    found = _solved(begun.model)
    if begun.lost and given.field is not None:
        return begun, _opened(begun, found)
    if given.fixes is not None or given.field is None or given.reference is None:
        return begun, found
    if angle_between(given.reference, given.reference[0]).max() < _TELLING_RAD:
        return begun, _opened(begun, found)

    tries = [(begun, found)]
    for heading_rad in np.arange(1, _HEADINGS) * 2 * np.pi / _HEADINGS:
        other = start(replace(given, heading_rad=heading_rad), at)
        tries.append((other, _solved(other.model)))
    begun, found = max(tries, key=lambda each: each[1].log_likelihood)
    # Real sensors have faults that no model holds, so the margin grows with the record.
    margin = 15 + 0.01 * found.variance.size
    for other, rival in tries:
        apart = turn_rad(other.model.motion.matrices @ begun.model.motion.matrices.mT)
        is_other = np.median(np.linalg.norm(apart, axis=1)) > _APART_RAD
        if is_other and rival.log_likelihood > found.log_likelihood - margin:
            return begun, _opened(begun, found)
    return begun, found


def _opened(begun: Start, found: Smoothed) -> Smoothed:
    """Any rotation about the field. The field's own turning then has an unknown direction too."""
    model, time_s = begun.model, begun.nodes.time_s
    sensor = model.sensors[-1]
    field = unit_vectors(np.asarray(sensor.reference))
    turning = angle_between(field[1:], field[:-1]).sum() / np.ptp(time_s[sensor.at])
    nearest = np.searchsorted(sensor.at, np.arange(time_s.size)).clip(0, len(field) - 1)
    along = apply(model.motion.matrices.mT, field[nearest])
    # A field near the spin axis swings round that axis much faster than it turns.
    turning /= max(np.median(np.sin(angle_between(along, model.motion.rates))), 0.01)
    covariance = found.covariance.copy()
    covariance[:, :3, :3] += UNKNOWN_RAD**2 * along[:, :, None] * along[:, None]
    covariance[:, 3:, 3:] += turning**2 * np.eye(3)
    return replace(found, covariance=covariance)


def _solved(model: Turning) -> Smoothed:
    """Smooth. A sensor that is alone keeps its calibration, whose errors are carried through."""
    if model.fixes is not None or len(model.sensors) > 1:
        return smooth(model, model.first_strength(), model.groups())
    (place,), own = model.places, model.sensors[0].triad
    model.held[place] = True
    found, problem = smooth(model, model.first_strength(), model.groups()), model.linearised()
    spread = np.diag(own.prior_sigma**2) if own.covariance is None else own.covariance
    variances, axes = np.linalg.eigh(spread)
    base = solve(problem, found.variance, found.strength).states
    covariance, of_parameters = found.covariance.copy(), found.parameter_covariance.copy()
    for error in (axes * np.sqrt(variances.clip(0))).T[variances > 1e-14]:
        off = replace(problem, residual=problem.residual + problem.by_parameter[:, place] @ error)
        moved = solve(off, found.variance, found.strength).states - base
        covariance += moved[:, :, None] * moved[:, None]
    of_parameters[place, place] = spread
    return replace(found, covariance=covariance, parameter_covariance=of_parameters)
