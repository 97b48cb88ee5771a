"""The pieces of channels, laid end to end."""

from collections.abc import Iterable

import numpy as np

from flightval.ingest.channels import Channel
from flightval.ingest.reading import Piece


class _Array:
    """Rows go straight to their place while there is room, so that they are not held twice."""

    def __init__(self, first: np.ndarray, room: int) -> None:
        self._placed, self._rows = np.empty((room, *first.shape[1:]), first.dtype), 0
        self._later: list[np.ndarray] = []

    def add(self, values: np.ndarray) -> None:
        stop = self._rows + len(values)
        if self._later or stop > len(self._placed):
            self._later.append(values)
        else:
            self._placed[self._rows : stop], self._rows = values, stop

    def whole(self) -> np.ndarray:
        self._placed.resize((self._rows, *self._placed.shape[1:]), refcheck=False)
        return np.concatenate([self._placed, *self._later]) if self._later else self._placed


def gathered(blocks: Iterable[list[Piece]], most_rows: int) -> dict[Channel, Piece]:
    """Each channel that has samples. Those that are sampled together share their times."""
    values, times = dict[Channel, _Array](), dict[object, tuple[Channel, _Array]]()
    for piece in (piece for block in blocks for piece in block):
        channel = piece.channel
        assert piece.time_s is not None
        if channel not in values:
            room = 0 if channel.inputs[0][0].only else most_rows * len(channel.delays_s)
            values[channel] = _Array(piece.values, room)
            if channel.times not in times:
                times[channel.times] = channel, _Array(piece.time_s, room)
        values[channel].add(piece.values)
        if times[channel.times][0] is channel:
            times[channel.times][1].add(piece.time_s)
    time_s = {key: times.pop(key)[1].whole() for key in list(times)}
    return {c: Piece(c, time_s[c.times], values.pop(c).whole()) for c in list(values)}
