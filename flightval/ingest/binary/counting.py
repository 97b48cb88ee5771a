"""Checks PCM frames against a counter in them, and numbers them by it."""

from collections.abc import Iterable, Iterator

import numpy as np

from flightval.ingest.binary.fields import Field
from flightval.ingest.binary.sync import Frames, joined
from flightval.ingest.source import Tally

_SHORT_PERIOD = 4096  # a counter this short is taken to have gone round, and never back


def _lead(frames: Frames, counter: Field, period: int) -> np.ndarray:
    """How far the counter is ahead of the frames' places. Only a loss changes it."""
    return (counter.read(frames.rows).astype(np.int64) - frames.number) % period


def confirmed(
    stream: Iterable[Frames], counter: Field, period: int, tally: Tally, about: str
) -> Iterator[Frames]:
    """Drops a frame whose counter fits neither neighbour: a bit error would misplace it."""
    held: Frames | None = None
    before: int | None = None  # the change of lead on coming to the held frame

    def checked(frames: Frames, into: np.ndarray, out: np.ndarray) -> Frames:
        between = (into < period // 4) & (out < period // 4)
        good = (into == 0) | (out == 0) | between
        what = f"frames whose {counter.name!r} is out of step were dropped"
        tally.add("bad frame", np.count_nonzero(~good), what, about)
        return frames if good.all() else frames[good]

    for frames in (each for each in stream if each.number.size):
        frames = frames if held is None else joined([held, frames])
        changes = np.diff(_lead(frames, counter, period)) % period
        held = frames[-1:]
        if changes.size:
            into = np.concatenate([[period if before is None else before], changes[:-1]])
            yield checked(frames[:-1], into, changes)
            before = int(changes[-1])
    if held is not None:
        yield checked(held, np.array([before or 0]), np.array([period]))


def renumbered(
    stream: Iterable[Frames], counter: Field, period: int, from_zero: bool, tally: Tally, about: str
) -> Iterator[Frames]:
    """Numbers frames by the counter, so that those which were never recorded leave a gap."""
    last: tuple[int, int, int] | None = None  # a frame's lead, old number and new number
    for frames in (each for each in stream if each.number.size):
        lead, old = _lead(frames, counter, period), frames.number
        if last is None:
            last = lead[0], old[0], old[0] if from_zero else (lead[0] + old[0]) % period
        seen, change = np.diff(old, prepend=last[1]), np.diff(lead, prepend=last[0])
        steps = seen
        if change.any():
            steps = seen + (change + period // 2) % period - period // 2
            if period <= _SHORT_PERIOD:
                steps = np.where(steps < 0, steps % period, steps)
            what = f"by {counter.name!r}, frames are missing from the recording"
            tally.add("lost frame", np.maximum(steps - seen, 0).sum(), what, about)
        new = last[2] + np.cumsum(steps)
        last = lead[-1], old[-1], new[-1]
        yield Frames(frames.rows, new, frames.place)
