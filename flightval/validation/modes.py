"""Claims on modes: each measured line is one item, scored on frequency, damping or shape."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from flightval.core.errors import InputError
from flightval.core.lineage import union
from flightval.core.values import Mode, Modes
from flightval.validation.comparison import Comparison, Line, Pair, Residuals, Scope, Tolerance
from flightval.validation.pairing import Match, pair_lines
from flightval.validation.uncertainty import Variation, budget
from flightval.validation.verdicts import COVERAGE, Item, Share, scored

_PAIRING = Tolerance(5, "%")  # where the claim's own tolerance is not on frequency
_SAME_LINE = 2.0  # the ratio of amplitudes, at most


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
    nearest = int(np.argmin(np.abs(np.array(new) - mode.frequency_hz)))
    if len(old) != len(new):
        return nearest
    # The nearest may be a neighbour, which would hide the shift, so a line keeps its rank. But in
    # a record weak lines come and go, and there the amplitude tells which of the two it is.
    ranked = int(np.argsort(new)[np.argsort(np.argsort(old))[index]])
    return min(ranked, nearest, key=lambda i: _unlike(mode, after.modes[i]))


def _unlike(a: Mode, b: Mode) -> bool:
    """Whether their amplitudes are known, and too far apart for one line."""
    if a.amplitude is None or b.amplitude is None:
        return False
    return max(a.amplitude, b.amplitude) > _SAME_LINE * min(a.amplitude, b.amplitude)


def _followed(nominal: Pair[Modes], i: int, j: int, pair: Pair[Modes]) -> tuple[int, int]:
    return _follow(nominal.referent, i, pair.referent), _follow(
        nominal.prediction, j, pair.prediction
    )


def _frequency_error(pair: Pair[Modes], i: int, j: int) -> float:
    measured, predicted = _frequencies(pair)
    return float(predicted[j] - measured[i])


@dataclass(frozen=True)
class Scorer:
    """Scores measured line i against predicted mode j."""

    pair: Pair[Modes]
    tolerance: Tolerance
    variations: Sequence[Variation[Modes]]

    def shares(
        self,
        error: Callable[[Pair[Modes], int, int], float],
        i: int,
        j: int,
        limit: float,
        *sigmas: float | None,
        with_drivers: bool = True,
    ) -> tuple[Share, ...]:
        """The budget of an error, with both lines followed through the variations."""
        return budget(
            lambda case: error(case, *_followed(self.pair, i, j, case)),
            error(self.pair, i, j),
            limit,
            self.variations,
            *sigmas,
            with_drivers=with_drivers,
        )

    def frequency(self, label: str, i: int, j: int, *, with_drivers: bool = True) -> Item:
        """On frequency."""
        measured, predicted = (each.tolist() for each in _frequencies(self.pair))
        limit = self.tolerance.absolute(measured[i], "Hz")
        sigmas = (mode.frequency_sigma_hz for mode in _lines(self.pair, i, j))
        shares = self.shares(_frequency_error, i, j, limit, *sigmas, with_drivers=with_drivers)
        both = {"predicted": predicted[j], "referent": measured[i]}
        return scored(label, predicted[j] - measured[i], limit, "Hz", shares, **both)

    def damping(self, label: str, i: int, j: int) -> Item:
        """On the damping ratio."""
        measured, predicted = _lines(self.pair, i, j)
        if measured.damping_ratio is None:
            return Item(label, "no evidence", notes=("The line's damping was not measured.",))
        if predicted.damping_ratio is None:
            return Item(label, "not validated", notes=("The model predicts no damping ratio.",))
        limit = self.tolerance.absolute(measured.damping_ratio, "")
        shares = self.shares(
            _damping_error, i, j, limit, *map(_damping_sigma, (measured, predicted))
        )
        both: dict[str, Any] = {
            "predicted": predicted.damping_ratio,
            "referent": measured.damping_ratio,
        }
        return scored(label, _damping_error(self.pair, i, j), limit, "", shares, **both)

    def shape(self, label: str, i: int, j: int) -> Item:
        """On the modal assurance criterion."""
        if len(self.pair.referent.modes[i].shape) < 2:
            note = "With fewer than two sensors, MAC is always 1 and tells nothing."
            return Item(label, "no evidence", notes=(note,))
        limit = self.tolerance.pure()
        shares = self.shares(_mac, i, j, limit, None, None)
        return scored(label, _mac(self.pair, i, j), limit, "", shares, at_least=True)


def _lines(pair: Pair[Modes], i: int, j: int) -> tuple[Mode, Mode]:
    return pair.referent.modes[i], pair.prediction.modes[j]


def _damping_error(pair: Pair[Modes], i: int, j: int) -> float:
    measured, predicted = (mode.damping_ratio for mode in _lines(pair, i, j))
    return math.nan if measured is None or predicted is None else predicted - measured


def _damping_sigma(mode: Mode) -> float | None:
    if mode.decay_per_s is None or mode.decay_sigma_per_s is None:
        return None
    rate, rate_sigma = math.tau * mode.frequency_hz, math.tau * (mode.frequency_sigma_hz or 0)
    moves = math.hypot(rate * mode.decay_sigma_per_s, mode.decay_per_s * rate_sigma)
    return abs(rate) * moves / math.hypot(rate, mode.decay_per_s) ** 3


def _mac(pair: Pair[Modes], i: int, j: int) -> float:
    measured, predicted = (np.array(mode.shape, complex) for mode in _lines(pair, i, j))
    if measured.size != predicted.size or not (measured.any() and predicted.any()):
        raise InputError(
            f"MAC needs two shapes at the same sensors, neither zero; the measured one has "
            f"{measured.size} numbers and the predicted one {predicted.size}"
        )
    names, wanted = pair.prediction.channels, pair.referent.channels
    if len(names) == predicted.size and set(names) == set(wanted):
        predicted = predicted[[names.index(name) for name in wanted]]
    if not (pair.prediction.signed and pair.referent.signed):
        # In a real signal, a shape at -f is its conjugate at +f.
        flips = (mode.frequency_hz < 0 for mode in _lines(pair, i, j))
        predicted = predicted.conj() if next(flips) != next(flips) else predicted
    sizes = np.linalg.norm(measured) * np.linalg.norm(predicted)
    return min(float(abs(np.vdot(measured, predicted)) / sizes) ** 2, 1.0)


def compare(
    pair: Pair[Modes],
    scope: Scope,
    tolerance: Tolerance,
    variations: Sequence[Variation[Modes]] = (),
    *,
    on: Literal["frequency", "damping", "shape"] = "frequency",
) -> Comparison:
    """Pair the lines one to one, and score each measured line in the claim's scope."""
    pair.check_frames()
    prediction, referent = pair.prediction, pair.referent
    measured, predicted = _frequencies(pair)
    chosen, names = _chosen(referent, scope), line_names(referent)
    pairing = Scorer(pair, tolerance if on == "frequency" else _PAIRING, variations)

    reach = np.zeros((measured.size, predicted.size))
    adrift: dict[tuple[int, int], str] = {}  # why nothing bounds how far apart two lines may be
    for i, j in np.ndindex(reach.shape):
        if measured[i] and not (referent.labels[i] and prediction.labels[j]):
            trial = pairing.frequency("", i, j, with_drivers=False)
            reach[i, j] = (trial.tolerance or 0.0) + COVERAGE * (trial.uncertainty or 0.0)
            if why := [s.note for s in trial.budget if s.kind == "input" and s.unbounded]:
                adrift[i, j] = why[0]
    # Lines outside the scope take part, so that no chosen line can borrow their partners.
    matches = pair_lines(measured, referent.labels, predicted, prediction.labels, reach)

    taken = {match.predicted for match in matches.values()}
    doubts = {i: why for (i, j), why in adrift.items() if j not in taken}
    score, items = getattr(Scorer(pair, tolerance, variations), on), []
    for i in sorted(chosen, key=lambda i: measured[i]):
        if i in matches:
            j = matches[i].predicted
            item = _paired(score(names[i], i, j), matches[i], pair)
            item = item.calibrated_if(
                prediction.line_lineage(j).depends_on(referent.line_lineage(i))
            )
        else:
            note = "No predicted mode answers to this line."
            item = Item(names[i], "not validated", pairing="unpaired", notes=(note,))
            if on == "frequency":
                limit = tolerance.absolute(float(measured[i]), "Hz")
                item = replace(item, referent=float(measured[i]), tolerance=limit, unit="Hz")
            item = item.in_doubt(doubts[i]) if i in doubts else item
        if flags := referent.modes[i].flags:
            item = item.noting(f"The measured line is flagged: {', '.join(flags)}.")
        items.append(item)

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
