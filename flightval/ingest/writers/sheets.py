"""What every writer is given: sheets of variables that share their times, and then their rows."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from flightval.core.clock import NS_PER_S, Clock
from flightval.core.errors import InputError
from flightval.core.lineage import Origin

SCHEMA = 1

# The number of a sheet, some of its times, and the values of each of its variables at them.
Rows = tuple[int, np.ndarray, list[np.ndarray]]


@dataclass(frozen=True)
class Variable:
    """A channel, as far as a file can describe it."""

    name: str
    unit: str | None
    shape: tuple[int, ...] = ()
    frame: str = ""
    components: tuple[str, ...] = ()
    delay_s: float = 0.0  # after its row's time; only Parquet has a place for it

    def flat_names(self) -> list[str]:
        """A name for each number of a sample: "b[0]"."""
        return [self.name + "".join(f"[{i}]" for i in at) for at in np.ndindex(self.shape)]


@dataclass(frozen=True)
class Sheet:
    """Variables that share their times."""

    clock: Clock
    variables: tuple[Variable, ...]


@dataclass(frozen=True)
class Contents:
    """A whole file. `rows` can be gone through once."""

    sheets: list[Sheet]
    rows: Iterable[Rows]
    origin: Origin
    merged: str = ""  # how channels of different rates were brought together

    def note(self, clocks: Mapping[str, Clock], variables: Mapping[str, Variable]) -> str:
        """What the format has no place for, by the names in the file, for our own readers."""
        return json.dumps(
            {
                "schema": SCHEMA,
                "origin": self.origin,
                "merged": self.merged,
                "clocks": {
                    key: {"name": clock.name, "epoch_tai_ns": clock.epoch and clock.epoch.tai_ns}
                    for key, clock in clocks.items()
                },
                "channels": {
                    key: {f: getattr(each, f) for f in ("name", "unit", "frame", "components")}
                    | ({"delays_s": [each.delay_s]} if each.delay_s else {})
                    for key, each in variables.items()
                },
            }
        )


def instants_ns(clock: Clock, time_s: np.ndarray) -> np.ndarray:
    """The TAI nanoseconds of readings of a clock that has an epoch."""
    assert clock.epoch is not None
    if time_s.size and np.abs(time_s + clock.epoch.tai_ns / NS_PER_S).max() > 7.8e9:
        raise InputError("some times lie outside the years 1725 to 2215; cut with --from and --to")
    whole = np.floor(time_s)
    fraction_ns = np.round((time_s - whole) * NS_PER_S).astype(np.int64)
    return whole.astype(np.int64) * NS_PER_S + fraction_ns + clock.epoch.tai_ns
