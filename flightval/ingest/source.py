"""What every format's reader gives: columns as the file has them, in blocks of rows."""

import importlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal, SupportsInt

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Origin

# About this much of a file is held at a time. No result depends on it.
BLOCK_BYTES = 1 << 22
# The most that one array, sheet or message which cannot be read in pieces may unpack to.
MOST_UNPACKED_BYTES = 2_000_000_000
NO_INSTANT = np.iinfo(np.int64).min

# Rows of one group, by column. Numbers keep the file's own type, instants are int64 TAI
# nanoseconds, and text is a pyarrow string array.
Block = dict[str, Any]


@dataclass(frozen=True)
class Column:
    """One column or variable, with what the file itself says about it."""

    name: str
    unit: str | None = None
    _: KW_ONLY
    kind: Literal["number", "instant", "text"] = "number"
    group: str = ""  # the columns of a group have the same rows
    shape: tuple[int, ...] = ()
    components: tuple[str, ...] = ()
    frame: str = ""
    label: str = ""  # as the file spells it, if that differs from the name
    time: str | None = None  # the column that the file names as this one's time
    naive: bool = False  # dates with no zone, which are given as if they were UTC
    clock: Clock | None = None  # of a time, if it is not the file's
    delays_s: tuple[float, ...] = (0.0,)  # after that time, of each of its samples in one row
    only: str | None = None  # the hidden column that says which rows hold it, if not all do
    hidden: bool = False  # made by the reader to carry time; never a channel
    fill: tuple[Any, ...] = ()
    valid: tuple[Any, Any] = (None, None)
    scale: float = 1.0  # applied with `offset`, after `fill` and `valid`
    offset: float = 0.0


class Tally:
    """Counts problems as blocks go by, each about a column, a group or ("") the whole file."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str, str], tuple[int, str]] = {}

    def add(
        self, kind: str, count: SupportsInt, message: str, about: str = "", first: str = ""
    ) -> None:
        """Count more of a problem. Only the `first` place that is given is kept."""
        if count:
            so_far, first = self._found.get((kind, message, about), (0, first))
            self._found[kind, message, about] = (so_far + int(count), first)

    def problems(self, about: Collection[str] | None = None) -> tuple[Problem, ...]:
        """All problems, or those of the whole file and of what is named, in a fixed order."""
        return tuple(
            Problem(kind, count, f"{message} (first: {first})" if first else message)
            for (kind, message, subject), (count, first) in sorted(self._found.items())
            if about is None or not subject or subject in about
        )


class Source:
    """An open file of one format. Opening finds the columns and loads as little as it can."""

    format = ""
    clock = Clock()  # what its times count from, where they are plain numbers
    origin: Origin | None = None
    row_column: str | None = None  # numbers the rows, in a format that can lose some
    most_rows = 0  # of any group, where the file's size tells
    takes_year = False  # it applies the profile's time.year itself
    separator = ""  # follows each folder, in a format whose names are paths

    def __init__(self, path: Path) -> None:
        self.path = path
        self.columns: dict[str, Column] = {}
        self.notes = Tally()  # what was guessed or left out on opening

    def add(self, *columns: Column) -> None:
        """Make columns known."""
        self.columns.update((each.name, each) for each in columns)

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns, in one pass. Damage is counted in `tally`."""
        raise NotImplementedError

    def sample(self, name: str) -> Any:
        """Some of a column's values, in order, from which to tell what it holds."""
        for block in self.blocks([name], Tally()):
            if len(block[name]):
                return block[name][:2000]
        return np.zeros(0)

    def by_group(self, names: Iterable[str]) -> dict[str, list[str]]:
        """The names, sorted into their groups."""
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(self.columns[name].group, []).append(name)
        return groups


class ArraySource(Source):
    """A format whose columns are arrays that can be sliced by row."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.rows: dict[str, int] = {}  # by group
        self.arrays: dict[str, Any] = {}

    def hold(self, column: Column, values: Any) -> None:
        """Add a column whose values are at hand."""
        self.add(column)
        self.arrays[column.name], self.rows[column.group] = values, len(values)

    def rows_of(self, name: str, start: int, stop: int) -> Any:
        """Rows of one column."""
        return self.arrays[name][start:stop]

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns, group after group."""
        for group, members in self.by_group(names).items():
            row_bytes = 8 * sum(int(np.prod(self.columns[n].shape, dtype=float)) for n in members)
            check_unpacked(row_bytes, f"one row of {members[0]!r}")
            step = max(1, 4 * BLOCK_BYTES // max(row_bytes, 8))
            for start in range(0, self.rows[group], step):
                stop = min(start + step, self.rows[group])
                with library_errors(self.format):
                    block = {name: self.rows_of(name, start, stop) for name in members}
                if any(len(values) != stop - start for values in block.values()):
                    raise InputError("it holds fewer rows than it declares; get a whole copy")
                yield block


def check_unpacked(size_bytes: float, what: str, most: int = MOST_UNPACKED_BYTES) -> None:
    """Refuse what would unpack to more than the limit."""
    if size_bytes > most:
        raise InputError(
            f"{what} would unpack to {size_bytes:,.0f} bytes, and the limit is {most:,}; "
            "split the file, or save it as Parquet"
        )


@contextmanager
def library_errors(form: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into one clear error."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"it cannot be read as {form} ({reason}); it may be damaged or cut off, "
            "so get a whole copy"
        ) from None


def extra(module: str, name: str) -> Any:
    """An optional library, or the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f'this format needs an extra: pip install "flightval[{name}]"') from None


def listed(names: Iterable[object], most: int = 8) -> str:
    """Some names, for a message."""
    every = [repr(str(each)[:60]) for each in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")
