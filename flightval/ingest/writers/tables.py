"""One sheet as CSV or Parquet: seconds, UTC if the clock has a date, and a column a component."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from flightval.core.clock import Clock, unix_from_tai
from flightval.ingest.labels import distinct, join_label
from flightval.ingest.writers.sheets import Contents, Variable, instants_ns


def _flat(contents: Contents) -> list[tuple[str, Variable]]:
    return [(name, each) for each in contents.sheets[0].variables for name in each.flat_names()]


def _columns(contents: Contents) -> Iterator[tuple[np.ndarray, list[Any]]]:
    for _, time_s, values in contents.rows:
        flat = (column for each in values for column in each.reshape(len(time_s), -1).T)
        yield time_s, [pa.array(column, from_pandas=True) for column in flat]


def utc_text(clock: Clock, time_s: np.ndarray) -> Any:
    """ISO 8601 to the nanosecond, with second 60 where there was one."""
    unix_ns, leap = unix_from_tai(instants_ns(clock, time_s))
    text = pc.cast(pa.array(unix_ns, pa.timestamp("ns")), pa.string())
    text = pc.binary_join_element_wise(pc.binary_replace_slice(text, 10, 11, "T"), "Z", "")
    return (
        pc.if_else(leap, pc.binary_replace_slice(text, 17, 19, "60"), text) if leap.any() else text
    )


def write_csv(path: Path, contents: Contents) -> None:
    """A plain table with units in its headings. An origin other than flight stands above it."""
    clock = contents.sheets[0].clock
    own = [f"time since {clock.name} (s)" if clock.name else "time (s)"]
    own += ["utc"] if clock.epoch else []
    headings = own + [join_label(name, each.unit) for name, each in _flat(contents)]
    head = io.StringIO()
    if contents.origin != "flight":
        head.write(f"# origin: {contents.origin}\n")
    csv.writer(head, lineterminator="\n").writerow(headings)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as stream:
        stream.write(head.getvalue().encode())
        for time_s, columns in _columns(contents):
            times = [pa.array(time_s), *([utc_text(clock, time_s)] if clock.epoch else [])]
            pyarrow.csv.write_csv(pa.table(times + columns, names=headings), stream, options)


def write_parquet(path: Path, contents: Contents) -> None:
    """Units are in each field's metadata. `utc` repeats second 59 in a leap second."""
    clock, flat = contents.sheets[0].clock, _flat(contents)
    fields = [pa.field("time_s", pa.float64(), metadata={"unit": "s"})]
    fields += [pa.field("utc", pa.timestamp("ns", "UTC"))] if clock.epoch else []
    names = distinct([field.name for field in fields] + [name for name, _ in flat])[len(fields) :]
    described = {}
    for key, (name, each) in zip(names, flat, strict=True):
        about = {} if each.unit is None else {"unit": each.unit}
        about |= {"delay_s": repr(each.delay_s)} if each.delay_s else {}
        fields.append(pa.field(key, pa.float64(), metadata=about or None))
        labels = each.components if len(each.shape) == 1 else ()
        described[key] = Variable(name, each.unit, (), each.frame, labels, each.delay_s)
    note = contents.note({"time_s": clock}, described)
    schema = pa.schema(fields, metadata={"flightval": note})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for time_s, columns in _columns(contents):
            utc = [unix_from_tai(instants_ns(clock, time_s))[0]] if clock.epoch else []
            writer.write_table(pa.table([time_s, *utc, *columns], schema=schema))
