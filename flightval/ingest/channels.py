"""The channels of a record: which columns each is made of, by a profile or as the file has them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, takewhile

import numpy as np

from flightval.core.errors import InputError, located
from flightval.core.units import convert, parse_unit
from flightval.ingest.calibration import is_calibrated, output_shape
from flightval.ingest.find_time import TimeFinder, find_column
from flightval.ingest.profile import ChannelRule, Profile, Time
from flightval.ingest.source import Column, Source, listed
from flightval.ingest.timeline import Timeline

_AS_IT_IS = ChannelRule()

# A whole column, or one component of it.
Input = tuple[Column, int | None]


@dataclass(frozen=True, eq=False)
class Channel:
    """What a channel is, known without loading it. `shape` is that of one sample."""

    name: str
    unit: str | None
    frame: str = ""
    shape: tuple[int, ...] = ()
    components: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = field(default=(), repr=False)
    rule: ChannelRule = field(default=_AS_IT_IS, repr=False)
    timeline: Timeline | None = field(default=None, repr=False)

    @cached_property
    def delays_s(self) -> tuple[float, ...]:
        """After a row's time, of each sample in it: the mean of its columns' own."""
        return tuple(np.mean([column.delays_s for column, _ in self.inputs], axis=0).tolist())

    @property
    def times(self) -> tuple[object, ...]:
        """What is equal for channels that are sampled together."""
        return self.timeline, self.delays_s, self.inputs[0][0].only

    def raw_names(self) -> list[list[str]]:
        """For each component, the file's own names of the columns behind it."""
        raw = []
        for column, index in self.inputs:
            own = column.label or column.name
            places = range(column.shape[0]) if index is None and column.shape else [index]
            raw += [own if i is None else f"{own}[{i}]" for i in places]
        rule = self.rule
        if rule.quaternion:
            return [raw] * 4
        parts = [[name] for name in raw]
        if rule.matrix:
            parts = [
                [n for n, weight in zip(raw, row, strict=True) if weight] for row in rule.matrix
            ]
        return [parts["xyz".index(axis[-1])] for axis in rule.axes] if rule.axes else parts


def find_channels(
    source: Source, profile: Profile, time: Time, origin: object
) -> dict[str, Channel]:
    """The profile's channels; or, if it lists none or keeps the others, the file's own."""
    finder, channels = TimeFinder(source), {}
    with located(f"time of {origin}" if time is profile.time else "time"):
        finder.check(time)
    for name, rule in profile.channel.items():
        with located(f"channel.{name} of {origin}"):
            try:
                inputs = tuple(
                    i for each in rule.column or (name,) for i in _find_inputs(source, each)
                )
            except InputError:
                if not rule.optional:
                    raise
                source.notes.add("left out", 1, f"{name}: not in this file", about="#file")
                continue
            channels[name] = _channel(name, inputs, rule, finder, time)
    if profile.channel and not profile.keep_others:
        return channels

    used = {column.name for each in channels.values() for column, _ in each.inputs}
    free = [
        c for c in source.columns.values() if not (c.hidden or c.name in used | channels.keys())
    ]
    others = {
        name: _channel(name, tuple((each, None) for each in columns), _AS_IT_IS, finder, time)
        for name, columns in _vectors([each for each in free if each.kind == "number"]).items()
    }
    lines = {each.timeline for each in (channels | others).values() if each.timeline}
    times = {column.name for line in lines for column in line.columns}
    words = [
        each.name for each in free if each.kind != "number" and each.name not in {*times, "utc"}
    ]
    message = f"columns of text or dates are not channels: {listed(words)}"
    source.notes.add("left out", len(words), message, about="#file")
    return channels | {name: each for name, each in others.items() if name not in times}


def _find_inputs(source: Source, reference: str | int) -> list[Input]:
    if reference not in source.columns and f"{reference}[0]" in source.columns:
        names = takewhile(source.columns.__contains__, (f"{reference}[{i}]" for i in count()))
        return [(source.columns[name], None) for name in names]
    part = re.fullmatch(r"(.+)\[([0-9]{1,9})\]", str(reference))
    if part and reference not in source.columns and part[1] in source.columns:
        column = source.columns[part[1]]
        if not column.shape or int(part[2]) >= column.shape[0]:
            raise InputError(f"{part[1]!r} has no component {part[2]}; they count from 0")
        return [(column, int(part[2]))]
    return [(find_column(source, reference), None)]


def _vectors(columns: list[Column]) -> dict[str, list[Column]]:
    """Columns by channel: "b[0]", "b[1]" and "b[2]" make one."""
    families = defaultdict(list)
    for column in columns:
        families[re.sub(r"\[\d+\]$", "", column.name)].append(column)
    found: dict[str, list[Column]] = {}
    for stem, members in families.items():
        in_order = [each.name for each in members] == [f"{stem}[{i}]" for i in range(len(members))]
        alike = len({(each.unit, each.group, each.time, each.shape) for each in members}) == 1
        together = in_order and alike and len(members) > 1
        found |= {stem: members} if together else {each.name: [each] for each in members}
    return found


def _channel(
    name: str, inputs: tuple[Input, ...], rule: ChannelRule, finder: TimeFinder, time: Time
) -> Channel:
    first, index = inputs[0]
    shapes = {column.shape if i is None else column.shape[1:] for column, i in inputs}
    if len({(c.group, c.only, len(c.delays_s)) for c, _ in inputs}) > 1 or len(shapes) > 1:
        raise InputError("its columns are not sampled together; make a channel of each")
    if any(column.kind == "instant" for column, _ in inputs):
        raise InputError("a column of dates cannot be a channel; name it under [time]")
    if skew_s := np.ptp([column.delays_s[0] for column, _ in inputs]):
        message = f"{name}: its words are sampled over {skew_s:.3g} s; their mean time was used"
        finder.source.notes.add("skew", 1, message, f"#channel {name}")
    if rule.states and all(column.kind != "text" for column, _ in inputs):
        raise InputError("states applies to a column of text; leave it out")
    raw_shape = (len(inputs), *shapes.pop()) if len(inputs) > 1 else shapes.pop()
    shape = output_shape(rule, raw_shape)

    if rule.fill:
        inputs = tuple((replace(c, fill=(*c.fill, *_stored(rule.fill, c))), i) for c, i in inputs)
    if rule.raw_unit is not None:
        inputs = tuple((_in_unit(column, rule.raw_unit), i) for column, i in inputs)
    unit, units = rule.unit, {column.unit for column, _ in inputs}
    calibrated = is_calibrated(rule)
    if unit is not None and not calibrated:
        if rule.raw_unit is not None:
            raise InputError("with no calibration, give only one of unit and raw_unit")
        other = sorted(each for each in units if each and parse_unit(each) != parse_unit(unit))
        message = f"{name}: the file says {listed(other)}; the profile's {unit!r} was used instead"
        finder.source.notes.add("unit replaced", bool(other), message, f"#channel {name}")
    if unit is None and calibrated:
        raise InputError("a calibration changes the unit; give the one that results as unit")
    if unit is None and len(units) > 1:
        raise InputError(f"its columns have different units, {listed(sorted(map(str, units)))}")
    if unit is None:
        unit = "" if rule.quaternion else units.pop()

    components = rule.components
    if rule.quaternion:
        components = ("w", "x", "y", "z")
    elif not components and index is None and not (rule.matrix or rule.axes):
        # A vector that `convert` wrote as columns has all its labels on each.
        own = len(inputs) == 1 or not (first.shape or rule.column)
        components = first.components if own and shape[:1] == (len(first.components),) else ()
    if not components and shape == (3,):
        components = ("x", "y", "z")

    if rule.time is not None:
        given = {key: getattr(rule.time, key) for key in rule.time.model_fields_set}
        moved = given.keys() & {"column", "calendar", "rate"}
        time = rule.time if moved else time.model_copy(update=given)
    if rule.valid:
        inputs = tuple((replace(c, valid=_stored_range(rule.valid, c)), i) for c, i in inputs)
    timeline = finder.timeline(first, time)
    return Channel(name, unit, rule.frame or first.frame, shape, components, inputs, rule, timeline)


def _in_unit(column: Column, unit: str) -> Column:
    """The column converted to a unit; one that states none is taken to be in it."""
    with located(column.label or column.name):
        scale = convert(column.scale, column.unit or unit, unit, difference=True)
        offset = convert(column.offset, column.unit or unit, unit)
    return replace(column, unit=unit, scale=scale, offset=offset)


def _stored(numbers: tuple[float, ...], column: Column) -> np.ndarray:
    """What the file holds for a profile's numbers, which are those after its own packing."""
    if not column.scale:
        raise InputError(f"the file scales {column.name!r} by 0; leave out fill and valid")
    stored = (np.array(numbers) - column.offset) / column.scale
    if (column.scale, column.offset) == (1, 0):
        return stored
    # Packed values are whole, and their scale is often a float32: -99.9 / 0.1 must give -999.
    rounding = 2e-7 * (np.abs(stored) + abs(column.offset / column.scale))
    return np.where(np.isclose(stored, stored.round(), 0, rounding), stored.round(), stored)


def _stored_range(limits: tuple[float, float], column: Column) -> tuple[float, float]:
    stored = _stored(limits, column)
    return stored.min(), stored.max()
