"""The calls that Python users make. Each loads only the layers that it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flightval.core.values import Modes, Series
    from flightval.ingest.record import Record
    from flightval.study.results import Results
    from flightval.validation.scorecard import Scorecard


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


def score(
    measured: Series | str | Path,
    predicted: Series | str | Path,
    channel: str | None = None,
    *,
    profile: str | Path | None = None,
    time: str | None = None,
    window: tuple[Any, Any] | None = None,
    tolerance: str | float | None = None,
    remove_mean: bool = False,
    angle: bool = False,
    modes: bool = False,
) -> Scorecard:
    """Compare two series, or one `channel` of two files, by every metric that applies.

    `channel`, `profile` and `time` hold for both files, or as "a=b" for each. `tolerance` adds the
    horizon, `modes` the paired modes, and `angle` takes the samples as quaternions or directions.
    """
    from flightval.core.clock import Window
    from flightval.core.errors import InputError
    from flightval.core.values import Series
    from flightval.validation.comparison import Pair, Scope, Tolerance
    from flightval.validation.scorecard import scorecard

    def series(side: Series | str | Path, index: int) -> Series:
        if isinstance(side, Series):
            return side
        record = read(side, _for_side(profile, index), time=_for_side(time, index))
        name = channel if channel in record else _for_side(channel, index)
        if not name:
            raise InputError(f"{side}: name the channel to score; it has {', '.join(record)}")
        return record[name]

    referent, prediction = series(measured, 0), series(predicted, 1)
    scope = Scope(None if window is None else Window.parse(window), remove_mean=remove_mean)
    limit = None if tolerance is None else Tolerance.parse(tolerance)
    return scorecard(
        Pair(prediction, referent), scope, tolerance=limit, angle=angle, with_modes=modes
    )


def _for_side(written: Any, index: int) -> Any:
    """One of the two names in "a=b", or the only one."""
    if isinstance(written, str) and "=" in written:
        return written.split("=", 1)[index] or None
    return written


def run(
    study: str | Path,
    *,
    out: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_external: bool = False,
    cache: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
) -> Results:
    """Run a study, given by path or by name, and write report.html and results.json to `out`.

    `set` replaces keys of the study: ``{"system.tether.length": "958 m"}``. `workers` starts a
    cluster of that many processes, and `scheduler` is the address of one that exists.
    `allow_external` lets the study run the code that it names. `progress` is told the stage, the
    tasks done and their total.

    A mistake in the study raises `InputError` before any work starts; a step that fails only
    marks the claims that need it.
    """
    from flightval.report.page import Report
    from flightval.report.write import prepare_folder, write_report
    from flightval.study.cluster import Cluster
    from flightval.study.loading import load_study
    from flightval.study.runner import run_study

    cluster = Cluster(workers, scheduler)
    checked = load_study(study, set or {}, allow_external=allow_external)
    folder = None if out is None else prepare_folder(out)
    results = run_study(checked, cluster, cache=cache, progress=progress)
    if folder is not None:
        write_report(results, folder, cache=cache)
    return Report(**vars(results))
