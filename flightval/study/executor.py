"""Running tasks on dask: in this thread, in several, or on a cluster."""

import uuid
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

from flightval.core.errors import InputError
from flightval.study.cache import Cache
from flightval.study.cluster import Cluster
from flightval.study.graph import Task
from flightval.study.jobs import Job
from flightval.study.outcome import Failure, Outcome, execute

Progress = Callable[[str, int, int], None]
_Finished = Callable[[str, Outcome], None]


@cache
def _one_thread() -> Callable[[], Any]:
    """Sums depend on how many threads share them, and results must not depend on where they ran."""
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded before it can be limited)
    from threadpoolctl import ThreadpoolController

    return partial(ThreadpoolController().limit, limits=1)


def _call(job: Job, names: tuple[str, ...], *before: Outcome) -> Outcome:
    return execute(job, dict(zip(names, before, strict=True)))


def _call_on_worker(code: str, job: Job, names: tuple[str, ...], *before: Outcome) -> Outcome:
    """The client keeps the result under its own code's hash, so the worker's must be the same."""
    try:
        same = job.code() == code
    except InputError:
        same = False
    if not same:
        message = (
            "a worker has other versions of flightval, its libraries or this step; install the same"
        )
        return Outcome(failure=Failure(job.place, message))
    _one_thread()()  # for good: lifting it would reach tasks in the worker's other threads
    return _call(job, names, *before)


def _same(outcome: Outcome) -> Outcome:
    return outcome


class Executor(ExitStack):
    """Computes each task at most once. Only the client touches the cache and the user's files."""

    def __init__(self, cluster: Cluster, cache: Cache | None, progress: Progress | None) -> None:
        super().__init__()
        self.outcomes: dict[str, Outcome] = {}
        self.schedulers: dict[str, None] = {}
        self.computed = self.cached = 0
        self._cluster, self._cache, self._progress = cluster, cache, progress
        self._client: Any = None

    def connect(self) -> Any:
        """The cluster's client."""
        self._client = self._client or self.enter_context(self._cluster.client())
        return self._client

    @property
    def slots(self) -> int:
        """How many tasks a connected cluster can run at once."""
        return sum(self._client.nthreads().values()) if self._client else 0

    def run(self, wanted: Iterable[Task], stage: str) -> None:
        """Put the outcome of each task in `outcomes`. A task is cached before it is reported."""
        pending = self._pending(wanted)
        if not pending:
            return
        report, start = self._progress or (lambda *_: None), self.computed

        def finished(key: str, outcome: Outcome) -> None:
            self.outcomes[key] = outcome
            if self._cache and not outcome.failure:
                self._cache.store(key, outcome.outputs, outcome.seconds)
            self.computed += 1
            report(stage, self.computed - start, len(pending))

        report(stage, 0, len(pending))
        if not self._cluster:
            self._run_here(pending, finished)
            return
        reading = [task for task in pending.values() if task.job.on_client]
        self._run_here(self._pending(reading, load=False), finished)
        self._run_on_cluster(self._pending(pending.values(), load=False), finished)
        # The scheduler blames a worker's death on every task that it held. Try each of those alone.
        while suspects := self._pending(pending.values(), load=False):
            key, task = next(
                (key, task)
                for key, task in suspects.items()
                if all(each.key in self.outcomes for each in task.needs.values())
            )
            self._run_on_cluster({key: task}, finished)

    def forget(self, keep: Iterable[str]) -> None:
        """Free the memory of all outcomes but those with these keys."""
        self.outcomes = {key: self.outcomes[key] for key in keep}

    def _pending(self, wanted: Iterable[Task], *, load: bool = True) -> dict[str, Task]:
        """What has to be computed. A cached task spares all that it needs."""
        pending, stack = {}, list(wanted)
        while stack:
            task = stack.pop()
            if task.key in self.outcomes or task.key in pending:
                continue
            found = self._cache.load(task.key) if self._cache and load else None
            if found is None:
                pending[task.key] = task
                stack += task.needs.values()
            else:
                self.outcomes[task.key] = Outcome(found[0], cached=True, seconds=found[1])
                self.cached += 1
        return pending

    def _graph(self, pending: dict[str, Task], prefix: str = "") -> dict[str, Any]:
        """With a `prefix`, for a cluster."""
        graph: dict[str, Any] = {}
        for key, task in pending.items():
            call = partial(_call_on_worker, task.job.code()) if prefix else _call
            before = [each.key for each in task.needs.values()]
            graph[prefix + key] = (
                partial(call, task.job, tuple(task.needs)),
                *(prefix + k for k in before),
            )
            graph |= {
                prefix + k: (partial(_same, self.outcomes[k]),) for k in before if k not in pending
            }
        return graph

    def _run_here(self, pending: dict[str, Task], finished: _Finished) -> None:
        if not pending:
            return
        import dask.local
        import dask.threaded

        def after(key: str, outcome: Outcome, *_: object) -> None:
            if key in pending:
                finished(key, outcome)

        # Threads pay only for work that releases the GIL; processes take seconds to start.
        threaded = sum(task.job.heavy for task in pending.values()) > 1
        self.schedulers["threads" if threaded else "one thread"] = None
        get: Any = dask.threaded.get if threaded else dask.local.get_sync
        with _one_thread()():
            get(self._graph(pending), list(pending), callbacks=[(None, None, None, after, None)])

    def _run_on_cluster(self, pending: dict[str, Task], finished: _Finished) -> None:
        """Among several tasks, one whose workers died is left unfinished."""
        if not pending:
            return
        from distributed import KilledWorker, as_completed

        client = self.connect()
        self.schedulers[str(self._cluster)] = None
        # A scheduler remembers failures by name, and may have other clients.
        prefix = f"flightval-{uuid.uuid4().hex}-"
        futures = client.get(
            self._graph(pending, prefix), [prefix + k for k in pending], sync=False
        )
        for future in as_completed(futures, loop=client.loop):
            key = future.key.removeprefix(prefix)
            place = pending[key].job.place
            try:
                outcome = future.result()
            except KilledWorker:
                if len(pending) > 1:
                    continue
                message = (
                    "it ended its worker's process each time; it may crash or need more memory"
                )
                outcome = Outcome(failure=Failure(place, message))
            except Exception as error:  # the cluster went away, or could not load the task
                outcome = Outcome(failure=Failure.of(place, error))
            finished(key, outcome)
            future.release()
