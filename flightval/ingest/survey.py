"""What a file holds and what is wrong with it, found in one pass and in little memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.ingest.channels import Channel
from flightval.ingest.reading import Piece, component_names
from flightval.ingest.record import Record
from flightval.ingest.source import Tally, listed


@dataclass(frozen=True)
class Summary:
    """One channel, or one component of a vector. `samples` counts the `missing` ones too."""

    name: str
    unit: str | None
    samples: int
    missing: int
    start_s: float | None
    end_s: float | None
    start_utc: str | None
    end_utc: str | None
    min: float
    mean: float
    max: float
    shape: tuple[int, ...]
    component: str
    frame: str
    time: str | None
    clock: str


@dataclass(frozen=True)
class Survey:
    """A whole file."""

    file: str
    format: str
    origin: str
    channels: list[Summary]
    problems: tuple[Problem, ...]


class _Totals:
    """Running figures for each listed component of a channel."""

    def __init__(self, channel: Channel) -> None:
        self.channel, self.names = channel, component_names(channel)
        size = len(self.names)
        self.rows, self.start_s, self.end_s = 0, np.inf, -np.inf
        self.missing, self.known, self.sum = np.zeros((3, size))
        self.low, self.high = np.full((2, size), np.nan)

    def add(self, piece: Piece) -> None:
        self.rows += len(piece.values)
        if piece.time_s is not None:
            self.start_s = min(self.start_s, float(piece.time_s.min()))
            self.end_s = max(self.end_s, float(piece.time_s.max()))
        values = np.abs(piece.values) if np.iscomplexobj(piece.values) else piece.values
        if values.size:
            values = np.ascontiguousarray(values.reshape(-1, len(self.names)).T)
            empty = np.isnan(values).sum(axis=1)
            self.missing, self.known = self.missing + empty, self.known + values.shape[1] - empty
            self.sum = self.sum + np.nansum(values, axis=1)
            self.low = np.fmin(self.low, np.fmin.reduce(values, axis=1))
            self.high = np.fmax(self.high, np.fmax.reduce(values, axis=1))

    def summaries(self, clock: Clock) -> list[Summary]:
        channel, split = self.channel, self.names != [self.channel.name]
        span: Any = (self.start_s, self.end_s) if self.start_s <= self.end_s else (None, None)
        labelled = split and len(channel.components) == len(self.names)
        return [
            Summary(
                name,
                channel.unit,
                self.rows,
                int(self.missing[i]),
                span[0],
                span[1],
                _utc(clock, span[0]),
                _utc(clock, span[1]),
                float(self.low[i]),
                float(self.sum[i] / self.known[i]) if self.known[i] else np.nan,
                float(self.high[i]),
                () if split else channel.shape,
                channel.components[i] if labelled else "",
                channel.frame,
                channel.timeline.name if channel.timeline else None,
                clock.name,
            )
            for i, name in enumerate(self.names)
        ]


def _utc(clock: Clock, time_s: float | None) -> str | None:
    instant = None if time_s is None else clock.instant(time_s)
    return instant.utc if instant and abs(instant.tai_ns) < 9e18 else None


def survey(record: Record, window: Window | None = None) -> Survey:
    """Go through every channel of a record."""
    totals = {name: _Totals(record.describe(name)) for name in record}
    timeless = [name for name, each in totals.items() if each.channel.timeline is None]
    cure = 'name its column with --time COLUMN, or give the rate, as in --time "100 Hz"'
    if window is not None and len(timeless) == len(totals):
        raise InputError(f"{record.path}: no time was found, so no window can be cut; {cure}")
    tally = Tally()
    for block in record.pieces(record, window, tally):
        for piece in block:
            totals[piece.channel.name].add(piece)
    tally.add("no time", len(timeless), f"no time was found for {listed(timeless, 4)}; {cure}")
    empty = [name for name, each in totals.items() if not each.rows]
    where = f" from {window}" if window else ""
    tally.add("no samples", len(empty), f"there are no samples{where} in {listed(empty, 4)}")
    channels = [row for name, each in totals.items() for row in each.summaries(record.clock(name))]
    return Survey(
        str(record.path), record.format, record.origin, channels, record.problems_in(tally)
    )
