"""The record of a run: enough to tell what went in, and to do it again."""

import datetime as dt
import hashlib
import platform
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from flightval.core.assumptions import briefly
from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.paths import bundled
from flightval.core.version import VERSION
from flightval.study.claims import assumptions_of
from flightval.study.executor import Executor
from flightval.study.external import ExternalJob
from flightval.study.fitting import FitJob
from flightval.study.graph import Task
from flightval.study.jobs import Inputs, StepJob
from flightval.study.loading import Study
from flightval.study.outcome import Outcome
from flightval.study.overrides import as_assignment
from flightval.study.registry import code_version, find_step, library_versions
from flightval.study.settings import Leaf, Link, Number, build


def provenance(
    study: Study, nominal: Mapping[str, Task], outcomes: Mapping[str, Outcome], executor: Executor
) -> dict[str, Any]:
    """Hashes of the inputs, parameters, versions and seeds."""
    known = {name: each.outputs for name, each in outcomes.items() if not each.failure}
    steps = [job for job in study.jobs.values() if isinstance(job, StepJob)]
    numbers = {
        number.address: number for job in steps for number in job.numbers() if not number.whole
    }
    used = (find_step(name) for job in steps for name in job.uses())
    packages = {found.package: found.version for found in used}
    arguments = {job.name: _arguments(job, known) for job in steps}
    return {
        "finished_utc": dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "study": {
            "path": str(study.path),
            "sha256": hashlib.sha256(study.text.encode()).hexdigest(),
            "set": {key: _as_written(value) for key, value in study.changes.items()},
            "text": study.text,
            "command": _command(study),
        },
        "inputs": study.sources,
        "parameters": [_parameter(number, study, known) for number in numbers.values()],
        "steps": [
            _step(task, outcomes[name], arguments.get(name)) for name, task in nominal.items()
        ],
        "seeds": {name: given["seed"] for name, given in arguments.items() if "seed" in given}
        | dict(_sampling_seeds(study)),
        "cost_s": {
            claim.table.name: round(sum(outcomes[name].seconds for name in claim.test.models), 6)
            for claim in study.claims
            if claim.test and claim.test.models
        },
        "versions": {"flightval": VERSION, "python": platform.python_version()}
        | packages
        | library_versions(),
        "code_sha256": code_version(),
        "platform": platform.platform(),
        "tasks": {"computed": executor.computed, "cached": executor.cached},
        "schedulers": list(executor.schedulers),
    }


def _command(study: Study) -> str:
    """What runs the study again, from its folder, in a POSIX shell."""
    is_bundled = bundled("pipelines").get(study.path.stem) == study.path
    name = study.path.stem if is_bundled else study.path.name
    words = ["flightval", "run", f"./{name}" if name.startswith("-") else name]
    for key, value in study.changes.items():
        words += ["--set", as_assignment(key, _as_written(value))]
    external = any(isinstance(job, ExternalJob) for job in study.jobs.values())
    return shlex.join([*words, *["--allow-external"] * external])


def _sampling_seeds(study: Study) -> Iterator[tuple[str, int]]:
    for claim in study.claims:
        how = study.uncertainty.under(claim.table.uncertainty)
        if how.inputs in ("qmc", "sobol"):
            yield f"claim {claim.table.name!r}", how.seed
    for sweep in study.sweeps:
        if sweep.table.method == "sample":
            yield f"sweep.{sweep.name}", sweep.table.seed


def _as_written(value: Any) -> Any:
    if hasattr(value, "tolist") and not hasattr(value, "unit"):
        return _as_written(value.tolist())
    if isinstance(value, list | tuple):
        return [_as_written(each) for each in value]
    if isinstance(value, dict):
        return {key: _as_written(each) for key, each in value.items()}
    return value if isinstance(value, bool | int | float) else str(value)


def _value(number: Number, known: Inputs) -> tuple[float | None, float | None]:
    """Its value and sigma; neither, if the node that gives them failed."""
    if number.source and number.source.node not in known:
        return None, None
    try:
        return number.estimate(known)
    except InputError:
        return None, None


def _parameter(number: Number, study: Study, known: Inputs) -> dict[str, Any]:
    value, sigma = _value(number, known)
    status = "given" if number.written else "default"
    source, fitted_to = number.note, [*map(str, number.fitted_to)]
    ref = number.source or number.inherits
    if ref and (dataset := study.datasets.get(ref.node)):
        figure = dataset.entry.figures[ref.output]
        fitted_to += [f"{ref.node}.{each}" for each in figure.fitted_to]
        if number.source:
            status, source = figure.status, source or figure.source
    elif ref and isinstance(job := study.jobs[ref.node], FitJob):
        scope = job.scope
        band = scope.band_hz and "{:g} to {:g} Hz".format(*scope.band_hz)
        part = filter(None, (job.referent, scope.window, band, *scope.only))
        status, source, fitted_to = "fitted", job.place, [", ".join(map(str, part))]
    elif ref:
        status, source = "computed", source or str(ref)
    return {
        "key": number.address,
        "value": value,
        "sigma": sigma,
        "range": number.reach and [value + each for each in number.reach if value is not None],
        "unit": number.about.unit or "",
        "status": status,
        "source": source,
        "fitted_to": fitted_to,
    }


def _arguments(job: StepJob, known: Inputs) -> dict[str, Any]:
    """As the function was called, defaults included."""

    def shown(leaf: Leaf) -> Any:
        return str(leaf.source) if isinstance(leaf, Link) else _value(leaf, known)[0]

    given = build(job.settings, shown).items()
    return {name: str(value) if isinstance(value, Window) else value for name, value in given}


def _step(task: Task, outcome: Outcome, arguments: dict[str, Any] | None) -> dict[str, Any]:
    job = task.job
    entry = {"name": job.place, "key": task.key, "cached": outcome.cached}
    entry |= {"failed": outcome.failure is not None, "seconds": round(outcome.seconds, 4)}
    if isinstance(job, StepJob):
        entry |= {"use": job.use, "arguments": arguments, "assumes": briefly(assumptions_of(job))}
    return entry
