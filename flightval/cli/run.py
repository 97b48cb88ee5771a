"""``flightval run``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

import flightval
from flightval.cli.output import AsJson, console, print_json, printable, warn


def command(
    study: Annotated[str, typer.Argument(help="A study file, or a name from `flightval list`.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For report.html and results.json; by default out/STUDY."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit 1 if any claim is not as expected.")
    ] = False,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Replace a key of the study. Repeatable."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Run on a cluster of N local processes.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this dask cluster: tcp://HOST:PORT."),
    ] = None,
    allow_external: Annotated[
        bool, typer.Option("--allow-external", help="Let the study run the code that it names.")
    ] = False,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Compute everything, and keep nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run a study: from data and models to verdicts and a report.

    Example: flightval run oedipus-c --set system.tether.length="1114 m"
    """
    from flightval.cli.progress import progress_bar
    from flightval.cli.verdict_tree import print_verdicts
    from flightval.report.write import REPORT
    from flightval.study.overrides import parse_assignment

    folder = out or Path("out", Path(study).stem)
    # Whatever a step prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr), progress_bar() as progress:
        results = flightval.run(
            study,
            out=folder,
            set=dict(map(parse_assignment, changes or [])),
            workers=workers,
            scheduler=scheduler,
            allow_external=allow_external,
            cache=not no_cache,
            progress=progress,
        )
    for failure in results.failures:
        warn(f"failed: {failure}")
    unexpected = [claim for claim in results.claims if check and not claim.as_expected]
    for claim in unexpected:
        warn(f"claim {claim.name!r}: {claim.verdict}, but expected {' or '.join(claim.expected)}")
    if as_json:
        print_json(results)
    else:
        print_verdicts(results)
        console().print(printable(f"Report: {(folder / REPORT).expanduser()}"), soft_wrap=True)
    if results.failures or unexpected or any(c.verdict == "failed" for c in results.claims):
        raise typer.Exit(1)
