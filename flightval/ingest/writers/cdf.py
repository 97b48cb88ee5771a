"""CDF version 3 with ISTP attributes.

cdflib's writer needs each variable whole in memory. Here the values go out as they come, and the
index that points to them follows at the end.
"""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from flightval.core.clock import TT2000_TAI_NS
from flightval.ingest.labels import distinct
from flightval.ingest.writers.sheets import Contents, instants_ns

_DOUBLE, _TT2000, _CHAR = 45, 33, 51
_CDR, _GDR, _ADR, _GLOBAL_ENTRY, _VXR, _VVR, _VDR, _ENTRY = 1, 2, 4, 5, 6, 7, 8, 9
_GDR_AT, _DATA_AT = 320, 404
_LITTLE_ENDIAN, _ROW_MAJOR_SINGLE_FILE = 6, 3
_FAN = 7  # entries of one index record, as NASA's library has them
_FILL = -1e31

Extent = tuple[int, int, int]  # first record, last record, place in the file


@dataclass
class _Variable:
    name: str
    type: int
    shape: tuple[int, ...]
    attributes: dict[str, str | float]
    extents: list[Extent] = field(default_factory=list)

    @property
    def records(self) -> int:
        return self.extents[-1][1] + 1 if self.extents else 0


def write_cdf(path: Path, contents: Contents) -> None:
    """A clock with a date is written as TT2000, and one without as seconds."""
    times = distinct("Epoch" if each.clock.epoch else "time_s" for each in contents.sheets)
    given = [each for sheet in contents.sheets for each in sheet.variables]
    # cdflib finds variables without regard to case.
    legal = [*times, *(re.sub(r"[^!-~]", "_", each.name)[:200] for each in given)]
    numbered = distinct(name.lower() for name in legal)
    keys = [name + own[len(name) :] for name, own in zip(legal, numbered, strict=True)][
        len(times) :
    ]
    sheets, unused = [], iter(keys)
    for time, sheet in zip(times, contents.sheets, strict=True):
        kind, unit = (_TT2000, "ns") if sheet.clock.epoch else (_DOUBLE, "s")
        own = [_Variable(time, kind, (), {"VAR_TYPE": "support_data", "UNITS": unit})]
        for each in sheet.variables:
            about: dict[str, str | float] = {"VAR_TYPE": "data", "DEPEND_0": time, "FILLVAL": _FILL}
            about |= {"FIELDNAM": each.name, "COORDINATE_SYSTEM": each.frame}
            about["UNITS"] = "" if each.unit is None else each.unit or "1"
            own.append(_Variable(next(unused), _DOUBLE, each.shape, about))
        sheets.append(own)

    with path.open("wb") as stream:
        stream.write(bytes(_DATA_AT))
        for number, time_s, values in contents.rows:
            clock = contents.sheets[number].clock
            stamps = instants_ns(clock, time_s) - TT2000_TAI_NS if clock.epoch else time_s
            filled = (np.where(np.isnan(each), _FILL, each) for each in values)
            for variable, rows in zip(sheets[number], (stamps, *filled), strict=True):
                data = rows.astype(rows.dtype.newbyteorder("<"), copy=False).tobytes()
                first = variable.records
                variable.extents.append((first, first + len(rows) - 1, _put(stream, _VVR, data)))
        clocks = {time: sheet.clock for time, sheet in zip(times, contents.sheets, strict=True)}
        note = contents.note(clocks, dict(zip(keys, given, strict=True)))
        _finish(stream, [variable for own in sheets for variable in own], note)


def _put(stream: BinaryIO, kind: int, body: bytes) -> int:
    """Write a record, and give its place."""
    place = stream.tell()
    stream.write(struct.pack(">qi", len(body) + 12, kind))
    stream.write(body)
    return place


def _name(text: str) -> bytes:
    return text.encode().ljust(256, b"\0")


def _put_index(stream: BinaryIO, extents: list[Extent]) -> int:
    """A tree of index records over the blocks of a variable; gives the place of its root."""
    while extents:
        above = []
        for start in range(0, len(extents), _FAN):
            firsts, lasts, places = zip(*extents[start : start + _FAN], strict=True)
            n = len(firsts)
            body = struct.pack(f">qii{n}i{n}i{n}q", 0, n, n, *firsts, *lasts, *places)
            above.append((firsts[0], lasts[-1], _put(stream, _VXR, body)))
        if len(above) == 1:
            return above[0][2]
        extents = above
    return 0


def _put_attribute(
    stream: BinaryIO, name: str, number: int, entries: dict[int, str | float], after: int
) -> int:
    """An attribute and its entries, by variable; the first attribute is the global one."""
    head = 0
    for entry, value in reversed(entries.items()):
        text = isinstance(value, str)
        data = str(value).encode("ascii", "replace") if text else struct.pack("<d", value)
        kind, count = (_CHAR, len(data)) if text else (_DOUBLE, 1)
        body = struct.pack(">q9i", head, number, kind, entry, count, text, 0, 0, -1, -1) + data
        head = _put(stream, _ENTRY if number else _GLOBAL_ENTRY, body)
    used, unused = (head, len(entries), max(entries, default=-1)), (0, 0, -1)
    whole, each = (unused, used) if number else (used, unused)
    scope = 2 if number else 1
    body = struct.pack(">qq5iq3i", after, whole[0], scope, number, *whole[1:], 0, *each, -1)
    return _put(stream, _ADR, body + _name(name))


def _finish(stream: BinaryIO, variables: list[_Variable], note: str) -> None:
    """Each list is written from its end, since a record points to the next."""
    first_variable = 0
    for number, each in reversed(list(enumerate(variables))):
        root, rank = _put_index(stream, each.extents), len(each.shape)
        body = struct.pack(">qiiqq", first_variable, each.type, each.records - 1, root, root)
        body += struct.pack(">7iqi", 1, 0, 0, -1, -1, 1, number, -1, 0) + _name(each.name)
        body += struct.pack(f">{1 + 2 * rank}i", rank, *each.shape, *[-1] * rank)
        first_variable = _put(stream, _VDR, body)
    attributes: dict[str, dict[int, str | float]] = {"flightval": {0: note}}
    for number, each in enumerate(variables):
        for name, value in each.attributes.items():
            if value:
                attributes.setdefault(name, {})[number] = value
    first_attribute = 0
    for number, (name, entries) in reversed(list(enumerate(attributes.items()))):
        first_attribute = _put_attribute(stream, name, number, entries, first_attribute)

    end = stream.tell()
    stream.seek(0)
    stream.write(b"\xcd\xf3\x00\x01\x00\x00\xff\xff")
    about = (3, 9, _LITTLE_ENDIAN, _ROW_MAJOR_SINGLE_FILE, 0, 0, 0, -1, -1)
    _put(stream, _CDR, struct.pack(">q9i", _GDR_AT, *about) + _name("Common Data Format (CDF)"))
    places, counts = (0, first_variable, first_attribute, end), (0, len(attributes), -1, 0)
    last_leap_second = 20170101
    body = struct.pack(">4q5iq3i", *places, *counts, len(variables), 0, 0, last_leap_second, -1)
    _put(stream, _GDR, body)
