"""Numbers of any width at any bit of a record, read from or written to many records at once."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from flightval.core.errors import InputError

MOST_RECORD_BYTES = 1 << 20
MOST_FIELDS = 20_000

_TYPE = re.compile(r"(u|i|f|text|pad)([1-9]\d{0,6})(?:\[([1-9]\d{0,3})\])?(?: +(big|little))?")


@dataclass(frozen=True)
class Field:
    """`bit` counts from the top bit of the record's first byte. "i" is two's complement."""

    name: str
    bit: int
    bits: int
    kind: Literal["u", "i", "f", "text", "pad"] = "u"
    little: bool = False

    def __post_init__(self) -> None:
        if self.kind == "f" and self.bits not in (16, 32, 64):
            raise InputError(f"{self.name}: a float has 16, 32 or 64 bits, not {self.bits}")
        if self.kind in ("u", "i") and not 0 < self.bits <= 64:
            raise InputError(f"{self.name}: a whole number has 1 to 64 bits, not {self.bits}")
        if self.kind == "text" and (self.bit % 8 or self.bits % 8):
            raise InputError(f"{self.name}: text must start and end on a byte")
        if self.little and self.kind not in ("text", "pad") and self.bits % 8:
            raise InputError(
                f"{self.name}: a little-endian field must be whole bytes; for packed bits, read "
                'the bytes that hold them, or write "big" after the type to count from the top bit'
            )

    @property
    def end(self) -> int:
        """The bit after its last."""
        return self.bit + self.bits

    @property
    def limits(self) -> tuple[int, int]:
        """The lowest and the highest whole number that it holds."""
        low = -(1 << self.bits - 1) if self.kind == "i" else 0
        return low, low + (1 << self.bits) - 1

    def read(self, rows: np.ndarray) -> Any:
        """Its value in each row of bytes."""
        first, size = self.bit // 8, self.bits // 8
        if self.kind == "text":
            cells = np.ascontiguousarray(rows[:, first : first + size]).view(f"S{size}")
            return pa.array([c.decode("latin-1") for c in cells.ravel().tolist()], pa.string())
        if not self.bit % 8 and self.bits in (8, 16, 32, 64):
            written = f"{'<' if self.little else '>'}{self.kind}{size}"
            return rows[:, first : first + size].view(written)[:, 0].astype(written[1:])
        count: Any = np.zeros(len(rows), np.uint32 if self.bits <= 32 else np.uint64)
        for byte in range(first, (self.end + 7) // 8):
            part = rows[:, byte] & (0xFF >> self.bit % 8) if byte == first else rows[:, byte]
            shift = self.end - 8 * byte - 8
            count |= part.astype(count.dtype) << shift if shift >= 0 else part >> -shift
        spare = 8 * count.itemsize - self.bits
        if self.little:
            count = count.byteswap() >> spare
        if self.kind == "f":
            return count.astype(f"u{size}").view(f"f{size}")
        return (count << spare).view(f"i{count.itemsize}") >> spare if self.kind == "i" else count

    def write(self, rows: np.ndarray, values: np.ndarray, where: Any = slice(None)) -> None:
        """Set its bits, which are zero so far, in the rows `where`."""
        count: Any
        if self.kind == "f":
            count = values.astype(f"f{self.bits // 8}").view(f"u{self.bits // 8}").astype(np.uint64)
        else:
            count = values.astype(f"{self.kind}8").view(np.uint64) & (1 << self.bits) - 1
        if self.little:
            count = count.byteswap() >> 64 - self.bits
        for byte in range(self.bit // 8, (self.end + 7) // 8):
            shift = self.end - 8 * byte - 8
            rows[where, byte] |= (count >> shift if shift >= 0 else count << -shift).astype("u1")


def typed(name: str, bit: int, written: str, little: bool = False) -> list[Field]:
    """The field of a type such as "u12"; or, for "i16[3]", those that follow one another."""
    match = _TYPE.fullmatch(written.strip())
    if not match:
        raise InputError(
            f'{name}: {written!r:.40} is not a type; write one such as "u12", "i16[3]", '
            '"f32 little", "text32" or "pad8", whose numbers are bits'
        )
    kind: Any = match[1]
    bits = int(match[2])
    first = Field(name, bit, bits, kind, match[4] == "little" if match[4] else little)
    if match[3] is None:
        return [first]
    return [replace(first, name=f"{name}[{i}]", bit=bit + i * bits) for i in range(int(match[3]))]


def laid_out(entries: tuple[str, ...], bit: int, little: bool) -> tuple[list[Field], int]:
    """Fields written as "name: type", one after another from `bit`, and where they end."""
    fields: list[Field] = []
    for entry in entries:
        name, _, written = entry.rpartition(":")
        own = typed(name.strip() or "a field", bit, written, little)
        if own[0].kind != "pad" and not name.strip():
            raise InputError(f'{entry!r:.40} needs a name, as in "pressure: {entry:.20}"')
        fields, bit = fields + [each for each in own if each.kind != "pad"], own[-1].end
        check_size(bit, len(fields))
    return fields, bit


def check_size(bits: int, fields: int) -> None:
    """Refuse a layout that is past the limits."""
    if bits > 8 * MOST_RECORD_BYTES or fields > MOST_FIELDS:
        raise InputError(
            f"a record has at most {MOST_RECORD_BYTES:,} bytes and {MOST_FIELDS:,} fields"
        )


def pattern_of(written: str) -> str:
    """The bits of a pattern written in hexadecimal, or in binary after "0b"."""
    text = re.sub(r"[\s_]", "", written).lower()
    if re.fullmatch(r"0b[01]{7,64}", text):
        return text[2:]
    if re.fullmatch(r"(0x)?[0-9a-f]{2,16}", text):
        return "".join(f"{int(digit, 16):04b}" for digit in text.removeprefix("0x"))
    raise InputError(
        f'{written!r:.80} is not a pattern of 7 to 64 bits; write one such as "FE6B2840", or '
        '"0b1011000" in binary'
    )
