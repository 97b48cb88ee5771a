"""``flightval score``."""

from pathlib import Path
from typing import Annotated

import typer

import flightval
from flightval.cli import output

_EACH = "For both files; A=B gives each its own, and either side may be empty."


def command(
    measured: Annotated[Path, typer.Argument(metavar="MEASURED", help="The referent.")],
    predicted: Annotated[Path, typer.Argument(metavar="PREDICTED", help="A model's output.")],
    channel: Annotated[
        str, typer.Option(metavar="NAME[=NAME]", help="Its name in both files, or in each.")
    ],
    profile: Annotated[str | None, typer.Option(help=f"An instrument profile. {_EACH}")] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help=f"The column of times. {_EACH}")
    ] = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    tolerance: Annotated[
        str | None, typer.Option(help='Find for how long it stays within this: "5 m", "10 %".')
    ] = None,
    remove_mean: Annotated[
        bool, typer.Option("--remove-mean", help="Take the measured mean from both sides.")
    ] = False,
    angle: Annotated[
        bool, typer.Option("--angle", help="The samples are quaternions or directions.")
    ] = False,
    modes: Annotated[
        bool, typer.Option("--modes", help="Pair both sides' modes: frequency, damping, MAC.")
    ] = False,
    as_json: output.AsJson = False,
) -> None:
    """Compare two files by every metric that applies, with no study.

    Example: flightval score flight.csv model.csv --channel altitude=z --to 30
    """
    card = flightval.score(
        measured,
        predicted,
        channel,
        profile=profile,
        time=time,
        window=None if start is None and end is None else (start, end),
        tolerance=tolerance,
        remove_mean=remove_mean,
        angle=angle,
        modes=modes,
    )
    if as_json:
        output.print_json(card)
        return
    output.console().print(output.printable(f"{card.heading}\n"))
    output.print_table(["metric", "value"], card.rows)
    output.print_problems(card.problems)
