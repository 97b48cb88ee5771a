"""How verdicts and numbers are put, alike in the report and on the terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from flightval.validation.verdicts import VERDICTS, Item, Verdict


@dataclass(frozen=True)
class Look:
    """A verdict's sign and marker carry it where its colour cannot be seen."""

    sign: str
    marker: str
    colour: str
    shade: str  # for an area; darker is worse, so that grey print keeps the order
    terminal: str
    meaning: str


LOOKS: dict[Verdict, Look] = {
    "validated": Look(
        "✓", "o", "#00694f", "#dff3ea", "green", "The error ± 2u lies inside the tolerance."
    ),
    "calibrated": Look(
        "≈",
        "s",
        "#005a9e",
        "#c3dcf2",
        "blue",
        "Not refuted, but the prediction was set from these same data.",
    ),
    "no evidence": Look(
        "○", ".", "#5b6470", "#eeeeee", "dim", "The hierarchy names it and nothing tests it."
    ),
    "inconclusive": Look(
        "?", "D", "#8a5a00", "#f3d98b", "yellow", "The error ± 2u straddles the tolerance."
    ),
    "not validated": Look(
        "✗", "X", "#b3300e", "#e9a08c", "red", "The error ± 2u lies outside the tolerance."
    ),
    "failed": Look(
        "!", "P", "#85237a", "#c68fc0", "magenta", "A step that it needs raised an error."
    ),
}


def number(value: object, digits: int = 4, *, signed: bool = False) -> str:
    """A number to that many digits, with no exponent unless it is very large or small."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    sign = "+" if signed else ""
    return (
        f"{value:{sign}.0f}"
        if 10**digits <= abs(value) + 0.5 < 1e9
        else f"{value:{sign}.{digits}g}"
    )


def resolved(value: object, step: float | None) -> str:
    """A number with enough digits to show a change of `step`."""
    if not isinstance(value, float) or not value or not step or not math.isfinite(value / step):
        return number(value, 6)
    return number(value, min(max(4, math.ceil(math.log10(abs(value / step))) + 2), 12))


def counted(counts: Mapping[Verdict, int]) -> str:
    """As in "1 validated, 3 calibrated"."""
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())


def in_brief(item: Item) -> str:
    """An item's numbers on one line."""
    if item.error is None:
        if item.pairing == "unpaired":
            return "no predicted mode answers to it"
        return f"predicted {number(item.predicted)}, found {number(item.referent)}"
    unit = f" {item.unit}" if item.unit else ""
    spread = "" if item.uncertainty is None else f" ± {number(2 * item.uncertainty, 2)}"
    if item.referent is None:
        text = f"{'reaches' if item.at_least else 'error'} {number(item.error, 3)}{spread}{unit}"
    else:
        text = f"{resolved(item.referent, item.tolerance)}{unit}, "
        text += f"error {number(item.error, 2, signed=True)}{spread}"
    text += f", {'needs' if item.at_least else 'tolerance'} {number(item.tolerance, 3)}{unit}"
    text += ", ambiguous" if item.pairing == "ambiguous" else ""
    if item.unbounded:
        return f"{text}, no bound on the uncertainty"
    return text + (", uncertainty not estimated" if item.uncertainty is None else "")


def common_notes(items: Sequence[Item]) -> list[str]:
    """Those that several items all have, and that need saying only once."""
    return [n for n in items[0].notes if items[1:] and all(n in each.notes for each in items)]


def worst_first(items: Iterable[Item]) -> list[Item]:
    """By verdict, and otherwise in their order."""
    return sorted(items, key=lambda item: VERDICTS.index(item.verdict))
