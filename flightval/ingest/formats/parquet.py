"""Parquet: numbers, timestamps, text, structs, and lists of one length."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from flightval.ingest import source
from flightval.ingest.dates import from_datetime64
from flightval.ingest.formats.attributes import adopt_own, stated_unit
from flightval.ingest.labels import distinct, split_label
from flightval.ingest.profile import Profile
from flightval.ingest.source import Block, Column, Source, Tally, library_errors, listed
from flightval.ingest.text.cells import to_numpy

types = pa.types


class ParquetSource(Source):
    """One table. A unit is in a field's metadata or in its name."""

    format = "Parquet"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        with library_errors(self.format):
            self._file = pyarrow.parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
            schema = self._file.schema_arrow
            fields = [(top.name, leaf) for top in schema for leaf in _leaves(top)]
            self._tops = {leaf.name: top for top, leaf in fields}
            own = (schema.metadata or {}).get(b"flightval")
            split = [(leaf.name, None) if own else split_label(leaf.name) for _, leaf in fields]
            odd = []
            for (_, leaf), name, (_, unit) in zip(
                fields, distinct(name for name, _ in split), split, strict=True
            ):
                column = self._column(name, unit, leaf)
                self.add(column) if column else odd.append(leaf.name)
            message = f"columns of other types are not read: {listed(odd)}"
            self.notes.add("left out", len(odd), message, about="#file")
            adopt_own(self, own)

    def _column(self, name: str, unit: str | None, leaf: Any) -> Column | None:
        kind, about = leaf.type, leaf.metadata or {}
        kind = kind.value_type if types.is_dictionary(kind) else kind
        if types.is_timestamp(kind) or types.is_date(kind):
            naive = getattr(kind, "tz", None) is None
            return Column(name, kind="instant", label=leaf.name, naive=naive)
        if types.is_duration(kind) or types.is_time(kind):
            return Column(name, kind.unit, label=leaf.name)
        if kind in (pa.string(), pa.large_string(), pa.string_view()):
            return Column(name, kind="text", label=leaf.name)
        shape: tuple[int, ...] = ()
        if types.is_fixed_size_list(kind) or types.is_list(kind) or types.is_large_list(kind):
            first = next(self._batches([leaf.name], 256), None)
            sizes = to_numpy(pc.list_value_length(first[leaf.name]), 0) if first else [0]
            shape, kind = (
                (int(np.bincount(sizes)[1:].argmax()) + 1 if any(sizes) else 0,),
                kind.value_type,
            )
        numeric = (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal)
        if shape == (0,) or not any(test(kind) for test in numeric):
            return None
        if stated := about.get(b"unit", about.get(b"units")):
            unit = stated_unit(self, name, stated)
        return Column(name, unit, shape=shape, label=leaf.name)

    def _batches(self, labels: list[str], rows: int) -> Iterator[Any]:
        tops = list(dict.fromkeys(self._tops[label] for label in labels))
        for batch in self._file.iter_batches(rows, columns=tops, use_threads=False):
            table = pa.Table.from_batches([batch])
            while any(types.is_struct(each) for each in table.schema.types):
                table = table.flatten()
            yield table

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns."""
        columns = [self.columns[name] for name in names]
        width = sum(max(each.shape, default=1) for each in columns)
        with library_errors(self.format):
            rows = max(source.BLOCK_BYTES // (2 * width), 1)
            for table in self._batches([each.label for each in columns], rows):
                yield {each.name: _values(table[each.label].chunk(0), each) for each in columns}


def _leaves(field: Any) -> list[Any]:
    if not types.is_struct(field.type):
        return [field]
    return [leaf for child in field.flatten() for leaf in _leaves(child)]


def _values(array: Any, column: Column) -> Any:
    array = array.dictionary_decode() if types.is_dictionary(array.type) else array
    if column.kind == "text":
        return array.cast(pa.string())
    if column.kind == "instant":
        return from_datetime64(array.to_numpy(zero_copy_only=False))
    if not column.shape:
        return _numbers(array)
    fits = to_numpy(pc.list_value_length(array), 0) == column.shape[0]
    values = np.full((len(array), *column.shape), np.nan)
    values[fits] = _numbers(array.filter(pa.array(fits)).flatten()).reshape(-1, *column.shape)
    return values


def _numbers(array: Any) -> np.ndarray:
    if types.is_temporal(array.type):
        array = array.view(pa.int32() if array.type.bit_width == 32 else pa.int64())
    if not types.is_floating(array.type) and (array.null_count or not types.is_integer(array.type)):
        array = array.cast(pa.float64(), safe=False)
    return array.to_numpy(zero_copy_only=False)


open_file = ParquetSource
