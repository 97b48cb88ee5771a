"""The calls that Python users make. Each loads only the layers that it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flightval.core.values import Modes
    from flightval.ingest.record import Record
    from flightval.study.results import Results


def read(path: str | Path, profile: str | Path | None = None, *, time: str | None = None) -> Record:
    """Open a recording: a mapping from channel names to `Series`, read when they are asked for.

    `profile` is a bundled profile's name or a path; `time` names the time column.
    """
    from flightval.ingest.record import open_record

    return open_record(path, profile, time=time)


def find_modes(time_s: Any, values: Any = None, **options: Any) -> Modes:
    """Find the modes in a `Series`, or in `values` at `time_s`, strongest first.

    The options are the parameters of the step "modes", in SI: ``band_hz=(0.1, 2)``.
    """
    from flightval.core.errors import InputError
    from flightval.core.values import Series
    from flightval.spectral.modes import modes

    if isinstance(time_s, Series) != (values is None):
        raise InputError("find_modes takes one Series, or times in seconds and values")
    return modes(time_s if values is None else Series(time_s, values), **options)["modes"]


def run(
    study: str | Path,
    *,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cache: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
) -> Results:
    """Run a study, given by path or by name, and write report.html and results.json to `out`.

    `set` replaces keys of the study: ``{"system.tether.length": "958 m"}``. `workers` starts a
    cluster of that many processes. `progress` is told the stage, the tasks done and their total.
    A mistake in the study raises `InputError` before any work starts; a step that fails only
    marks the claims that need it.
    """
    from flightval.report.write import prepare_folder, write_report
    from flightval.study.executor import check_workers
    from flightval.study.loading import load_study
    from flightval.study.runner import run_study

    check_workers(workers)
    checked = load_study(study, set or {})
    folder = None if out is None else prepare_folder(out)
    results = run_study(checked, workers=workers, cache=cache, progress=progress)
    if folder is not None:
        write_report(results, folder)
    return results
