"""Watches samples go by for gaps, disorder, spikes and clipping. It changes none of them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightval.core.sampling import GAP_FACTOR
from flightval.ingest.source import Tally

_TILE = 256  # samples are judged in tiles counted from the first, so blocks make no difference
_REACH = 10  # neighbours on each side
_BATCH = 128 * _TILE  # fits the processor's cache
_EVEN_GAP_FACTOR = 1.75  # where sampling is even, one lost sample shows
_JUMP_FACTOR = 1000
_SPIKE_FACTOR = 7  # times the spread of the neighbours
_LEAST_CLIPPED = 4
_USUAL_FILLS = {-999, -999.25, -999.9, -999.99} | {
    sign * size for sign in (-1, 1) for size in (9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
}


def at_time(time_s: float) -> str:
    """A place in a record, for a message."""
    return f"at {time_s:.13g} s"


class _Neighbourhoods:
    """Hands a stream to `judge` in whole tiles, with neighbours on both sides."""

    def __init__(self) -> None:
        self._values, self._times = np.zeros(0), np.zeros(0)
        self._started = False

    def judge(self, values: np.ndarray, time_s: np.ndarray) -> None:
        raise NotImplementedError

    def push(self, values: np.ndarray, time_s: np.ndarray) -> None:
        for start in range(0, values.size, _BATCH):
            self._values = np.concatenate([self._values, values[start : start + _BATCH]])
            self._times = np.concatenate([self._times, time_s[start : start + _BATCH]])
            if not self._started and self._times.size > _REACH:
                self._values = np.concatenate([self._values[_REACH:0:-1], self._values])
                self._started = True
            ready = (self._times.size - _REACH) // _TILE * _TILE
            if ready > 0:
                self.judge(self._values[: ready + 2 * _REACH], self._times[:ready])
                self._values, self._times = self._values[ready:], self._times[ready:]

    def flush(self) -> None:
        if self._times.size and self._values.size > 1:
            ends = (0 if self._started else _REACH, _REACH)
            padded = np.pad(self._values, ends, mode="reflect")
            whole = self._times.size // _TILE * _TILE
            for start, stop in ((0, whole), (whole, self._times.size)):
                if start < stop:
                    self.judge(padded[start : stop + 2 * _REACH], self._times[start:stop])


def _sorted_around(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.sort(sliding_window_view(values, 2 * _REACH + 1)[places], axis=1)


class TimeWatch(_Neighbourhoods):
    """Counts repeated, backward and jumping stamps, and gaps."""

    def __init__(self, name: str, may_repeat: bool, tally: Tally) -> None:
        super().__init__()
        self._name, self._may_repeat, self._tally = name, may_repeat, tally
        self._last_s = np.zeros(0)
        self._gaps, self._longest = 0, (0.0, 0.0)

    def _count(self, kind: str, time_s: np.ndarray, what: str) -> None:
        if time_s.size:
            message, about = f"{self._name}: {what}", f"#time {self._name}"
            self._tally.add(kind, time_s.size, message, about, at_time(time_s[0]))

    def feed(self, time_s: np.ndarray) -> None:
        """Take the next stamps."""
        time_s = np.concatenate([self._last_s, time_s])
        self._last_s, steps_s, from_s = time_s[-1:], np.diff(time_s), time_s[:-1]
        if steps_s.size and steps_s.min() <= 0:
            repeated_s = from_s[(steps_s == 0) & (not self._may_repeat)]
            self._count("repeated time", repeated_s, "stamps repeat; all rows were kept")
            what = "time runs backwards; rows were kept in the file's order"
            self._count("backward time", from_s[steps_s < 0], what)
            steps_s, from_s = steps_s[steps_s > 0], from_s[steps_s > 0]
        self.push(steps_s, from_s)

    def judge(self, values: np.ndarray, time_s: np.ndarray) -> None:
        """Find the steps that are far longer than their neighbours."""
        steps_s, shortest_s = values[_REACH:-_REACH], values.min()
        if steps_s.max() <= _EVEN_GAP_FACTOR * shortest_s:
            return
        places = np.flatnonzero(steps_s > _EVEN_GAP_FACTOR * shortest_s)
        around = _sorted_around(values, places)
        # Beside a change of rate the median is the new step, and the neighbours are not even.
        usual_s = around[:, _REACH]
        even = around[:, -5] - around[:, 2] < 0.2 * usual_s
        ratio = steps_s[places] / usual_s
        gaps = places[ratio > np.where(even, _EVEN_GAP_FACTOR, GAP_FACTOR)]
        what = f"time leaps ahead by over {_JUMP_FACTOR} usual steps: a pause, or a change of clock"
        self._count("time jump", time_s[places[ratio > _JUMP_FACTOR]], what)
        if gaps.size:
            worst = gaps[steps_s[gaps].argmax()]
            self._gaps += gaps.size
            if steps_s[worst] > self._longest[0]:
                self._longest = steps_s[worst], time_s[worst]

    def close(self) -> None:
        """Count what is left."""
        self.flush()
        length_s, start_s = self._longest
        message = f"{self._name}: gaps; the longest is {length_s:.6g} s, {at_time(start_s)}"
        self._tally.add("gap", self._gaps, message, f"#time {self._name}")


@dataclass
class _Extreme:
    """The lowest or the highest value so far, and how the signal behaves there."""

    value: float
    count: int = 0
    held: int = 0  # how often it was also the value before
    steepest: float = 0.0  # the largest step onto it


class ValueWatch(_Neighbourhoods):
    """Counts spikes, and extremes that look like clipping or like an undeclared fill value."""

    def __init__(self, name: str, about: str, tally: Tally) -> None:
        super().__init__()
        self._name, self._about, self._tally = name, about, tally
        self._first: float | None = None
        self._last = np.nan
        self._seen = self._held = 0
        self._resolution = np.inf
        self._extremes = {-1: _Extreme(np.inf), 1: _Extreme(-np.inf)}

    def feed(self, values: np.ndarray, time_s: np.ndarray) -> None:
        """Take the next samples of one component."""
        if values.size and np.isnan(values.min()):
            values, time_s = values[~np.isnan(values)], time_s[~np.isnan(values)]
        if self._first is None and values.size:
            self._first = values[0]
        self.push(values, time_s)

    def judge(self, values: np.ndarray, time_s: np.ndarray) -> None:
        """Find the samples that stand far out from their neighbours."""
        own = values[_REACH:-_REACH]
        jumps = own - values[_REACH - 1 : -_REACH - 1]
        np.abs(jumps, out=jumps)
        self._track_extremes(own, jumps)
        # Only a jump far above its tile's usual one can lead to a spike, or away from it.
        tiles = jumps.reshape(-1, min(_TILE, own.size))
        limits = tiles.mean(axis=1) * min(6, own.size / 4)
        odd = np.flatnonzero(tiles.max(axis=1) > limits)
        if not odd.size or self._seen < 8:
            return
        tile, place = np.nonzero(tiles[odd] > limits[odd, None])
        places = odd[tile] * _TILE + place
        around = _sorted_around(values, places)
        middle, spread = around[:, _REACH], around[:, -5] - around[:, 4]
        # On a steady channel, a flag or a count that moves a little is no spike.
        limit = np.where(spread > 0, _SPIKE_FACTOR * spread, np.maximum(np.abs(middle), 16))
        spikes = places[np.abs(own[places] - middle) > limit]
        if spikes.size:
            first = f"{own[spikes[0]]:.7g} {at_time(time_s[spikes[0]])}"
            message = f"{self._name}: values stand far out from their neighbours; they were kept"
            self._tally.add("spike", spikes.size, message, self._about, first)

    def _track_extremes(self, own: np.ndarray, jumps: np.ndarray) -> None:
        self._seen, self._last = self._seen + own.size, own[-1]
        held = int(np.count_nonzero(jumps == 0))
        self._held += held
        if np.count_nonzero(jumps < self._resolution) > held:
            self._resolution = jumps[jumps > 0].min()
        for sign, found in ((-1, own.min()), (1, own.max())):
            if sign * found > sign * self._extremes[sign].value:
                self._extremes[sign] = _Extreme(found)
            if found == (extreme := self._extremes[sign]).value:
                onto = jumps[own == found]
                extreme.count += onto.size
                extreme.held += onto.size - int(np.count_nonzero(onto))
                extreme.steepest = max(extreme.steepest, onto.max())

    def _looks_clipped(self, extreme: _Extreme) -> bool:
        """Whether a lively signal runs into this value and stays; a smooth peak creeps up to it."""
        held_elsewhere = self._held - sum(each.held for each in self._extremes.values())
        elsewhere = self._seen - sum(each.count for each in self._extremes.values())
        at_rest = extreme.count - extreme.held < 3 and extreme.value in (self._first, self._last)
        return (
            extreme.held >= _LEAST_CLIPPED
            and extreme.steepest > 4 * self._resolution
            and held_elsewhere < min(0.25 * elsewhere, 20 * extreme.held)
            and not (at_rest or extreme.value == 0)
        )

    def close(self) -> None:
        """Count what is left."""
        self.flush()
        for each in {each.value: each for each in self._extremes.values()}.values():
            if each.value in _USUAL_FILLS and (each.value < 0 or each.count > 1):
                kind, what = "fill value", f"{each.value:g} looks like a fill value"
            elif self._looks_clipped(each):
                kind, what = "saturation", f"it stays at {each.value:.7g}, as if clipped"
            else:
                continue
            cure = f"those values were kept; to drop them, give {kind.split()[0]} in a profile"
            self._tally.add(kind, each.count, f"{self._name}: {what}; {cure}", self._about)
