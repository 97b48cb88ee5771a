"""A dask.distributed cluster: one that we start on loopback, or one that is already there."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from flightval.core.errors import InputError

MOST_WORKERS = 256

_CONNECT_TIMEOUT_S = 10
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1 TB",
    # These feed a dashboard that we do not start, and take CPU from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Cluster:
    """Where to run: on `workers` new processes, at a `scheduler`'s address, or else here."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError(
                "give workers, to start a cluster, or a scheduler that has one; not both"
            )
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"workers must be from 1 to {MOST_WORKERS}, not {self.workers}")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("the scheduler's address is empty; write it as tcp://HOST:PORT")

    def __bool__(self) -> bool:
        return self.workers is not None or self.scheduler is not None

    def __str__(self) -> str:
        return (
            f"the cluster at {self.scheduler}"
            if self.scheduler
            else f"{self.workers} worker processes"
        )

    @contextmanager
    def client(self) -> Iterator[Any]:
        """A connection to it. A cluster that we started ends with the block; another does not."""
        import dask
        from distributed import Client, LocalCluster

        with ExitStack() as stack:
            stack.enter_context(dask.config.set(_SETTINGS))
            if self.scheduler is not None:
                try:
                    client = Client(
                        self.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
                    )
                except (OSError, ValueError) as error:
                    raise InputError(
                        f"no dask scheduler answers at {self.scheduler} ({error}); "
                        "check the address, which has the form tcp://HOST:PORT"
                    ) from None
                yield stack.enter_context(client)
                return
            cluster = LocalCluster(
                host="127.0.0.1",
                n_workers=self.workers,
                threads_per_worker=1,
                processes=True,
                dashboard_address=None,
                # Its health check would otherwise take a fixed port, on every interface.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address=None,
                silence_logs=logging.CRITICAL,
                env=_ONE_THREAD,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            # A callback reaches restarted workers too.
            client.register_worker_callbacks(_print_to_stderr)
            yield client


def _print_to_stderr() -> None:
    """Standard output may be carrying JSON."""
    os.dup2(sys.stderr.fileno(), 1)
