"""``flightval inspect``."""

from pathlib import Path
from typing import Annotated

import typer

from flightval.cli import output


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any known format.")],
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    as_json: output.AsJson = False,
) -> None:
    """Show what a file holds, and what is wrong with it.

    Example: flightval inspect flight.csv --from 10 --to 60
    """
    from flightval.core.clock import Window
    from flightval.ingest.record import open_record
    from flightval.ingest.survey import survey

    window = None if start is None and end is None else Window.parse([start, end])
    found = survey(open_record(file, profile, time=time), window)
    if as_json:
        output.print_json(found)
        return

    say = output.console().print
    say(output.printable(f"{found.file}: {found.format}, {found.origin}"))
    # Channels that share their times are shown together, under them.
    tables: dict[str, list[list[object]]] = {}
    for each in found.channels:
        heading = "No time" if each.time is None else f"Time {each.time!r}"
        if each.start_s is not None:
            heading += f": {each.start_s:.13g} to {each.end_s:.13g} s"
            heading += f" from {each.clock}" * bool(each.clock and each.clock != each.time)
            heading += f", {each.start_utc} to {each.end_utc}" * bool(each.start_utc)
        about = [each.component, " x ".join(map(str, each.shape)), each.frame]
        figures = [x if x == x else None for x in (each.min, each.mean, each.max)]
        row = [each.name, each.unit, each.samples, each.missing, *figures]
        tables.setdefault(heading, []).append([*row, ", ".join(filter(None, about))])
    for heading, rows in tables.items():
        say(output.printable(f"\n{heading}"))
        output.print_table(
            ["channel", "unit", "samples", "missing", "min", "mean", "max", ""], rows
        )
    say("\nProblems" if found.problems else "\nNo problems found.")
    output.print_problems(found.problems)
