"""PX4's ULog, which is read whole."""

import io
import mmap
import re
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from flightval.core.clock import Clock, Instant, tai_from_unix
from flightval.ingest.profile import Profile
from flightval.ingest.source import ArraySource, Column, check_unpacked, library_errors

_HEADER_BYTES = 16
_QUATERNION = re.compile(r"(q|q_d|delta_q_reset)\[[0-3]\]")


class UlogSource(ArraySource):
    """Fields as "topic.field", and "topic:1.field" in a topic's second instance."""

    format = "ULog"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        check_unpacked(path.stat().st_size, "it")
        with library_errors(self.format), redirect_stdout(io.StringIO()), path.open("rb") as stream:
            log = ULog(stream)
        self.clock = Clock("boot", _boot(log))
        for topic in log.data_list:
            group = f"{topic.name}:{topic.multi_id}" if topic.multi_id else topic.name
            time = f"{group}.timestamp" if "timestamp" in topic.data else None
            for field in topic.field_data:
                name, values = f"{group}.{field.field_name}", topic.data[field.field_name]
                if name == time:
                    self.hold(Column(name, "us", group=group, hidden=True), values)
                elif field.type_str != "char" and "_padding" not in name:
                    labels = tuple("wxyz") if _QUATERNION.fullmatch(field.field_name) else ()
                    self.hold(Column(name, group=group, time=time, components=labels), values)
        lost_ms = sum(each.duration for each in log.dropouts)
        self.notes.add("dropout", len(log.dropouts), f"the logger lost {lost_ms} ms of data")
        self.notes.add("bad frame", log.file_corruption, "damaged messages were skipped")
        cut = not (log.file_corruption or log.has_data_appended) and _is_cut_off(path)
        self.notes.add("cut off", cut, "the file ends inside a message, which was dropped")


def _boot(log: Any) -> Instant | None:
    """When the clock read zero, by the receiver's fixes."""
    for topic in log.data_list:
        if topic.name in ("vehicle_gps_position", "sensor_gps") and "time_utc_usec" in topic.data:
            utc_us = topic.data["time_utc_usec"].astype(np.int64)
            since_us = topic.data["timestamp"].astype(np.int64)
            since_us += topic.data.get("timestamp_time_relative", 0)
            fixed = (utc_us > 1e15) & (utc_us < 4e15) & (topic.data.get("fix_type", 3) >= 2)
            if fixed.any():
                boots_ns = tai_from_unix(utc_us[fixed] * 1000) - since_us[fixed] * 1000
                return Instant(int(np.sort(boots_ns)[boots_ns.size // 2]))
    return None


def _is_cut_off(path: Path) -> bool:
    """pyulog drops half a message without a word."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at, size = _HEADER_BYTES, len(data)
        while at + 3 <= size:
            at += 3 + data[at] + (data[at + 1] << 8)
        return at != size


open_file = UlogSource
