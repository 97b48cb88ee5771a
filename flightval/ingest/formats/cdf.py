"""NASA's Common Data Format, with the ISTP attributes."""

import struct
from pathlib import Path
from typing import Any

import cdflib
import numpy as np
import pyarrow as pa

from flightval.core.clock import NS_PER_S, TT2000_TAI_NS
from flightval.core.errors import InputError
from flightval.ingest.binary.walk import mapped
from flightval.ingest.dates import from_counts, reading_ns
from flightval.ingest.formats.attributes import adopt_own, stated_unit
from flightval.ingest.profile import Profile
from flightval.ingest.source import NO_INSTANT, ArraySource, Column, check_unpacked, library_errors

_TIMES = ("CDF_EPOCH", "CDF_EPOCH16", "CDF_TIME_TT2000")
_MOST_DIMS, _MOST_ENTRIES = 10, 100_000
_YEAR_0_NS = reading_ns("0000-01-01")


class CdfSource(ArraySource):
    """Every variable that varies by record, on the time that its DEPEND_0 names."""

    format = "CDF"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        with library_errors(self.format):
            _check_size(path)
            _check_counts(path)
            self._file = cdflib.CDF(path.resolve(), string_encoding="latin-1")
            info = self._file.cdf_info()
            self._about = {n: self._file.varinq(n) for n in info.zVariables + info.rVariables}
            for name, about in self._about.items():
                if about.Rec_Vary:
                    self._add_variable(name, about, self._file.varattsget(name))
            adopt_own(self, self._file.globalattsget().get("flightval", [None])[0])

    def _add_variable(self, name: str, about: Any, attributes: dict[str, Any]) -> None:
        rows = about.Last_Rec + 1
        shape = tuple(
            n for n, varies in zip(about.Dim_Sizes, about.Dim_Vary, strict=False) if varies
        )
        time = self._about.get(str(attributes.get("DEPEND_0", "")).strip())
        if time is not None and time.Last_Rec + 1 != rows and rows:
            message = f"{name} has {rows} records but its time has {time.Last_Rec + 1}"
            self.notes.add("no time", rows, message, about=name)
        timed = time is not None and time.Rec_Vary and time.Last_Rec + 1 == rows
        group = f"{rows} records"
        self.rows[group] = rows
        form = about.Data_Type_Description
        if form in _TIMES or "CHAR" in form:
            if not shape:
                self.add(Column(name, kind="instant" if form in _TIMES else "text", group=group))
            return
        limits = [_numbers(attributes.get(key), shape) for key in ("VALIDMIN", "VALIDMAX")]
        fill = _numbers(attributes.get("FILLVAL"), ())
        self.add(
            Column(
                name,
                stated_unit(self, name, attributes.get("UNITS")),
                group=group,
                shape=shape,
                components=self._labels(attributes.get("LABL_PTR_1"), shape),
                frame=str(attributes.get("COORDINATE_SYSTEM", "")).strip(),
                time=time.Variable if timed and time else None,
                fill=() if fill is None else (fill,),
                valid=(limits[0], limits[1]),
            )
        )

    def _labels(self, pointer: object, shape: tuple[int, ...]) -> tuple[str, ...]:
        if not (isinstance(pointer, str) and pointer in self._about and len(shape) == 1):
            return ()
        if self._about[pointer].Last_Rec < 0:
            return ()
        labels = tuple(str(each).strip() for each in np.ravel(self._file.varget(pointer)))
        return labels if len(set(labels)) == len(labels) == shape[0] else ()

    def rows_of(self, name: str, start: int, stop: int) -> Any:
        """Records of one variable."""
        column = self.columns[name]
        values = np.asarray(
            self._file.varget(column.label or name, startrec=start, endrec=stop - 1)
        )
        values = values.reshape(stop - start, *column.shape)
        if column.kind == "text":
            return pa.array(values.tolist(), pa.string())
        if column.kind == "number":
            return values
        if values.dtype.kind == "i":
            # The fill and pad values are the lowest integers there are.
            good = np.abs(values.astype(float)) < 7.8e18
            return np.where(good, values + TT2000_TAI_NS, NO_INSTANT)
        if values.dtype.kind == "c":
            return from_counts([values.real, values.imag], [1, 1e-3 / NS_PER_S], _YEAR_0_NS, "UTC")
        return from_counts([values], [1e-3], _YEAR_0_NS, "UTC")


def _numbers(attribute: object, shape: tuple[int, ...]) -> Any:
    """An attribute that is one number, or one for each component; otherwise None."""
    values = np.asarray(attribute)
    if values.dtype.kind not in "iuf":
        return None
    return values.ravel()[0] if values.size == 1 else values if values.shape == shape else None


def _check_size(path: Path) -> None:
    """Refuse a file that is cut off, which cdflib would pad, or that unpacks to too much."""
    with path.open("rb") as stream:
        head = stream.read(40)
        wide, form = (8, ">q") if head[:2] == b"\xcd\xf3" else (4, ">i")
        if head[4:8] != b"\x00\x00\xff\xff":
            check_unpacked(struct.unpack_from(form, head, 12 + 2 * wide)[0], "it")
            return
        stream.seek(struct.unpack_from(form, head, 12 + wide)[0] + 4 * wide + 4)
        (size,) = struct.unpack(form, stream.read(wide))
    if path.stat().st_size < size:
        raise InputError(
            f"it is cut off, with {path.stat().st_size:,} of its {size:,} bytes, and a CDF cannot "
            "be read without its index; get a whole copy"
        )


def _check_counts(path: Path) -> None:
    """Refuse a damaged count in the file's records, to which cdflib would loop for hours."""
    data = mapped(path)
    if data[4:8] != b"\x00\x00\xff\xff":  # compressed whole, under a checksum
        return
    wide = 8 if data[:2] == b"\xcd\xf3" else 4
    # By the type of record: where its counts stand, and the most that each can be.
    counts = {
        2: {4 * wide + place: _MOST_ENTRIES for place in (0, 4, 16)} | {4 * wide + 12: _MOST_DIMS},
        4: {2 * wide + 8: _MOST_ENTRIES, 3 * wide + 20: _MOST_ENTRIES},
        6: {wide: _MOST_ENTRIES, wide + 4: _MOST_ENTRIES},
        8: {328 if wide == 8 else 120: _MOST_DIMS},
    }

    def number(at: int, size: int = 4) -> int:
        return int.from_bytes(data[at : at + size], signed=True)

    def checked(at: int, kind: int) -> int:
        """Where the body of a record starts, if it is a sound one of this type."""
        body = at + wide + 4
        too_many = any(number(body + place) > most for place, most in counts.get(kind, {}).items())
        if too_many or number(at + wide) != kind:
            raise InputError(f"its record at byte {at} is damaged; get a whole copy")
        return body

    at = 8
    while wide + 4 <= (size := number(at, wide)) <= len(data) - at:
        checked(at, number(at + wide))
        at += size
    # Damage to a size or a type hides records from that walk, so follow the lists as cdflib does.
    top = checked(8 + number(8, wide), 2)
    for kind, head, count in ((8, wide, 4 * wide + 16), (4, 2 * wide, 4 * wide + 4)):
        at = number(top + head, wide)
        for _ in range(number(top + count)):
            at = number(checked(at, kind), wide)


open_file = CdfSource
