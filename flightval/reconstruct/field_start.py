"""A first calibration of the magnetometer, from whatever else is known of the attitude."""

import numpy as np

from flightval.core.errors import InputError
from flightval.reconstruct import first_guess as guess
from flightval.reconstruct import triad
from flightval.reconstruct.attitude_inputs import Inputs
from flightval.reconstruct.attitudes import apply
from flightval.reconstruct.ellipsoid import fit_ellipsoid
from flightval.reconstruct.nodes import Nodes
from flightval.reconstruct.samples import unit_vectors
from flightval.reconstruct.triad import Triad


def first_calibration(
    given: Inputs,
    nodes: Nodes,
    rough: np.ndarray | None,
    rates: np.ndarray,
    fixes: np.ndarray | None,
) -> tuple[Triad, np.ndarray, float]:
    """Its calibration, the inertial field in units of its mean size, and the share unexplained."""
    assert given.field is not None
    known, time_s, at = given.magnetometer, given.field.time_s, nodes.of(given.field.time_s)
    readings, nominal, scale, left = _tamed(given.field.values), known.matrix, None, 0.0
    reference = np.tile([0.0, 0.0, 1.0], (time_s.size, 1))
    if given.reference is not None:
        size = float(np.linalg.norm(given.reference, axis=1).mean())
        reference, scale = given.reference / size, size if given.same_unit else None
    scale_known, gains, spread = scale is not None, np.zeros(len(triad.SHAPES)), None

    if fixes is not None and given.fixes is not None and (rough is not None or len(fixes) > 5):
        if rough is None:  # only the fixes themselves say where the body was
            matrices, rows = (
                fixes,
                np.interp(given.fixes.time_s, time_s, range(at.size)).round().astype(int),
            )
            seen = guess.columns_at(time_s, readings, given.fixes.time_s)
        else:
            matrices, rows, seen = rough[at], np.arange(at.size), readings
        if given.reference is None:
            fit = guess.fit_steady_field(matrices, seen, [np.arange(len(seen))], nominal)
            reference[:], nominal = unit_vectors(fit.field), fit.mounting
        vectors = apply(matrices.mT, reference[rows])
        mounting, offset, scale, left = guess.fit_known_field(vectors, seen, nominal, scale)
    elif rough is not None:
        blocks = guess.blocks_of(time_s, rates[at])
        fit = guess.fit_steady_field(rough[at], readings, blocks, nominal)
        mounting, offset = fit.mounting, fit.offset
        scale = scale or float(np.linalg.norm(fit.field) / np.linalg.norm(reference[0]))
    else:
        size_known = np.linalg.norm(reference, axis=1)
        shape = fit_ellipsoid(readings, size_known, scale, known.gain_sigma, known.offset_sigma)
        mounting = np.eye(3) if nominal is None else nominal
        offset, scale, gains = shape.offset * shape.scale, shape.scale, shape.gains
        spread = np.pad(shape.covariance, (3, 0))
        if fixes is not None and given.fixes is not None and given.reference is None:
            seen = guess.columns_at(time_s, readings - offset, given.fixes.time_s) @ mounting
            reference[:] = unit_vectors(apply(fixes, seen).mean(axis=0))
    if not scale > 1e-100:
        raise InputError("the field does not turn with the body; check the channels and the clocks")

    turn = known.turn_sigma_rad if fixes is not None or given.rate is not None else 0.0
    reach = known.offset_sigma
    reach = max(1.0, float(np.linalg.norm(offset)) / scale) if reach is None else reach
    gain = [known.gain_sigma] * 3 + [known.gain_sigma / 2] * 3 + [0.0 if scale_known else 1.0]
    prior = np.array([turn] * 3 + [reach] * 3 + gain)
    return Triad(mounting, mounting, offset / scale, prior, scale, gains, spread), reference, left


def _tamed(readings: np.ndarray) -> np.ndarray:
    """With the middle of the record in place of any reading far outside the rest."""
    middle = np.median(readings, axis=0)
    reach = np.linalg.norm(readings - middle, axis=1, keepdims=True)
    return np.where(reach > 3 * np.quantile(reach, 0.9), middle, readings)
