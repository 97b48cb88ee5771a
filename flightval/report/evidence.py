"""The facts on which a person can rate a model's credibility, factor by factor."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from flightval.report.wording import counted, number
from flightval.study.results import ClaimResult, Results
from flightval.validation.hierarchy import count
from flightval.validation.verdicts import COVERAGE, Item

_MOST_NAMED = 6
_SHARES = {"referent": "the referent's", "input": "the inputs'", "numerical": "the numerical"}


def evidence(results: Results) -> dict[str, dict[str, list[str]]]:
    """For each model, the sentences under each factor."""
    found = {}
    for model in dict.fromkeys(claim.model for claim in results.claims):
        claims = [claim for claim in results.claims if claim.model == model]
        items = [item for claim in claims for item in claim.items]
        keys = {key for claim in claims for key in claim.inputs}
        parameters = [each for each in results.provenance["parameters"] if each["key"] in keys]
        found[model] = {
            "Verification": [*_verification(claims, items)],
            "Validation": [*_validation(claims)],
            "Pedigree of inputs": [*_pedigree(claims, parameters, results)],
            "Uncertainty": [*_uncertainty(items)],
            "Sensitivity": [*_sensitivity(claims, items, results)],
        }
    return found


def _tally(claims: Sequence[ClaimResult]) -> str:
    return counted(count(v for claim in claims for v in claim.leaf.items or (claim.verdict,)))


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _verification(claims: Sequence[ClaimResult], items: Sequence[Item]) -> Iterator[str]:
    checks = [claim for claim in claims if claim.kind == "verification"]
    yield f"Against known solutions: {_tally(checks) if checks else 'no claim in this study'}."
    if others := [claim for claim in claims if claim.kind == "comparison"]:
        yield f"Against other codes and variants: {_tally(others)}."
    shares = [share for item in items for share in item.budget if share.levels]
    if not shares:
        yield "No mesh or time step was refined."
        return
    yield f"Refined: {_named(list(dict.fromkeys(share.source for share in shares)))}."
    if stuck := sum(share.unbounded for share in shares):
        yield f"{stuck} of {len(shares)} refinements did not converge."


def _validation(claims: Sequence[ClaimResult]) -> Iterator[str]:
    validations = [claim for claim in claims if claim.kind == "validation"]
    for rank in dict.fromkeys(claim.rank for claim in validations if claim.rank):
        yield f"Against {rank}: {_tally([c for c in validations if c.rank == rank])}."
    if not any(claim.rank in ("flight", "ground test") for claim in validations):
        yield "It was held against no measurement in this study."
    if untested := [claim.name for claim in validations if claim.verdict == "no evidence"]:
        yield f"Untested: {_named(untested)}."


def _pedigree(
    claims: Sequence[ClaimResult], parameters: Sequence[dict[str, Any]], results: Results
) -> Iterator[str]:
    places = {place for claim in claims for place in claim.steps}
    sources = [s for s in results.provenance["inputs"] if f"data.{s.name}" in places]
    if sources:
        named = [f"{s.name} ({s.origin}{'' if s.origin_stated else ', assumed'})" for s in sources]
        yield f"Data: {_named(named)}."
    if not parameters:
        yield "It has no parameters in this study."
        return
    statuses = Counter(each["status"] for each in parameters).most_common()
    yield f"Parameters: {', '.join(f'{n} {status}' for status, n in statuses)}."
    if bare := [p["key"] for p in parameters if p["status"] == "given" and not p["source"]]:
        yield f"Given with no source: {_named(bare)}."
    if fitted := [each["key"] for each in parameters if each["fitted_to"]]:
        yield f"Set from data: {_named(fitted)}."


def _uncertainty(items: Sequence[Item]) -> Iterator[str]:
    budgets = [item.budget for item in items if item.budget]
    if not budgets:
        yield "No item has a budget."
        return
    known = Counter[str](
        kind for b in budgets for kind in {s.kind for s in b if s.value is not None}
    )
    parts = (f"{name} share for {known[kind]}" for kind, name in _SHARES.items())
    yield f"Of {len(budgets)} items, this was estimated: {', '.join(parts)}."
    largest = (max(each, key=lambda share: share.value or 0) for each in budgets)
    if leading := Counter(share.source for share in largest if share.value).most_common():
        yield f"The largest share: {_named([f'{source} ({n})' for source, n in leading])}."


def _sensitivity(
    claims: Sequence[ClaimResult], items: Sequence[Item], results: Results
) -> Iterator[str]:
    moves: dict[str, float] = {}
    drivers: dict[str, float] = {}
    for item in items:
        for share in item.budget:
            if share.kind == "input" and share.value and item.tolerance:
                move = 100 * COVERAGE * share.value / item.tolerance
                moves[share.source] = max(move, moves.get(share.source, 0))
            for driver in share.drivers:
                drivers[driver.source] = max(driver.total, drivers.get(driver.source, 0))
    for figures, unit, words in (
        (moves, " %", "Two sigma move an error by at most this much of its tolerance"),
        (drivers, "", "Largest total Sobol index"),
    ):
        if order := sorted(figures, key=figures.__getitem__, reverse=True):
            yield f"{words}: {_named([f'{key} {number(figures[key], 2)}{unit}' for key in order])}."
    maps = [each for each in results.maps if any(each.claim == claim.name for claim in claims)]
    for each in maps:
        keys = ", ".join(axis.key for axis in each.axes)
        yield f"'{each.claim}' over {keys}: {counted(each.counts)}."
    if not moves and not maps:
        yield "No input was varied."
