"""Rerunning part of the graph with changed parameters: as cached tasks, or in a plain loop."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from flightval.study.executor import Executor
from flightval.study.graph import needs, tasks, upstream
from flightval.study.jobs import Job
from flightval.study.outcome import Outcome, execute
from flightval.study.settings import Changes

# The nodes whose outcomes are wanted, and the case to compute them in.
Request = tuple[tuple[str, ...], Changes]
Outcomes = Mapping[str, Outcome]


class Cases(Protocol):
    """Computes cases of one study."""

    jobs: Mapping[str, Job]

    def evaluate(self, requests: Sequence[Request], stage: str) -> list[Outcomes]:
        """The outcomes for each request. Work that several share is done once."""


class OnGraph:
    """Each run is a task of its own: cached, shared by its key, and spread over the workers."""

    def __init__(self, jobs: Mapping[str, Job], executor: Executor, heading: str = "") -> None:
        self.jobs, self._executor, self._heading = jobs, executor, heading

    def evaluate(self, requests: Sequence[Request], stage: str) -> list[Outcomes]:
        behind = {names: upstream(self.jobs, names) for names in {names for names, _ in requests}}
        wanted = []
        for names, changes in requests:
            case = tasks(behind[names], changes)
            wanted.append({name: case[name] for name in names})
        self._executor.run(
            (task for case in wanted for task in case.values()), self._heading + stage
        )
        done = self._executor.outcomes
        return [{name: done[task.key] for name, task in case.items()} for case in wanted]


class InLoop:
    """For runs that cost less than a task's bookkeeping. `known` holds nodes as written."""

    def __init__(self, jobs: Mapping[str, Job], known: Outcomes) -> None:
        self.jobs, self._known = jobs, known
        self._needs = {name: needs(job) for name, job in jobs.items()}
        self._reads = {
            name: {n.address for each in upstream(jobs, [name]).values() for n in each.numbers()}
            for name in jobs
        }

    def evaluate(self, requests: Sequence[Request], stage: str) -> list[Outcomes]:
        done: dict[tuple[object, ...], Outcome] = {}

        def outcome(name: str, changes: Changes) -> Outcome:
            reads = self._reads[name]
            values = [each for each in changes.values.items() if each[0] in reads]
            shifts = [each for each in changes.shifts.items() if each[0] in reads]
            if not values and not shifts and name in self._known:
                return self._known[name]
            key = (name, *values, None, *shifts)
            if key not in done:
                job = self.jobs[name].with_numbers(changes.apply)
                done[key] = execute(
                    job, {each: outcome(each, changes) for each in self._needs[name]}
                )
            return done[key]

        return [{name: outcome(name, changes) for name in names} for names, changes in requests]
