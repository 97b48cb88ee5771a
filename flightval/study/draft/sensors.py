"""Guessing, from names, units and sizes, what a record's channels measure."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from flightval.core.units import convert, converts
from flightval.ingest.survey import Summary


@dataclass(frozen=True)
class Sensor:
    """A kind of measurement. With `by_unit`, its unit alone gives it away."""

    name: str
    unit: str
    words: str
    by_unit: bool = False


# The first that fits counts.
SENSORS = (
    Sensor("magnetometer", "T", r"mag|magn\w*|fgm|b", by_unit=True),
    Sensor("gyro", "rad/s", r"gyr\w*|omega|(angular|body|spin|roll|pitch|yaw) (rate|vel\w*)", True),
    Sensor("accelerometer", "m/s2", r"acc|accel\w*", by_unit=True),
    Sensor("force", "N", r"force|tension|load|thrust", by_unit=True),
    Sensor("range", "m", r"range|rng|rg|slant"),
    Sensor("azimuth", "rad", r"az|azi|azim\w*"),
    Sensor("elevation", "rad", r"el|elev\w*"),
    Sensor("speed", "m/s", r"speed|vel|velocity"),
    Sensor("altitude", "m", r"alt|altitude|height|elev\w*"),
    Sensor("angle", "rad", r"angle|theta|phi|roll|pitch|yaw|tilt|libration|coning|nutation"),
    Sensor("length", "m", r"length|position|pos|displacement|distance"),
)
_AXES = ("x", "y", "z"), ("1", "2", "3"), ("roll", "pitch", "yaw")
_EARTH_FIELD_T, _GRAVITY_M_PER_S2 = 4e-5, 9.81


@dataclass(frozen=True)
class Signal:
    """One channel, or three columns that make a vector. `guessed_unit` is for one with none."""

    name: str
    columns: tuple[Summary, ...]
    sensor: str | None
    grouped: bool = False
    guessed_unit: str | None = None

    @property
    def unit(self) -> str | None:
        """Stated, or else guessed."""
        return self.guessed_unit or self.columns[0].unit

    @property
    def is_image(self) -> bool:
        """Whether each sample is a picture."""
        return len(self.columns[0].shape) == 2

    @property
    def varies(self) -> bool:
        """Whether there is anything to look at."""
        return any(each.min < each.max for each in self.columns)


def words(name: str) -> list[str]:
    """Of "accelX_raw" or "Bx": accel, x, raw; b, x."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)", " ", name).casefold().replace("_", " ")
    spaced = re.sub(r"\b(mag|acc|accel|gyr|gyro|[bfgmvw])([xyz])\b", r"\1 \2", spaced)
    return re.findall(r"\w+", spaced)


def signals(
    summaries: Sequence[Summary], channels: Sequence[str], *, regroup: bool
) -> list[Signal]:
    """Of a record's `channels`. With `regroup`, vectors are formed and missing units guessed."""
    parts: dict[str, list[Summary]] = {name: [] for name in channels}
    for each in summaries:
        parts[each.name if each.name in parts else each.name.rpartition("[")[0]].append(each)
    scalars = {n: own[0] for n, own in parts.items() if own[0].name == n and not own[0].shape}
    vectors = {own[0].name: (n, own) for n, own in _vectors(scalars)} if regroup else {}
    taken = {each.name for _, own in vectors.values() for each in own}
    found: list[Signal] = []
    for channel, own in parts.items():
        if channel in taken and channel not in vectors:
            continue
        name, columns = vectors.get(channel, (channel, tuple(own)))
        while channel in vectors and name in (*parts, *(each.name for each in found)):
            name += "_vector"
        sensor = _sensor(name if channel in vectors else " ".join(words(name)), columns[0].unit)
        # The draft uses only the first of a kind, and a guess that nothing needs is only a risk.
        needed = regroup and not any(each.sensor == sensor and each.varies for each in found)
        unit = _guess_unit(sensor, columns) if needed and columns[0].unit is None else None
        found.append(Signal(name, columns, sensor, channel in vectors, unit))
    return found


def _vectors(scalars: Mapping[str, Summary]) -> Iterator[tuple[str, tuple[Summary, ...]]]:
    """Three columns whose names differ only in an axis."""
    # "az" is an azimuth, unless there are an "ax" and an "ay" too.
    spelt = ((re.sub(r"\ba([xyz])\b", r"accel \1", " ".join(words(n))), n) for n in scalars)
    free = {tuple(text.split()): scalars[name] for text, name in spelt}
    for axes in _AXES:
        for first, place in [(w, i) for w in free for i, word in enumerate(w) if word == axes[0]]:
            keys = [(*first[:place], axis, *first[place + 1 :]) for axis in (*axes, "4", "w")]
            own = [free[key] for key in keys if key in free]
            if len(own) != 3 or not all(key in free for key in keys[:3]):
                continue
            name = "_".join(first[:place] + first[place + 1 :]) or "vector"
            if axes[0] != "x" and _sensor(name, own[0].unit) not in ("gyro", "magnetometer"):
                continue  # three strain gauges, or three angles, are no vector
            if len({(each.unit, each.time) for each in own}) == 1:
                yield name, tuple(free.pop(key) for key in keys[:3])


def _sensor(name: str, unit: str | None) -> str | None:
    text = name.replace("_", " ")
    fitting = [each for each in SENSORS if unit in (None, "count") or converts(unit, each.unit)]
    named = (each for each in fitting if re.search(rf"\b({each.words})\b", text))
    plain = (each for each in fitting if each.by_unit and unit not in (None, "count"))
    return next((each.name for each in (*named, *plain)), None)


def _guess_unit(sensor: str | None, columns: Sequence[Summary]) -> str | None:
    """Only where the size of the numbers tells."""
    peak = max(max(abs(each.min), abs(each.max)) for each in columns)
    if sensor in ("azimuth", "elevation", "angle"):
        return None if not peak <= 360 else "deg" if peak > math.tau else "rad"
    if sensor == "magnetometer" and len(columns) == 3:
        return _nearest(peak, _EARTH_FIELD_T, "T", ("T", "G", "uT", "nT"))
    if sensor == "accelerometer" and len(columns) == 3:
        size = math.hypot(*(each.mean for each in columns))
        return _nearest(size, _GRAVITY_M_PER_S2, "m/s2", ("g0", "m/s2"))
    return None


def _nearest(size: float, usual: float, unit: str, choices: Sequence[str]) -> str | None:
    return next((c for c in choices if 1 / 2.5 < convert(size, c, unit) / usual < 2.5), None)
