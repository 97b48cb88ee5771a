"""Running tasks on dask: in this thread, in several, or on a cluster of processes."""

import logging
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from flightval.core.errors import InputError
from flightval.core.steps import Outputs
from flightval.study.cache import Cache
from flightval.study.graph import Task
from flightval.study.jobs import Job

Progress = Callable[[str, int, int], None]

MOST_WORKERS = 256
# Sums depend on how many threads share them, and results must not depend on where they ran.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    """An error in one node. Those that need the node carry the same failure."""

    where: str
    message: str
    traceback: str = ""

    @classmethod
    def of(cls, where: str, error: BaseException) -> "Failure":
        """Only an error that nobody foresaw needs its type and traceback."""
        if isinstance(error, InputError):
            return cls(where, str(error))
        trace = "".join(traceback.format_exception(error))
        return cls(where, f"{type(error).__name__}: {error}", trace)

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


@dataclass(frozen=True)
class Outcome:
    """How a task ended."""

    outputs: Outputs = field(default_factory=dict)
    failure: Failure | None = None
    cached: bool = False
    seconds: float = 0.0


def check_workers(workers: int | None) -> None:
    """Refuse a number of workers that cannot be meant."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {MOST_WORKERS}, not {workers}")


def _execute(job: Job, names: tuple[str, ...], *before: Outcome) -> Outcome:
    for outcome in before:
        if outcome.failure:
            return Outcome(failure=outcome.failure)
    start = time.perf_counter()
    try:
        outputs = job.run({name: each.outputs for name, each in zip(names, before, strict=True)})
    except (Exception, SystemExit) as error:  # it must cost only the claims that need this node
        return Outcome(failure=Failure.of(job.place, error))
    return Outcome(outputs, seconds=time.perf_counter() - start)


def _same(outcome: Outcome) -> Outcome:
    return outcome


def _print_to_stderr() -> None:
    os.dup2(sys.stderr.fileno(), 1)


class Executor(ExitStack):
    """Computes each task at most once. Only the client reads and writes the cache."""

    def __init__(self, workers: int | None, cache: Cache | None, progress: Progress | None) -> None:
        super().__init__()
        self.outcomes: dict[str, Outcome] = {}
        self.schedulers: list[str] = []
        self._workers, self._cache, self._progress = workers, cache, progress
        self._client: Any = None

    def run(self, wanted: Iterable[Task], stage: str) -> None:
        """Put the outcome of each task in `outcomes`."""
        pending = self._pending(wanted)
        if not pending:
            return
        total, done = len(pending), 0

        def finished(key: str, outcome: Outcome) -> None:
            nonlocal done
            self.outcomes[key] = outcome
            if self._cache and not outcome.failure:
                self._cache.store(key, outcome.outputs)
            done += 1
            if self._progress:
                self._progress(stage, done, total)

        if self._progress:
            self._progress(stage, 0, total)
        if self._workers is None:
            self._run_here(pending, finished)
            return
        reading = [task for task in pending.values() if task.job.on_client]
        self._run_here(self._pending(reading, load=False), finished)
        if rest := {key: task for key, task in pending.items() if key not in self.outcomes}:
            self._run_on_cluster(rest, finished)

    def _pending(self, wanted: Iterable[Task], *, load: bool = True) -> dict[str, Task]:
        """What has to be computed. A cached task spares all that it needs."""
        pending, stack = {}, list(wanted)
        while stack:
            task = stack.pop()
            if task.key in self.outcomes or task.key in pending:
                continue
            outputs = self._cache.load(task.key) if self._cache and load else None
            if outputs is None:
                pending[task.key] = task
                stack += task.needs.values()
            else:
                self.outcomes[task.key] = Outcome(outputs, cached=True)
        return pending

    def _graph(self, pending: dict[str, Task]) -> dict[str, Any]:
        graph: dict[str, Any] = {}
        for key, task in pending.items():
            before = [each.key for each in task.needs.values()]
            graph[key] = (partial(_execute, task.job, tuple(task.needs)), *before)
            graph |= {k: (partial(_same, self.outcomes[k]),) for k in before if k not in pending}
        return graph

    def _run_here(self, pending: dict[str, Task], finished: Callable[..., None]) -> None:
        if not pending:
            return
        import dask.local
        import dask.threaded
        import scipy.linalg  # noqa: F401 (its BLAS must be loaded before it can be limited)
        from threadpoolctl import threadpool_limits

        def after(key: str, outcome: Outcome, *_: object) -> None:
            if key in pending:
                finished(key, outcome)

        # Threads pay only for work that releases the GIL; processes take seconds to start.
        threaded = sum(task.job.heavy for task in pending.values()) > 1
        self.schedulers.append("threads" if threaded else "one thread")
        get: Any = dask.threaded.get if threaded else dask.local.get_sync
        with threadpool_limits(1):
            get(self._graph(pending), list(pending), callbacks=[(None, None, None, after, None)])

    def _run_on_cluster(self, pending: dict[str, Task], finished: Callable[..., None]) -> None:
        from distributed import as_completed

        client = self._client or self._start_cluster()
        self.schedulers.append(f"{self._workers} worker processes")
        futures = client.get(self._graph(pending), list(pending), sync=False)
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # the step took its worker down with it
                outcome = Outcome(failure=Failure.of(pending[future.key].job.place, error))
            finished(future.key, outcome)

    def _start_cluster(self) -> Any:
        import dask
        from distributed import Client, LocalCluster

        quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
        self.enter_context(dask.config.set(quiet))
        cluster = LocalCluster(
            host="127.0.0.1",
            n_workers=self._workers,
            threads_per_worker=1,
            processes=True,
            dashboard_address=None,
            # Its health check would otherwise take a fixed port, on every interface.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            silence_logs=logging.CRITICAL,
            env=_ONE_THREAD,
        )
        self.enter_context(cluster)
        self._client = self.enter_context(Client(cluster, set_as_default=False))
        self._client.run(_print_to_stderr)  # standard output may be carrying JSON
        return self._client
