"""netCDF-4, with an unlimited dimension of time for each sheet."""

import re
from pathlib import Path

import netCDF4
import numpy as np

from flightval.ingest.labels import distinct
from flightval.ingest.writers.sheets import Contents

_CHUNK_VALUES = 1 << 14


def write_netcdf(path: Path, contents: Contents) -> None:
    """Times follow the CF conventions, except that they count leap seconds."""
    times = distinct(["time"] * len(contents.sheets))
    variables = [each for sheet in contents.sheets for each in sheet.variables]
    legal = (re.sub(r"^\W|[^\w .@+\[\]-]| $", "_", each.name)[:60] for each in variables)
    keys = distinct([*times, *legal])[len(times) :]
    with netCDF4.Dataset(path, "w") as file:
        clocks = {time: sheet.clock for time, sheet in zip(times, contents.sheets, strict=True)}
        file.flightval = contents.note(clocks, dict(zip(keys, variables, strict=True)))
        made, unused = [], iter(keys)
        for time, sheet in zip(times, contents.sheets, strict=True):
            file.createDimension(time, None)
            own = [file.createVariable(time, "f8", (time,), chunksizes=(_CHUNK_VALUES,))]
            epoch = sheet.clock.epoch
            own[0].units = f"seconds since {epoch.utc}" if epoch else "s"
            for each in sheet.variables:
                sizes = [f"axis{axis}_of_{size}" for axis, size in enumerate(each.shape, 1)]
                for name, size in zip(sizes, each.shape, strict=True):
                    if name not in file.dimensions:
                        file.createDimension(name, size)
                chunk = (max(_CHUNK_VALUES // int(np.prod(each.shape)), 1), *each.shape)
                own.append(
                    file.createVariable(
                        next(unused), "f8", (time, *sizes), fill_value=np.nan, chunksizes=chunk
                    )
                )
                own[-1].long_name = each.name
                if each.unit is not None:
                    own[-1].units = each.unit or "1"
            for variable in own:
                variable.set_var_chunk_cache(1 << 20)
            made.append(own)
        written = [0] * len(made)
        for sheet_number, time_s, values in contents.rows:
            start = written[sheet_number]
            for variable, rows in zip(made[sheet_number], (time_s, *values), strict=True):
                variable[start : start + len(time_s)] = rows
            written[sheet_number] += len(time_s)
