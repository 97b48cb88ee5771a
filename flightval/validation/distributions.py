"""Claims on distributions: the area metric and u-pooling (Ferson, Oberkampf and Ginzburg, 2008)."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.core.values import Estimate
from flightval.validation.comparison import Comparison, Distributions, Pair, Scope, Tolerance
from flightval.validation.estimates import partners_of
from flightval.validation.uncertainty import Variation, budget, shift
from flightval.validation.verdicts import COVERAGE, Share, combined, scored

Variations = Sequence[Variation[Estimate]]

_QUANTILES = 2000  # stand for a continuous distribution
_DRAWS = 4_000_000  # random numbers spent on the level that chance alone reaches


def area(predicted: np.ndarray, observed: np.ndarray) -> float:
    """The area between two empirical distribution functions, in the values' own unit."""
    from scipy.stats import wasserstein_distance

    return float(wasserstein_distance(predicted, observed))


def pooled_area(levels: np.ndarray) -> np.ndarray:
    """The area between the distribution of `levels` (last axis) and the uniform one."""
    levels = np.sort(levels)
    edges = np.linspace(0, 1, levels.shape[-1] + 1)
    low, high = edges[:-1] - levels, edges[1:] - levels
    return np.sum(high * np.abs(high) - low * np.abs(low), axis=-1) / 2


@cache
def chance_level(count: int) -> float:
    """The pooled area that a perfect model exceeds once in twenty, with that many observations."""
    capped = min(count, 2000)  # beyond this it falls as 1 / √n
    draws = np.random.default_rng(0).random((min(_DRAWS // capped, 100_000), capped))
    return float(np.quantile(pooled_area(draws), 0.95) * math.sqrt(capped / count))


def _predicted(unit: str | None, index: int, pair: Pair[Estimate]) -> float:
    return float(pair.prediction.to(unit).value.flat[index])


def _distribution(prediction: Estimate, index: int, variations: Variations) -> np.ndarray:
    """Equally likely values of one predicted number: its own, or those that its inputs give."""
    from scipy.special import ndtri

    value, value_of = prediction.value.flat[index], partial(_predicted, prediction.unit, index)
    if prediction.samples is not None:
        return prediction.samples.reshape(len(prediction.samples), -1)[:, index]
    inputs = [each for each in variations if each.method != "refinement"]
    own = None if prediction.sigma is None else prediction.sigma.flat[index]
    sigma = combined(budget(value_of, value, 0.0, inputs, None, own, with_drivers=False))
    if sigma == math.inf:
        raise InputError("the predicted distribution is unknown: runs across its inputs failed")
    if own is None and inputs and inputs[0].method in ("samples", "sobol"):
        values = np.array([shift(value_of, each, 0.0) for each in inputs[0].drawn(inputs[0].pairs)])
        return values[np.isfinite(values)]
    return value + (sigma or 0.0) * ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


def _finite(values: np.ndarray, side: str) -> np.ndarray:
    if np.iscomplexobj(values) or not values.size or not np.isfinite(values).all():
        raise InputError(f"the {side} must be real numbers, with none missing")
    return values


def _refinements(variations: Variations) -> list[Variation[Estimate]]:
    return [each for each in variations if each.method == "refinement"]


def _sampling(level: float, count: int) -> Share:
    """From the distance that a sample's distribution keeps from its parent's, 19 times in 20."""
    return Share("referent", f"having {count} observations only", level / COVERAGE or None)


def compare_area(
    pair: Pair[Estimate], scope: Scope, tolerance: Tolerance, variations: Variations = ()
) -> Comparison:
    """One item. The referent's numbers are repeated observations of one quantity."""
    pair.check_frames()
    referent, prediction = pair.referent, pair.prediction.to(pair.referent.unit)
    observed = referent.value if referent.samples is None else referent.samples
    observed = _finite(observed.ravel(), "referent")
    ensemble = prediction.value.size > 1
    predicted = prediction.value.ravel() if ensemble else _distribution(prediction, 0, variations)
    error = area(_finite(predicted, "prediction"), observed)
    limit = tolerance.absolute(float(np.abs(observed).mean()), referent.unit)

    def error_of(case: Pair[Estimate]) -> float:
        moved = case.prediction.to(referent.unit).value
        return area(moved.ravel() if ensemble else predicted + moved - prediction.value, observed)

    # The area is a distance, so the sample's own distance from the truth bounds its effect. That
    # is drawn from the data and from the prediction, as a few data understate their own spread.
    rng, levels = np.random.default_rng(0), []
    for parent in (observed, predicted):
        draws = [area(rng.choice(parent, observed.size), parent) for _ in range(200)]
        levels.append(float(np.quantile(draws, 0.95)))
    sigma = (
        None if referent.sigma is None or referent.samples is not None else referent.sigma.mean()
    )
    # Unless the prediction is an ensemble, the inputs are in its distribution already.
    shares = budget(
        error_of, error, limit, variations if ensemble else _refinements(variations), sigma, None
    )
    shares = (
        _sampling(max(levels), observed.size),
        *(s for s in shares if ensemble or s.kind != "input"),
    )
    means: dict[str, Any] = {
        "predicted": float(predicted.mean()),
        "referent": float(observed.mean()),
    }
    label = referent.name or "distribution"
    item = scored(label, error, limit, referent.unit, shares, one_sided=True, **means)
    return Comparison(
        (item.calibrated_if(prediction.lineage.depends_on(referent.lineage)),),
        distributions=Distributions(predicted, observed, referent.unit),
    )


def compare_pooled(
    pair: Pair[Estimate], scope: Scope, tolerance: Tolerance, variations: Variations = ()
) -> Comparison:
    """One item. Each number of the referent is one draw from its own predicted distribution."""
    from scipy.special import ndtr

    referent, chosen = pair.referent, scope.chosen(pair.referent.labels)
    prediction, partners = partners_of(pair, chosen)
    _finite(prediction.value.ravel()[partners], "prediction")
    spreads = [
        _distribution(prediction, j, variations) - prediction.value.flat[j] for j in partners
    ]
    sigmas = np.nan_to_num(
        np.broadcast_to(0.0 if referent.sigma is None else referent.sigma, referent.value.shape)
    )
    if any(not np.ptp(each) for each in spreads):
        raise InputError("u-pooling needs a spread on every prediction; give its inputs a sigma")

    def levels_of(case: Pair[Estimate]) -> np.ndarray:
        """Where each observation falls, once the instrument's own noise is added to the spread."""
        observed = _finite(case.referent.value.ravel()[chosen], "referent")
        offsets = observed - partners_of(case, chosen)[0].value.ravel()[partners]
        return np.array(
            [
                np.mean(
                    ndtr((offset - spread) / sigma) if sigma else (1 + np.sign(offset - spread)) / 2
                )
                for offset, spread, sigma in zip(
                    offsets, spreads, sigmas.ravel()[chosen], strict=True
                )
            ]
        )

    levels, limit, chance = levels_of(pair), tolerance.pure(), chance_level(len(chosen))
    error = float(pooled_area(levels))
    shares = budget(
        lambda case: float(pooled_area(levels_of(case))),
        error,
        limit,
        _refinements(variations),
        None,
        None,
    )
    shares = (_sampling(chance, len(chosen)), *(s for s in shares if s.kind == "numerical"))
    label, details = referent.name or "observations", {"chance_level": chance}
    item = scored(label, error, limit, "", shares, one_sided=True, details=details)
    item = item.noting(f"A perfect model scores under {chance:.3f} nineteen times in twenty.")
    fitted = any(
        prediction.lineage.part(j).depends_on(referent.lineage.part(i))
        for i, j in zip(chosen, partners, strict=True)
    )
    uniform = np.linspace(0, 1, _QUANTILES)
    return Comparison(
        (item.calibrated_if(fitted),), distributions=Distributions(uniform, levels, "")
    )
