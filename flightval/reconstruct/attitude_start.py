"""Setting the attitude smoother up, from whichever sensors there are."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from flightval.core.errors import Problem
from flightval.core.values import Series
from flightval.reconstruct import first_guess as guess
from flightval.reconstruct.attitude_inputs import Inputs
from flightval.reconstruct.attitude_model import Fixes, Motion, Readings, Turning
from flightval.reconstruct.attitudes import apply, error_covariance, matrices_of
from flightval.reconstruct.field_start import first_calibration
from flightval.reconstruct.nodes import Nodes, lay_nodes
from flightval.reconstruct.samples import noise_sigma, unit_vectors
from flightval.reconstruct.spin_segments import find_segments
from flightval.reconstruct.triad import Triad

_LONGEST_STEP_RAD = 0.3
_LOST_RAD = 0.7
_MOST_STEPS = 300_000
UNKNOWN_RAD = 1.8  # the sigma of an angle that could be anything


@dataclass(frozen=True)
class Start:
    """The model, whose `axes` are columns in body axes, and what had to be guessed."""

    model: Turning
    nodes: Nodes
    axes: np.ndarray
    lost: bool  # the fixes lie too far apart to count the turns between them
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

    missed_rad = []

    def through_fixes(matrices: np.ndarray) -> np.ndarray:
        if fixes is None:
            return matrices
        alone = np.pi if by_field else 0.0
        at, kept = fixed_at[keep], fixes[keep]
        missed_rad.append(guess.missed_rad(matrices[at], kept) if at.size > 1 else alone)
        return guess.pinned(time_s, matrices, at, kept)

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
        own, reference, unexplained = first_calibration(given, nodes, rough, rates, fixes)
        sensors.append(_readings("the magnetometer", given.field, nodes, own, reference))
        if by_field:
            rates = rates @ own.mounting * np.linalg.det(own.mounting)
        if rough is None or fixes is None or (given.rate is not None and len(fixes) < 10):
            rough, rates = _along_field(given, nodes, rates, sensors[-1], fixes)
            rough = through_fixes(rough)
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
    if lost := bool(missed_rad and missed_rad[-1] > _LOST_RAD):
        message = "the rates do not foretell the next fix, so whole turns between fixes may be lost"
        problems += (Problem("sparse fixes", 1, message),)
    return Start(Turning(motion, sensors, pins), nodes, axes, lost, problems), unexplained


def _despiked(values: np.ndarray) -> np.ndarray:
    """Without huge bursts, and then without smaller spikes."""
    for count, share in ((61, 3.0), (15, 0.05)):
        usual = np.stack([median_filter(each, count, mode="mirror") for each in values.T], axis=1)
        off = np.abs(values - usual)
        limit = 6 * np.quantile(off, 0.8) + share * np.abs(usual).max()
        values = np.where(off > limit, usual, values)
    return values


def _along_field(
    given: Inputs, nodes: Nodes, rates: np.ndarray, sensor: Readings, fixes: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Attitudes that keep the field in its place, and their rates.

    A body that cones about the field turns about it too, which only the fixes can show.
    """
    time_s, known = nodes.time_s, np.asarray(sensor.reference)
    pairs = sensor.at, sensor.triad.calibrated(sensor.values), known, given.heading_rad
    rough = guess.along_field(time_s, rates, *pairs)
    if given.rate is not None or given.fixes is None or fixes is None or len(fixes) < 8:
        return rough, rates
    fixed_s, reach = given.fixes.time_s, 2 * np.linalg.norm(rates, axis=1).max() + 1e-9
    lacking = guess.rate_about_field(fixed_s, rough[nodes.of(fixed_s)], fixes, known.mean(0), reach)
    field = unit_vectors(guess.columns_at(time_s[sensor.at], known, time_s))
    rates = rates + lacking * apply(rough.mT, field)
    return guess.along_field(time_s, rates, *pairs), rates


def _readings(
    name: str, series: Series, nodes: Nodes, own: Triad, reference: np.ndarray | None = None
) -> Readings:
    values, stated = series.values / own.scale, series.sigma is not None
    if series.sigma is not None:
        sigma = series.sigma / own.scale
    else:
        sigma = np.tile([noise_sigma(each) for each in values.T], (len(values), 1))
    floor = max(1e-6 * float(np.quantile(np.abs(values), 0.8)), 1e-12)
    return Readings(
        name, nodes.of(series.time_s), values, sigma.clip(floor), stated, own, reference
    )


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
