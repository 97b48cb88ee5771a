"""Setting the attitude smoother up, from whichever sensors there are."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from flightval.core.errors import InputError, Problem
from flightval.core.values import Series
from flightval.reconstruct import first_guess as guess
from flightval.reconstruct import triad
from flightval.reconstruct.attitude_inputs import Inputs
from flightval.reconstruct.attitude_model import Fixes, Motion, Readings, Turning
from flightval.reconstruct.attitudes import apply, error_covariance, matrices_of
from flightval.reconstruct.ellipsoid import fit_ellipsoid
from flightval.reconstruct.nodes import Nodes, lay_nodes
from flightval.reconstruct.samples import noise_sigma, unit_vectors
from flightval.reconstruct.spin_segments import find_segments
from flightval.reconstruct.triad import Triad

_LONGEST_STEP_RAD = 0.3
_MOST_STEPS = 300_000
UNKNOWN_RAD = 1.8  # the sigma of an angle that could be anything


@dataclass(frozen=True)
class Start:
    """The model, whose `axes` are columns in body axes, and what had to be guessed."""

    model: Turning
    nodes: Nodes
    axes: np.ndarray
    problems: tuple[Problem, ...]


def start(given: Inputs, at: Series | None) -> Start:
    """Try the best source of rates; if that is a camera that misses turns, the magnetometer."""
    fixes = None if given.fixes is None else matrices_of(given.fixes) @ given.camera_mounting
    if given.rate is not None:
        return _from_rates(given, at, fixes, given.rate.time_s, given.rate.values)[0]
    found = None
    if given.fixes is not None and fixes is not None and len(fixes) > 2:
        time_s, hint = given.fixes.time_s, given.hint_rad_per_s
        keep = ~guess.stray_fixes(time_s, guess.swept_rad(time_s, fixes, hint))
        time_s, swept = time_s[keep], guess.swept_rad(time_s[keep], fixes[keep], hint)
        rates = swept / np.diff(time_s)[:, None]
        found = _from_rates(given, at, fixes, time_s[1:] - np.diff(time_s) / 2, rates, keep)
        if found[1] < 0.3:
            return found[0]
    assert given.field is not None
    segments = find_segments(given.field.time_s, given.field.values)[0]
    time_s, rates = given.field.time_s[:1], np.zeros((1, 3))
    if segments:
        time_s = np.concatenate([each.time_s for each in segments])
        rates = np.vstack([np.outer(2 * np.pi * each.rate_hz, each.axis) for each in segments])
    other = _from_rates(given, at, fixes, time_s, rates, by_field=True)
    return other[0] if found is None or (segments and other[1] < found[1]) else found[0]


def _from_rates(
    given: Inputs,
    at: Series | None,
    fixes: np.ndarray | None,
    rate_s: np.ndarray,
    rates: np.ndarray,
    keep: np.ndarray | slice = slice(None),
    *,
    by_field: bool = False,
) -> tuple[Start, float]:
    """From rates in their sensor's axes. Also the share of the field that it leaves unexplained."""
    measured_s = [each.time_s for each in given.measured]
    span_s = np.ptp(np.concatenate(measured_s))
    fastest = max(float(np.quantile(np.linalg.norm(rates, axis=1), 0.95)), 1 / span_s)
    nodes = lay_nodes(measured_s, at, given.clock, _LONGEST_STEP_RAD / fastest, _MOST_STEPS)
    time_s = nodes.time_s
    rates = guess.columns_at(rate_s, _despiked(rates) if given.rate is not None else rates, time_s)
    fixed_at = nodes.of(given.fixes.time_s) if given.fixes is not None else np.arange(0)

    def through_fixes(matrices: np.ndarray) -> np.ndarray:
        return (
            matrices
            if fixes is None
            else guess.pinned(time_s, matrices, fixed_at[keep], fixes[keep])
        )

    sensors, unexplained = [], 0.0
    if given.rate is not None:
        mounting = given.gyro.matrix
        if mounting is None and fixes is not None:
            mounting = guess.gyro_mounting(guess.carried(time_s, rates)[fixed_at], fixes)
        mounting = np.eye(3) if mounting is None else mounting
        rates = rates @ mounting
        turn = given.gyro.turn_sigma_rad if fixes is not None else 0.0
        gain = [given.gyro.gain_sigma] * 3 + [given.gyro.gain_sigma / 2] * 3 + [0]
        prior = np.array([turn] * 3 + [given.gyro.bias_sigma_rad_per_s] * 3 + gain)
        own = Triad(mounting, mounting, np.zeros(3), prior)
        sensors.append(_readings("the gyro", given.rate, nodes, own))

    field_error_sigma = 0.0
    if given.field is None:
        matrices = through_fixes(guess.carried(time_s, rates))
    else:
        rough = None if by_field else through_fixes(guess.carried(time_s, rates))
        own, reference, unexplained = _magnetometer(given, nodes, rough, rates, fixes)
        sensors.append(_readings("the magnetometer", given.field, nodes, own, reference))
        if by_field:
            rates = rates @ own.mounting * np.linalg.det(own.mounting)
        if rough is None or fixes is None or (given.rate is not None and len(fixes) < 10):
            seen = own.calibrated(sensors[-1].values)
            rough = through_fixes(
                guess.along_field(time_s, rates, sensors[-1].at, seen, reference, given.heading_rad)
            )
        matrices = rough
        if given.reference is not None:
            field_error_sigma = given.magnetometer.reference_sigma
        elif fixes is not None:
            field_error_sigma = 1.0

    axes, euler = _principal(given, rates)
    for each in sensors:
        each.triad.mounting, each.triad.nominal = (
            each.triad.mounting @ axes,
            each.triad.nominal @ axes,
        )
    pins = None
    if given.fixes is not None and fixes is not None:
        whitening, stated = _whitening(given, fixes, axes)
        pins = Fixes(fixed_at, fixes @ axes, whitening, stated)
    law_sigma = _law_sigma(given, rates @ axes, given.rate is not None or not by_field)
    relative = given.field is None and fixes is None
    motion = Motion(
        np.diff(time_s),
        np.ascontiguousarray(matrices @ axes),
        np.ascontiguousarray(rates @ axes),
        np.append(euler, np.zeros(6)),
        np.insert(law_sigma, 3, [fastest / span_s] * 3),
        np.repeat([1e-9 if relative else UNKNOWN_RAD, 10 * fastest], 3),
        field_error_sigma,
    )
    gaps = int((np.diff(np.unique(np.concatenate(measured_s))) * fastest > 8 * np.pi).sum())
    message = "gaps last over four turns, so whole turns may be lost; smooth each side by itself"
    problems = nodes.problems + ((Problem("long gap", gaps, message),) if gaps else ())
    return Start(Turning(motion, sensors, pins), nodes, axes, problems), unexplained


def _despiked(values: np.ndarray) -> np.ndarray:
    return median_filter(values, (3, 1), mode="nearest")


def _readings(
    name: str, series: Series, nodes: Nodes, own: Triad, reference: np.ndarray | None = None
) -> Readings:
    values, stated = series.values / own.scale, series.sigma is not None
    if series.sigma is not None:
        sigma = series.sigma / own.scale
    else:
        sigma = np.tile([noise_sigma(each) for each in values.T], (len(values), 1))
    floor = max(1e-6 * float(np.abs(values).mean()), 1e-12)
    return Readings(
        name, nodes.of(series.time_s), values, sigma.clip(floor), stated, own, reference
    )


def _magnetometer(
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


def _principal(given: Inputs, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes and Euler's coefficients; with no inertia, the axes of the rates."""
    if given.inertia is None:
        moments, axes = np.ones(3), np.linalg.eigh(rates.T @ rates)[1]
    else:
        moments, axes = np.linalg.eigh(given.inertia)
    axes[:, 0] *= np.linalg.det(axes)
    return axes, (np.roll(moments, -1) - np.roll(moments, -2)) / moments


def _law_sigma(given: Inputs, rates: np.ndarray, rates_seen: bool) -> np.ndarray:
    """The priors of Euler's coefficients and of the principal axes."""
    if given.inertia is None:
        return np.repeat([0.5 * rates_seen, 0.15], 3)
    # Booms and a tether's pull shift the nutation, and so the two coefficients across the spin.
    euler = np.full(3, max(0.1, np.sqrt(2) * given.inertia_sigma))
    euler[(rates**2).sum(axis=0).argmax()] = np.sqrt(2) * given.inertia_sigma
    return np.append(euler * rates_seen, [given.inertia_sigma] * 3)


def _whitening(given: Inputs, fixes: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, bool]:
    """Its rows go with the camera's axes, so that each axis can have its own noise level."""
    assert given.fixes is not None
    covariance = error_covariance(given.fixes)
    stated = covariance is not None
    if covariance is None:
        time_s = given.fixes.time_s
        sigma = np.full(3, 0.01)
        if len(fixes) > 5:
            swept = guess.swept_rad(time_s, fixes, given.hint_rad_per_s) @ given.camera_mounting.T
            swept = swept / np.diff(time_s)[:, None] * np.median(np.diff(time_s))
            sigma = np.array([noise_sigma(each) for each in swept.T]).clip(1e-7) / 2
        covariance = np.tile(np.diag(sigma**2), (len(fixes), 1, 1))
    variances, own = np.linalg.eigh(covariance)
    root = own / np.sqrt(variances.clip(1e-16))[:, None] @ own.mT
    return root @ given.camera_mounting @ axes, stated
