"""Which columns give each column its time, and how they are read."""

import re
from typing import Any

import numpy as np

from flightval.core.clock import Clock
from flightval.core.documents import check
from flightval.core.errors import InputError, unknown
from flightval.core.units import convert, looks_like_quantity
from flightval.ingest.guess_time import TimeGuesser
from flightval.ingest.labels import seconds_in, split_label
from flightval.ingest.profile import Time
from flightval.ingest.source import Column, Source, listed
from flightval.ingest.timeline import EPOCHS, Timeline, epoch_of, joined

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


class TimeFinder(TimeGuesser):
    """Finds timelines in one file, and shares each between the columns that have it."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._made: dict[tuple[str, str], Timeline] = {}

    def check(self, rule: Time) -> None:
        """Refuse a time whose columns are not there."""
        rule = self._in_group("", rule)
        for name in (*rule.column, *rule.calendar.values()):
            find_column(self.source, name)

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
            rule = rule.model_copy(update=place | ({"epoch": rule.epoch} if rule.epoch else {}))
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


def _check_keys(rule: Time, way: str) -> None:
    """Refuse a setting that would be ignored."""
    given = {key for key, value in rule if value not in (None, (), {}, "")}
    if idle := sorted(given - _ALWAYS - _APPLY[way]):
        raise InputError(f"time.{idle[0]} does not apply to a time given as {way}; leave it out")
