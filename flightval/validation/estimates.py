"""Claims on numbers: each element of the referent is one item."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from flightval.core.errors import InputError, unknown
from flightval.core.lineage import union
from flightval.core.values import Estimate
from flightval.validation.comparison import (
    Comparison,
    Pair,
    Residuals,
    Scope,
    Tolerance,
)
from flightval.validation.uncertainty import Variation, budget
from flightval.validation.verdicts import Item, scored


def partners_of(pair: Pair[Estimate], chosen: list[int]) -> tuple[Estimate, list[int]]:
    """The prediction in the referent's unit, and its element for each chosen one."""
    pair.check_frames()
    prediction, referent = pair.prediction.to(pair.referent.unit), pair.referent
    if np.iscomplexobj(prediction.value) or np.iscomplexobj(referent.value):
        raise InputError("complex estimates cannot be compared; compare modulus and phase")
    if prediction.value.ndim == 0:
        return prediction, [0] * len(chosen)
    if prediction.axes and referent.axes:
        return prediction, _by_label(prediction.labels, referent.labels, chosen)
    if prediction.value.shape != referent.value.shape:
        raise InputError(
            f"the prediction has shape {prediction.value.shape} and the referent "
            f"{referent.value.shape}; pick matching parts with [label]"
        )
    return prediction, chosen


def _by_label(offered: tuple[str, ...], labels: tuple[str, ...], chosen: list[int]) -> list[int]:
    if offered == labels:
        return chosen
    places, counts = {label: i for i, label in enumerate(offered)}, Counter(offered)
    for label in (labels[index] for index in chosen):
        if label not in places:
            raise unknown("label of the prediction", label, places)
        if counts[label] > 1:
            raise InputError(
                f"the prediction has more than one element {label!r}; pick one with [number]"
            )
    return [places[labels[index]] for index in chosen]


def _errors(pair: Pair[Estimate], chosen: list[int]) -> np.ndarray:
    prediction, partners = partners_of(pair, chosen)
    return prediction.value.ravel()[partners] - pair.referent.value.ravel()[chosen]


def _error(nominal: Estimate, index: int, pair: Pair[Estimate]) -> float:
    same = pair.referent.value.shape == nominal.value.shape
    return float(_errors(pair, [index])[0]) if same else math.nan


def compare(
    pair: Pair[Estimate],
    scope: Scope,
    tolerance: Tolerance,
    variations: Sequence[Variation[Estimate]] = (),
) -> Comparison:
    """Prediction less referent. A single predicted number is held against every element."""
    referent, labels = pair.referent, pair.referent.labels
    chosen = scope.chosen(labels)
    prediction, partners = partners_of(pair, chosen)
    items = []
    for index, partner in zip(chosen, partners, strict=True):
        label, unit = labels[index] or referent.name or "value", referent.unit
        measured, predicted = (
            float(referent.value.flat[index]),
            float(prediction.value.flat[partner]),
        )
        both: dict[str, Any] = {"predicted": predicted, "referent": measured}
        if not math.isfinite(predicted):
            item = Item(
                label, "failed", unit=unit, notes=(f"The prediction is {predicted}.",), **both
            )
        elif not math.isfinite(measured):
            item = Item(
                label, "no evidence", unit=unit, notes=("The referent is missing.",), **both
            )
        else:
            limit = tolerance.absolute(measured, unit)
            shares = budget(
                partial(_error, referent, index),
                predicted - measured,
                limit,
                variations,
                None if referent.sigma is None else referent.sigma.flat[index],
                None if prediction.sigma is None else prediction.sigma.flat[partner],
            )
            item = scored(label, predicted - measured, limit, unit, shares, **both)
        fitted = prediction.lineage.part(partner).depends_on(referent.lineage.part(index))
        items.append(item.calibrated_if(fitted))
    left_out = tuple(label for label in labels if scope.only and label not in scope.only)
    return Comparison(tuple(items), left_out=left_out)


def residuals(pair: Pair[Estimate], scope: Scope) -> Residuals:
    """The errors of the chosen elements."""
    referent = pair.referent
    chosen = scope.chosen(referent.labels)
    return Residuals(
        _errors(pair, chosen)[:, None],
        None if referent.sigma is None else referent.sigma.ravel()[chosen, None],
        union(referent.lineage.part(index).basis for index in chosen),
    )
