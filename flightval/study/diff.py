"""What changed between two runs: which results moved beyond their uncertainty, and why."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from flightval.core.errors import InputError
from flightval.core.units import convert
from flightval.study.causes import Cause, changed_inputs
from flightval.study.stored import load_results
from flightval.validation.verdicts import COVERAGE, Verdict

# Gravest first.
Change = Literal["verdict", "added", "removed", "shift", "noise", "same"]
CHANGES: tuple[Change, ...] = get_args(Change)
_HARMLESS = ("noise", "same")
_ROUNDING = 1e-9  # of the numbers compared; what another processor may change

_Json = dict[str, Any]


@dataclass(frozen=True)
class ItemChange:
    """One item. `quantity` is that one of its three numbers which moved most."""

    label: str
    change: Change
    verdicts: tuple[Verdict | None, Verdict | None]
    quantity: str | None = None
    values: tuple[Any, Any] | None = None
    noise: float | None = None  # twice the larger uncertainty
    unit: str | None = None


@dataclass(frozen=True)
class ClaimChange:
    """One claim, or one map of it. `causes` are the keys of the changed inputs behind it."""

    name: str
    change: Change
    verdicts: tuple[Any, Any]
    items: tuple[ItemChange, ...] = ()
    causes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Difference:
    """`changed` is whether anything moved by more than noise. Pairs are before and after."""

    changed: bool
    verdicts: tuple[Verdict, Verdict]
    claims: tuple[ClaimChange, ...]
    maps: tuple[ClaimChange, ...]
    inputs: tuple[Cause, ...]


def diff(before: str | Path, after: str | Path) -> Difference:
    """Compare two results files, or their folders."""
    a, b = load_results(before), load_results(after)
    try:
        inputs = changed_inputs(a, b)
        claims = tuple(
            _claim(name, *sides, inputs)
            for name, sides in _paired(a["claims"], b["claims"], "name")
        )
        maps = tuple(_maps(a["maps"], b["maps"], inputs))
        changed = any(each.change not in _HARMLESS for each in claims + maps)
        return Difference(changed, (a["verdict"], b["verdict"]), claims, maps, inputs)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{before} or {after} is not as `flightval run` wrote it "
            f"({type(error).__name__}: {error}); run the study again"
        ) from None


def _paired(a: list[_Json], b: list[_Json], key: str) -> Iterator[tuple[str, tuple[Any, Any]]]:
    """By their `key`; of several with the same, in their order."""
    sides: dict[str, tuple[list[_Json], list[_Json]]] = {}
    for index, entries in enumerate((a, b)):
        for entry in entries:
            sides.setdefault(entry[key], ([], []))[index].append(entry)
    for name, (old, new) in sides.items():
        while old or new:
            yield name, (old.pop(0) if old else None, new.pop(0) if new else None)


def _both(a: _Json | None, b: _Json | None, key: str) -> tuple[Any, Any]:
    return a and a[key], b and b[key]


def _claim(name: str, a: _Json | None, b: _Json | None, inputs: tuple[Cause, ...]) -> ClaimChange:
    verdicts = _both(a, b, "verdict")
    if a is None or b is None:
        return ClaimChange(name, "added" if b else "removed", verdicts)
    pairs = [*_paired(a["items"], b["items"], "label")]
    # A measured line is labelled by its frequency and a series by its span, and those may move.
    gone, new = ([pair for pair in pairs if pair[1][side] is None] for side in (1, 0))
    if len(gone) == len(new) and all(map(_could_be_one, gone, new)):
        pairs = [pair for pair in pairs if all(pair[1])]
        pairs += [(y[0], (x[1][0], y[1][1])) for x, y in zip(gone, new, strict=True)]
    items = tuple(_item(label, *sides) for label, sides in pairs)
    changes: list[Change] = ["verdict" if verdicts[0] != verdicts[1] else "same"]
    changes += ("shift" if each.change in ("added", "removed") else each.change for each in items)
    causes = tuple(each.key for each in inputs if name in each.claims)
    return ClaimChange(name, min(changes, key=CHANGES.index), verdicts, items, causes)


def _could_be_one(gone: tuple[str, Any], new: tuple[str, Any]) -> bool:
    """Whether two labels differ in their numbers alone."""
    old, now = ([c for c in label if c.isalpha()] for label in (gone[0], new[0]))
    return old == now


def _item(label: str, a: _Json | None, b: _Json | None) -> ItemChange:
    verdicts = _both(a, b, "verdict")
    if a is None or b is None:
        return ItemChange(label, "added" if b else "removed", verdicts)
    unit, a = b["unit"], _in_unit(a, b["unit"])
    moves = {key: _distance(a[key], b[key]) for key in ("error", "predicted", "referent")}
    sizes = (abs(x) for key in (*moves, "tolerance") if isinstance(x := b[key], int | float))
    rounding = _ROUNDING * max(sizes, default=0.0)
    moves["error"] += rounding  # so that it wins a tie
    quantity = max(moves, key=moves.__getitem__)
    moved = _distance(a[quantity], b[quantity]) if a["unit"] == unit else math.inf
    known = [side["uncertainty"] for side in (a, b) if side["uncertainty"] is not None]
    noise = COVERAGE * max(known) if known else None
    change: Change = "same" if moved <= rounding else "shift" if moved > (noise or 0) else "noise"
    change = "verdict" if verdicts[0] != verdicts[1] else change
    return ItemChange(label, change, verdicts, quantity, (a[quantity], b[quantity]), noise, unit)


def _distance(a: Any, b: Any) -> float:
    if isinstance(a, int | float) and isinstance(b, int | float):
        return abs(a - b)
    return 0.0 if a == b else math.inf


def _in_unit(item: _Json, unit: str | None) -> _Json:
    """Or as it is, if it does not convert."""
    spans = {"predicted": False, "referent": False, "error": True, "uncertainty": True}
    try:
        return (
            item
            | {"unit": unit}
            | {
                key: convert(item[key], item["unit"], unit, difference=is_span)
                for key, is_span in spans.items()
                if isinstance(item[key], int | float)
            }
        )
    except InputError:
        return item


def _maps(a: list[_Json], b: list[_Json], inputs: tuple[Cause, ...]) -> Iterator[ClaimChange]:
    named = ([m | {"name": f"{m['sweep']}: {m['claim']}"} for m in side] for side in (a, b))
    for name, (old, new) in _paired(next(named), next(named), "name"):
        counts = _both(old, new, "counts")
        if old is None or new is None:
            yield ClaimChange(name, "added" if new else "removed", counts)
            continue
        same = all(old.get(key) == new.get(key) for key in ("counts", "verdicts"))
        own = f"sweep.{new['sweep']}."
        causes = tuple(c.key for c in inputs if new["claim"] in c.claims or c.key.startswith(own))
        yield ClaimChange(name, "same" if same else "verdict", counts, causes=causes)
