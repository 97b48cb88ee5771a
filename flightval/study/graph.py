"""The order of a study's jobs, and the hash that names each one's result."""

import graphlib
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from flightval.core.errors import InputError
from flightval.study.jobs import Job
from flightval.study.settings import Changes


def needs(job: Job) -> list[str]:
    """The names of the nodes that a job waits for."""
    return sorted({ref.node for ref in job.refs()})


def sorted_places(waits: Mapping[str, Iterable[str]]) -> list[str]:
    """Places such as "step.rod", each after those that it waits for."""
    try:
        return list(graphlib.TopologicalSorter(waits).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
    fits = {place for place in cycle if place.startswith("fit.")}
    cure = "vary those parameters in one fit" if len(fits) > 1 else "remove one of these references"
    raise InputError(f"{cycle[0]}: the steps form a cycle: {' needs '.join(cycle)}; {cure}")


def in_order(jobs: Mapping[str, Job]) -> dict[str, Job]:
    """The jobs, each after those that it needs."""
    at = {job.place: job for job in jobs.values()}
    waits = {place: [jobs[name].place for name in needs(job)] for place, job in at.items()}
    return {at[place].name: at[place] for place in sorted_places(waits)}


def upstream(jobs: Mapping[str, Job], names: Iterable[str]) -> dict[str, Job]:
    """The named jobs and all that they depend on, in the order of `jobs`."""
    wanted = set(names)
    for name in reversed(list(jobs)):
        if name in wanted:
            wanted.update(needs(jobs[name]))
    return {name: job for name, job in jobs.items() if name in wanted}


@dataclass(frozen=True, eq=False)
class Task:
    """A job with all its inputs settled. Equal keys mean equal results."""

    job: Job
    needs: dict[str, "Task"]
    key: str
    identity: str


def tasks(jobs: Mapping[str, Job], changes: Changes) -> dict[str, Task]:
    """The tasks of ordered jobs in one case.

    A task that no change reaches keeps its key, and so is not computed again.
    """
    made: dict[str, Task] = {}
    for name, job in jobs.items():
        made[name] = task_of(job.with_numbers(changes.apply) if changes else job, made)
    return made


def task_of(job: Job, made: Mapping[str, Task]) -> Task:
    """The task of a job whose inputs come from the tasks already `made`."""
    before = {each: made[each] for each in needs(job)}
    history = job.identity() + "".join(task.identity for task in before.values())
    identity = hashlib.sha256(history.encode(errors="replace")).hexdigest()
    key = hashlib.sha256((identity + job.extent()).encode(errors="replace")).hexdigest()
    return Task(job, before, key, identity)
