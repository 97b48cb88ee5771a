"""Series as a PCM bit stream, by the profile that reads it."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from flightval.core.errors import InputError, located, unknown
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.ingest.binary.commutation import Commutation
from flightval.ingest.binary.fields import Field
from flightval.ingest.calibration import Unwrapper
from flightval.ingest.profile import ChannelRule, Profile
from flightval.ingest.source import Tally, check_unpacked, listed
from flightval.ingest.uncalibration import as_recorded, raw_values
from flightval.ingest.writers.stamps import lead_s, stamps

_SAME_TIME = 1e-6  # of a frame


def pcm_bytes(
    channels: Mapping[str, Series], profile: Profile, slips_s: Sequence[float], tally: Tally
) -> np.ndarray:
    """The frames that span the series. Each word is read off its series at its own time."""
    assert profile.pcm is not None
    layout, first = Commutation(profile.pcm), next(iter(channels.values()))
    ahead_s = lead_s(first.clock, profile.time)
    times_s = {n: s.time_s + s.clock.offset_s(first.clock) + ahead_s for n, s in channels.items()}
    ends = [f(map(f, times_s.values())) * layout.frame_hz for f in (min, max)]
    check_unpacked((ends[1] - ends[0]) * layout.frame_bits, "the stream")
    numbers = np.arange(math.ceil(ends[0] - _SAME_TIME), math.floor(ends[1] + _SAME_TIME) + 1)
    if not numbers.size:
        raise InputError("the series are shorter than a frame; raise pcm.frame_rate")
    frames = _Frames(layout, numbers, tally)
    frames.stamp(profile)
    for name, series in channels.items():
        with located(f"channels.{name}"):
            if profile.channel and name not in profile.channel and not profile.keep_others:
                raise unknown("channel", name, profile.channel)
            rule = profile.channel.get(name, ChannelRule())
            words = [word for each in rule.column or (name,) for word in frames.words(str(each))]
            raw = raw_values(series, rule, len(words))
            for word, values in zip(words, raw.T, strict=True):
                frames.sample(word, times_s[name], values, rule)
    idle = [name for name in layout.slots if name not in frames.done]
    tally.add("left out", len(idle), f"no series was given for {listed(idle)}; they hold zeros")
    return frames.stream([each + ahead_s for each in slips_s])


class _Frames:
    def __init__(self, layout: Commutation, numbers: np.ndarray, tally: Tally) -> None:
        self._layout, self._numbers, self._tally = layout, numbers, tally
        self._rows = np.zeros((numbers.size, math.ceil(layout.frame_bits / 8)), np.uint8)
        self._lost = np.zeros(numbers.size, bool)
        self._start_s = numbers / layout.frame_hz
        self._subframe = numbers % (layout.stated.subframes or 1)
        self.done: set[str] = set()

    def stamp(self, profile: Profile) -> None:
        """Write the sync, the counters and the time."""
        layout, numbers, first = self._layout, self._numbers, self._layout.stated.first_subframe
        sync = np.full(numbers.size, int(layout.pattern, 2), np.uint64)
        Field("sync", 0, len(layout.pattern)).write(self._rows, sync)
        if layout.counter:
            layout.counter.write(self._rows, numbers)
            self.done.add(layout.counter.name)
        if layout.subframe_counter and layout.subframe_counter == layout.counter:
            self._subframe = (numbers - first) % (layout.stated.subframes or 1)
        elif layout.subframe_counter:
            layout.subframe_counter.write(self._rows, self._subframe + first)
            self.done.add(layout.subframe_counter.name)
        if profile.time.column:
            (word,) = self.words(str(profile.time.column[0]))[:1]
            field, counts = layout.slots[word].fields[0], stamps(self._start_s, profile.time)
            counts = counts if field.kind == "f" else np.round(counts)
            if field.kind != "f" and (counts != np.clip(counts, *field.limits)).any():
                raise InputError(f"the time does not fit {word!r}; give time.wrap or time.offset")
            field.write(self._rows, counts)
            self.done.add(word)
        elif not 0 <= numbers[0] <= (layout.counter.limits[1] if layout.counter else 0):
            raise InputError(
                f"the frames start at {self._start_s[0]:g} s, which they have no way to say; give "
                "the profile that time.offset, or a wider pcm.counter"
            )

    def words(self, reference: str) -> list[str]:
        """The word of that name, or those of the vector."""
        slots = self._layout.slots
        found = [name for name in slots if reference in (name, re.sub(r"\[\d+\]$", "", name))]
        if not found:
            raise unknown("word", reference, slots)
        return found

    def sample(self, word: str, time_s: np.ndarray, raw: np.ndarray, rule: ChannelRule) -> None:
        """Write one word of every frame that has it."""
        if word in self.done:
            raise InputError(f"the word {word!r} is written already; leave one of them out")
        self.done.add(word)
        slot, raw = self._layout.slots[word], Unwrapper(rule.wrap)(raw)[0] if rule.wrap else raw
        own = np.flatnonzero(np.isin(self._subframe, slot.subframes or self._subframe))
        for field, delay_s in zip(slot.fields, slot.delays_s, strict=True):
            at_s = _snapped(
                self._start_s[own] + delay_s, time_s, _SAME_TIME / self._layout.frame_hz
            )
            values = interpolate(time_s, raw, at_s)
            values = as_recorded(values if field.kind == "f" else np.round(values), rule)
            if field.kind != "f":
                beyond = np.count_nonzero((values < field.limits[0]) | (values > field.limits[1]))
                self._tally.add("saturation", beyond, f"{word}: values were clipped to the word")
                values = np.clip(values, *field.limits)
                self._lost[own] |= np.isnan(values) & (not rule.fill)
                values = np.nan_to_num(values, nan=rule.fill[0] if rule.fill else 0)
            field.write(self._rows, values, own)

    def stream(self, slips_s: list[float]) -> np.ndarray:
        """The frames end to end. Where only its place gives a frame's time, a lost one is blank."""
        layout, lost = self._layout, self._lost
        what = "frames in which a channel with no fill value has no sample were lost"
        self._tally.add("dropout", lost.sum(), what)
        if lost.all() or (lost[0] and layout.counter is None):
            raise InputError("the first frame lacks a sample; give that channel a fill value")
        self._rows[lost] = 0
        sent = ~lost | (layout.counter is None)
        if not slips_s and not layout.frame_bits % 8:
            return self._rows[sent].ravel()
        keep = np.repeat(sent[:, None], layout.frame_bits, axis=1)
        for slip_s in slips_s:
            frame = math.floor(slip_s * layout.frame_hz + _SAME_TIME) - self._numbers[0]
            if not 0 <= frame < lost.size:
                raise InputError("slips: one lies outside the time that the series cover")
            keep[frame, (len(layout.pattern) + layout.frame_bits) // 2] = False
        return np.packbits(np.unpackbits(self._rows, axis=1, count=layout.frame_bits)[keep])


def _snapped(at_s: np.ndarray, time_s: np.ndarray, within_s: float) -> np.ndarray:
    """Times that differ from a sample's only by rounding, made equal to it."""
    time_s = np.sort(time_s)
    near_s = time_s[np.minimum(np.searchsorted(time_s, at_s - within_s), time_s.size - 1)]
    return np.where(np.abs(near_s - at_s) <= within_s, near_s, at_s)
