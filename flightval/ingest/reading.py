"""One pass over a file: raw blocks in, timed and calibrated pieces of channels out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightval.core.clock import NS_PER_S, Clock, Window
from flightval.ingest.calibration import Calibrator, Counter, from_text, unpack
from flightval.ingest.channels import Channel
from flightval.ingest.source import Block, Source, Tally
from flightval.ingest.timeline import Stamps, Timeline, is_known
from flightval.ingest.watch import TimeWatch, ValueWatch, at_time

# Larger samples, such as images and spectra, are not looked at one component at a time.
MOST_COMPONENTS = 64


@dataclass(frozen=True)
class Piece:
    """Some samples of a channel. A channel that has no time has no `time_s`."""

    channel: Channel
    time_s: np.ndarray | None
    values: np.ndarray


def component_names(channel: Channel) -> list[str]:
    """The names of a channel's components, "b[0]"; its own, if it is a scalar or too large."""
    if not channel.shape or np.prod(channel.shape) > MOST_COMPONENTS:
        return [channel.name]
    return [channel.name + "".join(f"[{i}]" for i in at) for at in np.ndindex(channel.shape)]


def subjects(channel: Channel) -> set[str]:
    """Everything that a problem may be about, if it concerns this channel."""
    columns = [column for column, _ in channel.inputs]
    found = {f"#channel {channel.name}", *(c.name for c in columns), columns[0].group}
    if channel.timeline is not None:
        found |= {f"#time {channel.timeline.name}", *(c.name for c in channel.timeline.columns)}
    return found


class _Times:
    """The rows of one timeline that are wanted, and their times."""

    def __init__(
        self, line: Timeline, clock: Clock, zero: Any, window: Window | None, tally: Tally
    ) -> None:
        self._line, self._zero, self._tally = line, zero, tally
        self._stamps, self.watch = (
            Stamps(line, tally),
            TimeWatch(line.name, line.rule.repeats, tally),
        )
        self.span_s = None if window is None else window.seconds(clock)

    def __call__(self, block: Block, chosen: np.ndarray | None) -> tuple[np.ndarray, Any]:
        """Every row's time, and which rows have one and are chosen (None for all)."""
        stamps = self._stamps(block)
        known = is_known(stamps)
        if stamps.dtype.kind == "i":
            time_s = (np.where(known, stamps, self._zero) - self._zero) / NS_PER_S
        else:
            time_s = stamps - self._zero if self._zero else stamps
        if not known.all():
            lost = np.count_nonzero(~known if chosen is None else ~known & chosen)
            message = f"{self._line.name}: rows with no readable time were dropped"
            self._tally.add("no time", lost, message, f"#time {self._line.name}")
            chosen = known if chosen is None else chosen & known
        self.watch.feed(_rows(time_s, self.within(time_s, chosen)))
        return time_s, chosen

    def within(self, time_s: np.ndarray, chosen: np.ndarray | None) -> np.ndarray | None:
        """The chosen rows that lie in the window."""
        if self.span_s is None:
            return chosen
        inside = (time_s >= self.span_s[0]) & (time_s <= self.span_s[1])
        return inside if chosen is None else inside & chosen


class _Values:
    """Makes one channel's values from its columns."""

    def __init__(self, channel: Channel, tally: Tally) -> None:
        self.channel, self._tally = channel, tally
        self._about = f"#channel {channel.name}"
        self._calibrate = Calibrator(channel.rule)
        line = channel.timeline
        watched = line and not line.rule.repeats and np.prod(channel.shape) <= MOST_COMPONENTS
        names = component_names(channel) if watched else []
        self.watches = [ValueWatch(name, self._about, tally) for name in names]

    def _count(self, time_s: Any, keep: Any, kind: str, mask: np.ndarray, what: str) -> None:
        counts = mask.reshape(len(mask), -1).sum(axis=1) * (1 if keep is None else keep)
        if counts.any():
            first = "" if time_s is None else at_time(time_s[np.argmax(counts > 0)])
            self._tally.add(kind, counts.sum(), f"{self.channel.name}: {what}", self._about, first)

    def __call__(self, block: Block, time_s: Any, chosen: Any, keep: Any) -> Piece:
        # Rows outside the window are calibrated too, since a counter may wrap among them.
        time_s = None if time_s is None else _rows(time_s, chosen)
        keep = None if keep is chosen else _rows(keep, chosen)
        count: Counter = partial(self._count, time_s, keep)
        parts = []
        for column, index in self.channel.inputs:
            raw = _rows(block[column.name], chosen)
            if column.kind == "text":
                raw = from_text(raw, self.channel.rule.states, count)
            if index is None:
                parts.append(unpack(raw, column, count))
            else:
                only = partial(lambda i, kind, mask, what: count(kind, mask[:, i], what), index)
                parts.append(unpack(raw, column, only)[:, index])
        values = np.stack(parts, axis=1) if len(parts) > 1 else parts[0]
        values = _rows(self._calibrate(values, count), keep)
        time_s = None if time_s is None else _rows(time_s, keep)
        if values.dtype.kind == "f" and len(values):
            for watch, each in zip(self.watches, values.reshape(len(values), -1).T, strict=False):
                watch.feed(each, time_s)
        return Piece(self.channel, time_s, values)


def _rows(values: Any, chosen: np.ndarray | None) -> Any:
    if chosen is None:
        return values
    return values[chosen] if isinstance(values, np.ndarray) else values.filter(pa.array(chosen))


def _chosen(block: Block, where: Mapping[str, tuple[Any, ...]]) -> np.ndarray | None:
    """The rows that the profile's `where` lets through."""
    chosen = None
    for name in where.keys() & block.keys():
        if isinstance(block[name], np.ndarray):
            fits = np.isin(block[name], where[name])
        else:
            wanted = pa.array(map(str, where[name]), pa.string())
            fits = pc.is_in(pc.utf8_trim_whitespace(block[name]), wanted)
            fits = fits.to_numpy(zero_copy_only=False)
        chosen = fits if chosen is None else chosen & fits
    return chosen


def pieces(
    source: Source,
    channels: list[Channel],
    clocks: Mapping[Timeline, tuple[Clock, Any]],
    where: Mapping[str, tuple[Any, ...]],
    window: Window | None,
    tally: Tally,
) -> Iterator[list[Piece]]:
    """The channels' samples, block by block. `tally` is complete once the last has been given."""
    lines = dict.fromkeys(each.timeline for each in channels if each.timeline)
    times = {line: _Times(line, *clocks[line], window, tally) for line in lines}
    makers = [_Values(each, tally) for each in channels]
    names = [column.name for each in channels for column, _ in each.inputs]
    groups = source.by_group(names).keys()
    names += [c.only for each in channels for c, _ in each.inputs if c.only]
    names += [column.name for line in lines for column in line.columns]
    names += [name for name in where if source.columns[name].group in groups]
    for block in source.blocks(dict.fromkeys(names), tally) if names else ():
        if not len(next(iter(block.values()))):
            continue
        group, chosen = source.columns[next(iter(block))].group, _chosen(block, where)
        if chosen is not None:
            message = "rows that the profile's `where` does not choose were left out"
            tally.add("left out", np.count_nonzero(~chosen), message, group)
        timed = {line: times[line](block, chosen) for line in lines if line.group == group}
        made = []
        for maker in makers:
            line, column = maker.channel.timeline, maker.channel.inputs[0][0]
            if line in timed:
                time_s, rows = timed[line]
                if column.only:
                    rows = block[column.only] if rows is None else rows & block[column.only]
                if rows is not None and not rows.any():
                    continue
                if (delays_s := maker.channel.delays_s) != (0,):
                    time_s = np.add.outer(time_s, delays_s).ravel()
                    rows = rows if rows is None else np.repeat(rows, len(delays_s))
                made.append(maker(block, time_s, rows, times[line].within(time_s, rows)))
            elif column.group == group and (chosen is None or chosen.any()):
                made.append(maker(block, None, chosen, chosen))
        yield [piece for piece in made if len(piece.values)]
    for each in times.values():
        each.watch.close()
    for watch in (watch for maker in makers for watch in maker.watches):
        watch.close()


def first_stamps(source: Source, lines: list[Timeline]) -> dict[Timeline, Any]:
    """The first readable stamp of each timeline that has one."""
    found = {}
    for group in dict.fromkeys(line.group for line in lines):
        waiting = {line: Stamps(line, Tally()) for line in lines if line.group == group}
        names = dict.fromkeys(column.name for line in waiting for column in line.columns)
        for block in source.blocks(names, Tally()):
            for line in list(waiting):
                stamps = waiting[line](block)
                if (known := is_known(stamps)).any():
                    found[line] = stamps[known.argmax()].item()
                    del waiting[line]
            if not waiting:
                break
    return found
