"""The report's tree in brief, for the terminal."""

from collections.abc import Mapping

from rich.text import Text
from rich.tree import Tree

from flightval.cli.output import console, printable
from flightval.report.wording import LOOKS, counted, in_brief, trusted_for
from flightval.study.results import ClaimResult, Results
from flightval.validation.hierarchy import Node, count
from flightval.validation.verdicts import Verdict

_MOST_ITEMS = 6


def _line(name: str, verdict: Verdict, detail: str = "") -> Text:
    look = LOOKS[verdict]
    parts = (f"{look.sign} ", look.terminal), f"{printable(name)}: ", (verdict, look.terminal)
    return Text.assemble(*parts, (printable(f" ({detail})" if detail else ""), "dim"))


def _add_claim(tree: Tree, claim: ClaimResult) -> None:
    items = claim.items
    detail = in_brief(items[0]) if len(items) == 1 else claim.message
    if len(items) > _MOST_ITEMS:
        detail = counted(count(item.verdict for item in items))
    detail += "" if claim.required else "; not required"
    branch = tree.add(_line(claim.name, claim.verdict, detail.lstrip("; ")))
    for item in items if 1 < len(items) <= _MOST_ITEMS else ():
        branch.add(_line(item.label, item.verdict, in_brief(item)))


def _fill(tree: Tree, node: Node, claims: Mapping[str, ClaimResult]) -> Tree:
    for name in node.claims:
        _add_claim(tree, claims[name])
    for child in node.children:
        last, names = child, [child.name]
        while not last.claims and len(last.children) == 1:
            last = last.children[0]
            names.append(last.name)
        _fill(tree.add(_line(" / ".join(names), child.verdict)), last, claims)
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
    for node in results.trees:
        if uses := trusted_for(results.claims, node.name):
            out.print(printable(f"Trust '{node.name}' for: {'; '.join(uses)}."))
    if results.problems:
        out.print(f"Data problems: {len(results.problems)}, listed in the report.")
    out.print(_line("Worst verdict", results.verdict))
