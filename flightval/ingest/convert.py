"""Chosen channels of a record, or series in memory, to Parquet, CSV, CDF or netCDF."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem, located, unknown
from flightval.core.lineage import weakest
from flightval.core.paths import replacing
from flightval.core.units import looks_like_quantity, parse_quantity
from flightval.core.values import Series
from flightval.ingest.merge import Method, merged
from flightval.ingest.record import Channel, Record
from flightval.ingest.source import Tally, listed
from flightval.ingest.writers.sheets import Contents, Rows, Sheet, Variable

MOST_TABLE_COMPONENTS = 1000

# By suffix: the format, and the module that has its writer.
_FORMATS = {
    ".parquet": ("Parquet", "tables"),
    ".csv": ("CSV", "tables"),
    ".cdf": ("CDF", "cdf"),
    ".nc": ("netCDF", "netcdf"),
}
_ALIASES = {".pq": ".parquet", ".nc4": ".nc", ".netcdf": ".nc"}


@dataclass(frozen=True)
class Converted:
    """What was written."""

    file: str
    format: str
    channels: list[str]
    rows: int
    merged: str | None
    problems: tuple[Problem, ...]


def convert(
    record: Record,
    out: Path,
    names: Iterable[str] = (),
    window: Window | None = None,
    method: str | None = None,
    onto: str | None = None,
) -> Converted:
    """Write channels of a record, by default all that have a time, holding a block at a time."""
    tally, names = Tally(), list(dict.fromkeys(names))
    in_table = format_of(out)[1] == "tables"
    if out.exists() and out.samefile(record.path):
        raise InputError(f"{out} is the file being read; name another for the result")
    everything = not names
    names = record.timed(names or _writable(record, in_table, tally))
    by_times: dict[Any, list[str]] = {}
    # A row for each word of a PCM frame would square its size, and Parquet can say their delays.
    staggered = format_of(out)[0] == "Parquet" and not (window or method or onto)
    channels = {name: record.describe(name) for name in names}
    for name, channel in channels.items():
        by_times.setdefault(_rhythm(channel) if staggered else channel.times, []).append(name)
    groups = list(by_times.values())
    sheets = [
        Sheet(record.clock(own[0]), tuple(_variable(n, channels[n], channels[own[0]]) for n in own))
        for own in groups
    ]
    delayed = [each.name for sheet in sheets for each in sheet.variables if each.delay_s]
    message = "were sampled apart from their row's time, by the delay_s in each column's metadata"
    tally.add("skew", len(delayed), f"{listed(delayed, 4)} {message}")

    def rows() -> Iterator[Rows]:
        places = [[record.locate(name) for name in own] for own in groups]
        seen = set[int]()
        for block in record.pieces(names, window, tally):
            found = {piece.channel: piece for piece in block}
            for number, own in enumerate(places):
                if (first := found.get(own[0][0])) and first.time_s is not None:
                    seen.add(number)
                    yield number, first.time_s, [_part(found[c].values, at) for c, at in own]
        if not seen:
            raise record.no_samples(names[0], window, tally)
        empty = [name for number, own in enumerate(groups) if number not in seen for name in own]
        tally.add("no samples", len(empty), f"there are no samples in {listed(empty, 4)}")

    written = _write(out, Contents(sheets, rows(), record.origin), method, onto, tally)
    return replace(written, problems=record.problems_in(tally, None if everything else names))


def write_series(out: Path, series: Mapping[str, Series]) -> Converted:
    """Write series by name. A sigma becomes the channel "NAME sigma"."""
    sheets, rows, tally = list[Sheet](), list[Rows](), Tally()
    for name, each in series.items():
        parts = {name: each.values}
        if np.iscomplexobj(each.values):
            parts = {f"{name} real": each.values.real, f"{name} imaginary": each.values.imag}
        parts |= {} if each.sigma is None else {f"{name} sigma": each.sigma}
        shape = each.values.shape[1:]
        own = tuple(Variable(key, each.unit, shape, each.frame, each.components) for key in parts)
        for number, sheet in enumerate(sheets):
            if sheet.clock == each.clock and np.array_equal(rows[number][1], each.time_s):
                sheets[number] = Sheet(sheet.clock, sheet.variables + own)
                rows[number][2].extend(parts.values())
                break
        else:
            rows.append((len(sheets), each.time_s, list(parts.values())))
            sheets.append(Sheet(each.clock, own))
    origin = weakest(each.origin for each in series.values())
    contents = Contents(sheets, [each for each in rows if len(each[1])], origin)
    return replace(_write(out, contents, None, None, tally), problems=tally.problems())


def format_of(out: Path) -> tuple[str, str]:
    suffix = _ALIASES.get(out.suffix.lower(), out.suffix.lower())
    if suffix not in _FORMATS:
        raise InputError(f"{out}: its ending gives the format; choose from {listed(_FORMATS)}")
    return _FORMATS[suffix]


def _part(values: Any, indices: list[int]) -> np.ndarray:
    return values[:, *indices]


def _rhythm(channel: Channel) -> tuple[object, ...]:
    """What is equal for channels whose times differ by a constant."""
    later_s = np.round(np.subtract(channel.delays_s, channel.delays_s[0]), 13)
    return channel.timeline, channel.inputs[0][0].only, *later_s


def _variable(name: str, channel: Channel, first: Channel) -> Variable:
    delay_s = channel.delays_s[0] - first.delays_s[0]
    return Variable(name, channel.unit, channel.shape, channel.frame, channel.components, delay_s)


def _writable(record: Record, in_table: bool, tally: Tally) -> list[str]:
    """All channels, but for those with no time and those too large for a table."""
    channels = [record.describe(name) for name in record]
    timeless = [each.name for each in channels if each.timeline is None]
    most = MOST_TABLE_COMPONENTS if in_table else math.inf
    large = [each.name for each in channels if math.prod(each.shape) > most]
    tally.add("left out", len(timeless), f"no time was found for {listed(timeless, 4)}")
    tally.add("left out", len(large), f"too large for a table: {listed(large, 4)}; write netCDF")
    return [name for name in record if name not in timeless + large] or list(record)


def _write(
    out: Path, contents: Contents, method: str | None, onto: str | None, tally: Tally
) -> Converted:
    (form, module), sheets = format_of(out), contents.sheets
    variables = [each for sheet in sheets for each in sheet.variables]
    for each in variables if module == "tables" else ():
        if math.prod(each.shape) > MOST_TABLE_COMPONENTS:
            raise InputError(
                f"{each.name} has {math.prod(each.shape):,} numbers in a sample, and a table "
                f"takes {MOST_TABLE_COMPONENTS:,}; write netCDF or CDF"
            )
    count = 0

    def checked(rows: Iterable[Rows]) -> Iterator[Rows]:
        for number, time_s, values in rows:
            for variable, each in zip(sheets[number].variables, values, strict=True):
                if np.iscomplexobj(each):
                    raise InputError(f"{variable.name} is complex; choose others with --channel")
            yield number, time_s, values

    def counted(rows: Iterable[Rows]) -> Iterator[Rows]:
        nonlocal count
        for each in rows:
            count += len(each[1])
            yield each

    contents = replace(contents, rows=checked(contents.rows))
    if method or onto or (module == "tables" and len(sheets) > 1):
        contents = _as_one_sheet(contents, method, onto, out.parent, tally)
    write = getattr(import_module(f"flightval.ingest.writers.{module}"), f"write_{form.lower()}")
    try:
        with replacing(out) as scratch:
            write(scratch, replace(contents, rows=counted(contents.rows)))
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror or error}") from None
    names = [each.name for each in variables]
    return Converted(str(out), form, names, count, contents.merged or None, ())


def _as_one_sheet(
    contents: Contents, method: Any, onto: str | None, folder: Path, tally: Tally
) -> Contents:
    sheets = contents.sheets
    how: Any = method or ("linear" if onto else "exact")
    if how not in get_args(Method):
        raise unknown("method", how, get_args(Method))
    if how == "exact" and onto:
        raise InputError("the method 'exact' keeps every time as it is; leave out --onto")
    for sheet in sheets[1:]:
        with located(f"{sheets[0].variables[0].name} and {sheet.variables[0].name}"):
            sheet.clock.offset_s(sheets[0].clock)
            if (sheet.clock.epoch is None) != (sheets[0].clock.epoch is None):
                raise InputError(
                    "only one of their clocks has a date, so they cannot share a table; give the "
                    "other its epoch in a profile, or write CDF or netCDF"
                )
    numbers = {each.name: i for i, sheet in enumerate(sheets) for each in sheet.variables}
    onto = onto or sheets[0].variables[0].name
    target: int | float
    if onto in numbers:
        target, times = numbers[onto], f"the times of {onto}"
    elif looks_like_quantity(onto):
        with located("--onto"):
            target = parse_quantity(onto, "Hz")
            if target <= 0:
                raise InputError("the rate must be above zero")
        times = f"{target:g} Hz"
    else:
        raise InputError(f"--onto: {unknown('channel', onto, numbers)}")
    words = (
        "exact: a row wherever any channel has a sample; the other cells are empty"
        if how == "exact"
        else f"{how}, at {times}, with no filter; cells in gaps and beyond the ends are empty"
    )
    tally.add("merged", len(sheets), f"sets of times were made one table. Method: {words}")
    variables = tuple(each for sheet in sheets for each in sheet.variables)
    rows = merged(sheets, contents.rows, how, target, folder, tally)
    return Contents([Sheet(sheets[0].clock, variables)], rows, contents.origin, words)
