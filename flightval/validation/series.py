"""Claims on series: the rms distance between prediction and referent, where both exist."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.validation.comparison import (
    Comparison,
    Curves,
    Pair,
    Residuals,
    Scope,
    Tolerance,
    Variation,
    budget,
)
from flightval.validation.verdicts import scored

# Past this ratio of rms to variation, a relative tolerance mostly measures a constant.
_LARGE_OFFSET = 3.0


def _aligned(pair: Pair[Series], scope: Scope) -> tuple[Series, Series]:
    """The prediction at the referent's times and in its unit (NaN where it has none), and that."""
    pair.check_frames()
    referent = pair.referent.between(scope.window)
    prediction = pair.prediction.to(referent.unit)
    if prediction.values.shape[1:] != referent.values.shape[1:]:
        raise InputError(
            f"a predicted sample has shape {prediction.values.shape[1:]} and one of the referent "
            f"{referent.values.shape[1:]}; pick one component with [name]"
        )
    if np.isinf(prediction.values).any():
        raise InputError("the prediction holds infinite values")
    names, wanted = prediction.components, referent.components
    order = [names.index(n) for n in wanted] if names and set(names) == set(wanted) else None
    time_s = prediction.time_s + prediction.clock.offset_s(referent.clock)

    def resampled(values: np.ndarray) -> np.ndarray:
        return interpolate(time_s, values if order is None else values[:, order], referent.time_s)

    sigma = None if prediction.sigma is None else resampled(prediction.sigma)
    values = resampled(prediction.values)
    return replace(referent, values=values, sigma=sigma, covariance=None), referent


def _rows(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)


def _rms(values: np.ndarray) -> float:
    """Of the length of each sample, so that a position gives the 3-D rms."""
    return float(np.sqrt(np.mean(np.sum(np.abs(_rows(values)) ** 2, axis=1))))


def _shared(prediction: Series, referent: Series) -> np.ndarray:
    both = np.isfinite(_rows(prediction.values - referent.values)).all(axis=1)
    if not both.any():
        raise InputError(
            "the prediction has no value at any of the referent's times, "
            f"{Window(*referent.span_s)}; extend the run, or check the window and the clocks"
        )
    return both


def compare(
    pair: Pair[Series],
    scope: Scope,
    tolerance: Tolerance,
    variations: Sequence[Variation[Series]] = (),
) -> Comparison:
    """One item: the rms over the samples of the referent that the prediction covers."""

    def rms_error(case: Pair[Series]) -> float:
        prediction, referent = _aligned(case, scope)
        return _rms((prediction.values - referent.values)[_shared(prediction, referent)])

    prediction, referent = _aligned(pair, scope)
    both = _shared(prediction, referent)
    time_s, predicted, measured = (
        each[both] for each in (referent.time_s, prediction.values, referent.values)
    )
    span_s = float(time_s.min()), float(time_s.max())
    error = _rms(predicted - measured)
    # However its errors are correlated, a series moves the rms by at most the rms of its sigma.
    sigmas = (None if s.sigma is None else _rms(s.sigma[both]) for s in (referent, prediction))
    item = scored(
        f"{referent.name or 'series'}, {span_s[0]:.10g} to {span_s[1]:.10g} s",
        error,
        tolerance.absolute(_rms(measured), referent.unit),
        referent.unit,
        budget(rms_error, error, variations, *sigmas),
        one_sided=True,
    )
    if tolerance.relative:
        item = item.noting(f"The tolerance is {tolerance} of the referent's rms.")
        if _rms(measured) > _LARGE_OFFSET * _rms(measured - measured.mean(axis=0)):
            item = item.noting("That rms is mostly a constant offset, which flatters any model.")
    fitted = pair.prediction.lineage.depends_on(referent.lineage.during(referent.clock, span_s))
    count = _rows(measured).shape[1]
    components = referent.components if len(referent.components) == count else ()
    return Comparison(
        (item.calibrated_if(fitted),),
        span_s=span_s,
        curves=Curves(time_s, _rows(predicted), _rows(measured), components, referent.unit),
        problems=_problems(pair, referent, both),
    )


def _problems(pair: Pair[Series], referent: Series, both: np.ndarray) -> tuple[Problem, ...]:
    present = np.isfinite(_rows(referent.values)).all(axis=1)
    of_all = f"of the {len(referent)} samples of the referent"
    found = (
        Problem("missing", int((~present).sum()), f"{of_all} have no value and were not scored"),
        Problem(
            "not covered",
            int((present & ~both).sum()),
            f"{of_all} lie outside the prediction or in a gap of it, and were not scored",
        ),
        Problem(
            "clock",
            int((pair.prediction.clock.epoch is None) != (referent.clock.epoch is None)),
            "only one side has a date, so both were taken to count seconds from the same instant",
        ),
    )
    return tuple(problem for problem in found if problem.count)


def residuals(pair: Pair[Series], scope: Scope) -> Residuals:
    """The difference at each sample of the referent."""
    prediction, referent = _aligned(pair, scope)
    _shared(prediction, referent)
    values = _rows(prediction.values - referent.values)
    sigma = None if referent.sigma is None else _rows(referent.sigma)
    if np.iscomplexobj(values):
        values = np.hstack([values.real, values.imag])
        sigma = None if sigma is None else np.hstack([sigma, sigma]) / np.sqrt(2)
    return Residuals(values, sigma, referent.lineage.basis, in_time_order=True)
