"""A recording as a mapping from channel names to series, which are read when they are asked for."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem, located, unknown
from flightval.core.lineage import Footprint, Lineage, Origin
from flightval.core.paths import existing_file
from flightval.core.values import File, Series
from flightval.core.values.base import position
from flightval.ingest.channels import Channel, find_channels
from flightval.ingest.find_time import find_column, with_option
from flightval.ingest.formats import open_source
from flightval.ingest.gathering import gathered
from flightval.ingest.labels import split_label
from flightval.ingest.profile import NO_PROFILE, Profile, load_profile
from flightval.ingest.reading import Piece, first_stamps, pieces, subjects
from flightval.ingest.source import Tally, listed
from flightval.ingest.timeline import Timeline

__all__ = ["Channel", "Record", "open_record"]


class UnknownChannel(InputError, KeyError):
    """Bad input, and also what a mapping raises for a key that it lacks."""

    __str__ = InputError.__str__


def open_record(
    path: str | Path, profile: str | Path | None = None, *, time: str | None = None
) -> "Record":
    """Find a file's format and channels, and load none of its samples."""
    return Record(existing_file(path), profile, time)


class Record(Mapping[str, Series]):
    """The channels of one file. `record["b"]` is a vector, and `record["b[x]"]` one component."""

    def __init__(self, path: Path, profile: str | Path | Profile | None, time: str | None) -> None:
        self.path, self._arguments = path, (profile, time)
        self.profile_files: tuple[Path, ...] = ()
        if isinstance(profile, str | Path):
            rules, self.profile_files = load_profile(profile)
        else:
            rules, profile = profile or NO_PROFILE, "the profile"
        with located(path):
            self._source = source = open_source(path, rules)
            rule = rules.time if time is None else with_option(source, rules.time, time)
            rule = rule.model_copy(update={"year": None}) if source.takes_year else rule
            self._channels = find_channels(source, rules, rule, profile)
            self._where = {find_column(source, n).name: each for n, each in rules.where.items()}
            for name, values in self._where.items():
                if source.columns[name].kind != "text" and any(type(v) is str for v in values):
                    raise InputError(
                        f"where.{name}: the column holds numbers; leave out the quotes"
                    )
            if not self._channels:
                found = listed(each.name for each in source.columns.values() if not each.hidden)
                raise InputError(f"it holds no channel of numbers; it has {found or 'nothing'}")
        self.origin: Origin = rules.origin or source.origin or "flight"
        self.format = source.format

    def __reduce__(self) -> tuple[Any, ...]:
        return Record, (self.path, *self._arguments)

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)

    def __contains__(self, name: object) -> bool:
        try:
            self.locate(str(name))
        except InputError:
            return False
        return True

    def __getitem__(self, name: str) -> Series:
        try:
            self.describe(name)
        except InputError as error:
            raise UnknownChannel(str(error)) from None
        return self.read([name])[name]

    def __repr__(self) -> str:
        return f"<Record {self.path.name!r}: {self.format}, channels {listed(self)}>"

    __eq__, __hash__ = object.__eq__, object.__hash__  # a Mapping's would load every sample

    @cached_property
    def file(self) -> File:
        """The file, known by its hash."""
        return File.at(self.path, origin=self.origin)

    @cached_property
    def problems(self) -> tuple[Problem, ...]:
        """Everything that is wrong with the file. Finding out takes one pass over it."""
        tally = Tally()
        for _ in self.pieces(self, None, tally):
            pass
        return self.problems_in(tally)

    def problems_in(self, tally: Tally, names: Iterable[str] | None = None) -> tuple[Problem, ...]:
        """The problems of opening and of a finished pass: all, or those of some channels."""
        about = None if names is None else {s for n in names for s in subjects(self.locate(n)[0])}
        return self._source.notes.problems(about) + tally.problems(about)

    def describe(self, name: str) -> Channel:
        """A channel's unit, frame and shape, without loading it."""
        with located(self.path):
            channel, selectors = self.locate(name)
        if not selectors:
            return channel
        return replace(channel, name=name, shape=channel.shape[len(selectors) :], components=())

    def locate(self, name: str) -> tuple[Channel, list[int]]:
        """The channel that a name refers to, and the component of it."""
        if name in self._channels:
            return self._channels[name], []
        part = re.fullmatch(r"(.+)\[([^\[\]]+)\]", name)
        for channel in self._channels.values():
            own = channel.inputs[0][0]
            if channel.name == own.name and own.label == name:  # "Height (m)"
                return channel, []
        if part and (part[1] in self._channels or part[1].endswith("]")):
            channel, above = self.locate(part[1])
            if len(above) >= len(channel.shape):
                raise InputError(f"{part[1]!r} is a scalar; leave out [{part[2]}]")
            labels = () if above else channel.components
            return channel, [
                *above,
                position(part[2], labels, channel.shape[len(above)], "component"),
            ]
        column = self._source.columns.get(split_label(name)[0], self._source.columns.get(name))
        lines = {each.timeline for each in self._channels.values() if each.timeline}
        if column and any(column.name == each.name for line in lines for each in line.columns):
            raise InputError(f"{name!r} is the record's time; choose from {listed(self)}")
        if column and column.kind == "text" and not self.profile_files:
            raise InputError(f"{name!r} holds text; give its states numbers in a profile")
        raise unknown("channel", name, self._channels)

    @cached_property
    def _clocks(self) -> dict[Timeline, tuple[Clock, Any]]:
        """Each timeline's clock and zero. Dated ones share the earliest of their first stamps."""
        lines = list(dict.fromkeys(c.timeline for c in self._channels.values() if c.timeline))
        needy = [line for line in lines if line.kind != "seconds" or line.skips_leap_seconds]
        first = first_stamps(self._source, needy)
        dated = [line for line in lines if line.kind == "dated"]
        if earliest := [first[line] for line in dated if line in first]:
            first |= dict.fromkeys(dated, min(earliest))
        return {line: line.clock(first.get(line)) for line in lines}

    def clock(self, name: str) -> Clock:
        """What a channel's seconds count from."""
        with located(self.path):
            line = self.locate(name)[0].timeline
            return Clock() if line is None else self._clocks[line][0]

    def pieces(
        self, names: Iterable[str], window: Window | None, tally: Tally
    ) -> Iterator[list[Piece]]:
        """Whole channels as bare arrays, block by block, with or without a time."""
        with located(self.path):
            channels = list(dict.fromkeys(self.locate(name)[0] for name in names))
            yield from pieces(self._source, channels, self._clocks, self._where, window, tally)

    def read(self, names: Iterable[str], window: Window | None = None) -> dict[str, Series]:
        """Channels or their components, by the names given, in one pass over the file."""
        names, window = self.timed(names), None if window is None else Window.parse(window)
        channels, tally = list(dict.fromkeys(self.locate(name)[0] for name in names)), Tally()
        found = gathered(self.pieces(names, window, tally), 0 if window else self._source.most_rows)
        whole = {}
        for channel in channels:
            if channel not in found:
                raise self.no_samples(channel.name, window, tally)
            problems = self.problems_in(tally, [channel.name])
            whole[channel] = self._series(found[channel], window, problems)
        return self._as_named(names, whole)

    def chunks(
        self, names: Iterable[str], window: Window | None = None, tally: Tally | None = None
    ) -> Iterator[dict[str, Series]]:
        """The same samples as `read`, a block at a time; a block may lack some of the names.

        Problems are known only at the end: give a `tally`, and then ask `problems_in`.
        """
        names, window = self.timed(names), None if window is None else Window.parse(window)
        for block in self.pieces(names, window, tally or Tally()):
            if block:
                yield self._as_named(names, {p.channel: self._series(p, window, ()) for p in block})

    def to_pandas(self, names: Iterable[str] | None = None, window: Window | None = None) -> Any:
        """A DataFrame indexed by `time_s`, with a row wherever any channel has a sample."""
        import pandas as pd

        series = self.read(self if names is None else names, window)
        first = next(iter(series.values()))
        frames = []
        for each in series.values():
            with located(self.path):
                offset_s = each.clock.offset_s(first.clock)
            frame = each.to_pandas()
            frame.index, frame.attrs = frame.index + offset_s, {}
            frames.append(frame)
        if all(frame.index.equals(frames[0].index) for frame in frames):
            table = pd.concat(frames, axis=1)
        else:  # a stamp that repeats is matched by its turn
            turns = [f.set_index(f.groupby(level=0).cumcount(), append=True) for f in frames]
            table = pd.concat(turns, axis=1).sort_index().droplevel(1)
        units = {name: each.unit for name, each in series.items()}
        table.attrs = {"units": units, "clock": first.clock, "origin": self.origin}
        return table

    def split_names(self, text: str) -> list[str]:
        """The names in "a,b,c". A channel's own name may have a comma in it."""
        names, pending = list[str](), list[str]()
        for part in text.split(","):
            pending.append(part)
            if (name := ",".join(pending).strip()) in self:
                names, pending = [*names, name], []
        return names + [each.strip() for each in pending if each.strip()]

    def timed(self, names: Iterable[str]) -> list[str]:
        """The names, once each is known to be a channel that has a time."""
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            if self.describe(name).timeline is None:
                raise InputError(
                    f"{self.path}: no time was found for {name!r}; name its column with "
                    '--time COLUMN, or give the rate of sampling, as in --time "100 Hz"'
                )
        return names

    def no_samples(self, name: str, window: Window | None, tally: Tally) -> InputError:
        """The error for a channel that a pass found empty."""
        channel = self.locate(name)[0]
        spans = [
            (piece.time_s.min(), piece.time_s.max())
            for block in (self.pieces([channel.name], None, Tally()) if window else ())
            for piece in block
            if piece.time_s is not None
        ]
        if spans:
            covered = Window(float(np.min(spans)), float(np.max(spans)))
            return InputError(
                f"{self.path}: {channel.name} has no sample from {window}; it covers {covered}"
            )
        why = "".join(f"; {each.message}" for each in tally.problems(subjects(channel))[:3])
        return InputError(f"{self.path}: {channel.name} has no samples{why}")

    def _series(self, piece: Piece, window: Window | None, problems: Any) -> Series:
        channel, clock = piece.channel, self.clock(piece.channel.name)
        assert piece.time_s is not None
        parts = tuple(
            tuple(Footprint(self.file.sha256, name, clock) for name in names)
            for names in channel.raw_names()
        )
        basis = tuple(dict.fromkeys(each for part in parts for each in part))
        lineage = Lineage(basis, parts=parts if channel.shape else ())
        return Series(
            piece.time_s,
            piece.values,
            channel.unit,
            name=channel.name,
            frame=channel.frame,
            clock=clock,
            components=channel.components,
            origin=self.origin,
            problems=problems,
            lineage=lineage.during(clock, window.seconds(clock)) if window else lineage,
        )

    def _as_named(self, names: list[str], whole: dict[Channel, Series]) -> dict[str, Series]:
        result = {}
        for name in names:
            channel, indices = self.locate(name)
            if channel in whole:
                series = whole[channel]
                for index in indices:
                    series = series.pick(str(index))
                result[name] = replace(series, name=name) if indices else series
        return result
