"""netCDF 3 and 4, with the CF conventions for time and packing."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa

from flightval.core.clock import NS_PER_S
from flightval.core.errors import InputError
from flightval.ingest.calibration import unpack
from flightval.ingest.dates import from_counts, reading_ns
from flightval.ingest.formats.attributes import adopt_own, packing, stated_unit
from flightval.ingest.labels import file_unit, is_time_name, seconds_in
from flightval.ingest.profile import Profile
from flightval.ingest.source import ArraySource, Column, library_errors

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


class NetcdfSource(ArraySource):
    """Every array, along its dimension of time, or else along its first."""

    format = "netCDF"
    separator = "/"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        self._epochs: dict[str, tuple[float, int]] = {}
        self._axes: dict[str, int] = {}
        with library_errors(self.format):
            self._file = file = netCDF4.Dataset(path.resolve())
            file.set_auto_maskandscale(False)
            self.arrays = dict(_variables(file))
            own = getattr(file, "flightval", None)
            times: dict[str, str] = {}
            for name, variable in self.arrays.items():
                if variable.ndim == 1 and (own or self._note_epoch(name, variable)):
                    is_coordinate = variable.name == variable.dimensions[0]
                    if is_coordinate or _dimensions(variable)[0] not in times:
                        times[_dimensions(variable)[0]] = name
            for name, variable in self.arrays.items():
                self._add_variable(name, variable, times, bool(own))
            if file.data_model.startswith("NETCDF3"):
                self._keep_whole_rows()
            adopt_own(self, own)

    def _note_epoch(self, name: str, variable: Any) -> bool:
        """Whether a variable counts from a date, as in "hours since 1900-01-01"."""
        units = str(getattr(variable, "units", ""))
        match = re.fullmatch(r"(?i)\s*(\w+) +since +(\d.*)", units)
        unit_s = seconds_in(file_unit(match[1])) if match else None
        calendar = str(getattr(variable, "calendar", "standard")).lower()
        if not (match and unit_s and calendar in _REAL_CALENDARS):
            return False
        epoch_ns = reading_ns(re.sub(r" 0?0:00$(?<=:\d\d 0:00)", "", match[2]))
        if epoch_ns < reading_ns("1583-01-01"):  # the standard calendar is Julian before that
            since = f"seconds since {match[2]}"
            epoch_ns = -int(netCDF4.date2num(dt.datetime(1970, 1, 1), since, calendar)) * NS_PER_S
        self._epochs[name] = unit_s, epoch_ns
        return True

    def _add_variable(self, name: str, variable: Any, times: dict[str, str], own: bool) -> None:
        dimensions = _dimensions(variable)
        timed = [i for i, each in enumerate(dimensions) if each in times or is_time_name(each)]
        axis = self._axes[name] = timed[0] if timed else 0
        group, shape = dimensions[axis], variable.shape[:axis] + variable.shape[axis + 1 :]
        self.rows[group] = variable.shape[axis]
        if variable.dtype is str or variable.dtype.kind == "S":
            if len(shape) == (variable.dtype is not str):
                self.add(Column(name, kind="text", group=group, label=name))
        elif isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf":
            attributes = variable.__dict__
            if variable.dtype.itemsize > 1:
                attributes.setdefault(
                    "_FillValue", netCDF4.default_fillvals[variable.dtype.str[1:]]
                )
            dated = name in self._epochs
            self.add(
                Column(
                    name,
                    None if dated or own else stated_unit(self, name, attributes.get("units")),
                    kind="instant" if dated else "number",
                    group=group,
                    shape=shape,
                    label=name,
                    time=times.get(group),
                    **packing(attributes, variable.dtype),
                )
            )

    def _keep_whole_rows(self) -> None:
        """The library pads a cut-off netCDF-3 file with zeros."""
        size, starts = self.path.stat().st_size, _starts(self.path)
        variables = self._file.variables
        by_record = [v for v in variables.values() if v.ndim and v.get_dims()[0].isunlimited()]
        slabs = {n: math.prod(v.shape[1:]) * v.dtype.itemsize for n, v in variables.items()}
        record = sum(slabs[v.name] + -slabs[v.name] % 4 * (len(by_record) > 1) for v in by_record)
        declared = dict(self.rows)
        for (name, variable), start in zip(variables.items(), starts, strict=True):
            stride = record if any(variable is each for each in by_record) else slabs[name]
            whole = max((size - start - slabs[name]) // max(stride, 1) + 1, 0)
            if name in self.columns and whole < variable.shape[0]:
                group = self.columns[name].group
                self.rows[group] = min(self.rows[group], 0 if self._axes[name] else whole)
        lost = sum(declared.values()) - sum(self.rows.values())
        self.notes.add("cut off", lost, "the file ends early; rows that are not whole were dropped")

    def rows_of(self, name: str, start: int, stop: int) -> Any:
        """Rows of one variable."""
        column = self.columns[name]
        variable, axis = self.arrays[column.label], self._axes[column.label]
        values = np.moveaxis(variable[(slice(None),) * axis + (slice(start, stop),)], axis, 0)
        if column.kind == "text":
            values = netCDF4.chartostring(values) if values.ndim > 1 else values
            return pa.array(values.tolist(), pa.string())
        if str(getattr(variable, "_Unsigned", "")).lower() == "true":
            values = values.view(values.dtype.str.replace("i", "u"))
        if column.kind == "number":
            return values
        unit_s, epoch_ns = self._epochs[name]
        counts = unpack(values, column, lambda *_: None)
        exact = np.array_equal(counts, values)  # as floats, nanoseconds lose their last digits
        return from_counts([values if exact else counts], [unit_s], epoch_ns, "UTC")


def _variables(group: Any) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        if variable.ndim:
            yield f"{group.path}/{name}".lstrip("/"), variable
    for child in group.groups.values():
        yield from _variables(child)


def _dimensions(variable: Any) -> list[str]:
    return [f"{each.group().path}/{each.name}".lstrip("/") for each in variable.get_dims()]


def _starts(path: Path) -> list[int]:
    """Where each variable's values begin, from a netCDF-3 header that the library has accepted."""
    with path.open("rb") as stream:
        version = stream.read(4)[3]
        wide = 8 if version == 5 else 4

        def number(size: int = wide) -> int:
            if len(data := stream.read(size)) < size:
                raise InputError("it is cut off inside its header; get a whole copy")
            return int.from_bytes(data)

        def skip(size: int) -> None:
            stream.seek(size + -size % 4, 1)

        def entries() -> Iterator[None]:
            number(4)
            for _ in range(number()):
                skip(number())  # its name
                yield

        def attributes() -> None:
            for _ in entries():
                skip((0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)[number(4)] * number())

        number()
        for _ in entries():
            number()
        attributes()
        starts = []
        for _ in entries():
            skip(wide * number())
            attributes()
            skip(4 + wide)
            starts.append(number(4 if version == 1 else 8))
    return starts


open_file = NetcdfSource
