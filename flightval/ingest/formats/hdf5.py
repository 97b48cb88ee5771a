"""HDF5. Links to other files, and data that is stored in them, are not followed."""

from pathlib import Path
from typing import Any

import h5py

from flightval.ingest.formats.tree import Array, TreeSource
from flightval.ingest.profile import Profile
from flightval.ingest.source import Source, library_errors, listed


class _Field:
    """One field of a one-dimensional compound data set."""

    def __init__(self, dataset: Any, name: str) -> None:
        self._view, own = dataset.fields(name), dataset.dtype[name]
        self.shape, self.dtype = dataset.shape + own.shape, own.base

    def __getitem__(self, key: Any) -> Any:
        rows, *rest = key if isinstance(key, tuple) else (slice(None),)
        return self._view[rows][(slice(None), *rest)]


class Hdf5Source(TreeSource):
    """Every data set of numbers or text, by its path."""

    format = "HDF5"
    separator = "/"

    def __init__(self, path: Path, file: Any, profile: Profile) -> None:
        super().__init__(path)
        arrays, odd = dict[str, Array](), list[str]()

        def visit(name: str, item: Any) -> None:
            if not isinstance(item, h5py.Dataset) or not item.shape:
                return
            if item.external or item.is_virtual:
                odd.append(name)
                return
            fields = item.dtype.names if item.ndim == 1 else None
            parts = {f"{name}/{f}": _Field(item, f) for f in fields} if fields else {name: item}
            for key, data in parts.items():
                if data.dtype.kind in "biufc" or h5py.check_string_dtype(data.dtype):
                    arrays[key] = Array(data, {} if fields else dict(item.attrs))
                else:
                    odd.append(key)

        file.visititems(visit)
        message = f"data of other types, or stored in other files, is not read: {listed(odd)}"
        self.notes.add("left out", len(odd), message, about="#file")
        self._file = file
        self.adopt(arrays, profile.join)


def open_file(path: Path, profile: Profile) -> Source:
    """An HDF5 file, which may be netCDF-4."""
    with library_errors("HDF5"):
        file = h5py.File(path, "r", locking=False)
        links = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        if "_NCProperties" not in file.attrs and all(
            "_Netcdf4Dimid" not in file[name].attrs for name in links
        ):
            return Hdf5Source(path, file, profile)
        file.close()
    from flightval.ingest.formats.netcdf import NetcdfSource

    return NetcdfSource(path, profile)
