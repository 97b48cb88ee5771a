"""The report's tree in brief, for the terminal."""

from collections.abc import Iterator, Mapping

from rich.text import Text
from rich.tree import Tree

from flightval.cli.output import console, printable
from flightval.report.summary import chain, uses
from flightval.report.wording import LOOKS, counted, in_brief, number
from flightval.study.results import ClaimResult, Results
from flightval.validation.hierarchy import Node
from flightval.validation.ranking import Ranking
from flightval.validation.verdicts import Verdict

_MOST_ITEMS = 6


def _ranked(ranking: Ranking) -> Iterator[str]:
    models = [each.model for each in ranking.entries]
    for place, each in enumerate(ranking.entries, 1):
        name = f"{each.model}, in '{each.claim}'" if models.count(each.model) > 1 else each.model
        error = f"{number(each.error, 3)} {ranking.unit or ''}".rstrip()
        tie = ", tied with the one above" * each.tied
        yield f"{place}. {name}: {'not scored' if each.error is None else error}{tie}"


def _line(name: str, verdict: Verdict, detail: str = "") -> Text:
    look = LOOKS[verdict]
    parts = (f"{look.sign} ", look.terminal), f"{printable(name)}: ", (verdict, look.terminal)
    return Text.assemble(*parts, (printable(f" ({detail})" if detail else ""), "dim"))


def _add_claim(tree: Tree, claim: ClaimResult) -> None:
    items = claim.items
    detail = in_brief(items[0]) if len(items) == 1 else claim.message
    if len(items) > _MOST_ITEMS:
        detail = counted(claim.counts)
    detail += "" if claim.required else "; not required"
    branch = tree.add(_line(claim.name, claim.verdict, detail.lstrip("; ")))
    for item in items if 1 < len(items) <= _MOST_ITEMS else ():
        branch.add(_line(item.label, item.verdict, in_brief(item)))


def _fill(tree: Tree, node: Node, claims: Mapping[str, ClaimResult]) -> Tree:
    for name in node.claims:
        _add_claim(tree, claims[name])
    for child in node.children:
        name, last = chain(child)
        _fill(tree.add(_line(name, child.verdict)), last, claims)
    return tree


def print_verdicts(results: Results) -> None:
    """One tree for each model, then what each can be trusted for."""
    out, claims = console(), {claim.name: claim for claim in results.claims}
    out.print(printable(results.title), style="bold")
    for heading, nodes in (("", results.trees), ("Agreement only:", results.agreement)):
        if nodes and heading:
            out.print(f"\n{heading}", style="bold")
        for node in nodes:
            evidence = f"; best evidence: {node.best_evidence}" if node.best_evidence else ""
            root = Tree(_line(node.name, node.verdict, counted(node.counts) + evidence))
            out.print()
            out.print(_fill(root, node, claims))
    out.print()
    for ranking in results.rankings:
        out.print(f"Against {printable(ranking.subject)}, best first:")
        for line in _ranked(ranking):
            out.print(f"  {printable(line)}")
    for found in results.maps:
        out.print(printable(f"Map '{found.title}' of '{found.claim}': {counted(found.counts)}."))
    for node in results.trees:
        if good := uses(results, node.name).get("validated"):
            out.print(printable(f"Trust '{node.name}' for: {'; '.join(map(str, good))}."))
    if results.problems:
        out.print(f"Data problems: {len(results.problems)}, listed in the report.")
    out.print(_line("Worst verdict", results.verdict))
