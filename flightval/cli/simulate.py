"""``flightval simulate``."""

import contextlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flightval.cli import output
from flightval.core.errors import InputError, unknown

if TYPE_CHECKING:
    from flightval.study.loading import Study
    from flightval.study.outcome import Outcome


def _series_of(study: "Study", step: str, asked: list[str]) -> list[str]:
    """The names of the series to write, checked before any work."""
    from flightval.core.values import Series
    from flightval.study.jobs import StepJob
    from flightval.study.settings import configured

    steps = [name for name, job in study.jobs.items() if job.section == "step"]
    if step not in steps:
        raise unknown("step", step, steps)
    job = study.jobs[step]
    if not isinstance(job, StepJob):
        return asked
    gives = job.step.returns(configured(job.settings))
    names = [name for name, each in gives.items() if each.kind is Series]
    if not names:
        raise InputError(f"step.{step} gives no series, only {', '.join(gives)}; name another step")
    for name in asked:
        if name in job.step.outputs and name not in gives:
            raise InputError(f"step.{step} does not keep {name!r}; add it to that step's 'outputs'")
        if name not in names:
            raise unknown("series", name, names)
    return asked or names


def _compute(study: "Study", step: str, *, cache: bool) -> "Outcome":
    from flightval.cli.progress import progress_bar
    from flightval.study.cache import Cache
    from flightval.study.cluster import Cluster
    from flightval.study.executor import Executor
    from flightval.study.graph import tasks, upstream
    from flightval.study.settings import Changes

    wanted = tasks(upstream(study.jobs, [step]), Changes())
    with (
        progress_bar() as progress,
        Executor(Cluster(None, None), Cache() if cache else None, progress) as executor,
    ):
        executor.run(wanted.values(), "running steps")
        return executor.outcomes[wanted[step].key]


def command(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study file, or a name from `flightval list`.")
    ],
    step: Annotated[
        str, typer.Argument(metavar="STEP", help="The NAME of one of its [step.NAME].")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .parquet, .csv, .cdf or .nc.")],
    channel: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME[,NAME...]", help="By default, all its series."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Replace a key of the study. Repeatable."),
    ] = None,
    allow_external: Annotated[
        bool, typer.Option("--allow-external", help="Let the study run the code that it names.")
    ] = False,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Compute everything, and keep nothing.")
    ] = False,
    as_json: output.AsJson = False,
) -> None:
    """Run one step of a study, with only what it needs, and write its series to a file.

    Example: flightval simulate verification recoil --out recoil.csv
    """
    from flightval.core.values import Series
    from flightval.ingest.convert import format_of, write_series
    from flightval.study.loading import load_study
    from flightval.study.overrides import parse_assignment

    out = out.expanduser()
    in_table = format_of(out)[1] == "tables"
    # Whatever a step prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        checked = load_study(
            study, dict(map(parse_assignment, changes or [])), allow_external=allow_external
        )
        asked = [name.strip() for each in channel or () for name in each.split(",")]
        names = _series_of(checked, step, asked)
        if out.resolve() in {Path(each.path).resolve() for each in checked.sources}:
            raise InputError(f"{out} is read by the study; name another file for the result")
        outcome = _compute(checked, step, cache=not no_cache)
    if outcome.failure:
        output.warn(f"failed: {outcome.failure}")
        if as_json:
            output.print_json({"error": str(outcome.failure)})
        raise typer.Exit(1)
    found = {name: each for name, each in outcome.outputs.items() if isinstance(each, Series)}
    if not found:
        raise InputError(f"step.{step} gave no series; name another step")
    for name in names:
        if name not in found:
            raise unknown("series", name, found)
    series = {name: found[name] for name in names or found}
    if in_table and len({each.time_s.tobytes() for each in series.values()}) > 1:
        raise InputError(
            f"{out}: the series have different times, and do not fit one table; write .nc or .cdf, "
            "or choose some with --channel"
        )
    done = write_series(out, series)
    met = dict.fromkeys(problem for each in series.values() for problem in each.problems)
    done = replace(done, problems=(*met, *done.problems))
    if as_json:
        output.print_json(done)
        return
    summary = f"{done.file}: {done.format}, {len(done.channels)} channels, {done.rows:,} rows"
    output.console().print(output.printable(summary))
    output.print_problems(done.problems)
