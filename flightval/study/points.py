"""Judging claims at the points of a sweep, and the little that is kept of each."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from flightval.core.errors import Problem
from flightval.core.steps import Outputs
from flightval.core.values import Table
from flightval.study.assessment import Assessment, Subject, assess
from flightval.study.cases import Cases
from flightval.study.settings import Changes
from flightval.validation.maps import usage
from flightval.validation.verdicts import VERDICTS

_MOST_FAILURES = 5


@dataclass
class Judged:
    """Points x claims, and the first few failures.

    `problems` are by place and kind. Each counts the points that met it, and tells of the first.
    """

    codes: np.ndarray
    usage: np.ndarray
    failures: list[str] = field(default_factory=list)
    problems: dict[tuple[str, str], Problem] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Iterable["Judged"]) -> "Judged":
        """One after the other."""
        parts = list(parts)
        whole = cls(
            np.concatenate([p.codes for p in parts]), np.concatenate([p.usage for p in parts])
        )
        for part in parts:
            whole.take_troubles(part)
        return whole

    def take_troubles(self, other: "Judged") -> None:
        """Add the failures and problems of other points."""
        self.failures = (self.failures + other.failures)[:_MOST_FAILURES]
        for (place, _), problem in other.problems.items():
            self.count(place, problem)

    def count(self, place: str, problem: Problem) -> None:
        """Add to the points that met a problem of this kind."""
        if first := self.problems.get((place, problem.kind)):
            problem = replace(first, count=first.count + problem.count)
        self.problems[place, problem.kind] = problem

    def as_outputs(self) -> Outputs:
        """In the form that the cache keeps."""
        rows = [(*key, each.count, each.message) for key, each in self.problems.items()]
        return {
            "points": Table({"codes": self.codes, "usage": self.usage}),
            "failures": Table({"message": np.array(self.failures, str)}),
            "problems": Table({"rows": np.array(rows, str)}),
        }

    @classmethod
    def from_outputs(cls, outputs: Outputs) -> "Judged":
        """The reverse of `as_outputs`."""
        tables = (each for each in outputs.values() if isinstance(each, Table))
        columns = {name: column for each in tables for name, column in each.columns.items()}
        judged = cls(columns["codes"], columns["usage"], columns["message"].tolist())
        for place, kind, count, message in columns["rows"].tolist():
            judged.count(place, Problem(kind, int(count), message))
        return judged


def judge(
    cases: Cases,
    subjects: Sequence[Subject],
    fixed: Collection[str],
    addresses: Sequence[str],
    points: np.ndarray,
) -> Judged:
    """Each claim at each point. The `fixed` nodes' problems are the study's own, and left out."""
    changes = [Changes(dict(zip(addresses, point, strict=True))) for point in points.tolist()]
    found = assess(cases, [(subject, case) for case in changes for subject in subjects])
    shape = len(points), len(subjects)
    judged = Judged(
        np.array([VERDICTS.index(each.verdict) for each in found], np.int8).reshape(shape),
        np.array(
            [usage(each.comparison.items if each.comparison else ()) for each in found]
        ).reshape(shape),
        list(dict.fromkeys(_failure(each) for each in found if each.verdict == "failed")),
    )
    met = {
        (index // len(subjects), place, problem.kind): f"{_at(each)}: {problem.message}"
        for index, each in enumerate(found)
        for place, problem in _problems(each, cases, fixed)
    }
    for (_, place, kind), message in met.items():
        judged.count(place, Problem(kind, 1, message))
    return judged


def _at(assessed: Assessment) -> str:
    return "at " + ", ".join(f"{key} = {value:g}" for key, value in assessed.case.values.items())


def _failure(assessed: Assessment) -> str:
    items = assessed.comparison.items if assessed.comparison else ()
    why = assessed.failure or next(item.notes[0] for item in items if item.verdict == "failed")
    return f"{_at(assessed)}: {why}"


def _problems(
    assessed: Assessment, cases: Cases, fixed: Collection[str]
) -> Iterator[tuple[str, Problem]]:
    for name, outcome in assessed.outcomes.items():
        for value in () if name in fixed else outcome.outputs.values():
            for problem in value.problems:
                yield cases.jobs[name].place, problem
    for problem in assessed.comparison.problems if assessed.comparison else ():
        yield f"claim {assessed.subject.claim.table.name!r}", problem
