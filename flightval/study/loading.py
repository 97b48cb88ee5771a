"""From a study file to jobs and claims. Everything is checked here, before any work starts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flightval.core import documents
from flightval.core.errors import InputError, Problem, located, unknown
from flightval.core.paths import find
from flightval.core.steps import FromSystem, parameters
from flightval.ingest.datasets import Dataset
from flightval.models.system import System
from flightval.study import external, overrides
from flightval.study.claims import Claim, assumptions_of, check_claim, check_pair
from flightval.study.configure import Configurer, from_system
from flightval.study.figures import FigurePlan, check_figure
from flightval.study.file import (
    SCHEMA,
    ClaimTable,
    FitTable,
    StepTable,
    StudyFile,
    UncertaintyTable,
    check_name,
)
from flightval.study.fitting import FitJob, fit_outputs
from flightval.study.graph import in_order, needs, sorted_places, upstream
from flightval.study.jobs import Job, ReadJob, StepJob
from flightval.study.references import Catalogue, Ref
from flightval.study.registry import find_step
from flightval.study.settings import Group, Number, configured, leaves
from flightval.study.sources import Source, open_source
from flightval.study.sweeps import Sweep, check_sweep


@dataclass(frozen=True)
class Study:
    """A study that has passed every check. `jobs` are in an order in which they can run."""

    path: Path
    text: str
    changes: Mapping[str, Any]
    title: str
    description: str
    jobs: dict[str, Job]
    claims: tuple[Claim, ...]
    sweeps: tuple[Sweep, ...]
    figures: tuple[FigurePlan, ...]
    uncertainty: UncertaintyTable
    sources: tuple[Source, ...]
    datasets: dict[str, Dataset]
    problems: tuple[Problem, ...]


def load_study(
    name: str | Path, changes: Mapping[str, Any], *, allow_external: bool = False
) -> Study:
    """Read a study, by bundled name or by path, with the keys in `changes` replaced."""
    path = find("pipelines", name)
    with located(path):
        text = documents.read_text(path)
        document = documents.parse_toml(text)
        replaced = overrides.apply(document, changes)
        file = documents.check(StudyFile, documents.check_schema(document, SCHEMA))
        step_tables, claim_tables = _check_tables(file)

        catalogue, sources = Catalogue(), []
        jobs, datasets = dict[str, Job](), dict[str, Dataset]()
        for key, step_table in step_tables.items():
            if step_table.use == external.USE:
                with located(f"step.{key}"):
                    catalogue.computed[key] = external.external_outputs(
                        step_table, allowed=allow_external
                    )
                continue
            with located(f"step.{key}.use"):
                step = find_step(step_table.use).step
            catalogue.computed[key] = step.returns(step_table.model_extra or {})
            catalogue.on_request[key] = step.outputs
        _check_cycles(step_tables, catalogue)
        for key, data_table in file.data.items():
            with located(f"data.{key}"):
                jobs[key], source, dataset = open_source(key, data_table, path.parent, catalogue)
            sources.append(source)
            datasets |= {key: dataset} if dataset else {}

        configurer = Configurer(catalogue, replaced, path.parent)
        shared = configurer.table(System, file.system, "system")
        systems = {None: shared} | {
            key: configurer.case(shared, file.system, table, f"case.{key}")
            for key, table in file.case.items()
        }
        for key, step_table in step_tables.items():
            system = systems[step_table.case]
            if step_table.use == external.USE:
                jobs[key] = external.external_job(key, step_table, system, configurer)
            else:
                jobs[key] = _step_job(key, step_table, system, configurer)
        for key, job in jobs.items():
            if isinstance(job, ReadJob):
                with located(job.place):
                    jobs[key] = replace(
                        job, fitted_to=catalogue.fitted_to(file.data[key].fitted_to)
                    )
        problems = _unused(Group(dict, systems), jobs.values())
        jobs = _with_fits(in_order(jobs), file.fit, catalogue)
        for job in jobs.values():
            if isinstance(job, StepJob):
                _check_step(job)

        claims, sweeps, figures = [], [], []
        for table in claim_tables:
            with located(f"claim {table.name!r}"):
                claims.append(check_claim(table, catalogue, jobs))
        for figure in file.figure:
            with located(f"figure {figure.title!r}"):
                figures.append(check_figure(figure, catalogue))
        for key, job in jobs.items():
            if isinstance(job, ReadJob):
                jobs[key] = replace(job, channels=tuple(sorted(catalogue.channels.get(key, ()))))
        for key, sweep_table in file.sweep.items():
            with located(f"sweep.{key}"):
                sweeps.append(check_sweep(key, sweep_table, claims, jobs, file.uncertainty))
    return Study(
        path.resolve(),
        text,
        dict(changes),
        file.title or path.stem,
        file.description.strip(),
        jobs,
        tuple(claims),
        tuple(sweeps),
        tuple(figures),
        file.uncertainty,
        tuple(sources),
        datasets,
        problems,
    )


def _check_tables(file: StudyFile) -> tuple[dict[str, StepTable], list[ClaimTable]]:
    """All that can be checked without opening another file."""
    sections: dict[str, str] = {}
    for section in ("data", "step", "fit", "sweep"):
        for name in getattr(file, section):
            with located(f"{section}.{name}"):
                check_name(name)
                if sections.setdefault(name, section) != section:
                    raise InputError(f"[{sections[name]}.{name}] has this name too; rename one")
    steps, titles, claims = {}, dict[str, str](), dict[str, ClaimTable]()
    for name, table in file.step.items():
        with located(f"step.{name}"):
            if "use" not in table:
                raise InputError("the key 'use' is missing; `flightval steps` lists the choices")
            steps[name] = documents.check(StepTable, table)
            if steps[name].case not in (None, *file.case):
                raise unknown("case", steps[name].case, file.case)
            # Under one title two models would share a tree, and one's failure mark the other.
            first = titles.setdefault(steps[name].title or name, name)
            if first != name:
                raise InputError(f"step.{first} has this title too; change one")
    for index, table in enumerate(file.claim):
        with located(f"claim {table['name']!r}" if "name" in table else f"claim[{index}]"):
            claim = documents.check(ClaimTable, table)
            if claims.setdefault(claim.name, claim) is not claim:
                raise InputError("another claim has this name; rename one")
    if not steps and not claims:
        raise InputError("the study has no [step.NAME] and no [[claim]]; add one")
    return steps, list(claims.values())


def _check_cycles(tables: Mapping[str, StepTable], catalogue: Catalogue) -> None:
    """A cycle mostly joins the wrong kinds too, but it is the cycle that the user must hear of."""
    outputs = {f"{n}.{each}": f"step.{n}" for n, own in catalogue.computed.items() for each in own}
    texts = {name: map(str, (table.model_extra or {}).values()) for name, table in tables.items()}
    sorted_places({f"step.{n}": [outputs[t] for t in texts[n] if t in outputs] for n in tables})


def _step_job(name: str, table: StepTable, system: Group, configurer: Configurer) -> StepJob:
    function, place = find_step(table.use).step.function, f"step.{name}"
    given = configurer.table(function, table.model_extra, place, StepTable.model_fields).members
    own = {p.name: given.get(p.name, p.default) for p in parameters(function)}
    with located(place):
        settings = {
            p.name: from_system(system, p, own) if isinstance(p.about, FromSystem) else own[p.name]
            for p in parameters(function)
        }
        fitted_to = configurer.catalogue.fitted_to(table.fitted_to)
    return StepJob(name, table.use, Group(dict, settings), fitted_to, table.title, table.case)


def _check_step(job: StepJob) -> None:
    with located(job.place):
        assumptions_of(job)
        if job.step.check:
            job.step.check(configured(job.settings))


def _unused(system: Group, jobs: Iterable[Job]) -> tuple[Problem, ...]:
    used = {number.address for job in jobs for number in job.numbers()}
    written = (leaf for leaf in leaves(system) if isinstance(leaf, Number) and leaf.written)
    idle = dict.fromkeys(number.address for number in written if number.address not in used)
    return (Problem("unused", len(idle), f"no step reads {', '.join(idle)}"),) if idle else ()


def _with_fits(
    jobs: dict[str, Job], tables: Mapping[str, FitTable], catalogue: Catalogue
) -> dict[str, Job]:
    """Make each varied parameter refer to its fit, wherever it is used, and add the fits."""
    numbers = {n.address: n for job in jobs.values() for n in job.numbers() if not n.whole}
    fit_of: dict[str, str] = {}
    for name, table in tables.items():
        with located(f"fit.{name}.vary"):
            for address in (each for key in table.vary for each in _addresses(key, numbers)):
                if fit_of.setdefault(address, name) != name:
                    raise InputError(f"fit.{fit_of[address]} varies {address} too; keep one")

    def fitted(number: Number) -> Number:
        if number.address not in fit_of:
            return number
        return Number(
            number.address, number.about, source=Ref(fit_of[number.address], number.address)
        )

    rewired = {name: job.with_numbers(fitted) for name, job in jobs.items()}
    fits = {}
    for name, table in tables.items():
        varied = tuple(numbers[address] for address, fit in fit_of.items() if fit == name)
        with located(f"fit.{name}"):
            prediction, referent, metric = check_pair(table, catalogue)
            if metric.residuals is None:
                raise InputError(f"nothing can be fitted to the kind {metric.kind.__name__}")
            inside: dict[str, StepJob] = {}
            for key in upstream(jobs, [prediction.ref.node, referent.ref.node]):
                job = rewired[key]
                if isinstance(job, StepJob) and {name, *inside} & set(needs(job)):
                    inside[key] = job
            reached = {number.address for job in inside.values() for number in job.numbers()}
            for number in varied:
                if number.address not in reached:
                    raise InputError(f"'{prediction.ref}' does not depend on {number.address}")
        steps = tuple(inside.values())
        fits[name] = FitJob(name, varied, steps, prediction.ref, referent.ref, table.scope)
    catalogue.computed |= {name: fit_outputs(fit.varied) for name, fit in fits.items()}
    return in_order(rewired | fits)


def _addresses(key: str, numbers: Mapping[str, Number]) -> list[str]:
    """The parameter at `key`, or all the elements of a list."""
    found = [address for address in numbers if address == key or address.startswith(f"{key}[")]
    if not found:
        error = unknown("parameter", key, (address.partition("[")[0] for address in numbers))
        raise InputError(f"{error} (A fit varies real numbers that the study gives a start for.)")
    return found
