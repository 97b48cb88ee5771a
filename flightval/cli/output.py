"""What the commands share: common options, and printing for people or as JSON."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from flightval.core.errors import Problem

if TYPE_CHECKING:
    from rich.console import Console

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ProfileOption = Annotated[
    str | None, typer.Option("--profile", help="An instrument profile: a bundled name or a path.")
]
TimeOption = Annotated[
    str | None, typer.Option("--time", metavar="COLUMN", help="The column that holds the time.")
]
FromOption = Annotated[
    str | None, typer.Option("--from", help="Start: seconds on the record's clock, or a UTC time.")
]
ToOption = Annotated[
    str | None, typer.Option("--to", help="End: seconds on the record's clock, or a UTC time.")
]


def printable(text: object) -> str:
    """Text from a user's file, with nothing in it that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def console(*, stderr: bool = False) -> "Console":
    """A console on which text stays text, and which wraps only on a terminal."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    width = None if stream.isatty() else 10_000
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def print_json(result: Any) -> None:
    """Print a command's result as strict JSON."""
    from flightval.core.plain import plain

    print(json.dumps(plain(result), indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under a header. None is shown as a dash, and floats with seven digits."""
    from rich.table import Table

    def cell(value: object) -> str:
        if value is None:
            return "-"
        return f"{value:.7g}" if isinstance(value, float) else printable(value)

    table = Table(box=None, pad_edge=False)
    for name in header:
        table.add_column(printable(name), overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    console().print(table)


def print_problems(problems: Iterable[Problem]) -> None:
    """Print what was dropped, guessed or found doubtful."""
    out = console()
    for problem in problems:
        out.print(printable(f"{problem.kind} ({problem.count}): {problem.message}"), style="yellow")


def warn(message: str) -> None:
    """Print a warning on standard error."""
    console(stderr=True).print(printable(f"warning: {message}"), soft_wrap=True)


def fail(message: str, *, as_json: bool) -> NoReturn:
    """End on bad input, with one message."""
    console(stderr=True).print(printable(f"error: {message}"), soft_wrap=True)
    if as_json:
        print(json.dumps({"error": message}))
    sys.exit(2)
