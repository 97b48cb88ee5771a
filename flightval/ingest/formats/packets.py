"""CCSDS space packets, by an XTCE or a CSV definition."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.errors import InputError, located
from flightval.ingest import dates
from flightval.ingest.binary.definitions import HEADER_BITS, PacketKind, from_csv
from flightval.ingest.binary.fields import Field
from flightval.ingest.binary.records import RecordSource
from flightval.ingest.binary.walk import NO_HEADER, Framing, Verdict, mapped, rows_at
from flightval.ingest.binary.xtce import from_xtce
from flightval.ingest.formats.attributes import stated_unit
from flightval.ingest.profile import Profile
from flightval.ingest.source import Block, Column, Tally
from flightval.ingest.text.xml import is_xml
from flightval.ingest.timeline import EPOCHS

_SEQUENCE, _LENGTH, _TURN = Field("sequence", 18, 14), Field("length", 32, 16), 1 << 14
_IDENTITY, _VERSION = 0xE7FF << 32, 0xE000 << 32
_DAY_CODE = [Field("", 48, 16), Field("", 64, 32), Field("", 96, 16)]


def census(data: Any, start: int = 0, prefix: int = 0) -> Counter[tuple[int, int]]:
    """The APIDs and sizes of the packets that follow one another from the start of some bytes."""
    found, at = Counter[tuple[int, int]](), start + prefix
    while len(head := data[at : at + 6]) == 6 and head[0] < 0x20 and any(head) and at < 1 << 22:
        size = int.from_bytes(head[4:]) + 7
        found[int.from_bytes(head[:2]) & 0x7FF, size] += 1
        at += size + prefix
    return found


def _described(found: Counter[tuple[int, int]]) -> str:
    most = [f"APID {apid} of {size} bytes" for (apid, size), _ in found.most_common(8)]
    return ", ".join(most) + " and more" * (len(found) > len(most)) or "no packet at its start"


class PacketSource(RecordSource):
    """Packets are split by APID, and then by the comparisons of their definitions."""

    format = "CCSDS packets"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        if (stated := profile.packets) is None:
            raise InputError(
                f"it holds CCSDS packets ({_described(census(mapped(path)))}); give their XTCE or "
                "CSV definition as --profile, or under [packets] in a profile"
            )
        self._prefix, found = stated.prefix, census(mapped(path), stated.skip, stated.prefix)
        kinds = [k for key, name in stated.definition.items() for k in self._load(key, Path(name))]
        # A container for any APID, beside others that derive from it, is only their header.
        kinds = [each for each in kinds if each.apid is not None] or kinds
        self._kinds: dict[int, list[PacketKind]] = {}
        for kind in kinds:
            self._kinds.setdefault(self._apid(kind, found), []).append(kind)
        self._calibrations: dict[str, Any] = {}
        for own in self._kinds.values():
            for kind in own:
                self._add_kind(kind, len(kinds) > 1, len(own) == 1)
        self.most_rows = path.stat().st_size // kinds[0].size if len(found) == 1 else 0
        wanted = tuple((_IDENTITY, apid << 32) for apid in self._kinds)
        head, mask = stated.prefix + 6, _IDENTITY | 0xFFFF
        self.framing = Framing("packet", head, mask, self._judge, wanted, stated.skip)
        for kind in kinds if not (profile.time.column or profile.time.calendar) else ():
            self._find_day_code(kind, any(size >= kind.size for a, size in found if a == kind.apid))

    def _load(self, apid: str, path: Path) -> list[PacketKind]:
        with located(path):
            if not is_xml(path):
                return [replace(from_csv(path, self.notes), apid=int(apid) if apid else None)]
            kinds = from_xtce(path, self.notes)
        if apid and len(kinds) > 1:
            raise InputError(f'{path} gives its own APIDs; write definition = "{path.name}"')
        return [replace(each, apid=int(apid)) if apid else each for each in kinds]

    def _apid(self, kind: PacketKind, found: Counter[tuple[int, int]]) -> int:
        if kind.apid is None:
            fitting = {apid for apid, size in found if size == kind.size}
            fitting = fitting or {apid for apid, size in found if size > kind.size}
            if len(fitting) != 1:
                raise InputError(
                    f"the definition {kind.name!r}, of {kind.size} bytes, names no APID, and the "
                    f"file has {_described(found)}; say which in a profile, as in "
                    '[packets] definition = { 394 = "FILE.csv" }'
                )
            kind.apid = fitting.pop()
            message = f"{kind.name} names no APID; it was taken for APID {kind.apid}, by its size"
            self.notes.add("guessed", len({apid for apid, _ in found}) > 1, message)
        if not 0 <= kind.apid < 2048:
            raise InputError(f"{kind.name}: an APID is a number from 0 to 2047")
        return kind.apid

    def _add_kind(self, kind: PacketKind, prefixed: bool, alone: bool) -> None:
        taken = Counter[str]()
        for entry in (each for each in kind.entries if each.field.bit >= HEADER_BITS):
            name = entry.field.name
            taken[name] += 1
            field = replace(entry.field, name=f"{name}_{taken[name]}" if taken[name] > 1 else name)
            shown = f"{kind.name}.{field.name}" if prefixed else field.name
            unit = stated_unit(self, shown, entry.unit)
            self.add_field(kind.name, field, prefixed, unit=unit)
            if entry.calibrate:
                self._calibrations[shown] = entry.calibrate
        if alone:
            self.add(Column(f"{kind.name}.{self.row_column}", group=kind.name, hidden=True))

    def _find_day_code(self, kind: PacketKind, present: bool) -> None:
        """The standard's day-segmented time code, if the packets start with what looks like one."""
        first = [replace(e.field, name="") for e in kind.entries if e.field.bit >= HEADER_BITS][:3]
        names = [name for name, each in self.columns.items() if each.group == kind.name]
        if first != _DAY_CODE or not present:
            return
        day, ms, us = (np.median(self.sample(name) if present else 0) for name in names[:3])
        if 7000 < day < 40_000 and ms < 86_401_000 and us < 1000:
            time = f"{kind.name}.#time code"
            self.add(*(replace(self.columns[name], time=time) for name in names))
            self.add(Column(time, kind="instant", group=kind.name, hidden=True))
            message = (
                f"{', '.join(names[:3])} were taken as days since 1958, milliseconds and "
                "microseconds in UTC; if they are not, give [time] in a profile"
            )
            self.notes.add("guessed", 1, message, kind.name)

    def _judge(self, key: int) -> Verdict:
        apid, size = key >> 32 & 0x7FF, (key & 0xFFFF) + 7
        if key & _VERSION or not key:
            return NO_HEADER
        least = min((each.size for each in self._kinds.get(apid, ())), default=None)
        if least is None or size >= least:
            return self._prefix + size, f"APID {apid}", least is not None
        return self._prefix + size, f"APID {apid} of {size} bytes, and not {least}", False

    def decode(self, name: str, rows: np.ndarray) -> Any:
        """One column of some packets, calibrated as its definition says."""
        if name.endswith("#time code"):
            parts = [each.read(rows) for each in _DAY_CODE]
            return dates.from_counts(parts, [86_400, 1e-3, 1e-6], EPOCHS["ccsds"][0], "UTC")
        raw = self.fields[name].read(rows)
        return self._calibrations[name](raw) if name in self._calibrations else raw

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns, kind by kind within each block of the file."""
        groups, last = self.by_group(names), dict[int, tuple[int, int]]()
        for content, found in self.walk(tally):
            for apid, kinds in self._kinds.items():
                starts = found.get(f"APID {apid}")
                if starts is None or not any(each.name in groups for each in kinds):
                    continue
                heads = rows_at(content, starts := starts + self._prefix, 6)
                sizes, sent = _LENGTH.read(heads).astype(np.int32) + 7, _SEQUENCE.read(heads)
                numbers = _numbers(apid, sent.astype(np.int64), last, tally, kinds)
                unclaimed = np.ones(starts.size, bool)
                for kind in kinds:
                    own = np.flatnonzero(sizes >= kind.size)
                    for test in kind.tests:
                        own = (
                            own[test(rows_at(content, starts[own], kind.size))] if own.size else own
                        )
                    unclaimed[own] = False
                    if own.size and kind.name in groups:
                        longer = 0 if kind.open_ended else np.count_nonzero(sizes[own] > kind.size)
                        what = f"packets are longer than the {kind.size} bytes of {kind.name}"
                        tally.add("header mismatch", longer, f"{what}; check it", kind.name)
                        rows = rows_at(content, starts[own], kind.size)
                        yield self.block(groups[kind.name], rows, numbers[own])
                what = f"packets of APID {apid} meet no definition's comparisons, and were skipped"
                tally.add("left out", unclaimed.sum(), what)


def _numbers(
    apid: int,
    counts: np.ndarray,
    last: dict[int, tuple[int, int]],
    tally: Tally,
    kinds: list[PacketKind],
) -> np.ndarray:
    """Packets numbered from the first by their sequence count, whose wrap is no fault."""
    before, number = last.get(apid, (int(counts[0]) - 1, -1))
    steps = (np.diff(counts, prepend=before) + _TURN // 2) % _TURN - _TURN // 2
    about = kinds[0].name if len(kinds) == 1 else ""
    if (steps != 1).any():
        what = f"APID {apid}: by the sequence count, packets are missing or were skipped"
        tally.add("lost packet", np.maximum(steps - 1, 0).sum(), what, about)
        what = f"APID {apid}: the sequence count repeats or runs backwards; the packets were kept"
        tally.add("out of order", np.count_nonzero(steps < 1), what, about)
    numbers = number + np.cumsum(steps)
    last[apid] = int(counts[-1]), int(numbers[-1])
    return numbers


open_file = PacketSource
