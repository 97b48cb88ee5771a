"""The ``flightval`` command. Each command imports its work when called, so that help is instant."""

import sys
from typing import Annotated

import typer

import flightval
from flightval.cli import (
    convert,
    diff,
    fetch,
    init,
    inspect,
    listing,
    modes,
    run,
    schema,
    score,
    simulate,
    spin,
    stars,
    steps,
)
from flightval.cli.output import fail
from flightval.core.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.command)
app.command("init")(init.command)
app.command("inspect")(inspect.command)
app.command("convert")(convert.command)
app.command("modes")(modes.command)
app.command("spin")(spin.command)
app.command("stars")(stars.command)
app.command("score")(score.command)
app.command("simulate")(simulate.command)
app.command("diff")(diff.command)
app.command("list")(listing.command)
app.command("steps")(steps.command)
app.command("schema")(schema.command)
app.command("fetch")(fetch.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"flightval {flightval.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Flight-data analysis and model validation for tethered and spinning spacecraft.

    Start with: flightval run oedipus-c
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit 0: done. 1: a step or a check failed. 2: bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        app(arguments, prog_name="flightval")
    except InputError as error:
        fail(str(error), as_json="--json" in arguments)
