"""Which columns are the time, where neither the file nor a profile says. Doubts are reported."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from flightval.core.clock import NS_PER_S, Clock, Instant
from flightval.core.errors import InputError
from flightval.ingest.dates import DateSpelling, text_instants
from flightval.ingest.labels import seconds_in, time_rank
from flightval.ingest.profile import Time
from flightval.ingest.source import NO_INSTANT, Column, Source, listed
from flightval.ingest.timeline import joined

_PARTS = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo",
    "day": "day|dy|dd",
    "day_of_year": "doy|day_?of_?year|yday",
    "hour": "hours?|hr|hh",
    "minute": "minutes?|min|mn",
    "second": "seconds?|sec|sc|ss",
    "millisecond": "milliseconds?|msec|msc|ms",
    "microsecond": "microseconds?|usec|us",
}
_NUMBERED_TIME = re.compile(r"(?i)(time|t)[\W_]*\d*( ?[(\[].*)?")
_PART_RANGES = ((1900, 2100), (1, 12), (1, 31), (0, 23), (0, 59), (0, 60.999), (0, 999))


def _is_part(name: str, part: str, larger: dict[str, str]) -> bool:
    """Whether a column is named as this part of a date, given the larger parts that were found."""
    match = re.fullmatch(rf"(?i)(\w+[_ ])?({_PARTS[part]})", name)
    if not (match and match[1] and part.endswith(("minute", "second"))):
        return bool(match)
    # "rx_min" goes with "rx_hour", but "temp_min" and "wind_ms" are measurements.
    shared = any(each.lower().startswith(match[1].lower()) for each in larger.values())
    return shared or bool(time_rank(name))


class TimeGuesser:
    """Judges columns by their names, and by a sample of their values."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._guessed: dict[tuple[str, str], list[tuple[int, dict[str, Any]]]] = {}
        self._order = {name: i for i, name in enumerate(source.columns)}

    def _note(self, message: str, about: str = "") -> None:
        self.source.notes.add("guessed", 1, message, about)

    def _spelling(self, columns: tuple[Column, ...], rule: Time) -> DateSpelling | None:
        samples = [self.source.sample(each.name) for each in columns]
        if not len(samples[0]):
            return DateSpelling("calendar")
        return DateSpelling.of(joined(samples).to_pylist(), rule.day_first)

    def _numbers(self, column: Column) -> np.ndarray:
        values = np.asarray(self.source.sample(column.name), float).ravel()
        return values[np.isfinite(values)]

    def _anchor(self, time: Column) -> Instant | None:
        """The epoch of a table from `convert`, whose seconds have a column "utc" beside them."""
        utc = self.source.columns.get("utc")
        if utc is None or utc.kind != "text" or time.unit != "s" or self._order[time.name] != 0:
            return None
        seconds, cells = self.source.sample(time.name), self.source.sample("utc")
        tai_ns = text_instants(cells, DateSpelling("calendar"), "UTC", None)
        known = (tai_ns != NO_INSTANT) & np.isfinite(seconds)
        tai_ns, seconds = tai_ns[known], seconds[known]
        if not known.any() or np.ptp((tai_ns - tai_ns[0]) / NS_PER_S - seconds) > 1e-5:
            return None
        return Clock(epoch=Instant(int(tai_ns[0]))).instant(-float(seconds[0]))

    def _guess(self, column: Column) -> dict[str, Any] | None:
        """The keys of [time] for a column. In a tree, a time in its own folder comes first."""
        folder = self._folder(column.name)
        while True:
            key = column.group, folder
            if key not in self._guessed:
                members = [
                    each
                    for each in self.source.columns.values()
                    if each.group == column.group and not each.hidden and np.prod(each.shape) == 1
                    if self._folder(each.name) == folder
                ]
                self._guessed[key] = self._guess_among(members)
            if found := self._guessed[key]:
                before = [place for at, place in found if at <= self._order[column.name]]
                return before[-1] if before else found[0][1]
            if not folder:
                return None
            folder = self._folder(folder)

    def _folder(self, name: str) -> str:
        mark = self.source.separator
        return name.rpartition(mark)[0] if mark else ""

    def _rises(self, column: Column) -> bool:
        steps = np.diff(self._numbers(column))
        return bool((steps > 0).sum() >= 3 * (steps < 0).sum() and (steps.any() or not steps.size))

    def _guess_among(self, members: list[Column]) -> list[tuple[int, dict[str, Any]]]:
        """The times of a table, each with the place from which it holds."""
        ranks = {each.name: time_rank(each.name) for each in members}
        if members and members[0].kind == "number" and seconds_in(members[0].unit):
            ranks[members[0].name] = max(ranks[members[0].name], 2)
        if members and members[0].kind == "number" and self._anchor(members[0]):
            return [(0, {"column": (members[0].name,)})]
        calendar = self._calendar(members)
        numeric = [
            each
            for each in members
            if each.kind == "number" and ranks[each.name] and each.name not in calendar.values()
            if each.name.lower() != "date" and (ranks[each.name] == 3 or self._rises(each))
        ]
        if several := self._side_by_side(members, numeric):
            return several
        options: list[tuple[float, Any]] = [
            (ranks[each.name] - (not self._rises(each)), {"column": (each.name,)})
            for each in numeric
            if ranks[each.name] > 1
            or seconds_in(each.unit)
            or each is members[0]
            or self.source.separator
        ]
        options += [(2.5, {"column": (c.name,)}) for c in members if c.kind == "instant"]
        options += self._written_dates(members)
        serial = next((each for each in members if self._is_serial_date(each)), None)
        if serial and not (options or calendar):
            self._note(f"{serial.name!r} was taken as a spreadsheet's day number, in UTC")
            return [(0, {"column": (serial.name,), "epoch": "excel"})]
        options += [(2.2, {"calendar": calendar})] if calendar else []
        if options:
            rank, best = max(options, key=lambda option: option[0])
            name = " + ".join(best.get("column") or best["calendar"].values())
            rivals = [o["column"][0] for r, o in options if r == rank and o is not best]
            if rank < 2 or rivals:
                others = f", and not {listed(rivals)}" if rivals else ""
                message = f"{name!r} was taken as the time{others}; name another with --time"
                self._note(message, f"#time {name}")
            return [(0, best)]
        unnamed = len(members) > 1 and (members[0].name, members[0].kind) == ("column_1", "number")
        if unnamed and self._rises(members[0]):
            self._note("the first column was taken as the time; name another with --time")
            return [(0, {"column": ("column_1",)})]
        return []

    def _is_serial_date(self, column: Column) -> bool:
        named = column.kind == "number" and column.name.lower() in ("date", "day", "datum")
        values = self._numbers(column) if named else np.zeros(0)
        return bool(values.size) and 25_569 < values.min() <= values.max() < 50_000  # 1970 to 2036

    def _side_by_side(
        self, members: list[Column], times: list[Column]
    ) -> list[tuple[int, dict[str, Any]]]:
        """Tables that stand side by side, each after its own column of time."""
        following = dict(zip((each.name for each in members), members[1:], strict=False))
        heads = [
            each
            for each in times
            if (after := following.get(each.name)) and after not in times and self._rises(each)
            if (_NUMBERED_TIME.fullmatch(each.name) and seconds_in(each.unit or "s"))
            or (len(after.name) > 2 and after.name in each.name)
        ]
        if len(heads) < 2 or heads[0] is not members[0]:
            return []
        self._note(
            f"it has several time columns, {listed(each.name for each in heads)}; each was used "
            "for the columns to its right, as readings of one clock. Name one for all with --time"
        )
        return [(self._order[c.name], {"column": (c.name,)}) for c in heads]

    def _written_dates(self, members: list[Column]) -> list[tuple[float, Any]]:
        """Columns of dates, and dates that have their time of day in a column of its own."""
        forms: dict[str, DateSpelling] = {}
        for column in members:
            if column.kind == "text":
                with suppress(InputError):
                    found = self._spelling((column,), Time(day_first=True))
                    forms |= {column.name: found} if found else {}
        clocks = [name for name, found in forms.items() if not found.dated]
        options: list[tuple[float, Any]] = [(2.1, {"column": (name,)}) for name in clocks]
        for name in (name for name, found in forms.items() if found.dated):
            timed = any(
                re.search(r":|\d{6}", c or "") for c in self.source.sample(name).to_pylist()
            )
            rank = (2.5 if timed or clocks else 1.5) + 0.01 * time_rank(name)
            options.append((rank, {"column": (name,) if timed else (name, *clocks[:1])}))
        return options

    def _calendar(self, members: list[Column]) -> dict[str, str]:
        """Columns that are the parts of a date, by their names, or by their values if unnamed."""
        numeric = [each for each in members if each.kind == "number"]
        found: dict[str, str] = {}
        for part in _PARTS:
            named = (c.name for c in numeric if _is_part(c.name, part, found))
            found |= {part: name} if (name := next(named, None)) else {}
        if "year" in found and "month" in found and "day" in found:
            return {part: name for part, name in found.items() if part != "day_of_year"}
        if found.keys() >= {"year", "day", "hour"} and "day_of_year" not in found:
            found["day_of_year"] = found["day"]
            self._note(
                f"with no month beside it, {found['day']!r} was taken as the day of the year"
            )
        if "year" in found and "day_of_year" in found:
            return {part: name for part, name in found.items() if part not in ("month", "day")}
        if found.keys() >= {"hour", "minute", "second"}:
            return {p: name for p, name in found.items() if p not in ("year", "month", "day")}
        unnamed: dict[str, str] = {}
        parts = [part for part in _PARTS if part != "day_of_year"]
        for i, (part, (low, high), column) in enumerate(
            zip(parts, _PART_RANGES, numeric, strict=False)
        ):
            values = self._numbers(column) if column.name == f"column_{i + 1}" else np.array([-1])
            whole = part == "second" or (values % 1 == 0).all()
            if not (whole and (values >= low).all() and (values <= high).all()):
                break
            unnamed[part] = column.name
        if len(unnamed) < 5:
            return {}
        self._note(f"the first {len(unnamed)} columns were taken as {', '.join(unnamed)}")
        return unnamed
