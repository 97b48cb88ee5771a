"""Checking a claim before the run: that it compares like with like, on evidence that counts."""

from collections.abc import Mapping
from dataclasses import dataclass

from flightval.core.assumptions import briefly, closure
from flightval.core.errors import InputError, located
from flightval.core.lineage import MEASURED, Origin
from flightval.core.values import Estimate, Modes
from flightval.study.file import ClaimTable, FitTable
from flightval.study.fitting import FitJob
from flightval.study.jobs import Job, PublishedJob, ReadJob, StepJob
from flightval.study.references import Catalogue, Port, Ref
from flightval.study.settings import configured
from flightval.validation.comparison import Scope, check_frames
from flightval.validation.hierarchy import Rank
from flightval.validation.metrics import METRICS, Metric, metric_for
from flightval.validation.modes import line_names


@dataclass(frozen=True)
class Test:
    """What a claim compares, and how."""

    prediction: Ref
    referent: Ref
    metric: Metric
    evidence: Origin
    rank: Rank | None
    assumptions: tuple[str, ...]
    scope: Scope
    models: tuple[str, ...]  # the model steps behind the prediction


@dataclass(frozen=True)
class Claim:
    """A checked claim about one model. With no `test`, the hierarchy only names it."""

    table: ClaimTable
    model: str
    test: Test | None


def check_pair(table: ClaimTable | FitTable, catalogue: Catalogue) -> tuple[Port, Port, Metric]:
    """The two sides of a claim or a fit, once they are known to be comparable."""
    with located("prediction"):
        prediction = catalogue.resolve(table.prediction)
    with located("referent"):
        referent = catalogue.resolve(table.referent)
        metric = metric_for(referent.output.kind)
    with located("metric"):
        metric = metric_for(referent.output.kind, getattr(table, "metric", None))
    with located("prediction"):
        prediction.check_kind(referent.output.kind)
        if referent.unit_is_final and metric.tolerance_on != "angle":
            prediction.check_unit(referent.output.unit)
    if prediction.ref == referent.ref:
        raise InputError("the prediction and the referent are the same value")
    check_frames(prediction.output.frame, referent.output.frame)
    useful = (*metric.options, *(["tolerance"] if metric.tolerance_on else []))
    for key in ("tolerance", *dict.fromkeys(k for each in METRICS.values() for k in each.options)):
        if key in table.model_fields_set and key not in useful:
            raise InputError(f"{key!r} has no meaning for the metric {metric.name}; remove it")
    with located("only"):
        if isinstance(referent.value, Modes):
            table.scope.chosen(line_names(referent.value))
        elif isinstance(referent.value, Estimate):
            table.scope.chosen(referent.value.labels)
    return prediction, referent, metric


def check_claim(table: ClaimTable, catalogue: Catalogue, jobs: Mapping[str, Job]) -> Claim:
    """The claim, or the reason why it could not give a verdict that means something."""
    if table.untested:
        if table.prediction or table.referent or not table.model:
            raise InputError("an untested claim names its 'model', and no prediction or referent")
        job = jobs.get(table.model)
        return Claim(table, _title(job) if job else table.model, None)
    for key in ("prediction", "referent"):
        if getattr(table, key) is None:
            raise InputError(f"the key {key!r} is missing; add it, or say why not in 'untested'")

    prediction, referent, metric = check_pair(table, catalogue)
    with located("tolerance"):
        metric.check_tolerance(table.tolerance, referent.output.unit, referent.unit_is_final)

    models, standards = _models(jobs, prediction.ref), _models(jobs, referent.ref)
    evidence, kept = origin_of(jobs, referent.ref), _assumed(models)
    rank: Rank | None = None
    if table.kind == "validation":
        rank = _rank(referent.ref, evidence, standards, kept)
        if evidence == "model" and models and models[0].case != standards[0].case:
            raise InputError(
                f"step.{models[0].name} and step.{standards[0].name} are given different cases, "
                'so one cannot validate the other; give both the same, or set kind = "comparison"'
            )
    named = jobs.get(table.model) or (models[0] if models else jobs[prediction.ref.node])
    model = table.model if table.model and table.model not in jobs else _title(named)
    about = tuple(briefly(kept)), table.scope, tuple(job.name for job in models)
    test = Test(prediction.ref, referent.ref, metric, evidence, rank, *about)
    return Claim(table, model, test)


def _rank(referent: Ref, evidence: Origin, standards: list[StepJob], kept: frozenset[str]) -> Rank:
    if evidence in MEASURED:
        return "flight" if evidence == "flight" else "ground test"
    if evidence != "model" or not standards:
        kind = "verification" if evidence == "simulated" else "comparison"
        raise InputError(
            f"the referent '{referent}' is not measured (its origin is '{evidence}'), and no step "
            f'declares its assumptions, so it cannot validate a model; set kind = "{kind}"'
        )
    if lacking := briefly(_assumed(standards) - kept):
        raise InputError(
            f"the referent '{referent}' assumes {', '.join(map(repr, lacking))} and the prediction "
            'does not, so it is not the better model; swap the two, or set kind = "comparison"'
        )
    return "top-level model" if standards[0].step.role == "top-level model" else "other model"


def _title(job: Job) -> str:
    return job.title or job.name if isinstance(job, StepJob) else job.name


def _models(jobs: Mapping[str, Job], ref: Ref) -> list[StepJob]:
    """The models whose output the value is, or is worked out from; the nearest first."""
    names, models = [ref.node], []
    for name in names:
        job = jobs[name]
        before = [job.prediction] if isinstance(job, FitJob) else []
        if isinstance(job, StepJob):
            models += [job] if job.step.is_model else []
            before = job.links() or ([] if job.step.is_model else job.sources())
        names += dict.fromkeys(each.node for each in before if each.node not in names)
    return models


def assumptions_of(job: StepJob) -> frozenset[str]:
    """What a step assumes, as it is configured."""
    assumes = job.step.assumes
    return closure(assumes(configured(job.settings)) if callable(assumes) else assumes)


def _assumed(models: list[StepJob]) -> frozenset[str]:
    return frozenset().union(*map(assumptions_of, models))


def origin_of(jobs: Mapping[str, Job], ref: Ref) -> Origin:
    """The origin that a value will have."""
    known: dict[str, Origin] = {}

    def lookup(each: Ref) -> Origin:
        job = jobs[each.node]
        return job.values[each.output].origin if isinstance(job, PublishedJob) else known[each.node]

    for name, job in jobs.items():
        if isinstance(job, ReadJob):
            known[name] = job.origin
        elif isinstance(job, StepJob):
            known[name] = job.origin(lookup)
        elif isinstance(job, FitJob):
            known[name] = "simulated" if "simulated" in map(lookup, job.refs()) else "model"
    return lookup(ref)
