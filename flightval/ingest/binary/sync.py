"""Frame synchronisation of a PCM bit stream: search, check, lock and flywheel."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from flightval.ingest.binary.fields import Field
from flightval.ingest.binary.walk import rows_at
from flightval.ingest.source import Tally

_FLYWHEEL = 2  # so many bad syncs in a row do not lose the lock
_SURE_BITS = 48  # a lock is taken on so many matching bits of successive syncs
_SPARE = np.zeros(16, np.uint8)
_WIDEST_SEARCH_BITS = 1 << 23


@dataclass(frozen=True)
class Frames:
    """Minor frames, each from the first bit of its sync."""

    rows: np.ndarray
    number: np.ndarray  # counts the frames that were sent, whether or not they arrived
    place: np.ndarray  # the first bit's place in the stream, or its stamp

    def __getitem__(self, chosen: slice | np.ndarray) -> "Frames":
        return Frames(self.rows[chosen], self.number[chosen], self.place[chosen])


def joined(parts: list[Frames]) -> Frames:
    """Frames, end to end."""
    fields = zip(*((each.rows, each.number, each.place) for each in parts), strict=True)
    return parts[0] if len(parts) == 1 else Frames(*map(np.concatenate, fields))


def aligned(data: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """`size` bytes from each of some bits. The data must run on for a byte beyond them."""
    shifts = starts & 7
    if not starts.size or (shifts == shifts[0]).all():
        shift = int(shifts[0]) if starts.size else 0
        rows = rows_at(data, starts >> 3, size + 1)
        # Multiplying bytes is several times quicker than shifting them.
        return rows[:, :-1] * (1 << shift) | rows[:, 1:] >> 8 - shift if shift else rows[:, :-1]
    rows = np.empty((starts.size, size), np.uint8)
    for shift in range(8):
        rows[shifts == shift] = aligned(data, starts[shifts == shift], size)
    return rows


@cache
def _shifts_by_pair(pattern: str) -> np.ndarray:
    """For each two bytes, a bit for each shift at which the pattern may begin in the first."""
    pairs, table = np.arange(1 << 16), np.zeros(1 << 16, np.uint8)
    for shift in range(8):
        lead = pattern[: 16 - shift]
        fits = pairs >> 16 - shift - len(lead) & (1 << len(lead)) - 1 == int(lead, 2)
        table |= fits.astype(np.uint8) << 7 - shift
    return table


def wrong_bits(data: np.ndarray, starts: np.ndarray, pattern: str) -> np.ndarray:
    """How many bits differ from the pattern at each start."""
    field = Field("sync", 0, len(pattern))
    found = field.read(aligned(data, starts, math.ceil(len(pattern) / 8)))
    return np.bitwise_count(found ^ found.dtype.type(int(pattern, 2)))


def occurrences(data: np.ndarray, start: int, stop: int, pattern: str) -> np.ndarray:
    """The bits from `start` up to `stop` at which the pattern begins."""
    own = data[start >> 3 : (stop >> 3) + 2].astype(np.uint16)
    shifts = _shifts_by_pair(pattern)[own[:-1] << 8 | own[1:]]
    some = np.flatnonzero(shifts)
    which, shift = np.nonzero(np.unpackbits(shifts[some, None], axis=1))
    found = 8 * (some[which] + (start >> 3)) + shift
    found = found[(found >= start) & (found < stop)]
    return found[wrong_bits(data, found, pattern) == 0]


class Synchroniser:
    """Gives the frames whose sync is right and whose length the next sync confirms.

    Nothing is decided until all the bits that bear on it have come, so blocks make no difference.
    """

    def __init__(self, pattern: str, frame_bits: int, errors: int, tally: Tally, about: str = ""):
        self._pattern, self._bits, self._errors = pattern, frame_bits, errors
        self._tally, self._about = tally, about
        self._confirming = max(1, math.ceil(_SURE_BITS / len(pattern)) - 1)
        self._ahead = max(self._confirming, _FLYWHEEL + 1) * frame_bits + len(pattern)
        self._data, self._base, self._end = _SPARE, 0, 0  # the stream's bits from `_base` on
        self._at, self._locked, self._final = 0, False, False
        self._last: tuple[int, int] | None = None  # the last frame in lock: its place and number
        self._given_to = 0

    def frames(self, blocks: Iterable[np.ndarray]) -> Iterator[Frames]:
        """The frames in a stream of bytes."""
        for block in blocks:
            keep = min(self._at, self._end) >> 3
            self._data = np.concatenate([self._data[keep : self._end >> 3], block, _SPARE])
            self._base, self._at = self._base + 8 * keep, self._at - 8 * keep
            self._end = 8 * (self._data.size - _SPARE.size)
            yield from self._advance()
        self._final = True
        yield from self._advance()
        if (rest := self._base + self._end - self._given_to) >= 16 and self._last:
            what = f"the last {rest} bits hold no whole frame, and were dropped"
            self._count("cut off", 1, what, self._given_to)

    def _count(self, kind: str, count: int, what: str, place: int) -> None:
        self._tally.add(kind, count, what, self._about, f"at byte {place >> 3}")

    def _advance(self) -> Iterator[Frames]:
        limit = self._end - (self._bits if self._final else self._ahead)  # the last start to judge
        parts, reach = [], 16 * self._bits
        if self._locked:
            reach = self._end
        while self._at <= limit:
            was_locked = self._locked
            if self._locked:
                parts.append(self._follow(min(self._at + reach, limit)))
            else:
                self._search(min(self._at + min(reach, _WIDEST_SEARCH_BITS), limit + 1))
            reach = min(8 * reach, self._end) if self._locked == was_locked else 16 * self._bits
        if parts := [each for each in parts if each.number.size]:
            yield joined(parts)

    def _good(self, starts: np.ndarray) -> np.ndarray:
        """Whether a sync is at each of some rising places. Beyond the end, none speaks against."""
        inside = np.searchsorted(starts, self._end - len(self._pattern), "right")
        good = np.ones(starts.size, bool)
        good[:inside] = wrong_bits(self._data, starts[:inside], self._pattern) <= self._errors
        return good

    def _search(self, stop: int) -> None:
        found = occurrences(self._data, self._at, stop, self._pattern)
        if len(self._pattern) < 24:  # one alone is too likely to be chance
            found = found[found + self._bits + len(self._pattern) <= self._end]
        for step in range(1, self._confirming + 1):
            found = found[self._good(found + step * self._bits)]
        self._at, self._locked = (int(found[0]), True) if found.size else (stop, False)
        if not self._locked:
            return
        place = self._base + self._at
        if self._last is None:
            what = f"the {place} bits before the first lock were dropped"
            self._count("bad frame", place >= self._bits, what, 0)
            self._last = place - self._bits, -1
            return
        sent = max(round((place - self._last[0]) / self._bits), 1)
        self._count("lost lock", 1, "the frame sync was lost and found again", self._last[0])
        self._count("bad frame", sent, "frames without lock were dropped", self._last[0])
        self._last = place - self._bits, self._last[1] + sent - 1

    def _follow(self, last_start: int) -> Frames:
        assert self._last is not None
        count = (last_start - self._at) // self._bits + 1
        starts = self._at + self._bits * np.arange(count + _FLYWHEEL + 1)
        good = self._good(starts)
        held = good[1 : count + 1]
        if not good.all():
            # Only a sync that is really there keeps the lock across a bad one.
            seen = good & (starts <= self._end - len(self._pattern))
            held = held | np.any([seen[i : count + i] for i in range(2, _FLYWHEEL + 2)], axis=0)
            if self._final and not held.all():
                tail = self._data[(starts[held.argmin() + 1] + 7) >> 3 : self._end >> 3]
                if tail.size and (tail.max() == 0 or tail.min() == 0xFF):  # erased memory
                    held[held.argmin()] = True
        self._locked = bool(held.all())
        count = count if self._locked else int(held.argmin())
        numbers, chosen = self._last[1] + 1 + np.arange(count), starts[:count]
        if not (good := good[:count]).all():
            first = self._base + int(chosen[good.argmin()])
            self._count("bad frame", (~good).sum(), "frames with a bad sync were dropped", first)
            numbers, chosen = numbers[good], chosen[good]
        if chosen.size:
            self._given_to = self._base + int(chosen[-1]) + self._bits
        last = count - self._locked
        self._last = self._base + int(starts[last]), self._last[1] + 1 + last
        self._at = int(starts[count]) + (not self._locked)
        rows = aligned(self._data, chosen, math.ceil(self._bits / 8))
        return Frames(rows, numbers, self._base + chosen)
