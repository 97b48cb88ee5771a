"""Dates and times of day, in text or in parts, as instants."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightval.core.clock import NS_PER_S, Scale, tai_from_reading, unix_from_tai
from flightval.core.errors import InputError
from flightval.ingest.source import NO_INSTANT
from flightval.ingest.text.cells import to_numpy

Parts = dict[str, np.ndarray]  # floats, NaN where unreadable

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_CLOCK = (
    rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?){_FRACTION})?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r" ?(?P<zone>z|(?:utc?|gmt)?(?: ?[-+]\d\d?(?::?\d\d)?)?)"
_THEN = rf"(?:(?:t|_|,? +|, ?| at |[-/:]){_CLOCK})?{_ZONE}"
# Each is understood alike by Python's re and by arrow's RE2.
_FORMS = {
    "calendar": rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}{_THEN}",
    "ordinal": rf"{_YEAR}[-/:](?P<day_of_year>\d{{3}}){_THEN}",
    "compact": rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)[t_ -]?(?P<hour>\d\d):?(?P<minute>\d\d):?"
    rf"(?P<second>\d\d){_FRACTION}{_ZONE}",
    "either way": rf"(?P<first>\d\d?)[-/](?P<next>\d\d?)[-/]{_SHORT_YEAR}{_THEN}",
    "dotted": rf"(?P<first>\d\d?)\. ?(?P<next>\d\d?)\. ?{_SHORT_YEAR}{_THEN}",
    "day, name": rf"{_WEEKDAY}{_DAY}\.?[-/ ]?{_NAME}[-/, ]*{_SHORT_YEAR}{_THEN}",
    "name, day": rf"{_WEEKDAY}{_NAME}[- ]+{_DAY}[-, ]+{_YEAR}{_THEN}",
    "year, name": rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}{_THEN}",
    "ctime": rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    "day and clock": rf"(?P<day_of_year>\d{{1,3}})[:/ -](?P<hour>\d\d):(?P<minute>\d\d):"
    rf"(?P<second>\d\d){_FRACTION}",
    "clock": rf"{_CLOCK}{_ZONE}",
    "long clock": rf"(?P<hour>\d{{3,}}):(?P<minute>\d\d):(?P<second>\d\d){_FRACTION}",
    "minutes": r"(?P<minute>\d+):(?P<second>\d\d)[.,](?P<fraction>\d+)",
}
_PATTERNS = {name: re.compile(pattern, re.IGNORECASE) for name, pattern in _FORMS.items()}
_UNDATED = ("day and clock", "clock", "long clock", "minutes")


def form_of(cell: str) -> str | None:
    """Which spelling of a date or a time a trimmed cell has, if any."""
    if not 3 < len(cell) < 64:
        return None
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(cell)), None)


@dataclass(frozen=True)
class DateSpelling:
    """How a column writes its dates. `day_first` is None where that could not be told."""

    form: str
    day_first: bool | None = None

    @classmethod
    def of(cls, cells: list[str], day_first: bool | None = None) -> "DateSpelling | None":
        """The spelling that most of these cells have, if most have one."""
        cells = [cell.strip() for cell in cells if cell and cell.strip()]
        some = cells[:: len(cells) // 50 + 1]
        forms = [form for form in map(form_of, some) if form]
        if 2 * len(forms) <= len(some):
            return None
        form = max(sorted(set(forms)), key=forms.count)
        if form not in ("either way", "dotted") or day_first is not None:
            return cls(form, day_first)
        found = [match for match in map(_PATTERNS[form].fullmatch, cells) if match]
        pairs = [(int(match["first"]), int(match["next"])) for match in found]
        for_day, for_month = (sum(pair[i] > 12 for pair in pairs) for i in (0, 1))
        if for_day != for_month:
            return cls(form, for_day > for_month)
        if form == "dotted" or all(first == second for first, second in pairs):
            return cls(form, True)
        if len(set(pairs)) > 1 or not found[0]["hour"]:
            raise InputError(
                f"{found[0][0]!r} may have the day or the month first; say which with "
                "day_first = true or false under [time] in a profile"
            )
        return cls(form)

    @property
    def dated(self) -> bool:
        """Whether it tells the day, and not only the time within one."""
        unsure = self.form == "either way" and self.day_first is None
        return not (unsure or self.form in _UNDATED)

    def parts(self, cells: Any) -> Parts:
        """The fields of each cell. "zone" is in minutes east, and NaN where none is written."""
        found = pc.extract_regex(
            pc.utf8_lower(pc.utf8_trim_whitespace(cells)), f"^{_FORMS[self.form]}$"
        )
        if isinstance(found, pa.ChunkedArray):
            found = found.combine_chunks()
        texts = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
        parts = {}
        for name, text in texts.items():
            if name in _WORDS:
                kinds = text.fill_null("").dictionary_encode()
                known = np.array([_WORDS[name](each) for each in kinds.dictionary.to_pylist()])
                parts[name] = known[kinds.indices.to_numpy()].astype(float)
            else:
                digits = pc.binary_join_element_wise("0." if name == "fraction" else "0", text, "")
                parts[name] = to_numpy(pc.cast(digits, pa.float64()), np.nan)
        if "name" in parts:
            parts["month"] = parts.pop("name")
        if "first" in parts:
            pair = parts.pop("first"), parts.pop("next")
            parts["day"], parts["month"] = pair if self.day_first else pair[::-1]
        if "half" in parts:
            half = parts.pop("half")
            parts["hour"] = np.where(np.isnan(half), parts["hour"], parts["hour"] % 12 + half)
        if not self.dated:
            parts = {n: part for n, part in parts.items() if n not in ("year", "month", "day")}
        return parts


def zone_minutes(text: str) -> float:
    """How far east of Greenwich a zone such as "+02:00" is; NaN for no zone."""
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if match is None:
        return 0.0 if text else np.nan
    return int(f"{match[1]}1") * (60.0 * int(match[2]) + int(match[3] or 0))


_WORDS: Mapping[str, Any] = {
    "zone": zone_minutes,
    "half": lambda half: {"a": 0, "p": 12}.get(half, np.nan),
    "name": lambda name: _MONTHS.index(name) + 1 if name else np.nan,
}


def within_day_ns(parts: Parts) -> np.ndarray:
    """Nanoseconds since midnight, as floats, which hold a day's worth exactly."""
    weights = {"hour": 3600e9, "minute": 60e9, "second": 1e9, "fraction": 1e9}
    weights |= {"millisecond": 1e6, "microsecond": 1e3}
    total = np.zeros(len(next(iter(parts.values()))))
    for name in weights.keys() & parts.keys():
        total += np.round(parts[name] * weights[name])
    for name, limit in (("minute", 60), ("second", 61)):
        if name in parts and "hour" in parts:
            total[(parts[name] < 0) | (parts[name] >= limit)] = np.nan
    return total


def instants(parts: Parts, scale: Scale = "UTC", zone: str | None = None) -> np.ndarray:
    """The instants of calendar fields. An impossible date, such as a fill value, gives none."""
    day_ns = within_day_ns(parts)
    year = parts["year"]
    ordinal = "day_of_year" in parts
    month = np.ones_like(year) if ordinal else parts["month"]
    day = parts["day_of_year" if ordinal else "day"]
    year = np.where(year < 57, year + 2000, np.where(year < 100, year + 1900, year))
    good = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1)
    good &= (day < 367) & (day_ns >= 0) & (day_ns < 86_401e9)
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    start, end = (
        (months + more).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for more in (0, 12 if ordinal else 1)
    )
    day = np.where(good, day, 1)
    days = start + day.astype(np.int64) - 1
    good &= days < end
    leap = good & (parts.get("second", np.zeros_like(day)) >= 60)
    reading_ns = days * 86_400 * NS_PER_S + np.round(day % 1 * 86_400e9).astype(np.int64)
    reading_ns += np.where(good, day_ns, 0).astype(np.int64) - leap * NS_PER_S

    east_min = parts.get("zone", np.full(day.size, np.nan))
    plain_ns = from_zone(reading_ns, zone)
    written_ns = reading_ns - np.nan_to_num(east_min).astype(np.int64) * 60 * NS_PER_S
    reading_ns = np.where(np.isnan(east_min), plain_ns, written_ns)
    good &= reading_ns != NO_INSTANT
    tai_ns = tai_from_reading(np.where(good, reading_ns, 0), scale) + leap * NS_PER_S
    if leap.any():
        # A logger that rounds 59.9996 up writes second 60 too, and means the next minute.
        rounded = (parts["second"] == 60) & (parts.get("fraction", 0) == 0)
        good &= ~leap | rounded | unix_from_tai(tai_ns)[1]
    return np.where(good, tai_ns, NO_INSTANT)


def from_zone(local_ns: np.ndarray, zone: str | None) -> np.ndarray:
    """UTC readings of local ones. The hour that a change of summer time repeats gives none."""
    if not zone:
        return local_ns
    if re.fullmatch(r"(?i)z|(utc|gmt)? ?([-+]\d\d?(:?\d\d)?)?", zone):
        return local_ns - int(zone_minutes(zone)) * 60 * NS_PER_S
    import pandas as pd

    try:
        local = pd.DatetimeIndex(local_ns.view("datetime64[ns]"))
        return local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").asi8
    except (KeyError, ValueError, OSError, IndexError):
        raise InputError(f'unknown zone {zone!r}; write "+02:00" or "Europe/Paris"') from None


def from_datetime64(stamps: np.ndarray, scale: Scale = "UTC") -> np.ndarray:
    """The instants of numpy dates."""
    years = stamps.astype("datetime64[Y]").astype(np.int64) + 1970
    good = ~np.isnat(stamps) & (years >= 1700) & (years <= 2250)
    reading_ns = np.where(good, stamps.astype("datetime64[ns]").astype(np.int64), 0)
    return np.where(good, tai_from_reading(reading_ns, scale), NO_INSTANT)


def from_counts(
    counts: list[np.ndarray], units_s: list[float], epoch_ns: int, scale: Scale
) -> np.ndarray:
    """The instants of counts from an epoch, which is a reading of `scale` since 1970.

    In UTC, counts leave leap seconds out, except within a day that is counted apart.
    """
    parts_s = [count.astype(float) * unit_s for count, unit_s in zip(counts, units_s, strict=True)]
    good = np.abs(sum(parts_s) + epoch_ns / NS_PER_S) < 8.5e9
    epoch_s, rest_ns = divmod(epoch_ns, NS_PER_S)
    parts_ns = []
    for count, unit_s in zip(counts, units_s, strict=True):
        count = np.where(good, count, 0)
        whole = count if count.dtype.kind in "iu" else np.floor(count)
        unit_ns = unit_s * NS_PER_S
        # Integers may overflow on the way, and wrap back to the true sum.
        if abs(unit_ns - round(unit_ns)) < 1e-9 * unit_ns:
            part_ns = whole.astype(np.int64) * round(unit_ns)
            if whole is not count:
                part_ns += np.round((count - whole) * unit_ns).astype(np.int64)
            parts_ns.append(part_ns)
        else:
            parts_ns.append(np.round(count * unit_ns).astype(np.int64))
    start_ns = np.array([epoch_s]) * NS_PER_S + rest_ns
    if len(counts) > 1 and units_s[0] == 86_400:
        tai_ns = tai_from_reading(start_ns + parts_ns[0], scale) + sum(parts_ns[1:])
    else:
        tai_ns = tai_from_reading(start_ns + sum(parts_ns), scale)
    return np.where(good, tai_ns, NO_INSTANT)


def reading_ns(text: str) -> int:
    """A date as nanoseconds since 1970 on its own scale, with no leap seconds. Any year will do."""
    match = re.fullmatch(
        r"(?i)(\d{1,4})-(\d\d?)-(\d\d?)(?:[t ]+(\d\d?)(?::(\d\d?))?(?::(\d\d?(?:\.\d*)?))?)?"
        + _ZONE,
        text.strip(),
    )
    try:
        if match is None:
            raise ValueError
        day = np.datetime64(f"{int(match[1]):04}-{int(match[2]):02}-{int(match[3]):02}", "D")
    except ValueError:
        raise InputError(f'{text!r} is not a time of the form "2022-01-12T14:13:35"') from None
    minutes = int(day.astype(np.int64)) * 1440 + int(match[4] or 0) * 60 + int(match[5] or 0)
    minutes -= int(np.nan_to_num(zone_minutes(match["zone"])))
    return minutes * 60 * NS_PER_S + round(float(match[6] or 0) * NS_PER_S)


def text_instants(cells: Any, spelling: DateSpelling, scale: Scale, zone: str | None) -> np.ndarray:
    """The instants of an arrow array of dates."""
    if spelling.form == "calendar" and zone is None:
        for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            try:
                stamps = pc.cast(cells, kind).cast(pa.int64())
            except pa.ArrowInvalid:
                continue
            return from_datetime64(to_numpy(stamps, NO_INSTANT).view("datetime64[ns]"), scale)
    return instants(spelling.parts(cells), scale, zone)
