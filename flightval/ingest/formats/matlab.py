"""MATLAB files of versions 4, 5 and 7.3, which are read whole."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from flightval.core.errors import InputError
from flightval.ingest.binary.walk import mapped
from flightval.ingest.formats.tree import MOST_NESTING, Array, TreeSource
from flightval.ingest.labels import time_rank
from flightval.ingest.profile import Profile
from flightval.ingest.source import MOST_UNPACKED_BYTES, check_unpacked, library_errors, listed

_MATRIX, _COMPRESSED = 14, 15
_ELEMENTS = {*range(1, 8), 9, *range(12, 19)}
_OBJECT_MARK = 0xDD000000  # begins the reference to a datetime, a table or another object
_BEST_DEFLATE = 1032


class MatlabSource(TreeSource):
    """Arrays by their names in MATLAB: "log.gyro", "runs{2}"."""

    format = "MATLAB"
    separator = "."

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        self._found: dict[str, Array] = {}
        self._odd: list[str] = []
        with library_errors(self.format), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._visit("", _load(path), 0)
        message = (
            f"objects such as datetime and table cannot be read: {listed(self._odd)}; "
            "save them as arrays, with posixtime or table2struct"
        )
        if self._odd and not self._found:
            raise InputError(message)
        self.notes.add("left out", len(self._odd), message, about="#file")
        self.adopt(self._found, profile.join)

    def _visit(self, name: str, item: Any, depth: int) -> None:
        if depth > MOST_NESTING:
            raise InputError(f"it nests deeper than {MOST_NESTING} levels")
        if isinstance(item, dict):
            if "_TypeSystem" in item or item.keys() >= {"s0", "s1", "arr"}:
                self._odd.append(name)
                return
            for key, child in self._pieces_joined(item).items():
                if not key.startswith(("__", "#")):
                    self._visit(f"{name}.{key}".lstrip("."), child, depth + 1)
        elif isinstance(item, list):
            if item and (all(map(np.isscalar, item))):
                self._visit(name, np.array(item), depth)
                return
            for number, child in enumerate(item, 1):
                self._visit(f"{name}{{{number}}}", child, depth + 1)
        elif isinstance(item, np.ndarray) and item.size > 1:
            if item.dtype.kind not in "biufcU" or (
                item.dtype == np.uint32 and item.flat[0] == _OBJECT_MARK
            ):
                self._odd.append(name)
            else:
                self._found[name] = Array(item)
        elif not (item is None or np.isscalar(item) or type(item) is np.ndarray):
            self._odd.append(name)

    def _pieces_joined(self, folder: dict[str, Any]) -> dict[str, Any]:
        """Cells are pieces of one record, if a cell of times beside them runs on through them."""
        cells = {
            key: each
            for key, each in folder.items()
            if isinstance(each, list) and each
            if all(isinstance(piece, np.ndarray) and piece.dtype.kind in "iuf" for piece in each)
        }
        joined = {}
        for key, times in cells.items():
            if not time_rank(key) or any(piece.ndim != 1 for piece in times):
                continue
            if (np.diff(np.concatenate(times).astype(float)) < 0).any():
                continue
            for other, pieces in cells.items():
                pairs = list(zip(pieces, times, strict=False))
                if len(pieces) == len(times) and all(t.size in p.shape for p, t in pairs):
                    rows = [np.moveaxis(p, p.shape.index(t.size), 0) for p, t in pairs]
                    if len({each.shape[1:] for each in rows}) == 1:
                        joined[other] = np.concatenate(rows)
        message = f"the cells of {listed(joined)} were laid end to end, as their times run on"
        self.notes.add("guessed", len(joined), message, about="#file")
        return folder | joined


def _load(path: Path) -> dict[str, Any]:
    import h5py
    import pymatreader

    version = scipy.io.matlab.matfile_version(str(path), appendmat=False)[0]
    if version == 2:
        sizes: list[int] = []
        with h5py.File(path, "r", locking=False) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_unpacked(sum(sizes), "it")
    elif version == 1 and path.stat().st_size * _BEST_DEFLATE > MOST_UNPACKED_BYTES:
        check_unpacked(_declared_bytes(path), "it")
    if version == 1:
        _check_tags(path)
    return pymatreader.read_mat(path)


def _check_tags(path: Path) -> None:
    """Refuse an element of no known type in a version 5 file, on which scipy crashes."""
    data, at = mapped(path), 128
    order = "<" if data[126:128] == b"IM" else ">"
    flags_size = struct.pack(f"{order}I", 8)
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        lacks_flags = kind == _MATRIX and size and data[at + 12 : at + 16] != flags_size
        if kind & 0xFFFF not in _ELEMENTS or lacks_flags:
            raise InputError(f"its element at byte {at} is damaged; get a whole copy")
        inside = kind >> 16 or kind == _MATRIX  # a small element, or one made of others
        at += 8 + (0 if inside else size if kind == _COMPRESSED else size + -size % 8)


def _declared_bytes(path: Path) -> int:
    """The size of all variables of a version 5 file, from the tag that begins each."""
    total = 0
    with path.open("rb") as stream:
        order = "<" if stream.read(128)[126:] == b"IM" else ">"
        while len(tag := stream.read(8)) == 8:
            (kind, size), start = struct.unpack(f"{order}II", tag), stream.tell()
            if kind == _COMPRESSED:
                tag = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8)
            total += struct.unpack(f"{order}II", tag)[1]
            stream.seek(start + size)
    return total


open_file = MatlabSource
