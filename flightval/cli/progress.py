"""Showing that long work is going on, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

from flightval.cli.output import console

_LOG_EVERY_S = 5.0
_LOG_WIDTH = 20


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """On a terminal, a live bar that is wiped at the end. In a log, a line now and then."""
    if not sys.stderr.isatty():
        last_s = time.monotonic()

        def log(stage: str, done: int, total: int) -> None:
            nonlocal last_s
            if time.monotonic() - last_s >= _LOG_EVERY_S:
                last_s = time.monotonic()
                bar = "#" * (_LOG_WIDTH * done // total)
                print(f"{stage} [{bar:-<{_LOG_WIDTH}}] {done}/{total}", file=sys.stderr)

        yield log
        return
    columns = SpinnerColumn(), "{task.description}", BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task("checking the study", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )
