"""The answer in brief: what each model can be trusted for, and what it cannot."""

from dataclasses import dataclass

from flightval.study.results import ClaimResult, Results
from flightval.validation.hierarchy import Node, count
from flightval.validation.verdicts import Verdict

HEADINGS: dict[Verdict, str] = {
    "validated": "Can be trusted for",
    "not validated": "Not for",
    "calibrated": "Only calibrated",
    "inconclusive": "Undecided",
    "failed": "Could not be run",
    "no evidence": "Still untested",
}
_MOST_LABELS = 4
_MOST_UNCOVERED = 0.05  # of the referent's samples; a few at the ends are usual


@dataclass(frozen=True)
class Use:
    """A claim, or those of its items that share a verdict."""

    claim: ClaimResult
    detail: str

    def __str__(self) -> str:
        return f"{self.claim.name}{self.detail}"


def uses(results: Results, model: str) -> dict[Verdict, list[Use]]:
    """A model's claims of validation, under each verdict that any of their items has."""
    found: dict[Verdict, list[Use]] = {verdict: [] for verdict in HEADINGS}
    for claim in results.claims:
        if claim.model != model or claim.kind != "validation":
            continue
        for verdict in dict.fromkeys(claim.leaf.items or (claim.verdict,)):
            labels = [item.label for item in claim.items if item.verdict == verdict]
            detail = ""
            if len(labels) < len(claim.items):
                many = f"{len(labels)} of {len(claim.items)} items"
                detail = f" ({many if labels[_MOST_LABELS:] else ', '.join(labels) + ' only'})"
            if verdict == "validated":
                detail += _coverage(claim)
                detail += f", to {claim.tolerance}" if claim.tolerance else ""
                detail += f" (evidence: {claim.rank})"
            found[verdict].append(Use(claim, detail))
    return {verdict: each for verdict, each in found.items() if each}


def _coverage(claim: ClaimResult) -> str:
    """A prediction that ends early, or breaks down, has earned trust only as far as it went."""
    if claim.curves is None or claim.span_s is None:
        return ""
    scored = claim.curves.time_s.size
    total = scored + sum(each.count for each in claim.problems if each.kind == "not covered")
    if total - scored <= _MOST_UNCOVERED * total:
        return ""
    start_s, end_s = claim.span_s
    return f" (only {scored:,} of {total:,} samples, from {start_s:.10g} to {end_s:.10g} s)"


def item_counts(results: Results) -> dict[Verdict, int]:
    """Of the claims that the study's verdict rests on."""
    claims = [each for each in results.claims if each.kind == "validation"] or results.claims
    return count(verdict for claim in claims for verdict in claim.leaf.items or (claim.verdict,))


def chain(node: Node) -> tuple[str, Node]:
    """A run of single branches as one name, and the node that it ends in."""
    names = [node.name]
    while not node.claims and len(node.children) == 1:
        node = node.children[0]
        names.append(node.name)
    return " / ".join(names), node
