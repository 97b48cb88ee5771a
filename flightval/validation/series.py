"""Claims on the distance between two series: its rms, an angle's, and how long it stays small."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.validation.alignment import Aligned, align, mostly_offset, rms, rows
from flightval.validation.comparison import Comparison, Curves, Pair, Residuals, Scope, Tolerance
from flightval.validation.uncertainty import Variation, budget, variance
from flightval.validation.verdicts import COVERAGE, scored

Variations = Sequence[Variation[Series]]


def compare(
    pair: Pair[Series], scope: Scope, tolerance: Tolerance, variations: Variations = ()
) -> Comparison:
    """One item: the rms over the samples of the referent that the prediction covers."""

    def error_of(case: Pair[Series]) -> float:
        other = align(case, scope)
        return rms(other.predicted - other.measured)

    both = align(pair, scope)
    error, unit = rms(both.predicted - both.measured), both.window.unit
    limit = tolerance.absolute(rms(both.measured), unit)
    # However its errors are correlated, a series moves the rms by at most the rms of its sigma.
    sigmas = (None if s is None else rms(s) for s in (both.measured_sigma, both.predicted_sigma))
    shares = budget(
        error_of, error, limit, variations, *sigmas, field_of=lambda p: align(p, scope).difference()
    )
    item = scored(both.label(), error, limit, unit, shares, one_sided=True)
    if tolerance.relative:
        about = " about its mean" if scope.remove_mean else ""
        item = item.noting(f"The tolerance is {tolerance} of the referent's rms{about}.")
        if mostly_offset(both.measured):
            item = item.noting("That rms is mostly a constant offset; consider remove_mean = true.")
    return both.comparison([item], allowed=limit)


def with_input_band(curves: Curves, scope: Scope, variations: Variations) -> Curves:
    """The same curves, with what the uncertain inputs do to the prediction added to its sigma."""
    squares = [] if curves.predicted_sigma is None else [curves.predicted_sigma**2]
    for variation in variations:
        shifts = []
        for case in variation.drawn(variation.pairs) if variation.method != "refinement" else ():
            with contextlib.suppress(InputError):
                moved = align(case, scope, on_sphere=curves.is_angle).predicted if case else None
                if moved is not None and moved.shape == curves.predicted.shape:
                    shifts.append(moved - curves.predicted)
        squares += [variance(variation.method, shifts)] if shifts else []
    return replace(curves, predicted_sigma=np.sqrt(sum(squares))) if squares else curves


def residuals(pair: Pair[Series], scope: Scope) -> Residuals:
    """The difference at each sample of the referent."""
    both = align(pair, scope)
    values, referent = both.difference(), both.window
    sigma = None if referent.sigma is None else rows(referent.sigma)
    if np.iscomplexobj(values):
        values = np.hstack([values.real, values.imag])
        sigma = None if sigma is None else np.hstack([sigma, sigma]) / np.sqrt(2)
    return Residuals(values, sigma, referent.lineage.basis, in_time_order=True)


def align_attitudes(pair: Pair[Series], scope: Scope) -> tuple[Aligned, np.ndarray]:
    """Both sides, and the angle between them in degrees: of two attitudes, or two directions."""
    if pair.referent.values.shape[1:] not in ((3,), (4,)):
        raise InputError("an angle needs quaternions (4 components) or directions (3)")
    both = align(pair, scope, on_sphere=True)
    length = np.linalg.norm(both.measured, axis=1, keepdims=True)
    if not length.all():
        raise InputError("the referent has a sample of zero length, which points nowhere")
    # Chords keep their digits at small angles, where the arc cosine loses half of them.
    apart, together = (
        np.linalg.norm(both.predicted + sign * both.measured / length, axis=1) for sign in (-1, 1)
    )
    if both.measured.shape[1] == 3:
        return both, np.degrees(2 * np.arctan2(apart, together))
    return both, np.degrees(
        4 * np.arctan2(np.minimum(apart, together), np.maximum(apart, together))
    )


def compare_angle(
    pair: Pair[Series], scope: Scope, tolerance: Tolerance, variations: Variations = ()
) -> Comparison:
    """One item: the rms angle between two attitudes or directions."""
    both, angles_deg = align_attitudes(pair, scope)
    error, limit = rms(angles_deg), angle_limit_deg(tolerance)
    per_length = np.degrees(2 if both.measured.shape[1] == 4 else 1)
    sigmas = (
        None if sigma is None else per_length * rms(sigma) / _length(side)
        for sigma, side in (
            (both.measured_sigma, both.window),
            (both.predicted_sigma, pair.prediction),
        )
    )
    shares = budget(
        lambda case: rms(align_attitudes(case, scope)[1]), error, limit, variations, *sigmas
    )
    details = {"largest": float(angles_deg.max())}
    item = scored(both.label(), error, limit, "deg", shares, one_sided=True, details=details)
    return both.comparison([item], allowed=limit, angles_deg=angles_deg)


def _length(series: Series) -> float:
    return float(np.nanmedian(np.linalg.norm(series.values, axis=1)))


def angle_limit_deg(tolerance: Tolerance) -> float:
    """An angle has no size for a percentage to be taken of."""
    if tolerance.relative:
        raise InputError('the tolerance of an angle is an angle, such as "0.5 deg"')
    return tolerance.absolute(1.0, "deg")


def horizon_s(both: Aligned, allowed: float | np.ndarray, block_s: float | None = None) -> float:
    """For how long the distance stays within `allowed`: each sample's, or a block's rms."""
    elapsed_s = both.time_s - both.time_s[0]
    distance = np.linalg.norm(both.predicted - both.measured, axis=1)
    if block_s is not None:
        _, block, counts = np.unique(elapsed_s // block_s, return_inverse=True, return_counts=True)
        distance = np.sqrt(np.bincount(block, distance**2) / counts)[block]
    outside = np.flatnonzero(distance > allowed)
    if not outside.size:
        return float(elapsed_s[-1])
    if block_s is not None:
        return float(elapsed_s[outside[0]] // block_s * block_s)
    return float(elapsed_s[max(outside[0] - 1, 0)])


def allowed_distance(both: Aligned, tolerance: Tolerance) -> float:
    """For a horizon, per cent is of the referent's peak."""
    return tolerance.absolute(float(np.linalg.norm(both.measured, axis=1).max()), both.window.unit)


def compare_horizon(
    pair: Pair[Series], scope: Scope, tolerance: Tolerance, variations: Variations = ()
) -> Comparison:
    """One item: for how long the waveform stays in tolerance, against how long it has to."""
    both = align(pair, scope)
    allowed, covered_s = allowed_distance(both, tolerance), float(both.time_s[-1] - both.time_s[0])
    found_s, needed_s = horizon_s(both, allowed, scope.block_s), scope.horizon_s or covered_s
    if not needed_s:
        raise InputError("the two sides share one instant only, which gives no horizon")

    def own(sigma: np.ndarray | None) -> float | None:
        if sigma is None:
            return None
        reach = COVERAGE * np.linalg.norm(sigma, axis=1)
        ends_s = (horizon_s(both, allowed + sign * reach, scope.block_s) for sign in (-1, 1))
        return max(abs(each - found_s) for each in ends_s) / COVERAGE

    shares = budget(
        lambda case: horizon_s(align(case, scope), allowed, scope.block_s),
        found_s,
        needed_s,
        variations,
        own(both.measured_sigma),
        own(both.predicted_sigma),
        field_of=lambda case: align(case, scope).difference(),
    )
    item = scored(both.label(), found_s, needed_s, "s", shares, at_least=True)
    band = f"{allowed:.3g} {both.window.unit or ''}".strip()
    item = item.noting(f"The waveform stays within {band} for {found_s:.6g} s.")
    if found_s == covered_s < needed_s:
        item = item.in_doubt("It never leaves that band, but the record is too short to tell more.")
    return both.comparison([item], allowed=allowed)
