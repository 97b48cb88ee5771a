"""Rolling verdicts up: one tree for each model, in which a node takes its worst required child."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from flightval.validation.verdicts import VERDICTS, Verdict, worst

# Strongest first.
Rank = Literal["flight", "ground test", "top-level model", "other model"]


@dataclass(frozen=True)
class Leaf:
    """A claim, as the tree sees it."""

    name: str
    path: tuple[str, ...]  # the model under test, then system, subsystem, component
    verdict: Verdict
    items: tuple[Verdict, ...]
    required: bool
    rank: Rank | None


@dataclass(frozen=True)
class Node:
    """A model, or a part of one. `counts` are of items; a claim with none counts as one."""

    name: str
    verdict: Verdict
    counts: dict[Verdict, int]
    best_evidence: Rank | None
    claims: tuple[str, ...]
    children: tuple["Node", ...]


def count(verdicts: Iterable[Verdict]) -> dict[Verdict, int]:
    """How often each verdict occurs, best first."""
    counts = Counter(verdicts)
    return {verdict: counts[verdict] for verdict in reversed(VERDICTS) if counts[verdict]}


def roll_up(leaves: Sequence[Leaf]) -> Verdict:
    """The worst of the required claims; where none is required, of all."""
    return worst(leaf.verdict for leaf in [each for each in leaves if each.required] or leaves)


def grow(leaves: Sequence[Leaf], depth: int = 0) -> tuple[Node, ...]:
    """The trees, in the order in which their claims were written."""
    groups: dict[str, list[Leaf]] = {}
    for leaf in leaves:
        if len(leaf.path) > depth:
            groups.setdefault(leaf.path[depth], []).append(leaf)
    return tuple(
        Node(
            name,
            roll_up(group),
            count(verdict for leaf in group for verdict in leaf.items or (leaf.verdict,)),
            min((leaf.rank for leaf in group if leaf.rank), key=get_args(Rank).index, default=None),
            tuple(leaf.name for leaf in group if len(leaf.path) == depth + 1),
            grow(group, depth + 1),
        )
        for name, group in groups.items()
    )
