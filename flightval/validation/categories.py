"""Claims on outcomes such as stable or unstable."""

from collections.abc import Callable, Sequence
from typing import Any

from flightval.core.errors import InputError
from flightval.core.values import Category
from flightval.validation.comparison import Comparison, Pair, Scope
from flightval.validation.uncertainty import Variation
from flightval.validation.verdicts import Item, Verdict

Outcomes = tuple[str | None, str | None]

_MOST_DISSENT = 0.025  # of the samples: the tail that lies beyond 2 sigma on one side


def _holds(
    outcomes_of: Callable[[Pair[Any]], Outcomes], nominal: Outcomes, variation: Variation[Any]
) -> bool:
    def same(pair: Pair[Any] | None) -> bool:
        try:
            return pair is not None and outcomes_of(pair) == nominal
        except InputError:
            return False

    pairs = variation.drawn(variation.pairs)
    if variation.method in ("samples", "sobol"):
        return sum(not same(pair) for pair in pairs) <= _MOST_DISSENT * len(pairs)
    if variation.method == "refinement":
        return all(map(same, pairs))
    ran = [pair for pair in pairs if pair]  # one end may lie outside the parameter's range
    return bool(ran) and all(map(same, ran))


def outcome_item(
    label: str,
    outcomes_of: Callable[[Pair[Any]], Outcomes],
    pair: Pair[Any],
    variations: Sequence[Variation[Any]],
) -> Item:
    """Equal is validated and different is not, unless either side is in doubt."""
    outcomes = outcomes_of(pair)
    verdict: Verdict = "validated" if outcomes[0] == outcomes[1] else "not validated"
    item = Item(label, verdict, *outcomes)
    if None in outcomes:
        return item.in_doubt(f"The {'referent' if outcomes[0] else 'prediction'} is undecided.")
    changing = {v.source: v.method for v in variations if not _holds(outcomes_of, outcomes, v)}
    for source, method in changing.items():
        item = item.in_doubt(
            f"The outcome does not converge as {source} is refined. Start finer."
            if method == "refinement"
            else f"The outcome does not hold across the uncertainty of {source}. "
            "A smaller sigma there would settle it."
        )
    return item


def compare(
    pair: Pair[Category],
    scope: Scope,
    tolerance: None = None,
    variations: Sequence[Variation[Category]] = (),
) -> Comparison:
    """One item: whether the two outcomes are the same."""
    prediction, referent = pair.prediction, pair.referent
    if not set(prediction.choices) & set(referent.choices):
        raise InputError(
            f"the prediction is one of {prediction.choices} and the referent one of "
            f"{referent.choices}; they answer different questions"
        )
    item = outcome_item(
        referent.name or "outcome",
        lambda case: (case.prediction.outcome, case.referent.outcome),
        pair,
        variations,
    )
    return Comparison((item.calibrated_if(prediction.lineage.depends_on(referent.lineage)),))
