"""Finds records that follow one another in a file, and finds them again after damage.

A record is believed only if a header follows where it ends. The file is mapped, so that looking
ahead never depends on where a block ends.
"""

import mmap
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightval.ingest import source
from flightval.ingest.source import Tally

_CHAIN = 8  # so many headers of unknown kinds in a row count as a known one
_RUN = 8  # after so many records alike, the rest of the run is checked as an array
_MOST_REMEMBERED = 100_000

# What a header says: the record's size (0 if it is no header), a name, and whether it is wanted.
Verdict = tuple[int, str, bool]
NO_HEADER: Verdict = (0, "", False)


@dataclass(frozen=True)
class Framing:
    """How records are told apart. Headers are big-endian numbers of `head` bytes."""

    noun: str
    head: int
    mask: int  # the bits of a header that say what the record is, and how long
    judge: Callable[[int], Verdict]  # of those bits
    wanted: tuple[tuple[int, int], ...]  # a mask and its value for each kind that is wanted
    start: int = 0


def mapped(path: Path) -> mmap.mmap:
    """A file's bytes. It closes when the last array that looks into it has gone."""
    with path.open("rb") as stream:
        return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)


def release(data: mmap.mmap) -> None:
    """Give back the pages that were read, so that memory does not grow with the file."""
    if hasattr(mmap, "MADV_DONTNEED"):
        data.madvise(mmap.MADV_DONTNEED)


def rows_at(data: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """`size` bytes from each start; a view, if the starts are evenly spaced."""
    windows, steps = sliding_window_view(data, size), np.diff(starts)
    if steps.size and (steps == steps[0]).all():
        return windows[starts[0] : starts[-1] + 1 : steps[0]]
    return windows[starts]


class Walk:
    """One pass over a file. `unwanted` counts the records of other kinds, by name."""

    def __init__(self, data: mmap.mmap, framing: Framing, tally: Tally) -> None:
        self._data, self._framing, self._tally = data, framing, tally
        self._bytes, self._end = np.frombuffer(data, np.uint8), len(data)
        self._verdicts: dict[int, Verdict] = {}
        self._sizes: set[int] = set()
        self._finder = re.compile(b"|".join(self._regex(*each) for each in framing.wanted))
        self.unwanted: Counter[str] = Counter()

    def _regex(self, mask: int, value: int) -> bytes:
        pairs = zip(*(each.to_bytes(self._framing.head) for each in (mask, value)), strict=True)
        choices = (bytes(b for b in range(256) if b & bits == fixed) for bits, fixed in pairs)
        return b"".join(b"[" + re.escape(each) + b"]" for each in choices)

    def _at(self, at: int) -> Verdict:
        framing = self._framing
        if at + framing.head > self._end:
            return NO_HEADER
        key = int.from_bytes(self._data[at : at + framing.head]) & framing.mask
        verdict = self._verdicts.get(key)
        if verdict is None:
            verdict = framing.judge(key)
            if len(self._verdicts) < _MOST_REMEMBERED:
                self._verdicts[key] = verdict
        return verdict

    def _leads_on(self, at: int) -> bool:
        """Whether headers follow one another from here, to a wanted one or to the very end."""
        for _ in range(_CHAIN):
            size, _, wanted = self._at(at)
            if wanted or not size:
                return wanted or at == self._end
            at += size
        return at <= self._end

    def _run(self, at: int, size: int, most: int) -> int:
        """How many records from here on, and the one after them, have this very header."""
        head, same, count = self._framing.head, 1, 64
        bits = self._framing.mask.to_bytes(head)
        most = min(most + 1, (self._end - at - max(head, 1)) // size + 1)
        while same < most:
            stop = min(same + count, most)
            fits = np.ones(stop - same, bool)
            for i in (i for i in range(head) if bits[i]):
                own = self._bytes[at + same * size + i : at + (stop - 1) * size + i + 1 : size]
                fits &= own & bits[i] == self._data[at + i] & bits[i]
            if not fits.all():
                return same + int(fits.argmin()) - 1
            same, count = stop, 16 * count
        return same - 1

    def __iter__(self) -> Iterator[dict[str, np.ndarray]]:
        """Where the wanted records start, by kind, a block at a time."""
        at, last, alike = self._framing.start, NO_HEADER, 0
        while at < self._end:
            found: dict[str, list[int]] = {}
            runs: dict[str, list[np.ndarray]] = {}
            stop = min(at + source.BLOCK_BYTES, self._end)
            while at < stop:
                size, name, wanted = verdict = self._at(at)
                alike, last = alike + 1 if verdict == last else 0, verdict
                if wanted and alike >= _RUN and (n := self._run(at, size, (stop - at) // size)):
                    before = np.array(found.pop(name, []), np.int64)
                    runs.setdefault(name, []).extend([before, at + size * np.arange(n)])
                    at, alike = at + n * size, 0
                    continue
                whole, after = True, at + size
                if not (size and self._leads_on(after)):
                    whole, after = self._recover(at, size)
                if whole:
                    self._sizes.add(size)
                    if wanted:
                        found.setdefault(name, []).append(at)
                    else:
                        self.unwanted[name] += 1
                at = after
            yield {
                name: np.concatenate([*runs.get(name, []), np.array(found.get(name, []), np.int64)])
                for name in runs | found
            }
            release(self._data)

    def _next_wanted(self, at: int) -> int:
        """The next wanted record that another follows; or the last, if it is cut off."""
        while match := self._finder.search(self._data, at):
            size, _, wanted = self._at(at := match.start())
            if wanted and (self._leads_on(at + size) or self._is_tail(at + size)):
                return at
            at += 1
            if at >= self._end:
                break
        return self._end

    def _is_tail(self, at: int) -> bool:
        """Whether the rest of the file is some whole records and a part of one."""
        for _ in range(_CHAIN):
            size = self._at(at)[0]
            if not size or at + size > self._end:
                return bool(size) or 0 <= self._end - at < self._framing.head
            at += size
        return False

    def _recover(self, at: int, size: int) -> tuple[bool, int]:
        """Whether a record that no header follows is whole, and where to go on."""
        noun, after = self._framing.noun, at + size
        resume = self._next_wanted(at + 1) if self._framing.mask else self._end
        if resume == self._end and size and after < self._end and self._is_tail(after):
            return True, after
        if resume == self._end and (after > self._end or self._end - at < self._framing.head):
            self._tally.add("cut off", 1, f"the file ends inside a {noun}, which was dropped")
            return False, resume
        # If the hole after it is as long as a record, only the next header was hit.
        whole = bool(size) and (
            resume - after in (size, *self._sizes) or self._blank(after, resume)
        )
        lost = after if whole else at
        message = f"stretches that hold no whole {noun} were skipped"
        self._tally.add("bad frame", 1, message, first=f"bytes {lost} to {resume}")
        return whole, resume

    def _blank(self, start: int, stop: int) -> bool:
        """Whether the file ends in erased memory."""
        rest = self._bytes[start:stop]
        return stop == self._end and bool(rest.size) and (rest.max() == 0 or rest.min() == 0xFF)
