"""Running a sweep: costly cases as tasks of their own, cheap ones in batches."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Outputs
from flightval.study.assessment import Assessment, Subject
from flightval.study.cases import InLoop, OnGraph
from flightval.study.executor import Executor
from flightval.study.graph import Task, task_of, upstream
from flightval.study.jobs import Inputs, Job
from flightval.study.outcome import Failure, Outcome
from flightval.study.points import Judged, judge
from flightval.study.references import Ref
from flightval.study.sweeps import Sweep
from flightval.validation.maps import Mark, ValidityMap, trace_boundaries

_FEW = 100  # cheap cases that are not worth batching
_BATCHES, _LARGEST_BATCH = 32, 2000
_AT_ONCE = 64  # cases whose outputs are held together


@dataclass(frozen=True)
class BatchJob(Job):
    """Many cheap cases in one task. `jobs` lie behind the claims; no case changes the `fixed`."""

    jobs: Mapping[str, Job]
    fixed: tuple[str, ...]
    subjects: tuple[Subject, ...]
    addresses: tuple[str, ...]
    points: np.ndarray = field(repr=False)

    section = "sweep"

    def refs(self) -> Iterable[Ref]:
        return [Ref(name, "") for name in self.fixed]

    def uses(self) -> Iterable[str]:
        return [name for job in self.jobs.values() for name in job.uses()]

    def identity(self) -> str:
        # A sigma changes no step's result, but it does change a verdict.
        sigmas = [(n.sigma, n.relative_sigma) for subject in self.subjects for n in subject.numbers]
        return super().identity() + repr(sigmas) + hashlib.sha256(self.points.tobytes()).hexdigest()

    def run(self, inputs: Inputs) -> Outputs:
        cases = InLoop(self.jobs, {name: Outcome(inputs[name]) for name in self.fixed})
        judged = Judged.joined(
            judge(cases, self.subjects, self.fixed, self.addresses, part)
            for part in _split(self.points, _AT_ONCE)
        )
        return judged.as_outputs()


def _split(points: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (points[start : start + size] for start in range(0, len(points), size))


@dataclass
class _Run:
    """One sweep under way."""

    sweep: Sweep
    nominal: Mapping[str, Task]
    executor: Executor

    def __post_init__(self) -> None:
        self.addresses = tuple(axis.key for axis in self.sweep.axes)
        nodes = {name for subject in self.sweep.subjects for name in subject.nodes}
        self.jobs = {name: task.job for name, task in self.nominal.items() if name in nodes}
        self.fixed = tuple(name for name in self.jobs if not self._is_swept(name))

    def _is_swept(self, name: str) -> bool:
        behind = upstream(self.jobs, [name]).values()
        return any(number.address in self.addresses for job in behind for number in job.numbers())

    def judge(self, points: np.ndarray) -> Judged:
        # A batch would repeat any costly or outside work, even the fixed nodes' variations.
        apart = any(
            job.heavy or (job.on_client and name not in self.fixed)
            for name, job in self.jobs.items()
        )
        return Judged.joined(
            self._singly(points) if apart or len(points) <= _FEW else self._batched(points)
        )

    def _singly(self, points: np.ndarray) -> Iterator[Judged]:
        keep, done = set(self.executor.outcomes), 0
        while done < len(points):
            part = points[done : done + max(_AT_ONCE, 8 * self.executor.slots)]
            heading = (
                f"{self.sweep.name}, cases {done + 1} to {done + len(part)} of {len(points)}: "
            )
            yield judge(
                OnGraph(self.jobs, self.executor, heading),
                self.sweep.subjects,
                self.fixed,
                self.addresses,
                part,
            )
            self.executor.forget(keep)
            done += len(part)

    def _batched(self, points: np.ndarray) -> Iterator[Judged]:
        size = min(-(-len(points) // _BATCHES), _LARGEST_BATCH)
        shared = self.sweep.name, self.jobs, self.fixed, self.sweep.subjects, self.addresses
        batches = [task_of(BatchJob(*shared, part), self.nominal) for part in _split(points, size)]
        self.executor.run(batches, f"{self.sweep.name}, {len(points):,} cases in batches")
        for task, part in zip(batches, _split(points, size), strict=True):
            outcome = self.executor.outcomes[task.key]
            if outcome.failure:  # the batch as a whole; find the cases at fault
                yield from self._singly(part)
            else:
                yield Judged.from_outputs(outcome.outputs)


def run_sweep(
    sweep: Sweep, nominal: Mapping[str, Task], assessed: Sequence[Assessment], executor: Executor
) -> tuple[list[ValidityMap], list[Failure], list[Problem]]:
    """A map for each of the sweep's claims, the first few cases that failed, and the problems."""
    run, points = _Run(sweep, nominal, executor), sweep.points()
    standing = np.arange(len(points))
    if sweep.table.method == "adaptive":
        shape = len(points), len(sweep.subjects)
        judged = Judged(np.zeros(shape, np.int8), np.full(shape, np.nan))
        kinds: dict[bytes, int] = {}

        def classes(indices: np.ndarray) -> np.ndarray:
            part = run.judge(points[indices])
            judged.codes[indices], judged.usage[indices] = part.codes, part.usage
            judged.take_troubles(part)
            return np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in part.codes])

        sizes = tuple(len(axis.values) for axis in sweep.axes)
        standing = trace_boundaries(sizes, sweep.table.coarse, classes)
    else:
        judged = run.judge(points)

    known = {name: executor.outcomes[task.key].outputs for name, task in nominal.items()}
    maps = [
        ValidityMap(
            sweep.name,
            sweep.table.title or sweep.name,
            subject.claim.table.name,
            sweep.table.method,
            sweep.axes,
            (*_evidence(sweep, subject, assessed, known), *sweep.marks),
            f"maps/{sweep.name}-{column + 1}.csv",
            points,
            judged.codes[standing, column],
            judged.usage[:, column],
            standing == np.arange(len(points)),
        )
        for column, subject in enumerate(sweep.subjects)
    ]
    of_all = f"of the {np.count_nonzero(maps[0].computed):,} points that were run"
    problems = [
        replace(each, message=f"{of_all} met this in {place}; the first, {each.message}")
        for (place, _), each in judged.problems.items()
    ]
    return maps, [Failure(f"sweep.{sweep.name}", each) for each in judged.failures], problems


def _evidence(
    sweep: Sweep, subject: Subject, assessed: Sequence[Assessment], known: Inputs
) -> Iterator[Mark]:
    """Where either model of the claim was held against measurements: at the study's own values."""
    try:
        at = tuple(float(number.estimate(known)[0]) for number in sweep.numbers)
    except (InputError, KeyError):  # the fit that gives one of them failed
        return
    for each in assessed:
        test = each.subject.test
        if test.rank in ("flight", "ground test") and set(test.models) & set(subject.nodes):
            yield Mark(f"{test.rank}: {each.subject.claim.table.name}", at, each.verdict)
