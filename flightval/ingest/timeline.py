"""From a file's time columns to seconds on a clock."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightval.core.clock import NS_PER_S, Clock, Instant, Scale, tai_from_reading, unix_from_tai
from flightval.core.errors import InputError, located
from flightval.ingest import dates
from flightval.ingest.calibration import Unwrapper, unpack
from flightval.ingest.profile import Time
from flightval.ingest.source import NO_INSTANT, Block, Column, Tally

_DAY_NS = 86_400 * NS_PER_S
# Each named epoch: its date, the scale of the counts from it, and their usual unit in seconds.
EPOCHS: dict[str, tuple[int, Scale, float]] = {
    "unix": (0, "UTC", 1.0),
    "gps": (dates.reading_ns("1980-01-06"), "GPS", 1.0),
    "ccsds": (dates.reading_ns("1958-01-01"), "TAI", 1.0),
    "j2000": (dates.reading_ns("2000-01-01T12:00"), "TT", 1.0),
    "tt2000": (dates.reading_ns("2000-01-01T12:00"), "TT", 1e-9),
    "mjd": (dates.reading_ns("1858-11-17"), "UTC", 86_400.0),
    "jd": (-2_440_587 * _DAY_NS - _DAY_NS // 2, "UTC", 86_400.0),
    "matlab": (-719_529 * _DAY_NS, "UTC", 86_400.0),
    "excel": (dates.reading_ns("1899-12-30"), "UTC", 86_400.0),
}


def epoch_of(rule: Time) -> tuple[int, Scale]:
    """A rule's epoch, as a reading since 1970, and the scale that it is a reading of."""
    epoch = rule.epoch or "unix"
    if epoch.lower() in EPOCHS:
        reading_ns, scale, _ = EPOCHS[epoch.lower()]
        return reading_ns, rule.scale or scale
    if not epoch[:1].isdecimal():
        raise InputError(f"time.epoch: {epoch!r} is neither a date nor one of {', '.join(EPOCHS)}")
    with located("time.epoch"):
        return dates.reading_ns(epoch), rule.scale or "UTC"


@dataclass(frozen=True, eq=False)
class Timeline:
    """The time of one group's rows.

    "seconds" are numbers, kept as written. "dated" stamps are instants and "undated" ones times
    of day; both count from the record's first sample.
    """

    kind: Literal["seconds", "dated", "undated"]
    group: str
    columns: tuple[Column, ...]
    rule: Time
    units_s: tuple[float, ...] = ()
    spelling: dates.DateSpelling | None = None
    base: Clock = Clock()  # noqa: RUF009 (frozen)

    @property
    def name(self) -> str:
        """What to call it in a message."""
        return " + ".join(c.name for c in self.columns if not c.hidden) or self.group or "time"

    @property
    def skips_leap_seconds(self) -> bool:
        """Whether it is a count such as Unix time, which stands still through a leap second."""
        named = (self.rule.epoch or "").lower() in EPOCHS
        return self.kind == "seconds" and named and epoch_of(self.rule)[1] == "UTC"

    def leap_s(self, written_s: Any) -> Any:
        """TAI - UTC at some readings."""
        since_1970_s = np.clip(np.nan_to_num(written_s) + epoch_of(self.rule)[0] / 1e9, -8e9, 8e9)
        reading_ns = np.floor(since_1970_s).astype(np.int64) * NS_PER_S
        return (tai_from_reading(reading_ns, "UTC") - reading_ns) // NS_PER_S

    def clock(self, first: Any) -> tuple[Clock, Any]:
        """The clock, and the stamp at which it reads zero, given the record's first stamp."""
        rule, name = self.rule, self.rule.clock or self.base.name
        offset_ns = round(rule.offset * NS_PER_S)
        if self.kind == "seconds":
            epoch, zero = self.base.epoch, -rule.offset
            if self.skips_leap_seconds:
                epoch = Instant(epoch_of(rule)[0] + int(self.leap_s(first or 0.0)) * NS_PER_S)
            elif rule.epoch:
                epoch = Instant(_instant_ns(*epoch_of(rule)))
        else:
            epoch = self.base.epoch if self.kind == "dated" else None
            zero = (first or 0) if epoch is None else epoch.tai_ns
            epoch = Instant(zero) if self.kind == "dated" else None
            zero -= offset_ns
        clock = Clock(name, epoch)
        if rule.zero is None:
            return clock, zero
        with located("time.zero"):
            later_s = clock.seconds(rule.zero)
        moved = rule.zero if isinstance(rule.zero, Instant) else clock.instant(later_s)
        later = later_s if self.kind == "seconds" else round(later_s * NS_PER_S)
        return replace(clock, epoch=moved), zero + later


def _instant_ns(reading_ns: int, scale: Scale) -> int:
    if abs(reading_ns) > 8.5e18:
        raise InputError("time.epoch must lie between the years 1700 and 2250")
    return int(tai_from_reading(reading_ns, scale))


class Stamps:
    """Reads one timeline's stamps, block after block: float seconds or int64 nanoseconds."""

    def __init__(self, timeline: Timeline, tally: Tally) -> None:
        self.timeline, self._tally = timeline, tally
        self._rows = 0
        self._counter = Unwrapper(timeline.rule.wrap) if timeline.rule.wrap else None
        self._days = Unwrapper(_DAY_NS)
        self._last_day, self._years = np.nan, 0
        self._first_leap_s: int | None = None

    def __call__(self, block: Block) -> np.ndarray:
        line, rule = self.timeline, self.timeline.rule
        if rule.rate:
            count = len(next(iter(block.values())))
            rows = block[line.columns[0].name] if line.columns else self._rows + np.arange(count)
            self._rows += count
            return rows / rule.rate
        raw = [block[column.name] for column in line.columns]
        if line.spelling is not None:
            return self._from_text(joined(raw), line.spelling)
        if line.columns[0].kind == "instant":
            if not (rule.zone or rule.scale):
                return raw[0]
            known = raw[0] != NO_INSTANT
            local_ns = unix_from_tai(np.where(known, raw[0], 0))[0]
            reading_ns = dates.from_zone(local_ns, rule.zone)
            known &= reading_ns != NO_INSTANT
            return np.where(known, tai_from_reading(reading_ns, rule.scale or "UTC"), NO_INSTANT)
        counts = [self._masked(*pair) for pair in zip(raw, line.columns, strict=True)]
        if rule.calendar:
            parts = zip(rule.calendar, counts, strict=True)
            return self._from_parts({part: count.astype(float) for part, count in parts})
        if self._counter is not None:
            counts[0], wraps = self._counter(counts[0].astype(float))
            message = f"{line.name}: the counter wrapped, and was carried on"
            self._tally.add("wrapped", wraps.sum(), message, f"#time {line.name}")
        if line.kind == "dated":
            return dates.from_counts(counts, list(line.units_s), *epoch_of(rule))
        seconds = [_in_seconds(*pair) for pair in zip(counts, line.units_s, strict=True)]
        return self._without_leaps(sum(seconds[1:], seconds[0]))

    def _masked(self, raw: Any, column: Column) -> np.ndarray:
        column = replace(column, fill=column.fill + self.timeline.rule.fill)
        if isinstance(raw, np.ndarray) and raw.dtype.kind in "iu":
            untouched = not column.fill and all(each is None for each in column.valid)
            if untouched and (column.scale, column.offset) == (1, 0):
                return raw.ravel()  # as floats, nanoseconds would lose their last digits
        return unpack(raw, column, lambda *_: None).ravel()

    def _without_leaps(self, written_s: np.ndarray) -> np.ndarray:
        if not self.timeline.skips_leap_seconds:
            return written_s
        known = written_s[np.isfinite(written_s)]
        if not known.size:
            return written_s
        if self._first_leap_s is None:
            self._first_leap_s = int(self.timeline.leap_s(known[0]))
        if (
            self.timeline.leap_s(np.array([np.min(known), np.max(known)])) == self._first_leap_s
        ).all():
            return written_s
        leaps_s = self.timeline.leap_s(written_s) - self._first_leap_s
        message = "stamps beyond a leap second, which their count leaves out, were moved by it"
        self._tally.add(
            "leap second", np.count_nonzero(leaps_s), message, f"#time {self.timeline.name}"
        )
        return written_s + leaps_s

    def _from_text(self, cells: Any, spelling: dates.DateSpelling) -> np.ndarray:
        rule = self.timeline.rule
        if spelling.dated:
            return dates.text_instants(cells, spelling, rule.scale or "UTC", rule.zone)
        return self._from_parts(spelling.parts(cells))

    def _from_parts(self, parts: dates.Parts) -> np.ndarray:
        rule = self.timeline.rule
        if "day_of_year" in parts and "year" not in parts:
            new_years = self._new_years(parts["day_of_year"])
            if rule.year is None and new_years.any():
                raise InputError("it runs over New Year; give the year under [time] in a profile")
            if rule.year is not None:
                parts["year"] = rule.year + new_years
        elif "year" not in parts and rule.year is not None:
            parts["year"] = np.full(len(parts["month"]), float(rule.year))
        if "year" in parts:
            return dates.instants(parts, rule.scale or "UTC", rule.zone)
        day_ns = dates.within_day_ns(parts)
        if "day_of_year" in parts:
            day_ns += np.round(parts["day_of_year"] * _DAY_NS)
        elif "hour" in parts:
            day_ns = self._days(day_ns)[0]
        known = np.abs(day_ns) < 1e18
        day_ns = np.where(known, day_ns, 0).astype(np.int64)
        if self.timeline.kind == "dated":  # times of day, on the date that `epoch` gives
            midnight_ns, scale = epoch_of(rule)
            day_ns = tai_from_reading(dates.from_zone(day_ns + midnight_ns, rule.zone), scale)
        return np.where(known, day_ns, NO_INSTANT)

    def _new_years(self, days: np.ndarray) -> np.ndarray:
        """How many New Years have passed at each day of the year."""
        known = np.flatnonzero((days >= 1) & (days < 367))
        steps = np.zeros(days.size)
        change = np.diff(days[known], prepend=self._last_day)
        steps[known] = (change < -300) * 1.0 - (change > 300)
        passed = self._years + np.cumsum(steps)
        if known.size:
            self._last_day, self._years = days[known[-1]], passed[-1]
        return passed


def joined(columns: list[Any]) -> Any:
    """Columns of text, such as a date and a time of day, as one."""
    texts = [_digits(each) if isinstance(each, np.ndarray) else each for each in columns]
    if len(texts) == 1:
        return texts[0]
    return pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, texts), " ")


def _digits(numbers: np.ndarray) -> Any:
    """Numbers such as 20240329101500.25 as text, with no exponent."""
    known = np.abs(numbers) < 1e15
    hundredths = np.round(np.where(known, numbers, 0) * 100.0).astype(np.int64)
    text = pc.cast(pa.array(hundredths, mask=~known), pa.string())
    return pc.replace_substring_regex(pc.binary_replace_slice(text, -2, -2, "."), r"\.00$", "")


def _in_seconds(counts: np.ndarray, unit_s: float) -> np.ndarray:
    # Dividing by 1000 gives the nearest number; multiplying by 0.001 may not.
    if unit_s < 1 and abs(1 / unit_s - round(1 / unit_s)) < 1e-6:
        return counts / float(round(1 / unit_s))
    return counts.astype(float, copy=False) if unit_s == 1 else counts * float(unit_s)


def is_known(stamps: np.ndarray) -> np.ndarray:
    """Which rows have a time."""
    return stamps != NO_INSTANT if stamps.dtype.kind == "i" else np.isfinite(stamps)
