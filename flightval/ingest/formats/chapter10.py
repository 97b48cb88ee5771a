"""The PCM streams of an IRIG 106 Chapter 10 recording, in packed, unpacked or throughput mode."""

import math
from collections.abc import Collection, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.clock import NS_PER_S, Clock
from flightval.core.errors import InputError, located
from flightval.ingest import dates, source
from flightval.ingest.binary import recorder
from flightval.ingest.binary.commutation import Commutation
from flightval.ingest.binary.recorder import TICKS_PER_S, Packet
from flightval.ingest.binary.sync import Frames, Synchroniser, joined, wrong_bits
from flightval.ingest.binary.walk import mapped, release
from flightval.ingest.formats.pcm import as_sent
from flightval.ingest.profile import Pcm, Profile
from flightval.ingest.source import NO_INSTANT, Block, Column, Source, Tally, listed

_UNPACKED, _THROUGHPUT, _WIDE, _STAMPED = (1 << bit for bit in (18, 20, 21, 30))
_OTHER_STAMPS, _OVERFLOW = 0x40, 0x10
_TURN = 1 << 48


class RecorderSource(Source):
    """With no profile, TMATS gives the frames, and word 3 of channel 52 is "pcm52.word_3"."""

    format = "Chapter 10"
    separator = "."
    takes_year = True

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        data, tmats, times, others = mapped(path), "", [], 0
        self._packets: dict[int, list[Packet]] = {}
        self._first_ticks: int | None = None
        for packet in recorder.packets(data, self.notes):
            self._first_ticks = packet.ticks if self._first_ticks is None else self._first_ticks
            if packet.kind == recorder.PCM:
                self._packets.setdefault(packet.channel, []).append(packet)
            elif packet.kind not in (recorder.SETUP, recorder.TIME):
                others += 1
            elif (content := recorder.body(data, packet)) is None:
                self.notes.add("bad frame", 1, "time or setup packets have a wrong checksum")
            elif packet.kind == recorder.SETUP:
                tmats += content[4:].tobytes().decode("latin-1")
            elif fields := recorder.time_fields(content):
                times.append((packet, fields))
        self.notes.add("left out", others, "packets of other kinds than PCM were skipped", "#file")
        self._read_times(times, profile.time.year)
        self._streams: dict[str, tuple[int, Commutation]] = {}
        for channel, stated in self._layouts(profile.pcm, tmats).items():
            group = f"pcm{channel}"
            with located(f"channel {channel}"):
                layout = Commutation(stated, group, "" if profile.pcm else f"{group}.")
            self._streams[group], time = (channel, layout), f"#{group} time"
            kind: Any = "instant" if self._dated else "number"
            self.add(Column(time, "s", kind=kind, group=group, hidden=True), *layout.columns(time))

    def _layouts(self, stated: Pcm | None, tmats: str) -> dict[int, Pcm]:
        present = sorted(self._packets)
        if not present:
            raise InputError("it holds no PCM packet, and other kinds are not read")
        if stated:
            if stated.stream not in present and not (stated.stream is None and len(present) == 1):
                raise InputError(f"give pcm.stream, the channel ID: one of {listed(present, 20)}")
            if stated.swap_bytes:
                raise InputError("pcm.swap_bytes does not apply to Chapter 10; leave it out")
            return {present[0] if stated.stream is None else stated.stream: stated}
        described, found = recorder.layouts(tmats), {}
        for channel in present:
            if isinstance(layout := described.get(channel, "it is not described"), Pcm):
                found[channel] = layout
                continue
            message = (
                f"TMATS gives no frame for channel {channel} ({layout}); give [pcm] in a profile"
            )
            if not described.keys() & set(present) or len(present) == 1:
                raise InputError(message)
            self.notes.add("left out", 1, message, "#file")
        return found

    def _since_first(self, ticks: Any) -> Any:
        return (ticks - (self._first_ticks or 0) + _TURN // 2) % _TURN - _TURN // 2

    def _read_times(self, times: list[tuple[Packet, dict[str, float]]], year: int | None) -> None:
        """Each time packet of the first time channel sets the counter's offset from then on."""
        times = [(p, f) for p, f in times if p.channel == times[0][0].channel]
        times = [(p, f) for p, f in times if f.keys() == times[0][1].keys()]
        ticks = self._since_first(np.array([packet.ticks for packet, _ in times], np.int64))
        keys = times[0][1] if times else {}
        parts = {key: np.array([fields[key] for _, fields in times]) * 1.0 for key in keys}
        self._dated, readings_ns = "year" in parts or bool(year and times), np.zeros(0, np.int64)
        if year and "day_of_year" not in parts:
            raise InputError("time.year does not apply, as it has no day of the year without one")
        if "day_of_year" in parts:
            new_year = np.diff(parts["day_of_year"], prepend=0) < -300
            parts["year"] = (year or 2000) + np.cumsum(new_year, dtype=float)
        if self._dated:
            readings_ns = dates.instants(parts)
        elif times:
            days = parts["day_of_year"] - 1 + np.cumsum(new_year * np.roll(parts["days"], 1))
            within_ns = dates.within_day_ns(parts)
            readings_ns = days.astype(np.int64) * 86_400 * NS_PER_S
            readings_ns += np.nan_to_num(within_ns).astype(np.int64)
            readings_ns[np.isnan(within_ns)] = NO_INSTANT
            self.clock = Clock("New Year")
            message = "its time has no year, so it counts from New Year; give year under [time]"
            self.notes.add("guessed", 1, message)
        known = np.flatnonzero(readings_ns != NO_INSTANT)
        known = known[np.argsort(ticks[known], kind="stable")]
        self._set_at, self._offsets_ns = ticks[known], readings_ns[known] - 100 * ticks[known]
        if not known.size:
            self._dated, self.clock = False, Clock("recorder")
            self._set_at, self._offsets_ns = np.zeros(1), np.array([100 * (self._first_ticks or 0)])
            self.notes.add("guessed", 1, "it has no time packet; times are the recorder's counter")

    def _times(self, ticks: np.ndarray) -> np.ndarray:
        latest = np.maximum(np.searchsorted(self._set_at, ticks, "right") - 1, 0)
        time_ns = np.round(100.0 * ticks).astype(np.int64) + self._offsets_ns[latest]
        return time_ns if self._dated else time_ns / NS_PER_S

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named words, stream after stream."""
        for group, own in self.by_group(names).items():
            (channel, layout), time, locked = self._streams[group], f"#{group} time", False
            for _, run in groupby(self._bodies(channel, group, tally), key=lambda each: each[0]):
                for frames in layout.counted(self._frames(run, layout, tally), tally):
                    block, locked = layout.decode(own, frames.rows), True
                    yield block | ({time: self._times(frames.place)} if time in own else {})
            what = f"channel {channel} never shows its frame sync"
            tally.add("no lock", not locked, what, group)

    def _bodies(
        self, channel: int, group: str, tally: Tally
    ) -> Iterator[tuple[tuple[int, int], Packet, np.ndarray]]:
        """A channel's sound packets, each with its unbroken run's number and its mode."""
        data, run, last, held = mapped(self.path), 0, None, 0
        for packet in self._packets[channel]:
            lost = 0 if last is None else (packet.sequence - last - 1) % 256
            content, last = recorder.body(data, packet), packet.sequence
            tally.add("lost packet", lost, f"channel {channel}: packets are missing", group)
            overflow = bool(packet.flags & _OVERFLOW)
            tally.add("dropout", overflow, f"channel {channel}: the recorder overflowed", group)
            run += bool(lost) or overflow or content is None
            if content is None:
                tally.add("bad frame", 1, "packets with a wrong checksum were dropped", group)
                continue
            mode = int(content[:4].view("<u4")[0]) & (_UNPACKED | _THROUGHPUT | _WIDE | _STAMPED)
            yield (run, mode), packet, content[4:]
            if (held := held + packet.size) > source.BLOCK_BYTES:
                release(data)
                held = 0

    def _frames(self, run: Iterator[Any], layout: Commutation, tally: Tally) -> Iterator[Frames]:
        """Frames whose `place` is the counter's reading at their first bit."""
        bit_ticks = TICKS_PER_S / (layout.frame_hz * layout.frame_bits)
        first = next(run)
        mode, starts, stamps = first[0][1], [0], list[int]()
        packets = ((packet, content) for each in ([first], run) for _, packet, content in each)

        def stream() -> Iterator[np.ndarray]:
            for packet, content in packets:
                sent = as_sent(content, True, layout.stated.inverted)
                stamps.append(self._since_first(packet.ticks))
                starts.append(starts[-1] + 8 * sent.size)
                yield sent

        if mode & _THROUGHPUT:
            errors, done = layout.stated.sync_errors, 0
            finder = Synchroniser(layout.pattern, layout.frame_bits, errors, tally, layout.group)
            for frames in finder.frames(stream()):
                own, at = np.array(starts[done:-1]), frames.place
                within = np.searchsorted(own, at, "right") - 1
                ticks = np.array(stamps[done:])[within] + (at - own[within]) * bit_ticks
                done += int(within[-1])
                yield Frames(frames.rows, frames.number, ticks)
            return
        held, last = list[Frames](), None
        for packet, content in packets:
            rows, ticks = _framed(content, mode, layout, tally)
            if ticks is None or packet.flags & _OTHER_STAMPS:
                ticks = packet.ticks + np.arange(len(rows)) * bit_ticks * layout.frame_bits
            if not len(rows):
                continue
            ticks, good = self._since_first(ticks), _has_sync(rows, layout)
            last = last or (ticks[0], 0)
            steps = np.round(np.diff(ticks, prepend=last[0]) / (bit_ticks * layout.frame_bits))
            numbers = last[1] + np.cumsum(steps.astype(np.int64))
            last = ticks[-1], numbers[-1]
            what = "frames with a bad sync were dropped"
            tally.add("bad frame", np.count_nonzero(~good), what, layout.group)
            held += [Frames(rows, numbers, ticks)[good]] if good.any() else []
            if held and len(held) * content.size >= source.BLOCK_BYTES:
                yield joined(held)
                held = []
        if held:
            yield joined(held)


def _has_sync(rows: np.ndarray, layout: Commutation) -> np.ndarray:
    heads = np.zeros((len(rows) + 1, 9), np.uint8)
    heads[:-1, : min(rows.shape[1], 8)] = rows[:, :8]
    wrong = wrong_bits(heads.ravel(), 72 * np.arange(len(rows)), layout.pattern)
    return wrong <= layout.stated.sync_errors


def _framed(
    content: np.ndarray, mode: int, layout: Commutation, tally: Tally
) -> tuple[np.ndarray, np.ndarray | None]:
    """The frames of a packed or unpacked packet, as they were sent, and their stamps."""
    sync_bits, word_bits, align = (
        len(layout.pattern),
        layout.stated.word_bits,
        4 if mode & _WIDE else 2,
    )
    kept = np.ones(layout.frame_bits, bool)
    if mode & _UNPACKED:  # each word, and each part of the sync, stands low in 16-bit words
        count = math.ceil(sync_bits / 16)
        widths = [(sync_bits + i) // count for i in range(count)]
        widths += [word_bits] * layout.stated.words
        kept = np.concatenate([np.arange(w + -w % 16) >= -w % 16 for w in widths])
    head = 8 + align if mode & _STAMPED else 0
    size = head + align * math.ceil(kept.size / 8 / align)
    if content.size % size >= align:
        what = f"packets that are no whole number of frames of {size} bytes were dropped"
        tally.add("bad frame", 1, what, layout.group)
        content = content[:0]
    whole = content[: content.size // size * size].reshape(-1, size)
    options = []
    for width in {2, align}:  # recorders differ in the order of the halves of a 32-bit word
        rows = np.ascontiguousarray(whole[:, head:]).view(f"u{width}").byteswap().view(np.uint8)
        rows = ~rows if layout.stated.inverted else rows
        if not kept.all():
            rows = np.packbits(np.unpackbits(rows, axis=1, count=kept.size)[:, kept], axis=1)
        options.append(rows)
    rows = max(options, key=lambda each: _has_sync(each, layout).sum()) if align > 2 else rows
    if not head:
        return rows, None
    return rows, (np.ascontiguousarray(whole[:, :8]).view("<i8")[:, 0] & _TURN - 1)


open_file = RecorderSource
