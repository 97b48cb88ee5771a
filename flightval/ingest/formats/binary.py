"""Binary records as a profile's [binary] describes them: of one kind, or of several with a type."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from flightval.core.errors import InputError, located
from flightval.ingest.binary.fields import MOST_RECORD_BYTES, Field, laid_out, pattern_of
from flightval.ingest.binary.records import RecordSource
from flightval.ingest.binary.walk import NO_HEADER, Framing, Verdict, rows_at
from flightval.ingest.profile import Binary, Profile
from flightval.ingest.source import Block, Column, Tally


class BinarySource(RecordSource):
    """A record is the sync, the header, and then the fields of its type."""

    format = "binary records"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        assert profile.binary is not None
        with located("binary"):
            self._describe(profile.binary)

    def _describe(self, stated: Binary) -> None:
        little, sync = stated.byte_order == "little", pattern_of(stated.sync) if stated.sync else ""
        header, head_bits = laid_out(stated.header, len(sync), little)
        own = {each.name: each for each in header}
        self._type, self._length = own.pop("type", None), own.pop("length", None)
        self._head, self._stated = _whole_bytes(head_bits, "the sync and the header"), stated
        if bool(stated.record) == bool(stated.fields) or bool(stated.record) != bool(self._type):
            raise InputError('give fields; or a field "type" in header, and a record for each type')
        if self._length and self._length.kind != "u":
            raise InputError('the length must be unsigned, as in "length: u16"')
        if stated.length_offset and not self._length:
            raise InputError('length_offset needs a field "length" in header')
        if self._type and self._type.kind not in ("u", "text"):
            raise InputError('the type must be unsigned or text, as in "type: u8"')
        marks = [Field("sync", 0, len(sync))] if sync else []
        marks += [self._type] if self._type else []
        mark_mask = sum(map(self._mask, marks))
        self._sync = int(sync or "0", 2) << head_bits - len(sync)
        self._sync_mask = self._mask(marks[0]) if sync else 0

        self._kinds: dict[int, tuple[str, int]] = {}
        for kind, entries in (stated.record or {"records": stated.fields}).items():
            with located(f"record.{kind}" if stated.record else "fields"):
                fields, bits = laid_out(entries, head_bits, little)
                key = self._sync | self._type_bits(kind)
                if key in self._kinds:
                    raise InputError(f"it is the same type as {self._kinds[key][0]}")
                self._kinds[key] = kind, _whole_bytes(bits, "the fields")
                for field in (*own.values(), *fields):
                    self.add_field(kind, field, bool(stated.record))
        if not stated.record:  # a record's place then tells how many were lost before it
            self.add(Column(f"records.{self.row_column}", group="records", hidden=True))
        self._mark_mask = mark_mask
        mask = mark_mask | (self._mask(self._length) if self._length else 0)
        wanted = tuple((mark_mask, key) for key in self._kinds)
        self.framing = Framing("record", self._head, mask, self._judge, wanted, stated.skip)

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns, type by type within each block of the file."""
        groups, sizes = self.by_group(names), dict(self._kinds.values())
        for content, starts in self.walk(tally):
            for kind in (kind for kind in groups if kind in starts):
                numbers = np.round((starts[kind] - self._stated.skip) / sizes[kind])
                yield self.block(groups[kind], rows_at(content, starts[kind], sizes[kind]), numbers)

    def _mask(self, field: Field) -> int:
        return (1 << field.bits) - 1 << 8 * self._head - field.end

    def _type_bits(self, kind: str) -> int:
        if (field := self._type) is None:
            return 0
        if field.kind == "text":
            code = kind.encode("latin-1", "replace")
            if 8 * len(code) != field.bits:
                raise InputError(f"a type has {field.bits // 8} characters")
            return int.from_bytes(code) << 8 * self._head - field.end
        try:
            number = int(kind, 16 if kind.lower().startswith("0x") else 10)
        except ValueError:
            number = -1
        if not 0 <= number <= field.limits[1]:
            raise InputError(f"a type is a number from 0 to {field.limits[1]}, such as 7 or 0x1F")
        row = np.zeros((1, self._head), np.uint8)
        field.write(row, np.array([number], np.uint64))
        return int.from_bytes(row.tobytes())

    def _judge(self, key: int) -> Verdict:
        if key & self._sync_mask != self._sync:
            return NO_HEADER
        kind, size = self._kinds.get(key & self._mark_mask, ("", 0))
        if self._length is None:
            return size, kind, bool(size)
        row = np.frombuffer(key.to_bytes(self._head), np.uint8)[None]
        said = self._head + int(self._length.read(row)[0]) + self._stated.length_offset
        if not (key and self._head <= said <= MOST_RECORD_BYTES):
            return NO_HEADER
        if kind:
            misfit = f"{kind} of {said} bytes, where the profile has {size}"
            return said, kind if said == size else misfit, said == size
        assert self._type is not None
        if self._type.kind != "text":
            return said, f"type {self._type.read(row)[0]}", False
        code = self._type.read(row)[0].as_py()
        plausible = code[:1].isascii() and code[:1].isalnum()
        return (said, ascii(code)[1:-1], False) if plausible else NO_HEADER


def _whole_bytes(bits: int, what: str) -> int:
    if bits % 8:
        raise InputError(f'{what} end inside a byte; add "pad{-bits % 8}"')
    return bits // 8


open_file = BinarySource
