"""Competing models, in the order of their error on the same evidence."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from flightval.validation.verdicts import Item, Verdict

_NAMED = 4


@dataclass(frozen=True)
class Entry:
    """One model's result. `error` is the rms over its items, or None if any has none."""

    model: str
    claim: str
    verdict: Verdict
    error: float | None
    uncertainty: float | None
    tied: bool = False  # with the entry before it, within twice their uncertainties


@dataclass(frozen=True)
class Ranking:
    """Models that answer the same question, best first."""

    referent: str
    items: tuple[str, ...]
    metric: str
    unit: str | None
    at_least: bool
    entries: tuple[Entry, ...]

    @property
    def subject(self) -> str:
        """The referent, and which of its items; several rankings may share a referent."""
        shown = "; ".join(self.items[:_NAMED]) + "; …" * (len(self.items) > _NAMED)
        return shown if shown.startswith(self.referent) else f"{self.referent} ({shown})"


@dataclass(frozen=True)
class Contender:
    """A claim, as a ranking sees it."""

    model: str
    claim: str
    verdict: Verdict
    referent: str
    metric: str
    items: Sequence[Item]


def _rms(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return math.hypot(*known) / math.sqrt(len(known)) if len(known) == len(values) else None


def rank(contenders: Iterable[Contender]) -> tuple[Ranking, ...]:
    """A ranking wherever different models were scored on the same items by the same metric."""
    groups: dict[Hashable, list[Contender]] = {}
    for each in contenders:
        if any(item.tolerance is not None for item in each.items):
            question = each.referent, each.metric, tuple(item.label for item in each.items)
            groups.setdefault(question, []).append(each)
    return tuple(_ranking(g) for g in groups.values() if len({each.model for each in g}) > 1)


def _ranking(group: list[Contender]) -> Ranking:
    at_least = any(item.at_least for each in group for item in each.items)

    def order(each: Contender) -> float:
        error = _rms([item.error for item in each.items])
        return math.inf if error is None else -error if at_least else error

    entries: list[Entry] = []
    for each in sorted(group, key=order):
        error, uncertainty = (
            _rms([getattr(i, key) for i in each.items]) for key in ("error", "uncertainty")
        )
        last = entries[-1] if entries else None
        tied = False
        if last and last.error is not None and error is not None:
            tied = abs(error - last.error) <= 2 * math.hypot(
                last.uncertainty or 0, uncertainty or 0
            )
        entries.append(Entry(each.model, each.claim, each.verdict, error, uncertainty, tied))
    first = group[0]
    labels, unit = tuple(item.label for item in first.items), first.items[0].unit
    return Ranking(first.referent, labels, first.metric, unit, at_least, tuple(entries))
