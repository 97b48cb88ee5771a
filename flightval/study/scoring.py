"""From the outcomes of a claim's runs to its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flightval.core.errors import InputError
from flightval.core.lineage import MEASURED
from flightval.core.units import convert
from flightval.core.values import Estimate, Modes, Value
from flightval.study.claims import Claim, Test
from flightval.study.executor import Failure, Outcome
from flightval.study.graph import Task
from flightval.study.results import ClaimResult
from flightval.validation.comparison import Pair, Tolerance, Variation
from flightval.validation.verdicts import Verdict, worst

# The tasks that give a claim's prediction and its referent, in one case.
Sides = tuple[Task, Task]


@dataclass(frozen=True)
class Runs:
    """Everything that was run for one claim: as written, and for each uncertain input."""

    nominal: Sides
    varied: Sequence[tuple[str, Sequence[Sides]]] = ()
    without_sigma: Sequence[str] = ()


def _pair(test: Test, sides: Sides, outcomes: Mapping[str, Outcome]) -> Pair[Any] | Failure:
    values = []
    for ref, task in zip((test.prediction, test.referent), sides, strict=True):
        outcome = outcomes[task.key]
        if outcome.failure:
            return outcome.failure
        try:
            values.append(ref.get({ref.node: outcome.outputs}))
        except InputError as error:
            return Failure(task.job.place, str(error))
    return Pair(*values)


def _default_tolerance(referent: Value) -> tuple[Tolerance, str]:
    if isinstance(referent, Modes) or (isinstance(referent, Estimate) and _is_rate(referent.unit)):
        return Tolerance(
            5, "%"
        ), "The study gives no tolerance; this is the default for a frequency."
    return Tolerance(10, "%"), "The study gives no tolerance; this is the default."


def _is_rate(unit: str | None) -> bool:
    try:
        convert(1.0, unit, "Hz")
    except InputError:
        return False
    return True


def score(
    claim: Claim, runs: Runs | None, outcomes: Mapping[str, Outcome]
) -> tuple[ClaimResult, Failure | None]:
    """The claim's result, and the failure that prevented one, if any."""
    table, test = claim.table, claim.test
    usual: tuple[Verdict, ...] = ("validated", "calibrated") if test else ("no evidence",)
    result = ClaimResult(
        table.name,
        table.kind,
        claim.model,
        table.under,
        "no evidence",
        table.required,
        (table.expect,) if table.expect else usual,
        tolerance=table.tolerance and str(table.tolerance),
        reason=table.reason,
        message=table.untested,
    )
    if test is None or runs is None:
        return result, None
    result = replace(
        result,
        evidence=test.evidence,
        rank=test.rank,
        prediction=str(test.prediction),
        referent=str(test.referent),
        metric=test.metric.name,
        assumptions=test.assumptions,
        inputs_without_sigma=tuple(runs.without_sigma),
    )
    pair = _pair(test, runs.nominal, outcomes)
    if isinstance(pair, Pair):
        try:
            return _compared(claim, test, result, pair, runs, outcomes), None
        except Exception as error:  # it must cost only this claim
            pair = Failure.of(f"claim {table.name!r}", error)
    return replace(result, verdict="failed", message=str(pair)), pair


def _compared(
    claim: Claim,
    test: Test,
    result: ClaimResult,
    pair: Pair[Any],
    runs: Runs,
    outcomes: Mapping[str, Outcome],
) -> ClaimResult:
    origin = pair.referent.origin
    if claim.table.kind == "validation" and origin != test.evidence and origin not in MEASURED:
        raise InputError(f"the referent turned out to be '{origin}', which validates nothing")
    tolerance = claim.table.tolerance
    if tolerance is None and "tolerance" in test.metric.keys:
        tolerance, why = _default_tolerance(pair.referent)
        result = replace(result, tolerance=str(tolerance), reason=f"{why} {result.reason}".strip())
    variations = []
    for source, cases in runs.varied:
        pairs = (_pair(test, sides, outcomes) for sides in cases)
        variations.append(Variation(source, tuple(p for p in pairs if isinstance(p, Pair))))
    found = test.metric.compare(pair, claim.table.scope, tolerance, variations)
    return replace(
        result,
        verdict=worst(item.verdict for item in found.items),
        evidence=origin,
        message="" if found.items else "The referent holds nothing within the claim's scope.",
        items=found.items,
        unseen=found.unseen,
        left_out=found.left_out,
        span_s=found.span_s,
        problems=found.problems,
        curves=found.curves,
    )
