"""Which columns give each column its time: as stated, as the file says, or as a guess."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from flightval.core.clock import NS_PER_S, Clock, Instant
from flightval.core.documents import check
from flightval.core.errors import InputError, unknown
from flightval.core.units import convert, looks_like_quantity
from flightval.ingest.dates import DateSpelling, text_instants
from flightval.ingest.labels import seconds_in, split_label, time_rank
from flightval.ingest.profile import Time
from flightval.ingest.source import NO_INSTANT, Column, Source, listed
from flightval.ingest.timeline import EPOCHS, Timeline, epoch_of, joined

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
_PART_RANGES = ((1900, 2100), (1, 12), (1, 31), (0, 23), (0, 59), (0, 60.999), (0, 999))
# The keys of [time] that mean something for each way of writing it.
_ALWAYS = {"column", "calendar", "rate", "clock", "offset", "zero", "repeats"}
_APPLY = {
    "a rate": {"epoch", "scale"},
    "numbers": {"unit", "wrap", "fill", "epoch", "scale"},
    "dates": {"scale", "zone", "day_first"},
    "times of day": {"scale", "zone", "day_first", "epoch", "year"},
    "calendar fields": {"scale", "zone", "year", "fill", "epoch"},
    "dates with no zone": {"scale", "zone"},
    "the file's own instants": set[str](),
}


def find_column(source: Source, reference: str | int) -> Column:
    """The column with this name, heading or number, or the only one that nearly has it."""
    if reference in source.columns:
        return source.columns[str(reference)]
    shown = [each for each in source.columns.values() if not each.hidden]
    number = re.fullmatch(r"(?:column_)?([0-9]{1,9})", str(reference))
    for same in (
        lambda column: column.label == reference,
        lambda column: _loose(column.name) == _loose(split_label(str(reference))[0]),
    ):
        if len(found := [each for each in shown if same(each)]) == 1:
            return found[0]
    if number and 1 <= int(number[1]) <= len(shown):
        return shown[int(number[1]) - 1]
    if number:
        raise InputError(f"there is no column {number[1]}; it has {len(shown)}, counted from 1")
    raise unknown("column", reference, (each.name for each in shown))


def _loose(name: str) -> str:
    return "".join(name.casefold().split())


def with_option(source: Source, rule: Time, option: str) -> Time:
    """The rule with `--time` in it: a column, "date,time", "stamp (ms)" or a rate, "100 Hz"."""
    place: dict[str, Any] = {"column": (option,)}
    known = any(option in (each.name, each.label) for each in source.columns.values())
    if not known and looks_like_quantity(option) and option.lower().endswith("hz"):
        place = {"rate": check(Time, {"rate": option}).rate}
    elif not known and "," in option:
        place = {"column": tuple(each.strip() for each in option.split(","))}
    elif not known and (unit := split_label(option)[1]) and seconds_in(unit):
        place["unit"] = (unit,)
    return rule.model_copy(update={"column": (), "calendar": {}, "rate": None} | place)


class TimeFinder:
    """Finds timelines in one file, and shares each between the columns that have it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._made: dict[tuple[str, str], Timeline] = {}
        self._guessed: dict[tuple[str, str], list[tuple[int, dict[str, Any]]]] = {}
        self._order = {name: i for i, name in enumerate(source.columns)}

    def timeline(self, column: Column, rule: Time) -> Timeline | None:
        """The time of a column's rows, if it has any."""
        if rule.column or rule.calendar:
            rule = self._in_group(column.group, rule)
            first = find_column(self.source, (*rule.column, *rule.calendar.values())[0])
            if first.group != column.group:  # another table of the same file
                rule = Time(clock=rule.clock, offset=rule.offset, zero=rule.zero)
        if not (rule.column or rule.calendar or rule.rate):
            place = {"column": (column.time,)} if column.time else self._guess(column)
            if place is None:
                return None
            rule = rule.model_copy(update=place)
        key = column.group, repr(rule)
        if key not in self._made:
            self._made[key] = self._make(column.group, rule)
        return self._made[key]

    def _in_group(self, group: str, rule: Time) -> Time:
        """A field that several kinds of record have, such as "time", is each kind's own."""
        columns = self.source.columns

        def own(name: str | int) -> str | int:
            if name in columns or not self.source.separator:
                return name
            others = (each.group for each in columns.values())
            return next((n for g in (group, *others) if (n := f"{g}.{name}") in columns), name)

        calendar = {part: own(name) for part, name in rule.calendar.items()}
        return rule.model_copy(update={"column": (*map(own, rule.column),), "calendar": calendar})

    def _note(self, message: str, about: str = "") -> None:
        self.source.notes.add("guessed", 1, message, about)

    def _make(self, group: str, rule: Time) -> Timeline:
        source = self.source
        columns = tuple(find_column(source, n) for n in (*rule.column, *rule.calendar.values()))
        if any(each.group != group or np.prod(each.shape) != 1 for each in columns):
            raise InputError(f"the time {listed(c.name for c in columns)} must be one value a row")
        epoch_of(rule)
        if rule.rate:
            _check_keys(rule, "a rate")
            names = (source.row_column, f"{group}.{source.row_column}")
            counted = tuple(source.columns[n] for n in names if n and n in source.columns)
            return Timeline("seconds", group, counted, rule)
        if rule.calendar:
            _check_keys(rule, "calendar fields")
            day = rule.calendar.keys() & {"year", "month", "day", "day_of_year"}
            day |= {"year"} if rule.year else set()
            if day not in (
                {"year", "month", "day"},
                {"year", "day_of_year"},
                {"day_of_year"},
                set(),
            ):
                raise InputError("time.calendar needs year, month and day, or day_of_year")
            return Timeline(
                "dated" if "year" in day or rule.epoch else "undated", group, columns, rule
            )
        if columns[0].kind == "instant":
            _check_keys(
                rule, "dates with no zone" if columns[0].naive else "the file's own instants"
            )
            if columns[0].naive and not (rule.zone or rule.scale):
                message = "has no zone, and was taken as UTC; give zone under [time] in a profile"
                self._note(f"{columns[0].name!r} {message}", f"#time {columns[0].name}")
            return Timeline(
                "dated", group, columns[:1], rule, base=columns[0].clock or source.clock
            )
        if any(each.kind == "text" for each in columns) or self._is_compact_date(columns[0], rule):
            return self._of_text(group, columns, rule)
        _check_keys(rule, "numbers")
        return self._of_numbers(group, columns, rule)

    def _is_compact_date(self, column: Column, rule: Time) -> bool:
        """Whether numbers such as 20220112141335 are dates."""
        values = self._numbers(column)
        if rule.unit or rule.epoch or column.unit or not values.size:
            return False
        return bool(((values > 1.95e13) & (values < 2.1e13)).all())

    def _spelling(self, columns: tuple[Column, ...], rule: Time) -> DateSpelling | None:
        samples = [self.source.sample(each.name) for each in columns]
        if not len(samples[0]):
            return DateSpelling("calendar")
        return DateSpelling.of(joined(samples).to_pylist(), rule.day_first)

    def _of_text(self, group: str, columns: tuple[Column, ...], rule: Time) -> Timeline:
        spelling, names = self._spelling(columns, rule), listed(each.name for each in columns)
        if spelling is None:
            cell = joined([self.source.sample(each.name) for each in columns])[0].as_py()
            raise InputError(
                f"{names} holds {cell!r:.60}, which is not a known spelling of a time; name "
                "another column with --time"
            )
        _check_keys(rule, "dates" if spelling.dated else "times of day")
        if rule.year and spelling.form != "day and clock":
            raise InputError(f"time.year does not apply, as {names} has no day of the year")
        if spelling.form == "either way" and not spelling.dated:
            self._note(
                f"the date in {names} may have the day or the month first, so only its time of "
                "day was used; give day_first under [time] in a profile"
            )
        dated = spelling.dated or rule.epoch or rule.year
        return Timeline("dated" if dated else "undated", group, columns, rule, spelling=spelling)

    def _numbers(self, column: Column) -> np.ndarray:
        values = np.asarray(self.source.sample(column.name), float).ravel()
        return values[np.isfinite(values)]

    def _of_numbers(self, group: str, columns: tuple[Column, ...], rule: Time) -> Timeline:
        units_s: list[float | None] = [convert(1.0, unit, "s") for unit in rule.unit]
        units_s = units_s or [seconds_in(each.unit) for each in columns]

        base, first = columns[0].clock or self.source.clock, columns[0]
        if len(columns) > 1:
            if None in units_s:
                raise InputError("a time in several columns needs a unit for each, under [time]")
            kind: Any = "dated" if rule.epoch else "seconds"
            return Timeline(kind, group, columns, rule, tuple(filter(None, units_s)), base=base)
        unit_s = units_s[0]
        if since := re.fullmatch(r"time since (.+)", first.name):  # as `convert` writes it
            base = Clock(since[1], base.epoch)
        if rule.epoch is None and base.epoch is None:
            base = Clock(base.name, self._anchor(first))
        if (
            rule.epoch is None
            and base == Clock()
            and not (first.hidden or first.clock or rule.clock)
        ):
            epoch, unit_s = self._guess_count(first, unit_s)
            rule = rule.model_copy(update={"epoch": epoch})
        if rule.scale and rule.epoch is None:
            raise InputError("time.scale needs time.epoch, the date from which the numbers count")
        unit_s = unit_s or EPOCHS.get((rule.epoch or "").lower(), (0, "", 1.0))[2]
        # Seconds since the year 0 are too many for a float to keep to a microsecond.
        far = abs(epoch_of(rule)[0]) > 3e18 or (unit_s == 86_400 and (rule.epoch or "") in EPOCHS)
        return Timeline("dated" if far else "seconds", group, columns, rule, (unit_s,), base=base)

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

    def _guess_count(self, column: Column, unit_s: float | None) -> tuple[str | None, float | None]:
        """The epoch and the unit of a number that looks like Unix time or a day number."""
        values, name = self._numbers(column), column.name.lower()
        about = f"#time {column.name}"
        if not values.size:
            return None, unit_s
        middle = float(np.median(values))
        if name in ("jd", "mjd"):
            return name, unit_s
        for size_s in (unit_s,) if unit_s else (1.0, 1e-3, 1e-6, 1e-9):
            if 6e8 < middle * size_s < 2.5e9 and (unit_s or middle * size_s > 1e9):
                epoch = "gps" if "gps" in name else "unix"
                unit = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}.get(size_s, column.unit)
                self._note(
                    f"{column.name!r} was taken as {'GPS' if epoch == 'gps' else 'Unix'} time in "
                    f"{unit}; if it is not, give its unit and epoch under [time] in a profile",
                    about,
                )
                return epoch, size_s
        whole = (values % 1 == 0).all() and values.size > 2 and np.median(np.diff(values)) > 1
        days = 25_000 < middle < 60_000 or 715_000 < middle < 750_000
        if unit_s is None and (
            whole or (days and 0 < np.median(np.diff(values[:50], prepend=0)) < 1e-3)
        ):
            self._note(
                f"{column.name!r} has no unit, and was taken as seconds; if it is not, write "
                f'--time "{column.name} (ms)", or give its unit and epoch in a profile',
                about,
            )
        return None, unit_s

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

    def _side_by_side(
        self, members: list[Column], times: list[Column]
    ) -> list[tuple[int, dict[str, Any]]]:
        """Tables that stand side by side, each after its own column of time."""
        following = dict(zip((each.name for each in members), members[1:], strict=False))
        heads = [
            each
            for each in times
            if (after := following.get(each.name)) and after not in times and self._rises(each)
            if each.unit is None or seconds_in(each.unit)
            if re.fullmatch(r"(?i)(time|t)[\W_]*\d*( ?[(\[].*)?", each.name)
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
        for part, pattern in _PARTS.items():
            named = (c.name for c in numeric if re.fullmatch(rf"(?i)(\w+[_ ])?({pattern})", c.name))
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


def _check_keys(rule: Time, way: str) -> None:
    """Refuse a setting that would be ignored."""
    given = {key for key, value in rule if value not in (None, (), {}, "")}
    if idle := sorted(given - _ALWAYS - _APPLY[way]):
        raise InputError(f"time.{idle[0]} does not apply to a time given as {way}; leave it out")
