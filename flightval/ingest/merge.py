"""Sheets of different rates as one table. They wait on disk, so that their size does not matter."""

import math
import tempfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from flightval.core.errors import InputError
from flightval.core.sampling import interpolate
from flightval.ingest import source
from flightval.ingest.source import Tally, check_unpacked
from flightval.ingest.writers.sheets import Rows, Sheet, Variable

Method = Literal["exact", "linear", "nearest", "previous"]

MOST_ROWS = 2_000_000_000
_MARGIN = 64  # rows on each side of a slice, by which its gaps are judged
_HALF_TURN = {"deg": 180.0, "rad": math.pi}


class _Spool:
    """One sheet's rows in a file: the time, and then every number."""

    def __init__(self, sheet: Sheet, path: Path) -> None:
        self.variables, self._path = sheet.variables, path
        self._ends = np.cumsum([1, *(math.prod(each.shape) for each in sheet.variables)])
        self.rows, self.width = 0, int(self._ends[-1])
        self._last_s, self._rising = -np.inf, True
        path.touch()

    def add(self, time_s: np.ndarray, values: list[np.ndarray]) -> None:
        self._rising &= bool((np.diff(time_s, prepend=self._last_s) >= 0).all())
        self._last_s, self.rows = time_s[-1], self.rows + len(time_s)
        with self._path.open("ab") as stream:
            np.hstack([each.reshape(len(time_s), -1) for each in (time_s, *values)]).tofile(stream)

    def sort(self, tally: Tally) -> None:
        if not self._rising:
            name = self.variables[0].name
            check_unpacked(8 * self.rows * self.width, f"{name}, whose time runs backwards,")
            table = self._table(0, self.rows)
            table[np.argsort(table[:, 0], kind="stable")].tofile(self._path)
            tally.add("backward time", 1, f"{name}: rows were sorted by time, to merge them")

    def _table(self, start: int, stop: int) -> np.ndarray:
        count, offset = (stop - start) * self.width, 8 * start * self.width
        return np.fromfile(self._path, count=count, offset=offset).reshape(-1, self.width)

    def time_at(self, row: int) -> float:
        return float(self._table(row, row + 1)[0, 0])

    def between(
        self, start_s: float, stop_s: float, margin: int = 0
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The rows from one time up to, and without, another."""
        start, stop = (
            bisect_left(range(self.rows), t, key=self.time_at) for t in (start_s, stop_s)
        )
        table = self._table(max(start - margin, 0), min(stop + margin, self.rows))
        parts = np.split(table, self._ends[:-1], axis=1)
        shapes = [(len(table), *each.shape) for each in self.variables]
        return table[:, 0], [p.reshape(s) for p, s in zip(parts[1:], shapes, strict=True)]


def merged(
    sheets: list[Sheet],
    rows: Iterable[Rows],
    method: Method,
    onto: int | float,
    folder: Path,
    tally: Tally,
) -> Iterator[Rows]:
    """The rows of one sheet with all the variables.

    Unless the method is "exact", `onto` gives the times: an int is a sheet's number, and a float
    a rate in Hz.
    """
    offsets_s = [sheet.clock.offset_s(sheets[0].clock) for sheet in sheets]
    with tempfile.TemporaryDirectory(dir=folder, prefix=".flightval") as scratch:
        spools = [_Spool(sheet, Path(scratch, str(i))) for i, sheet in enumerate(sheets)]
        for number, time_s, values in rows:
            spools[number].add(time_s + offsets_s[number], values)
        for spool in spools:
            spool.sort(tally)
        filled = [spool for spool in spools if spool.rows]
        if not filled:
            return
        step = max(source.BLOCK_BYTES // sum(spool.width for spool in spools) // 2, 1)
        edges_s = {each.time_at(row) for each in filled for row in range(0, each.rows, step)}
        last_s = max(each.time_at(each.rows - 1) for each in filled)
        for start_s, stop_s in pairwise([*sorted(edges_s), math.nextafter(last_s, math.inf)]):
            if method == "exact":
                yield 0, *side_by_side([each.between(start_s, stop_s) for each in spools])
                continue
            near = [each.between(start_s, stop_s, _MARGIN) for each in spools]
            if isinstance(onto, int):
                wanted: Iterable[np.ndarray] = [spools[onto].between(start_s, stop_s)[0]]
            else:
                if (count := (last_s - min(edges_s)) * onto) > MOST_ROWS:
                    raise InputError(f"that rate makes {count:.3g} rows; choose a lower one")
                wanted = _grid(start_s, stop_s, onto, step)
            for at_s in filter(len, wanted):
                values = []
                for number, (time_s, own) in enumerate(near):
                    if isinstance(onto, int) and number == onto:
                        values += spools[onto].between(start_s, stop_s)[1]
                        continue
                    for variable, each in zip(spools[number].variables, own, strict=True):
                        values.append(_resampled(variable, time_s, each, at_s, method, tally))
                yield 0, at_s, values


def _grid(start_s: float, stop_s: float, rate_hz: float, step: int) -> Iterator[np.ndarray]:
    """Whole multiples of the interval, from one time up to, and without, another."""
    last = math.ceil(stop_s * rate_hz) + 1
    for first in range(math.floor(start_s * rate_hz), last, step):
        at_s = np.arange(first, min(first + step, last)) / rate_hz
        yield at_s[(at_s >= start_s) & (at_s < stop_s)]


def _resampled(
    variable: Variable,
    time_s: np.ndarray,
    values: np.ndarray,
    at_s: np.ndarray,
    method: Literal["linear", "nearest", "previous"],
    tally: Tally,
) -> np.ndarray:
    found = interpolate(time_s, values, at_s, method)
    if method == "linear" and variable.unit in _HALF_TURN and len(time_s):
        # Halfway from 359 to 1 degree is not 180.
        right = np.minimum(np.searchsorted(time_s, at_s), len(time_s) - 1)
        wraps = np.abs(values[right] - values[np.maximum(right - 1, 0)]) > _HALF_TURN[variable.unit]
        wraps[time_s[right] == at_s] = False
        found[wraps] = np.nan
    message = f"{variable.name}: cells outside its span, in its gaps or at a wrap were left empty"
    tally.add("hole", np.isnan(found).sum(), message)
    return found


def side_by_side(
    parts: list[tuple[np.ndarray, list[np.ndarray]]],
) -> tuple[np.ndarray, list[np.ndarray]]:
    """A row wherever any part has one. A stamp that repeats is matched by its turn."""
    stamps_s = np.unique(np.concatenate([time_s for time_s, _ in parts]))
    places = [np.searchsorted(stamps_s, time_s) for time_s, _ in parts]
    repeats = np.max([np.bincount(each, minlength=stamps_s.size) for each in places], axis=0)
    starts, values = np.cumsum(repeats) - repeats, []
    for (time_s, own), place in zip(parts, places, strict=True):
        rows = starts[place] + np.arange(len(time_s)) - np.searchsorted(time_s, time_s)
        for each in own:
            values.append(np.full((repeats.sum(), *each.shape[1:]), np.nan))
            values[-1][rows] = each
    return np.repeat(stamps_s, repeats), values
