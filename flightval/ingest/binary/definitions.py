"""What CCSDS packets hold, and the reading of that from a spreadsheet's CSV."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.errors import InputError, located
from flightval.ingest.binary.fields import Field, check_size
from flightval.ingest.source import Tally, listed
from flightval.ingest.text.stream import keyed_rows, whole_lines

HEADER_BITS = 48

_HEADINGS = {
    "name": ("name", "mnemonic", "field", "fieldname", "parameter"),
    "type": ("datatype", "type"),
    "bits": ("bitlength", "datasize", "bits", "sizeinbits", "sizebits", "lengthbits"),
    "byte": ("startbyte", "byteoffset"),
    "bit": ("bitoffset", "startbit"),
    "order": ("byteorder", "endianness", "endian"),
    "unit": ("units", "unit"),
    "formula": ("conversionformula", "calibration"),
}
_KINDS: dict[str, Any] = {
    spelling: kind
    for kind, spellings in {
        "u": "u uint unsigned bool enum",
        "i": "i int signed",
        "f": "f float double",
        "text": "s str string char",
        "pad": "fill spare pad",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Entry:
    """A field, with its unit as the definition spells it, and its calibration."""

    field: Field
    unit: str = ""
    calibrate: Callable[[np.ndarray], np.ndarray] | None = None


@dataclass
class PacketKind:
    """One kind of packet. Bits count from the start of the primary header."""

    name: str
    apid: int | None = None
    entries: list[Entry] = field(default_factory=list)
    bits: int = 0
    open_ended: bool = False  # what follows its entries has no fixed size
    tests: list[Callable[[np.ndarray], np.ndarray]] = field(default_factory=list)  # of its rows

    @property
    def size(self) -> int:
        """Its bytes."""
        return max((self.bits + 7) // 8, HEADER_BITS // 8 + 1)


def from_csv(path: Path, notes: Tally) -> PacketKind:
    """Fields follow the primary header in order, unless their offsets are given."""
    rows = keyed_rows(whole_lines(path), *(_HEADINGS[key] for key in ("name", "type", "bits")))
    if not rows:
        raise InputError(
            "a packet's definition is XTCE, or a table with the columns name, data_type and "
            "bit_length, and a row for each field"
        )
    kind, at, raw = PacketKind(path.stem), HEADER_BITS, []
    for number, row in rows:
        cells = {
            key: next((row[name] for name in names if name in row), "")
            for key, names in _HEADINGS.items()
        }
        with located(f"line {number}"):
            if cells.get("byte") or cells.get("bit"):
                at = 8 * _whole(cells.get("byte") or "0") + _whole(cells.get("bit") or "0")
            fields = _fields(cells, at)
        if fields is None:
            kind.open_ended = True
            message = f"{cells['name']!r} has no fixed size; it and the later fields were left out"
            notes.add("left out", 1, message, "#file")
            break
        raw += [cells["name"]] if cells.get("formula") else []
        unit = "" if cells.get("formula") else cells.get("unit", "")
        kind.entries += [Entry(each, unit) for each in fields if each.kind != "pad"]
        at = fields[-1].end
        kind.bits = max(kind.bits, at)
        check_size(kind.bits, len(kind.entries))
    message = f"formulas are not evaluated, so {listed(raw, 4)} are raw; calibrate in a profile"
    notes.add("left out", len(raw), message)
    return kind


def _whole(cell: str) -> int:
    if not re.fullmatch(r"(?i)[0-9]{1,8}(\.[0-9]*)?(e\+?0?[0-6])?", cell) or float(cell) % 1:
        raise InputError(f"{cell!r:.40} is not a whole number of bits or bytes")
    return int(float(cell))


def _fields(cells: dict[str, str], at: int) -> list[Field] | None:
    """One field, or those of an array; None if their number is not fixed."""
    match = re.fullmatch(r"([a-z]+)([0-9]{0,8}) ?(?:\((.*)\))?", cells["type"].lower())
    if not match or match[1] not in _KINDS or not cells["name"]:
        raise InputError(
            f"a field needs a name and a type; {cells['type']!r:.40} is none of uint, int, float, "
            "str and fill"
        )
    bits, order = _whole(cells["bits"]), cells.get("order", "").lower()
    if len(match[1]) == 1 and match[2] and int(match[2]) != bits:  # "U4321" orders the bytes
        order = match[2]
    rising = "12345678"[: len(order)]
    if not (order in (rising, rising[::-1]) or order.startswith(("big", "little", "msb", "lsb"))):
        raise InputError(f"the byte order {order!r:.20} is neither big nor little")
    little = order.startswith(("little", "lsb")) or (order.isdigit() and order != rising)
    if match[3] and not re.fullmatch(r"[0-9, ]+", match[3]):
        return None
    shape = [_whole(each) for each in re.findall(r"\d+", match[3] or "")]
    check_size(0, int(np.prod(shape, dtype=float).clip(max=1e9)))
    names = [cells["name"] + "".join(f"[{i}]" for i in place) for place in np.ndindex(*shape)]
    if not names:
        raise InputError("an array has at least one element")
    kind = _KINDS[match[1]]
    return [Field(n, at + i * bits, bits, kind, little and bits > 8) for i, n in enumerate(names)]
