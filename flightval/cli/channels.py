"""Reading the channels that an option such as ``--channel X,Y,Z`` names, as one series."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem, located
from flightval.core.lineage import Lineage, union
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.ingest.record import Record, open_record


def read_channels(
    file: Path,
    written: str,
    profile: str | None,
    time: str | None,
    start: str | None,
    end: str | None,
) -> Series:
    """One channel as it is, or several side by side."""
    record = open_record(file, profile, time=time)
    names = _names(record, written)
    window = None if start is None and end is None else Window.parse([start, end])
    channels = list(record.read(names, window).values())
    with located(file):
        return channels[0] if len(channels) == 1 else _joined(channels)


def _names(record: Record, written: str) -> list[str]:
    """Split at the commas, except those within a channel's name."""
    parts, names = written.split(","), []
    while parts:
        runs = (",".join(parts[:count]) for count in range(len(parts), 0, -1))
        name = next((run for run in runs if run in record or run.strip() in record), parts[0])
        parts = parts[name.count(",") + 1 :]
        name = name if name in record else name.strip()
        if name in names:
            raise InputError(f"the channel {name!r} is named twice")
        names.append(name)
    return names


def _joined(channels: list[Series]) -> Series:
    """On the times of the one with the fewest samples, and in the unit of the first."""
    first, base = channels[0], min(channels, key=len)
    problems = [problem for each in channels for problem in each.problems]
    try:
        channels, unit = [each.to(first.unit) for each in channels], first.unit
    except InputError:
        unit, units = None, ", ".join(f"{each.name} in {each.unit or '?'}" for each in channels)
        problems.append(Problem("mixed units", 1, f"each channel keeps its own unit: {units}"))
    columns, names = [], []
    for each in channels:
        time_s, values = each.time_s + each.clock.offset_s(base.clock), each.values
        if not np.array_equal(time_s, base.time_s):
            values = interpolate(time_s, values, base.time_s)
            message = f"{each.name} was interpolated to the times of {base.name}"
            problems.append(Problem("interpolated", len(base), message))
        columns.append(values.reshape(len(base), -1))
        parts = each.components or range(columns[-1].shape[1])
        names += [f"{each.name}[{part}]" for part in parts] if values.ndim > 1 else [each.name]
    return replace(
        base,
        values=np.hstack(columns),
        unit=unit,
        name=", ".join(each.name for each in channels),
        frame=first.frame if all(each.frame == first.frame for each in channels) else "",
        components=tuple(names),
        sigma=None,
        covariance=None,
        problems=tuple(dict.fromkeys(problems)),
        lineage=Lineage(union(each.lineage.basis for each in channels)),
    )
