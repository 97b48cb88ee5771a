"""LabVIEW's TDMS, through the optional npTDMS."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from flightval.core.clock import NS_PER_S, Clock, Instant, tai_from_unix
from flightval.ingest.dates import from_counts, reading_ns
from flightval.ingest.formats.attributes import stated_unit
from flightval.ingest.labels import file_unit, is_time_name, seconds_in
from flightval.ingest.profile import Profile
from flightval.ingest.source import ArraySource, Column, extra, library_errors

_EPOCH_NS = reading_ns("1904-01-01")
_NO_DATE_S = 10 * 365 * 86_400  # a start near the epoch is only a relative time


class TdmsSource(ArraySource):
    """Scaled channels by their names, or as "group/name" if there are several groups."""

    format = "TDMS"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        nptdms = extra("nptdms", "tdms")
        extra("nptdms.log", "tdms").log_manager.set_level(logging.ERROR)  # problems say it
        self._waveforms: dict[str, tuple[float, float]] = {}
        with library_errors(self.format):
            self._file = nptdms.TdmsFile.open(path, raw_timestamps=True)
            groups = [each for each in self._file.groups() if each.channels()]
            for group in groups:
                prefix = f"{group.name}/" * (len(groups) > 1)
                self.arrays |= {prefix + each.name: each for each in group.channels() if len(each)}
            starts = {name: _start(each.properties) for name, each in self.arrays.items()}
            first = min(filter(None, starts.values()), key=lambda s: s.tai_ns, default=None)
            for name, channel in self.arrays.items():
                self._add_channel(name, channel, starts[name], first)
            cut = self._file.file_status.incomplete_final_segment
        self.notes.add("cut off", cut, "the file ends inside a segment; its whole values were kept")

    def _add_channel(
        self, name: str, channel: Any, start: Instant | None, first: Instant | None
    ) -> None:
        about, group, time = channel.properties, f"{channel.group_name}, {len(channel)} rows", None
        step_s = float(about.get("wf_increment", 0))
        unit_s = seconds_in(file_unit(about.get("wf_xunit_string") or "s"))
        along_time = is_time_name(about.get("wf_xname") or "time")
        if 0 < step_s < np.inf and unit_s and along_time:
            clock = Clock(epoch=first if start else None)
            start_s = float(about.get("wf_start_offset", 0)) * unit_s
            start_s += clock.seconds(start) if start else 0
            group = time = f"{len(channel)} steps of {step_s * unit_s!r} s from {start_s!r} s"
            self._waveforms[time] = start_s, step_s * unit_s
            self.add(Column(time, "s", group=group, hidden=True, clock=clock))
        self.rows[group] = len(channel)
        kind: Any = {"M": "instant", "O": "text"}.get(channel.dtype.kind, "number")
        unit = stated_unit(self, name, about.get("unit_string"))
        self.add(Column(name, unit, kind=kind, group=group, time=time))

    def rows_of(self, name: str, start: int, stop: int) -> Any:
        """Values of one channel, or the times of a waveform."""
        if name in self._waveforms:
            start_s, step_s = self._waveforms[name]
            return start_s + np.arange(start, stop) * step_s
        values, kind = self.arrays[name][start:stop], self.columns[name].kind
        if kind == "instant":
            counts = [np.asarray(values.seconds), np.asarray(values.second_fractions) / 2.0**64]
            return from_counts(counts, [1.0, 1.0], _EPOCH_NS, "UTC")
        return pa.array(values.tolist(), pa.string()) if kind == "text" else values


def _start(properties: Any) -> Instant | None:
    stamp = properties.get("wf_start_time")
    if not _NO_DATE_S < getattr(stamp, "seconds", 0) < 1e10:
        return None
    fraction_ns = int(stamp.second_fractions) * NS_PER_S >> 64
    return Instant(int(tai_from_unix(_EPOCH_NS + int(stamp.seconds) * NS_PER_S + fraction_ns)))


open_file = TdmsSource
