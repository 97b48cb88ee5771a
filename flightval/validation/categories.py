"""Claims on outcomes such as stable or unstable."""

from collections.abc import Sequence

from flightval.core.errors import InputError
from flightval.core.values import Category
from flightval.validation.comparison import Comparison, Pair, Scope, Tolerance, Variation
from flightval.validation.verdicts import Item, Verdict


def compare(
    pair: Pair[Category],
    scope: Scope,
    tolerance: Tolerance | None = None,
    variations: Sequence[Variation[Category]] = (),
) -> Comparison:
    """Equal is validated and different is not, unless either side is in doubt."""
    prediction, referent = pair.prediction, pair.referent
    if not set(prediction.choices) & set(referent.choices):
        raise InputError(
            f"the prediction is one of {prediction.choices} and the referent one of "
            f"{referent.choices}; they answer different questions"
        )
    outcomes = prediction.outcome, referent.outcome
    verdict: Verdict = "validated" if outcomes[0] == outcomes[1] else "not validated"
    item = Item(referent.name or "outcome", verdict, *outcomes)
    changing = dict.fromkeys(
        variation.source
        for variation in variations
        if {(p.prediction.outcome, p.referent.outcome) for p in variation.pairs} != {outcomes}
    )
    if None in outcomes:
        item = item.in_doubt(f"The {'referent' if outcomes[0] else 'prediction'} is undecided.")
    elif changing:
        item = item.in_doubt(
            f"The outcome does not hold across the uncertainty of {', '.join(changing)}. "
            "A smaller sigma there would settle it."
        )
    return Comparison((item.calibrated_if(prediction.lineage.depends_on(referent.lineage)),))
