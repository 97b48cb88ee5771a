"""``flightval diff``."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flightval.cli import output

if TYPE_CHECKING:
    from flightval.study.diff import ItemChange

_WHERE = "A results.json, or its folder."
_MOST_ITEMS = 8
_WORDS = {
    "verdict": "changed verdict",
    "added": "added",
    "removed": "removed",
    "shift": "shifted beyond the uncertainty",
    "noise": "moved within the uncertainty",
    "same": "unchanged",
}


def command(
    before: Annotated[Path, typer.Argument(metavar="A", help=_WHERE)],
    after: Annotated[Path, typer.Argument(metavar="B", help=_WHERE)],
    check: Annotated[
        bool, typer.Option("--check", help="Exit 1 if anything changed by more than noise.")
    ] = False,
    as_json: output.AsJson = False,
) -> None:
    """Show what changed between two runs, and which input changed it.

    Example: flightval diff out/before out/after
    """
    from flightval.study.diff import CHANGES, diff

    found = diff(before, after)
    if as_json:
        output.print_json(found)
        raise typer.Exit(check and found.changed)

    def say(text: str, style: str | None = None) -> None:
        output.console().print(output.printable(text), style=style)

    for claim in sorted(found.claims + found.maps, key=lambda each: CHANGES.index(each.change)):
        if claim.change == "same":
            break
        verdicts = _from_to(claim.verdicts)
        say(
            f"{claim.name}: {_WORDS[claim.change]} ({verdicts})", "bold" * (claim.change != "noise")
        )
        items = sorted(claim.items, key=lambda each: CHANGES.index(each.change))
        moved = [_item(each) for each in items if each.change != "same"]
        more = [f"and {len(moved) - _MOST_ITEMS} more items"] if moved[_MOST_ITEMS:] else []
        because = [f"changed inputs: {', '.join(claim.causes)}"] if claim.causes else []
        say("".join(f"  {line}\n" for line in moved[:_MOST_ITEMS] + more + because))
    if found.inputs:
        output.print_table(("Input", "A", "B"), [(c.key, *c.values) for c in found.inputs])
    counts = Counter(each.change for each in found.claims)
    tally = ", ".join(f"{counts[each]} {_WORDS[each]}" for each in CHANGES if counts[each])
    say(f"\nClaims: {tally or 'none'}." if found.inputs else f"Same inputs. Claims: {tally}.")
    raise typer.Exit(check and found.changed)


def _from_to(pair: tuple[Any, Any]) -> str:
    from flightval.report.wording import counted, number

    shown = (counted(x) if isinstance(x, dict) else number(x, 6) for x in pair)
    return " → ".join(dict.fromkeys(shown))


def _item(item: "ItemChange") -> str:
    if item.values is None:
        return f"{item.label}: {item.change}"
    unit = f" {item.unit}" if item.unit else ""
    noise = "no uncertainty known" if item.noise is None else f"2u = {item.noise:.2g}{unit}"
    numbers = f"{item.quantity} {_from_to(item.values)}{unit} ({noise})"
    return f"{item.label}: {_from_to(item.verdicts)}, {numbers}"
