"""A raw IRIG 106 PCM bit stream, as a profile's [pcm] describes it."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from flightval.core.errors import InputError
from flightval.ingest import source
from flightval.ingest.binary.commutation import Commutation
from flightval.ingest.binary.sync import Synchroniser, occurrences
from flightval.ingest.profile import Profile
from flightval.ingest.source import Block, Column, Source, Tally

_TIME = "#frame time"


class PcmSource(Source):
    """Unless the profile names a word as the time, it is a frame's number over the frame rate."""

    format = "PCM"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        assert profile.pcm is not None
        if profile.pcm.stream is not None:
            raise InputError("pcm.stream names a channel of a Chapter 10 file, and this is none")
        if profile.time.rate:
            raise InputError("time.rate does not apply to PCM; give pcm.frame_rate")
        self._layout = layout = Commutation(profile.pcm)
        self.most_rows = 8 * path.stat().st_size // layout.frame_bits
        self.add(*layout.columns(_TIME), Column(_TIME, "s", group=layout.group, hidden=True))

    def _bytes(self) -> Iterator[np.ndarray]:
        stated = self._layout.stated
        with self.path.open("rb") as stream:
            while (block := np.fromfile(stream, np.uint8, 2 * -(-source.BLOCK_BYTES // 2))).size:
                yield as_sent(block, stated.swap_bytes, stated.inverted)

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named words of the frames in each block of the file."""
        layout, locked = self._layout, False
        finder = Synchroniser(layout.pattern, layout.frame_bits, layout.stated.sync_errors, tally)
        for frames in layout.counted(finder.frames(self._bytes()), tally):
            locked = True
            block = layout.decode(names, frames.rows)
            yield block | ({_TIME: frames.number / layout.frame_hz} if _TIME in names else {})
        if not locked:
            raise no_lock(np.fromfile(self.path, np.uint8, 1 << 21), layout, tally)


def as_sent(data: np.ndarray, swap: bool, invert: bool) -> np.ndarray:
    """The bytes in the order and the polarity of the stream."""
    if swap:
        data = data[: data.size // 2 * 2].view(np.uint16).byteswap().view(np.uint8)
    return ~data if invert else data


def no_lock(head: np.ndarray, layout: Commutation, tally: Tally) -> InputError:
    """The error for a stream with no frame, with the setting that would find some."""
    stated, most = layout.stated, (1, "check pcm.sync, and that this is the right profile")
    for swap, invert in ((False, False), (True, False), (False, True), (True, True)):
        data = np.concatenate([as_sent(head, swap, invert), np.zeros(16, np.uint8)])
        steps = np.diff(occurrences(data, 0, 8 * (data.size - 16), layout.pattern))
        for bits, count in Counter(steps.tolist()).most_common(1):
            cures = [f"set pcm.swap_bytes = {str(swap).lower()}"] * (swap != stated.swap_bytes)
            cures += [f"set pcm.inverted = {str(invert).lower()}"] * (invert != stated.inverted)
            if bits != layout.frame_bits:
                words = (bits - len(layout.pattern)) / stated.word_bits
                cures += [f"the sync comes every {bits} bits, which makes pcm.words {words:g}"]
            if count > most[0] and 2 * count > steps.size:
                cures = cures or [each.message for each in tally.problems()]
                most = count, "; ".join(cures) or "it is too short"
    return InputError(f"no whole frame of {layout.frame_bits} bits was found; {most[1]}")


open_file = PcmSource
