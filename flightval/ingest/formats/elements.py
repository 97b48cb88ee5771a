"""Mean elements for SGP4: two-line element sets, and the CSV form of the CCSDS OMM."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec

from flightval.core.clock import NS_PER_S, Instant, tai_from_unix, unix_from_tai
from flightval.core.errors import InputError
from flightval.ingest.profile import Profile
from flightval.ingest.source import ArraySource, Column, Source
from flightval.ingest.text.stream import keyed_rows, whole_lines
from flightval.ingest.text.table import TextSource

MOST_OBJECTS = 2000

_ANGLE, _EXPONENT = r"[ \d]{2}\d\.\d{4}", r"[-+ ][ \d]{5}[-+ ]\d"
_FIRST = re.compile(
    rf"1 ([ \w]{{4}}\d). .{{8}} [ \d]\d[ \d]{{2}}\d\.\d{{8}} "
    rf"[-+ 0]\.\d{{8}} {_EXPONENT} {_EXPONENT}"
)
_SECOND = re.compile(
    rf"2 ([ \w]{{4}}\d) {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}"
)
_DEG = 180 / math.pi
# Each channel's unit, its name in sgp4, and the factor between them.
_ELEMENTS = {
    "mean_motion": ("cycle/d", "no_kozai", 1440 / math.tau),
    "eccentricity": ("", "ecco", 1.0),
    "inclination": ("deg", "inclo", _DEG),
    "node": ("deg", "nodeo", _DEG),
    "perigee": ("deg", "argpo", _DEG),
    "mean_anomaly": ("deg", "mo", _DEG),
    "bstar": (None, "bstar", 1.0),  # per Earth radius
}
_UNIX_JD, _1950_DAYS = 2_440_587.5, 7306


class _PlainTable(InputError):
    """It has an OMM's columns, but not in the standard's spelling."""


class ElementSource(ArraySource):
    """With several objects in a file, each name starts with its number: "25544.position"."""

    format = "TLE"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        lines = whole_lines(path)
        rows = keyed_rows(lines, ["meanmotion"], ["bstar"])
        self.format = "OMM" if rows else "TLE"
        objects: dict[str, list[tuple[int, Satrec]]] = {}
        for name, tai_ns, elements in self._of_table(rows) if rows else self._of_pairs(lines):
            objects.setdefault(name, []).append((tai_ns, elements))
            if len(objects) > MOST_OBJECTS:
                raise InputError(f"it has over {MOST_OBJECTS:,} objects; keep those that you need")
        if not objects:
            why = "".join(f"; {each.message}" for each in self.notes.problems())
            raise (_PlainTable if rows else InputError)(f"it holds no whole element set{why}")
        for name, sets in objects.items():
            self._add_object(name, f"{name}." if len(objects) > 1 else "", sets)

    def _broken(self, what: str, line: int) -> None:
        self.notes.add("broken row", 1, f"element sets {what} were dropped", first=f"line {line}")

    def _of_pairs(self, lines: list[str]) -> Iterator[tuple[str, int, Satrec]]:
        found = [(n, text) for n, line in enumerate(lines, 1) if (text := line.strip())]
        paired = 0
        for (number, line), (after, following) in zip(found, [*found[1:], (0, "")], strict=False):
            if number == paired or not re.match(r"[12] [ \w]{4}\d", line):
                continue
            first, second = _FIRST.match(line), _SECOND.match(following)
            paired = after if line[0] == "1" and following[:2] == "2 " else 0
            if not (first and second and first[1] == second[1] and (line + following).isascii()):
                self._broken("that lack a line, or whose columns are out of place,", number)
            elif not (_sum_fits(line) and _sum_fits(following)):
                self._broken("with a wrong checksum", number)
            else:
                try:
                    elements = Satrec.twoline2rv(line[:69], following[:69])
                except ValueError:
                    self._broken("that lack a line, or whose columns are out of place,", number)
                    continue
                unix_ns = round(elements.jdsatepoch - _UNIX_JD) * 86_400 * NS_PER_S
                unix_ns += round(elements.jdsatepochF * 1e8) * 864_000
                yield first[1].strip().lstrip("0") or "0", int(tai_from_unix(unix_ns)), elements

    def _of_table(
        self, rows: list[tuple[int, dict[str, str]]]
    ) -> Iterator[tuple[str, int, Satrec]]:
        width = max(len(row.keys() - {""}) for _, row in rows)
        for number, row in rows:
            try:
                if row.pop("", "") or len(row) < width:
                    raise ValueError
                yield row.get("noradcatid", ""), *_of_keys(row)
            except (KeyError, ValueError):
                self._broken("that cannot be read", number)

    def _add_object(self, group: str, prefix: str, sets: list[tuple[int, Satrec]]) -> None:
        time = f"{prefix}epoch"

        def hold(name: str, unit: str | None, values: Any, **about: Any) -> None:
            column = Column(prefix + name, unit, group=group, time=time, **about)
            self.hold(column, np.array(values))

        hold("epoch", None, [tai_ns for tai_ns, _ in sets], kind="instant", hidden=True)
        states = [each.sgp4_tsince(0.0) for _, each in sets]
        what = f"SGP4 gives no state for some element sets of {group}"
        self.notes.add("out of range", sum(bool(each[0]) for each in states), what, about=group)
        for i, (name, unit) in enumerate((("position", "km"), ("velocity", "km/s")), 1):
            values = [[math.nan] * 3 if each[0] else each[i] for each in states]
            hold(name, unit, values, shape=(3,), frame="TEME")
        hold("semi_major_axis", "km", [each.a * each.radiusearthkm for _, each in sets])
        for name, (own_unit, key, factor) in _ELEMENTS.items():
            hold(name, own_unit, [getattr(each, key) * factor for _, each in sets])


def _sum_fits(line: str) -> bool:
    """A line that ends before its checksum is taken on trust."""
    total = sum(int(c) if c.isdigit() else c == "-" for c in line[:68])
    return line[68:69] in ("", " ", str(total % 10))


def _of_keys(row: dict[str, str]) -> tuple[int, Satrec]:
    epoch, elements = Instant.from_utc(row["epoch"]), Satrec()
    days = int(unix_from_tai(epoch.tai_ns)[0]) / (86_400 * NS_PER_S) + _1950_DAYS
    keys = ("argofpericenter", "inclination", "meananomaly", "raofascnode")
    perigee, inclination, anomaly, node = (math.radians(float(row[key])) for key in keys)
    motion, shape = float(row["meanmotion"]) * math.tau / 1440, float(row["eccentricity"])
    if not (0 <= shape < 1 and 0 < motion < 1 and abs(perigee + inclination + anomaly + node) < 99):
        raise ValueError
    drag = float(row["bstar"]), 0.0, 0.0
    elements.sgp4init(
        WGS72, "i", 0, days, *drag, shape, perigee, inclination, anomaly, motion, node
    )
    return epoch.tai_ns, elements


def open_file(path: Path, profile: Profile) -> Source:
    """Element sets; or the table as it stands, if a spreadsheet has respelt it."""
    try:
        return ElementSource(path, profile)
    except _PlainTable:
        table = TextSource(path, profile)
        message = "it was read as a plain table, as its dates or numbers are not those of an OMM"
        table.notes.add("guessed", 1, message)
        return table
