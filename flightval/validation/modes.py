"""Claims on modes: each measured line is one item, scored on its frequency."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from flightval.core.errors import InputError
from flightval.core.lineage import union
from flightval.core.values import Modes
from flightval.validation.comparison import (
    Comparison,
    Line,
    Pair,
    Residuals,
    Scope,
    Tolerance,
    Variation,
    budget,
)
from flightval.validation.pairing import Match, pair_lines
from flightval.validation.verdicts import COVERAGE, Item, Share, combined, scored


def _frequencies(pair: Pair[Modes]) -> tuple[np.ndarray, np.ndarray]:
    """Measured and predicted, without their signs unless both sides know them."""
    measured, predicted = (
        np.array([mode.frequency_hz for mode in side.modes], float)
        for side in (pair.referent, pair.prediction)
    )
    signed = pair.referent.signed and pair.prediction.signed
    return (measured, predicted) if signed else (np.abs(measured), np.abs(predicted))


def line_names(modes: Modes) -> list[str]:
    """What a claim calls each line: its label, or else its frequency."""
    return [mode.label or f"{mode.frequency_hz:.6g} Hz" for mode in modes.modes]


def _in_band(frequency_hz: float, band_hz: tuple[float, float] | None) -> bool:
    """A band with no negative end holds both senses of rotation."""
    if band_hz is None:
        return True
    return band_hz[0] <= (frequency_hz if band_hz[0] < 0 else abs(frequency_hz)) <= band_hz[1]


def _chosen(referent: Modes, scope: Scope) -> list[int]:
    named = scope.chosen(line_names(referent))
    return [i for i in named if _in_band(referent.modes[i].frequency_hz, scope.band_hz)]


def _follow(before: Modes, index: int, after: Modes) -> int:
    """Where a line is to be found once an input has moved."""
    mode = before.modes[index]
    if mode.label in after.labels and mode.label:
        return after.labels.index(mode.label)
    if mode.label or not after.modes:
        raise InputError("the line is gone")
    old, new = ([each.frequency_hz for each in side.modes] for side in (before, after))
    if len(old) == len(new):  # the nearest would jump to a neighbour and hide the shift
        return int(np.argsort(new)[np.argsort(np.argsort(old))[index]])
    return int(np.argmin(np.abs(np.array(new) - mode.frequency_hz)))


def _error(nominal: Pair[Modes], i: int, j: int, pair: Pair[Modes]) -> float:
    measured, predicted = _frequencies(pair)
    i = _follow(nominal.referent, i, pair.referent)
    return float(predicted[_follow(nominal.prediction, j, pair.prediction)] - measured[i])


def compare(
    pair: Pair[Modes],
    scope: Scope,
    tolerance: Tolerance,
    variations: Sequence[Variation[Modes]] = (),
) -> Comparison:
    """Pair the lines one to one, and score each measured line in the claim's scope."""
    pair.check_frames()
    prediction, referent = pair.prediction, pair.referent
    measured, predicted = _frequencies(pair)
    chosen, names = _chosen(referent, scope), line_names(referent)
    limits = [
        tolerance.absolute(each, "Hz") if each or i in chosen else 0.0
        for i, each in enumerate(measured.tolist())
    ]

    def shares(i: int, j: int) -> tuple[Share, ...]:
        sigmas = referent.modes[i].frequency_sigma_hz, prediction.modes[j].frequency_sigma_hz
        return budget(partial(_error, pair, i, j), predicted[j] - measured[i], variations, *sigmas)

    reach = np.empty((measured.size, predicted.size))
    for i, j in np.ndindex(reach.shape):
        reach[i, j] = limits[i] + COVERAGE * (combined(shares(i, j)) or 0.0)
    # Lines outside the scope take part, so that no chosen line can borrow their partners.
    matches = pair_lines(measured, referent.labels, predicted, prediction.labels, reach)

    items = []
    for i in sorted(chosen, key=lambda i: measured[i]):
        if i in matches:
            j = matches[i].predicted
            item = scored(
                names[i], float(predicted[j] - measured[i]), limits[i], "Hz", shares(i, j)
            )
            item = _paired(replace(item, predicted=float(predicted[j])), matches[i], pair)
            item = item.calibrated_if(
                prediction.line_lineage(j).depends_on(referent.line_lineage(i))
            )
        else:
            item = Item(
                names[i], "not validated", tolerance=limits[i], unit="Hz", pairing="unpaired"
            )
            item = item.noting("No predicted mode answers to this line.")
        if referent.modes[i].flags:
            item = item.noting(
                f"The measured line is flagged: {', '.join(referent.modes[i].flags)}."
            )
        items.append(replace(item, referent=float(measured[i])))

    taken = {match.predicted for match in matches.values()}
    unseen = [
        Line(mode.label, float(predicted[j]))
        for j, mode in enumerate(prediction.modes)
        if j not in taken and _in_band(mode.frequency_hz, scope.band_hz)
    ]
    left_out = tuple(name for i, name in enumerate(names) if i not in chosen)
    return Comparison(tuple(items), tuple(unseen), left_out)


def _paired(item: Item, match: Match, pair: Pair[Modes]) -> Item:
    """Says how the item's partner was chosen, and what else might have been."""
    measured, predicted = _frequencies(pair)
    rivals = [f"the predicted {predicted[j]:.4g} Hz" for j in match.predicted_rivals]
    rivals += [f"the measured {measured[i]:.4g} Hz" for i in match.measured_rivals]
    label = pair.prediction.modes[match.predicted].label
    if label and not match.by_label:
        item = item.noting(f"Paired with the predicted mode '{label}'.")
    if not rivals:
        return replace(item, pairing="label" if match.by_label else "frequency")
    return replace(item, pairing="ambiguous").in_doubt(
        f"The pairing is ambiguous: {' or '.join(rivals)} could take a place in it. "
        "Labels on both sides would settle that."
    )


def residuals(pair: Pair[Modes], scope: Scope) -> Residuals:
    """The frequency error of each chosen line against its label's mode, or else the nearest."""
    pair.check_frames()
    referent, chosen = pair.referent, _chosen(pair.referent, scope)
    measured, predicted = _frequencies(pair)
    labels, anywhere = [referent.labels[i] for i in chosen], np.array(math.inf)
    matches = pair_lines(measured[chosen], labels, predicted, pair.prediction.labels, anywhere)
    for row, i in enumerate(chosen):
        if row not in matches:
            raise InputError(
                f"no predicted mode answers to the line {line_names(referent)[i]!r}; "
                "choose the lines to fit with `only` or `band`"
            )
    partners = [matches[row].predicted for row in range(len(chosen))]
    sigma = np.array([referent.modes[i].frequency_sigma_hz for i in chosen], float)
    return Residuals(
        (predicted[partners] - measured[chosen])[:, None],
        sigma[:, None],
        union(referent.line_lineage(i).basis for i in chosen),
    )
