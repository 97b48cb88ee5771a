"""Running a study, in two rounds: as written, then with each uncertain input moved."""

from collections.abc import Iterator, Mapping

from flightval.study.cache import Cache
from flightval.study.claims import Test
from flightval.study.executor import Executor, Outcome, Progress
from flightval.study.graph import Task, tasks, upstream
from flightval.study.jobs import Inputs
from flightval.study.loading import Study
from flightval.study.provenance import provenance
from flightval.study.results import ClaimResult, Finding, Results
from flightval.study.scoring import Runs, Sides, score
from flightval.study.sensitivity import probes


def run_study(
    study: Study,
    *,
    workers: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Compute what the cache lacks, and judge every claim."""
    store = Cache() if cache else None
    with Executor(workers, store, progress) as executor:
        nominal = tasks(study.jobs)
        executor.run(nominal.values(), "Running steps")
        outcomes = {name: executor.outcomes[task.key] for name, task in nominal.items()}
        known = {name: each.outputs for name, each in outcomes.items() if not each.failure}

        plans = [_plan(study, c.test, nominal, known) if c.test else None for c in study.claims]
        cases = (sides for plan in plans if plan for _, both in plan.varied for sides in both)
        executor.run([task for sides in cases for task in sides], "Varying uncertain inputs")

    scored = [score(*each, executor.outcomes) for each in zip(study.claims, plans, strict=True)]
    claims = tuple(result for result, _ in scored)
    failures = [each.failure for each in outcomes.values()] + [failure for _, failure in scored]
    return Results(
        study.title,
        study.description,
        claims,
        known,
        tuple(dict.fromkeys(filter(None, failures))),
        tuple(dict.fromkeys(_findings(study, outcomes, claims, store))),
        provenance(study, nominal, known, executor),
    )


def _plan(study: Study, test: Test, nominal: Mapping[str, Task], known: Inputs) -> Runs:
    names = test.prediction.node, test.referent.node

    def sides(case: Mapping[str, Task]) -> Sides:
        return case[names[0]], case[names[1]]

    jobs = upstream(study.jobs, names)
    if not all(name in known for name in jobs):
        return Runs(sides(nominal))
    found, without_sigma = probes(jobs, known)
    varied = [(p.source, [sides(tasks(jobs, changes)) for changes in p.changes]) for p in found]
    return Runs(sides(nominal), varied, without_sigma)


def _findings(
    study: Study,
    outcomes: Mapping[str, Outcome],
    claims: tuple[ClaimResult, ...],
    store: Cache | None,
) -> Iterator[Finding]:
    groups = [("study", study.problems)]
    for name, outcome in outcomes.items():
        groups += [(study.jobs[name].place, each.problems) for each in outcome.outputs.values()]
    groups += [(f"claim {claim.name!r}", claim.problems) for claim in claims]
    groups.append(("cache", tuple(store.problems if store else ())))
    for source in study.sources:
        if not source.origin_stated:
            message = 'taken to be flight data; say so with origin = "flight", or name another'
            yield Finding(f"data.{source.name}", "origin assumed", 1, message)
    for where, problems in groups:
        for problem in problems:
            yield Finding(where, problem.kind, problem.count, problem.message)
