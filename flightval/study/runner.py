"""Running a study: its steps, its claims, and its sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from flightval.core.clock import Window
from flightval.core.errors import Problem
from flightval.core.values import Modes, Series
from flightval.study.assessment import Assessment, Subject, assess
from flightval.study.cache import Cache
from flightval.study.cases import OnGraph
from flightval.study.claims import Claim
from flightval.study.cluster import Cluster
from flightval.study.executor import Executor, Progress
from flightval.study.graph import tasks
from flightval.study.jobs import Inputs, Job, StepJob
from flightval.study.loading import Study
from flightval.study.outcome import Outcome
from flightval.study.provenance import provenance
from flightval.study.results import ClaimResult, Finding, Results
from flightval.study.settings import Changes
from flightval.study.sweeping import run_sweep
from flightval.validation.series import with_input_band
from flightval.validation.verdicts import Verdict


def run_study(
    study: Study, cluster: Cluster, *, cache: bool = True, progress: Progress | None = None
) -> Results:
    """Compute what the cache lacks, and judge every claim."""
    store = Cache() if cache else None
    with Executor(cluster, store, progress) as executor:
        if cluster.scheduler:
            executor.connect()  # a wrong address is bad input, and must not wait for the work
        nominal = tasks(study.jobs, Changes())
        executor.run(nominal.values(), "running steps")
        outcomes = {name: executor.outcomes[task.key] for name, task in nominal.items()}

        tested = [claim for claim in study.claims if claim.test]
        subjects = [
            Subject.of(c, study.jobs, study.uncertainty.under(c.table.uncertainty)) for c in tested
        ]
        assessed = assess(OnGraph(study.jobs, executor), [(each, Changes()) for each in subjects])
        by_name = {each.subject.claim.table.name: each for each in assessed}
        known = {name: each.outputs for name, each in outcomes.items() if not each.failure}
        claims = tuple(_result(c, by_name.get(c.table.name), study, known) for c in study.claims)
        failures = [each.failure for each in outcomes.values()] + [
            each.failure for each in assessed
        ]

        maps, swept = [], {}
        for sweep in study.sweeps:
            found, failed, swept[f"sweep.{sweep.name}"] = run_sweep(
                sweep, nominal, assessed, executor
            )
            maps += found
            failures += failed

    return Results(
        study.title,
        study.description,
        claims,
        tuple(maps),
        known,
        tuple(dict.fromkeys(filter(None, failures))),
        tuple(dict.fromkeys(_findings(study, outcomes, claims, swept, store))),
        provenance(study, nominal, outcomes, executor),
        tuple(figure.drawing(known) for figure in study.figures),
    )


def _result(claim: Claim, assessed: Assessment | None, study: Study, known: Inputs) -> ClaimResult:
    table = claim.table
    usual: tuple[Verdict, ...] = ("validated", "calibrated") if assessed else ("no evidence",)
    expected = (table.expect,) if table.expect else usual
    named = table.name, table.kind, claim.model, table.under
    if assessed is None:
        return ClaimResult(*named, "no evidence", table.required, expected, message=table.untested)

    test, tolerance = assessed.subject.test, table.tolerance or assessed.tolerance
    default = (
        "" if table.tolerance or not tolerance else "This is the default; the study gives none."
    )
    result = ClaimResult(
        *named,
        assessed.verdict,
        table.required,
        expected,
        evidence=assessed.pair.referent.origin if assessed.pair else test.evidence,
        rank=test.rank,
        prediction=str(test.prediction),
        referent=str(test.referent),
        metric=test.metric.name,
        tolerance=str(tolerance) if tolerance else None,
        reason=f"{default} {table.reason}".strip(),
        assumptions=test.assumptions,
        steps=tuple(study.jobs[name].place for name in assessed.subject.nodes),
        inputs=tuple(number.address for number in assessed.subject.numbers),
        inputs_without_sigma=tuple(assessed.without_sigma),
    )
    if assessed.comparison is None:
        return replace(result, message=str(assessed.failure))
    empty = (
        "" if assessed.comparison.items else "The referent holds nothing within the claim's scope."
    )
    result = replace(result, message=empty, **vars(assessed.comparison))
    if result.curves:
        variations = list(assessed.variations.values())
        return replace(result, curves=with_input_band(result.curves, test.scope, variations))
    if test.metric.kind is Modes:
        return replace(result, record=_record(study.jobs[test.referent.node], known))
    return result


def _record(job: Job, known: Inputs) -> Series | None:
    """The stretch of a record in which a step found its modes."""
    if not isinstance(job, StepJob) or job.step.is_model or not job.links():
        return None
    value, window = job.links()[0].get(known), job.settings.members.get("window")
    if isinstance(value, Series):
        return value.between(window if isinstance(window, Window) else None)
    return None


def _findings(
    study: Study,
    outcomes: Mapping[str, Outcome],
    claims: tuple[ClaimResult, ...],
    swept: Mapping[str, Sequence[Problem]],
    store: Cache | None,
) -> Iterator[Finding]:
    groups = [("study", study.problems)]
    for name, outcome in outcomes.items():
        groups += [(study.jobs[name].place, each.problems) for each in outcome.outputs.values()]
    groups += [(f"claim {claim.name!r}", claim.problems) for claim in claims]
    groups += [(place, tuple(problems)) for place, problems in swept.items()]
    groups.append(("cache", tuple(store.problems if store else ())))
    for source in study.sources:
        if not source.origin_stated:
            message = 'taken to be flight data; say so with origin = "flight", or name another'
            yield Finding(f"data.{source.name}", "origin assumed", 1, message)
    for where, problems in groups:
        for problem in problems:
            yield Finding(where, problem.kind, problem.count, problem.message)
