"""Named arrays in folders, with no convention for time: what HDF5 and MATLAB files share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from flightval.core.errors import InputError, located, unknown
from flightval.ingest.formats.attributes import packing, stated_unit
from flightval.ingest.labels import split_label, time_rank
from flightval.ingest.reading import MOST_COMPONENTS
from flightval.ingest.source import ArraySource, Column, check_unpacked

MOST_ARRAYS = 100_000
MOST_NESTING = 32


@dataclass(frozen=True)
class Array:
    """Anything with a shape and a dtype that can be sliced, and what the file says about it."""

    data: Any
    attributes: Mapping[str, Any] = field(default_factory=dict)


class TreeSource(ArraySource):
    """Arrays of one length make a table. A narrow matrix is its columns, so one can be the time."""

    def adopt(self, arrays: dict[str, Array], join: Mapping[str, tuple[str, ...]]) -> None:
        """Make columns of the arrays, after laying those that the profile names end to end."""
        if len(arrays) > MOST_ARRAYS:
            raise InputError(f"it has over {MOST_ARRAYS:,} arrays; save those that are needed")
        lengths = {
            max(each.data.shape)
            for name, each in arrays.items()
            if time_rank(name) and max(each.data.shape) == np.prod(each.data.shape)
        }
        self._axes = {name: _row_axis(each.data.shape, lengths) for name, each in arrays.items()}
        for name, parts in join.items():
            with located(f"join.{name}"):
                arrays[name], self._axes[name] = self._joined(arrays, parts), 0
        self.arrays = {name: each.data for name, each in arrays.items()}
        self._last: tuple[Any, Any] = (None, None)
        self._places: dict[str, tuple[str, int | None]] = {}
        for name, each in arrays.items():
            self._add_array(name, each)

    def _joined(self, arrays: dict[str, Array], names: tuple[str, ...]) -> Array:
        for name in names:
            if name not in arrays:
                raise unknown("array", name, arrays)
        check_unpacked(sum(8.0 * np.prod(arrays[name].data.shape) for name in names), "it")
        parts = [np.moveaxis(arrays[name].data[...], self._axes[name], 0) for name in names]
        if len({part.shape[1:] for part in parts}) != 1:
            raise InputError("it needs arrays that have the same number of columns")
        return Array(np.concatenate(parts), arrays[names[0]].attributes)

    def _add_array(self, name: str, array: Array) -> None:
        sizes, axis = array.data.shape, self._axes[name]
        shape = tuple(n for i, n in enumerate(sizes) if i != axis and n != 1)
        group = f"{sizes[axis]} rows"
        self.rows[group] = sizes[axis]
        if array.data.dtype.kind in "SUO":
            self._places[name] = name, None
            self.add(*([] if shape else [Column(name, kind="text", group=group)]))
            return
        about = {key.lower(): value for key, value in array.attributes.items()}
        stated = about.get("units", about.get("unit"))
        unit = split_label(name)[1] if stated is None else stated_unit(self, name, stated)
        packed = packing(array.attributes, array.data.dtype)
        if len(shape) == 1 and shape[0] <= MOST_COMPONENTS:
            for i in range(shape[0]):
                self._places[f"{name}[{i}]"] = name, i
                self.add(Column(f"{name}[{i}]", unit, group=group, **packed))
        else:
            self._places[name] = name, None
            self.add(Column(name, unit, group=group, shape=shape, **packed))

    def rows_of(self, name: str, start: int, stop: int) -> Any:
        """Rows of one array, or of one column of it."""
        key, index = self._places[name]
        if self._last[0] != (key, start, stop):
            axis = self._axes[key]
            values = self.arrays[key][(slice(None),) * axis + (slice(start, stop),)]
            self._last = (key, start, stop), np.moveaxis(values, axis, 0)
        values, column = self._last[1], self.columns[name]
        if column.kind == "text":
            cells = values.ravel().tolist()
            cells = [c.decode(errors="replace") if isinstance(c, bytes) else str(c) for c in cells]
            return pa.array(cells, pa.string())
        if index is not None:
            return values.reshape(len(values), -1)[:, index]
        return values.reshape(len(values), *column.shape)


def _row_axis(shape: tuple[int, ...], time_lengths: set[int]) -> int:
    """The axis that is as long as some time; or else the longer one of a matrix."""
    fitting = [axis for axis, size in enumerate(shape) if size in time_lengths and size > 1]
    if fitting:
        return max(fitting, key=lambda axis: shape[axis])
    return int(np.argmax(shape)) if len(shape) == 2 else 0
