"""``flightval init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from flightval.cli import output


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Your recordings.")],
    predicted: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A model's output; else it is guessed. Repeatable."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study.")] = Path("study.toml"),
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier draft.")] = False,
    as_json: output.AsJson = False,
) -> None:
    """Draft a study that runs, from your own files.

    Example: flightval init flight.csv simulation.csv
    """
    from flightval.cli.progress import progress_bar
    from flightval.study.draft.study import draft_study

    with progress_bar() as progress:
        draft = draft_study(
            files,
            out,
            predicted=predicted or (),
            profile=profile,
            time=time,
            force=force,
            progress=progress,
        )
    if as_json:
        output.print_json(draft)
        return
    lines = [f"Wrote {', '.join([draft.study, *draft.profiles])}."]
    for heading, listed in (("Guesses to check", draft.guesses), ("Left out", draft.left_out)):
        lines += [f"\n{heading}:", *(f"  {each}" for each in listed)] if listed else []
    lines.append(f"\nNext: {shlex.join(['flightval', 'run', draft.study])}")
    output.console().print(output.printable("\n".join(lines)), soft_wrap=True)
