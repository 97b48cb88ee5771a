"""Judging claims in cases of a study: as given, then with inputs moved and resolution refined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flightval.core.errors import InputError
from flightval.core.lineage import MEASURED
from flightval.study.cases import Cases, Outcomes
from flightval.study.claims import Claim, Test
from flightval.study.file import UncertaintyTable
from flightval.study.graph import upstream
from flightval.study.jobs import Job
from flightval.study.outcome import Failure
from flightval.study.sensitivity import Probe, input_probes, refinements
from flightval.study.settings import Changes, Number
from flightval.validation.comparison import Comparison, Pair, Tolerance
from flightval.validation.uncertainty import Variation
from flightval.validation.verdicts import Verdict, worst


@dataclass(frozen=True)
class Subject:
    """A claim with a test, and the part of the graph behind it."""

    claim: Claim
    test: Test
    how: UncertaintyTable
    nodes: tuple[str, ...]
    numbers: tuple[Number, ...] = field(repr=False)

    @classmethod
    def of(cls, claim: Claim, jobs: Mapping[str, Job], how: UncertaintyTable) -> "Subject":
        """`how` says how its uncertainty is worked out."""
        assert claim.test is not None
        behind = upstream(jobs, (claim.test.prediction.node, claim.test.referent.node))
        numbers = {number.address: number for job in behind.values() for number in job.numbers()}
        return cls(claim, claim.test, how, tuple(behind), tuple(numbers.values()))


@dataclass
class Assessment:
    """One claim in one case. It ends with a `comparison` or a `failure`."""

    subject: Subject
    case: Changes
    outcomes: Outcomes  # of the nodes behind it
    pair: Pair[Any] | None = None
    tolerance: Tolerance | None = None
    variations: dict[tuple[str, int], Variation[Any]] = field(default_factory=dict)
    without_sigma: Sequence[str] = ()
    comparison: Comparison | None = None
    failure: Failure | None = None

    @property
    def verdict(self) -> Verdict:
        """That of its worst item."""
        return (
            worst(item.verdict for item in self.comparison.items) if self.comparison else "failed"
        )


def assess(cases: Cases, work: Sequence[tuple[Subject, Changes]]) -> list[Assessment]:
    """Judge each claim in its case. Each round's runs are made together."""
    nominal = cases.evaluate([(subject.nodes, case) for subject, case in work], "running steps")
    found = [Assessment(*each, outcomes) for each, outcomes in zip(work, nominal, strict=True)]
    plans, finer = [], []
    for each in found:
        pair = _pair(each.subject.test, each.outcomes)
        if isinstance(pair, Failure):
            each.failure = pair
            continue
        each.pair = pair
        probes, fallback = _plan(each, cases.jobs)
        plans.append((each, probes))
        finer.append((each, fallback))
    _run_round(cases, plans, "varying inputs and resolution")

    # The coarsest level may lie outside the range in which the order shows.
    again = [(each, retry) for each, probes in finer if (retry := _unconverged(each, probes))]
    _run_round(cases, again, "refining further")
    return found


def _plan(each: Assessment, jobs: Mapping[str, Job]) -> tuple[list[Probe], list[Probe]]:
    """The probes to run, and the finer ones to fall back on."""
    subject, case = each.subject, each.case
    known = {name: outcome.outputs for name, outcome in each.outcomes.items()}
    numbers = [case.apply(number) for number in subject.numbers]
    probes, each.without_sigma = input_probes(numbers, jobs, known, case, subject.how)
    if not subject.how.refine:
        return probes, []
    first = refinements(numbers, known, case, may_coarsen=True)
    second = refinements(numbers, known, case, may_coarsen=False) if first else []
    return probes + first, [b for a, b in zip(first, second, strict=True) if a != b]


def _unconverged(each: Assessment, probes: list[Probe]) -> list[Probe]:
    if not probes or not each.comparison:
        return []
    items = each.comparison.items
    stuck = {s.source for item in items for s in item.budget if s.unbounded}
    # An outcome has no budget, and says in a note what it did not hold across.
    notes = " ".join(note for item in items if not item.budget for note in item.notes)
    return [probe for probe in probes if probe.source in stuck or probe.source in notes]


def _run_round(cases: Cases, plans: list[tuple[Assessment, list[Probe]]], stage: str) -> None:
    requests = [
        ((each.subject.test.prediction.node, each.subject.test.referent.node), case)
        for each, probes in plans
        for probe in probes
        for case in probe.cases
    ]
    outcomes = iter(cases.evaluate(requests, stage) if requests else ())
    for each, probes in plans:
        for index, probe in enumerate(probes):
            pairs = (_pair(each.subject.test, next(outcomes)) for _ in probe.cases)
            kept = tuple(pair if isinstance(pair, Pair) else None for pair in pairs)
            # A finer ladder takes the place of the first.
            key = probe.source, -1 if probe.method == "refinement" else index
            each.variations[key] = Variation(
                probe.source, kept, probe.method, probe.names, probe.levels
            )
        try:
            each.comparison = _compare(each)
        except Exception as error:  # it must cost only this claim
            each.comparison = None
            each.failure = Failure.of(f"claim {each.subject.claim.table.name!r}", error)


def _pair(test: Test, outcomes: Outcomes) -> Pair[Any] | Failure:
    values = []
    for ref in (test.prediction, test.referent):
        outcome = outcomes[ref.node]
        if outcome.failure:
            return outcome.failure
        try:
            values.append(ref.get({ref.node: outcome.outputs}))
        except InputError as error:
            return Failure(str(ref), str(error))
    return Pair(*values)


def _compare(each: Assessment) -> Comparison:
    table, test, pair = each.subject.claim.table, each.subject.test, each.pair
    assert pair is not None
    origin = pair.referent.origin
    if table.kind == "validation" and origin != test.evidence and origin not in MEASURED:
        raise InputError(f"the referent turned out to be '{origin}', which validates nothing")
    if test.metric.tolerance_on:
        each.tolerance = table.tolerance or test.metric.default_tolerance(pair.referent)
    return test.metric.compare(pair, test.scope, each.tolerance, list(each.variations.values()))
