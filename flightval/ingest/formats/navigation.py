"""CCSDS tracking (TDM), attitude (AEM) and orbit (OEM) messages."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from flightval.core.errors import InputError, located
from flightval.ingest import dates
from flightval.ingest.profile import Profile
from flightval.ingest.source import NO_INSTANT, ArraySource, Column
from flightval.ingest.text.messages import Segment, read_message

MOST_SEGMENTS = 5000

# What each time system is read as, and how far off that may be.
_SCALES: dict[str, tuple[Any, str]] = {name: (name, "") for name in ("UTC", "TAI", "TT", "GPS")}
_SCALES |= {"TDB": ("TT", "2 ms"), "UT1": ("UTC", "0.9 s")}
_ANGLES = {"AZEL": ("azimuth", "elevation"), "RADEC": ("right_ascension", "declination")}
_TRACKING_UNITS = {
    r"ANGLE_\d": "deg",
    r"DOPPLER_(INSTANTANEOUS|INTEGRATED)": "km/s",
    r"(RECEIVE|TRANSMIT)_FREQ(_\d)?": "Hz",
    r"TRANSMIT_FREQ_RATE_\d": "Hz/s",
    r"CLOCK_BIAS|DOR|VLBI_DELAY": "s",
    r"TROPO_(DRY|WET)": "m",
    "PRESSURE": "hPa",
    "TEMPERATURE": "K",
    "RHUMIDITY": "%",
    "RCS": "m2",
}
_BODY = re.compile(r"SC_BODY|INSTRUMENT|STARTRACKER|GYRO|ACTUATOR|SENSOR|IMU|[CD]SS|TAM|ACC|AST")

# The channels of a row: name, unit and number of components.
Parts = tuple[tuple[str, str, int], ...]
_ORBIT: Parts = (("position", "km", 3), ("velocity", "km/s", 3), ("acceleration", "km/s2", 3))
_TURN: Parts = (("attitude", "", 4),)
_EULER: Parts = (("euler_angles", "deg", 3),)
_RATE: Parts = (("rate", "deg/s", 3),)
_SPIN: Parts = tuple((n, "deg", 1) for n in ("right_ascension", "declination", "spin_angle"))
_SPIN += (("spin_rate", "deg/s", 1),)
_MOMENTUM: Parts = (("momentum_right_ascension", "deg", 1), ("momentum_declination", "deg", 1))
_NUTATION: Parts = (("nutation", "deg", 1), ("nutation_period", "s", 1))
_ATTITUDES: dict[str, Parts] = {
    "QUATERNION": _TURN,
    "QUATERNION/DERIVATIVE": (*_TURN, ("attitude_rate", "1/s", 4)),
    "QUATERNION/RATE": _TURN + _RATE,
    "QUATERNION/ANGVEL": _TURN + _RATE,
    "EULER_ANGLE": _EULER,
    "EULER_ANGLE/RATE": _EULER + _RATE,
    "EULER_ANGLE/ANGVEL": _EULER + _RATE,
    "EULER_ANGLE/DERIVATIVE": (*_EULER, ("euler_rates", "deg/s", 3)),
    "SPIN": _SPIN,
    "SPIN/NUTATION": (*_SPIN, *_NUTATION, ("nutation_phase", "deg", 1)),
    "SPIN/NUTATION_MOM": (*_SPIN, *_MOMENTUM, ("nutation_rate", "deg/s", 1)),
}


class MessageSource(ArraySource):
    """Each of several segments has its own channels, "segment_2.range", so none is bridged."""

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        kind, self._version, segments = read_message(path, self.notes)
        self.format = f"CCSDS {kind}"
        if len(segments) > MOST_SEGMENTS:
            raise InputError(f"it has over {MOST_SEGMENTS:,} segments; split it")
        add = {"TDM": self._tracking, "AEM": self._attitude, "OEM": self._orbit}[kind]
        for number, segment in enumerate(segments, 1):
            self._prefix, self._meta = f"segment_{number}." * (len(segments) > 1), segment.meta
            before = dict(self.columns)
            try:
                with located(f"segment {number}"):
                    if "lost" in segment.meta:
                        raise InputError(f"its metadata are damaged at {segment.meta['lost']}")
                    add(segment)
            except InputError as error:
                self.columns = before
                self.notes.add("left out", 1, str(error))
            self.notes.add("left out", segment.covariances, "covariances are not read", "#file")
        if not any(self.rows[each.group] for each in self.columns.values()):
            why = "".join(f"; {each.message}" for each in self.notes.problems()[:3])
            raise InputError(f"it holds no data that can be read{why}")

    def _stated(self, key: str, choices: Any, default: str | None = None) -> str:
        value = self._meta.get(key, default or "").upper()
        if value not in choices:
            raise InputError(f"{key} is {value!r:.40}, and must be one of {', '.join(choices)}")
        return value

    def _table(self, key: str, rows: list[list[str]], widths: tuple[int, ...]) -> np.ndarray:
        """Adds the time of some rows, and gives their numbers."""
        self._group, system = self._prefix + (key or "states"), self._stated("TIME_SYSTEM", _SCALES)
        scale, off_by = _SCALES[system]
        message = f"times in {system} were taken as {scale}, which is within {off_by}"
        self.notes.add("guessed", bool(off_by), message, self._group)
        usual = Counter(len(row) - 1 for row in rows if len(row) - 1 in widths).most_common(1)
        width = usual[0][0] if usual else widths[0]
        kept = [(row[0], own) for row in rows if (own := _numbers(row[1:], width, widths))]
        tai_ns = _instants([date for date, _ in kept], scale)
        self._time = f"{self._group}.epoch"
        self.hold(Column(self._time, kind="instant", group=self._group, hidden=True), tai_ns)
        what = f"{self._group}: rows that are not a date and {width} numbers were dropped"
        self.notes.add("broken row", len(rows) - len(kept), what, self._group)
        ends = [self._meta.get(f"USEABLE_{each}_TIME", "") for each in ("START", "STOP")]
        start, stop = _instants(ends, scale)
        beyond = (tai_ns < start) | ((tai_ns > stop) & (stop != NO_INSTANT))
        what = f"{self._group}: rows lie outside the span that it calls useable; they were kept"
        self.notes.add("doubtful", (beyond & (tai_ns != NO_INSTANT)).sum(), what, self._group)
        return np.array([own for _, own in kept]).reshape(-1, width)

    def _add(self, name: str, unit: str | None, values: np.ndarray, **about: Any) -> None:
        about |= {"group": self._group, "time": self._time, "shape": values.shape[1:]}
        self.hold(Column(self._prefix + name, unit, **about), values)

    def _say(self, kind: str, name: str, what: str) -> None:
        self.notes.add(kind, 1, f"{self._prefix}{name}: {what}", self._prefix + name)

    def _number(self, key: str) -> float:
        if not (found := _numbers([self._meta.get(key, "0")], 1, (1,))):
            raise InputError(f"{key} is not a number")
        return found[0]

    def _tracking(self, segment: Segment) -> None:
        meta, angles = self._meta, self._meta.get("ANGLE_TYPE", "").upper()
        for key, rows in segment.rows.items():
            values, name, frame = self._table(key, rows, (1,))[:, 0], key.lower(), ""
            unit = next((u for p, u in _TRACKING_UNITS.items() if re.fullmatch(p, key)), None)
            if key in ("ANGLE_1", "ANGLE_2"):
                name = _ANGLES.get(angles, ("angle_1", "angle_2"))[key == "ANGLE_2"]
                frame = meta.get("REFERENCE_FRAME", "") if angles in _ANGLES else angles
            if key == "RANGE":
                unit = self._range_unit(values)
            if key.startswith("RECEIVE_FREQ"):
                values = values + self._number("FREQ_OFFSET")
            subject = re.sub(r"_(INSTANTANEOUS|INTEGRATED|FREQ(_\d)?)$", "", key)
            correction = self._number(f"CORRECTION_{subject}")
            if correction and self._stated("CORRECTIONS_APPLIED", ("YES", "NO")) == "NO":
                values = values + correction
                self._say("corrected", name, f"its correction of {correction:g} was added")
            self._add(name, unit, values, frame=frame)

    def _range_unit(self, values: np.ndarray) -> str | None:
        unit = {"KM": "km", "S": "s"}.get(self._stated("RANGE_UNITS", ("KM", "S", "RU"), "km"))
        path, modulus = self._meta.get("PATH", "not stated"), self._number("RANGE_MODULUS")
        what = f"it is as written, for the signal path {path:.20}; check whether it is one way"
        self._say("convention", "range", what + f". It wraps at {modulus:g}" * bool(modulus))
        if unit is None:
            self._say("unknown unit", "range", "range units need a scale; give it in a profile")
        if unit == "s" and values.size and np.median(values) > 1000:
            what = "it is declared in seconds, which puts the craft beyond the Sun; is it in km?"
            self._say("doubtful", "range", f"{what} If so, give that unit in a profile")
        return unit

    def _orbit(self, segment: Segment) -> None:
        table = self._table("", segment.rows.get("", []), (6, 9))
        frame, centre = (self._meta.get(key, "") for key in ("REF_FRAME", "CENTER_NAME"))
        frame += f" about {centre}" if centre.upper() not in ("", "EARTH") else ""
        for (name, unit, _), values in zip(
            _ORBIT, np.hsplit(table, table.shape[1] // 3), strict=False
        ):
            self._add(name, unit, values, frame=frame)

    def _attitude(self, segment: Segment) -> None:
        meta, parts = self._meta, _ATTITUDES[self._stated("ATTITUDE_TYPE", _ATTITUDES)]
        table = self._table("", segment.rows.get("", []), (sum(each[2] for each in parts),))
        modern = not self._version.startswith("1")  # version 2 fixes what version 1 must state
        frames = [meta.get(f"REF_FRAME_{each}", "") for each in "AB"]
        if self._stated("ATTITUDE_DIR", ("A2B", "B2A"), "A2B" * modern) == "B2A":
            frames.reverse()
        backwards = bool(_BODY.match(frames[0].upper())) and not _BODY.match(frames[1].upper())
        reference, body = frames[::-1] if backwards else frames
        for name, unit, size in parts:
            values, table = table[:, :size], table[:, size:]
            about: dict[str, Any] = {"frame": reference}
            if size == 4:
                if self._stated("QUATERNION_TYPE", ("FIRST", "LAST"), "LAST" * modern) == "LAST":
                    values = np.roll(values, 1, axis=1)
                values = values * [1, -1, -1, -1] if backwards else values
                about["components"] = ("w", "x", "y", "z")
                self._say("convention", name, f"w, x, y, z turn {body} vectors into {reference}")
            elif name == "rate":
                stated = meta.get("RATE_FRAME", meta.get("ANGVEL_FRAME", ""))
                about["frame"] = meta.get(stated, stated)
            elif size == 3:
                about = {"components": ("first", "second", "third")}
                order = meta.get("EULER_ROT_SEQ", "not stated")
                self._say(
                    "convention", name, f"from {frames[0]} to {frames[1]}, in the order {order}"
                )
            self._add(name, unit, values[:, 0] if size == 1 else values, **about)


def _numbers(cells: list[str], width: int, widths: tuple[int, ...]) -> list[float]:
    """`width` numbers, or none if the row is broken. Accelerations may be there or not."""
    try:
        values = [float(each.replace("D", "E").replace("_", "?")) for each in cells]
    except ValueError:
        return []
    return (values + [np.nan] * width)[:width] if len(values) in widths else []


def _instants(texts: list[str], scale: Any) -> np.ndarray:
    found = np.full(len(texts), NO_INSTANT)
    cells = pa.array([text if text.count(":") == 2 else "" for text in texts], pa.string())
    for form in ("calendar", "ordinal") if texts else ():
        tai_ns = dates.instants(dates.DateSpelling(form).parts(cells), scale)
        found = np.where(found == NO_INSTANT, tai_ns, found)
    return found


open_file = MessageSource
