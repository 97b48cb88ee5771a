"""Time: seconds from an epoch on a scale without leap seconds. UTC is only read and shown.

An instant is a whole number of TAI nanoseconds since 1970-01-01T00:00:00 TAI.
"""

import datetime as dt
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from flightval.core.errors import InputError
from flightval.core.units import parse_quantity

NS_PER_S = 1_000_000_000

Scale = Literal["UTC", "TAI", "TT", "GPS"]
_TAI_AHEAD_NS = {"TAI": 0, "TT": -32_184_000_000, "GPS": 19 * NS_PER_S}
# The instant of 2000-01-01T12:00:00 TT, from which CDF's TT2000 counts.
TT2000_TAI_NS = 946_728_000 * NS_PER_S + _TAI_AHEAD_NS["TT"]

_UNIX_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(\.\d+)?)?)? ?(Z|UTC|[-+]\d\d:\d\d)?"
)


@cache
def _leap_table() -> tuple[np.ndarray, np.ndarray]:
    """Unix times at which TAI - UTC changed, and its new values, both in nanoseconds."""
    import erfa

    rows = [row for row in erfa.leap_seconds.get() if row["year"] >= 1972]
    starts = np.array([f"{row['year']}-{row['month']:02}-01" for row in rows], "datetime64[ns]")
    return starts.astype(np.int64), np.array([round(row["tai_utc"]) * NS_PER_S for row in rows])


def tai_from_unix(unix_ns: np.ndarray | int) -> np.ndarray:
    """Instants of UTC readings counted as Unix time. Before 1972, TAI - UTC is taken as 10 s."""
    starts, offsets = _leap_table()
    return unix_ns + offsets[np.maximum(np.searchsorted(starts, unix_ns, "right") - 1, 0)]


def tai_from_reading(reading_ns: np.ndarray | int, scale: Scale) -> np.ndarray:
    """Instants of readings of a time scale, each counted from 1970-01-01 on that scale."""
    if scale == "UTC":
        return tai_from_unix(reading_ns)
    return np.asarray(reading_ns + _TAI_AHEAD_NS[scale])


def unix_from_tai(tai_ns: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Unix times of instants, and which lie in a leap second (and so repeat second 59)."""
    starts, offsets = _leap_table()
    row = np.maximum(np.searchsorted(starts + offsets - NS_PER_S, tai_ns, "right") - 1, 0)
    unix_ns = tai_ns - offsets[row]
    return unix_ns, (row > 0) & (unix_ns < starts[row])


@dataclass(frozen=True)
class Instant:
    """A moment in absolute time."""

    tai_ns: int

    @classmethod
    def from_utc(cls, written: str | dt.date) -> "Instant":
        """Read ISO 8601. A time with no zone is UTC."""
        text = written.strip() if isinstance(written, str) else written.isoformat()
        match = _ISO.fullmatch(text)
        wrong = InputError(f'{text!r} is not a time of the form "2022-01-12T14:13:35"')
        if not match:
            raise wrong
        date, minute, second, fraction, zone = match.groups("")
        leap = second == "60"
        zone = zone if zone[:1] in ("+", "-") else "Z"
        try:
            stamp = dt.datetime.fromisoformat(
                f"{date}T{minute or '00:00'}:{'59' if leap else second or '00'}{zone}"
            )
        except ValueError:
            raise wrong from None
        if not 1700 <= stamp.year <= 2250:
            raise InputError(f"{text!r} lies outside the years 1700 to 2250")
        unix_ns = (stamp - _UNIX_EPOCH) // dt.timedelta(seconds=1) * NS_PER_S
        tai_ns = int(tai_from_unix(unix_ns)) + leap * NS_PER_S
        if leap and not unix_from_tai(tai_ns)[1]:
            raise InputError(f"{text!r}: there was no leap second then")
        return cls(tai_ns + int(fraction[1:10].ljust(9, "0")))

    @property
    def utc(self) -> str:
        """ISO 8601 to the microsecond, with second 60 where there was one."""
        unix_ns, leap = unix_from_tai((self.tai_ns + 500) // 1000 * 1000)
        text = str(np.datetime64(int(unix_ns) // 1000, "us"))
        return f"{text[:17]}60{text[19:]}Z" if leap else f"{text}Z"


@dataclass(frozen=True)
class Clock:
    """What a series' seconds count from: an absolute epoch, or only a name such as "launch"."""

    name: str = ""
    epoch: Instant | None = None

    def instant(self, time_s: float) -> Instant | None:
        """The absolute time of a reading, if this clock knows it."""
        if self.epoch is None:
            return None
        whole = math.floor(time_s)
        return Instant(self.epoch.tai_ns + whole * NS_PER_S + round((time_s - whole) * NS_PER_S))

    def seconds(self, when: "float | Instant") -> float:
        """The reading of this clock at `when`."""
        if not isinstance(when, Instant):
            return when
        if self.epoch is None:
            raise InputError(
                f"the record's clock has no date, so {when.utc} cannot be placed on it; "
                "give the time in seconds, or the epoch in a profile"
            )
        return (when.tai_ns - self.epoch.tai_ns) / NS_PER_S

    def offset_s(self, other: "Clock") -> float:
        """What to add to a reading of this clock to get that of `other`."""
        if self.epoch is not None and other.epoch is not None:
            return other.seconds(self.epoch)
        if self.name and other.name and self.name != other.name:
            raise InputError(
                f"one series counts from {self.name!r} and the other from {other.name!r}; "
                "give both clocks an epoch in their profiles"
            )
        return 0.0


def parse_time(written: object) -> float | Instant:
    """A date and time, a duration such as "395 s", or a bare number of seconds."""
    if isinstance(written, dt.date):
        return Instant.from_utc(written)
    if isinstance(written, str) and re.match(r"\s*\d{4}-\d\d-", written):
        return Instant.from_utc(written)
    bare = re.fullmatch(r"[-+\d.eE]+", str(written).strip())
    return parse_quantity(f"{written} s" if bare else written, "s")


@dataclass(frozen=True)
class Window:
    """A stretch of time, both ends included. Numbers are seconds on the record's own clock."""

    start: float | Instant = -math.inf
    end: float | Instant = math.inf

    @classmethod
    def parse(cls, written: object) -> "Window":
        """Read ``[start, end]``. None leaves that end open."""
        if isinstance(written, Window):
            return written
        if not isinstance(written, list | tuple) or len(written) != 2:
            raise InputError(f'{written!r} is not a window; write ["395 s", "453 s"]')
        start = -math.inf if written[0] is None else parse_time(written[0])
        end = math.inf if written[1] is None else parse_time(written[1])
        if isinstance(start, Instant) == isinstance(end, Instant):
            cls(start, end).seconds(Clock(epoch=Instant(0)))
        return cls(start, end)

    def seconds(self, clock: Clock) -> tuple[float, float]:
        """Both ends as readings of `clock`."""
        start_s, end_s = clock.seconds(self.start), clock.seconds(self.end)
        if start_s >= end_s:
            raise InputError(f"the window {self} must end after it starts")
        return start_s, end_s

    def __str__(self) -> str:
        return " to ".join(
            each.utc if isinstance(each, Instant) else f"{each:.12g} s"
            for each in (self.start, self.end)
        )
