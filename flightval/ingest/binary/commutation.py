"""Where and when a PCM frame holds each measurement."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from flightval.core.errors import InputError, located, unknown
from flightval.ingest.binary.counting import confirmed, renumbered
from flightval.ingest.binary.fields import Field, check_size, pattern_of, typed
from flightval.ingest.binary.sync import Frames
from flightval.ingest.profile import Pcm, Word
from flightval.ingest.source import Block, Column, Tally


@dataclass(frozen=True)
class Slot:
    """One measurement: a field for each of its samples in a minor frame."""

    fields: tuple[Field, ...]
    delays_s: tuple[float, ...]
    subframes: tuple[int, ...]  # counted from 0; none stands for all


class Commutation:
    """A profile's [pcm], checked. `group` and `prefix` tell a file's streams apart."""

    def __init__(self, stated: Pcm, group: str = "frames", prefix: str = "") -> None:
        self.stated, self.group, self._prefix = stated, group, prefix
        with located("pcm.sync"):
            self.pattern = pattern_of(stated.sync)
        if 4 * stated.sync_errors >= len(self.pattern):
            raise InputError("pcm.sync_errors must be under a quarter of the sync's bits")
        self.frame_bits = len(self.pattern) + stated.words * stated.word_bits
        check_size(self.frame_bits, 0)
        if bool(stated.frame_rate) == bool(stated.bit_rate):
            raise InputError('pcm: give one of frame_rate and bit_rate, as in "20 Hz"')
        self.frame_hz = stated.frame_rate or (stated.bit_rate or 0) / self.frame_bits
        if bool(stated.subframes) != bool(stated.subframe_counter):
            raise InputError("pcm: subframes and subframe_counter need each other; give both")
        self.slots: dict[str, Slot] = {}
        self._samples = 0
        for name, word in stated.word.items():
            with located(f"pcm.word.{name}"):
                self._place(name, word)
        self.counter = self._counter("counter", stated.counter)
        self.subframe_counter = self._counter("subframe_counter", stated.subframe_counter)
        if self.subframe_counter and stated.subframes:
            period = 1 << self.subframe_counter.bits
            if period < stated.subframes or (
                self.counter == self.subframe_counter and period % stated.subframes
            ):
                raise InputError(f"pcm.subframe_counter cannot count {stated.subframes} subframes")

    def _place(self, name: str, word: Word) -> None:
        stated, by_name = self.stated, dict[str, list[Field]]()
        if list(word.at) != sorted(set(word.at)) or not word.at:
            raise InputError("at needs one word, or several in rising order")
        for at in word.at:
            start = len(self.pattern) + (at - 1) * stated.word_bits + word.bit
            fields = typed(name, start, word.type or f"u{stated.word_bits}")
            self._samples += len(fields)
            check_size(0, self._samples)
            if fields[0].kind in ("text", "pad"):
                raise InputError('a word holds a number; write a type such as "u12"')
            if fields[-1].end > self.frame_bits:
                raise InputError(f"it runs past the frame's {stated.words} words after the sync")
            for field in fields:
                by_name.setdefault(field.name, []).append(field)
        subframes = tuple(sorted({each - stated.first_subframe for each in word.subframe}))
        if subframes and not 0 <= subframes[0] <= subframes[-1] < (stated.subframes or 0):
            raise InputError(
                "subframe needs pcm.subframes, and values that the subframe counter takes, from "
                "pcm.first_subframe on"
            )
        bit_s = (stated.sampled == "word") / (self.frame_hz * self.frame_bits)
        for key, fields in by_name.items():
            starts = np.array([each.bit - word.bit for each in fields])
            # Held at the frame's start, the later samples of a frame still follow the first.
            later_s = (starts - starts[0]) / (self.frame_hz * self.frame_bits)
            delays_s = tuple((starts[0] * bit_s + later_s).tolist())
            self.slots[key] = Slot(tuple(fields), delays_s, subframes)

    def _counter(self, key: str, name: str) -> Field | None:
        if not name:
            return None
        with located(f"pcm.{key}"):
            if name not in self.slots:
                raise unknown("word", name, self.slots)
            (field, *more), subframes = self.slots[name].fields, self.slots[name].subframes
            if more or subframes or field.kind != "u" or field.bits > 48:
                raise InputError("it must be unsigned, of at most 48 bits, and once in every frame")
        return field

    def columns(self, time: str) -> Iterator[Column]:
        """A column for each measurement, and a hidden one for each choice of subframes."""
        for name, slot in self.slots.items():
            only = f"#{self._prefix}subframes {slot.subframes}" if slot.subframes else None
            own = Column(self._prefix + name, group=self.group, time=time, only=only)
            yield replace(own, delays_s=slot.delays_s)
            if only:
                yield Column(only, group=self.group, hidden=True)

    def counted(self, stream: Iterable[Frames], tally: Tally) -> Iterable[Frames]:
        """The frames that their counters confirm, numbered by them."""
        counters = {self.subframe_counter: self.stated.subframes or 0}
        counters |= {self.counter: 1 << self.counter.bits} if self.counter else {}
        for field, period in counters.items():
            stream = confirmed(stream, field, period, tally, self.group) if field else stream
        if field := self.counter or self.subframe_counter:
            from_zero = self.counter is None
            stream = renumbered(stream, field, counters[field], from_zero, tally, self.group)
        return stream

    def decode(self, names: Iterable[str], rows: np.ndarray) -> Block:
        """Those of the names that are its own. Several samples in a frame follow one another."""
        block = {}
        for name in names:
            if slot := self.slots.get(name.removeprefix(self._prefix)):
                samples = [field.read(rows) for field in slot.fields]
                block[name] = np.stack(samples, axis=1).ravel() if samples[1:] else samples[0]
            elif name.startswith(f"#{self._prefix}subframes "):
                assert self.subframe_counter is not None
                count = self.subframe_counter.read(rows).astype(np.int64)
                subframe = (count - self.stated.first_subframe) % self.stated.subframes
                chosen = next(s for s in self.slots.values() if name.endswith(f" {s.subframes}"))
                block[name] = np.isin(subframe, chosen.subframes)
        return block
