"""Where a value comes from, and which data it was fitted to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from flightval.core.clock import Clock

# Strongest evidence first.
Origin = Literal["flight", "ground test", "published model", "model", "simulated"]
ORIGINS: tuple[Origin, ...] = get_args(Origin)
MEASURED = ("flight", "ground test")

Span = tuple[float, float]
_ALL: Span = (-math.inf, math.inf)


def weakest(origins: Iterable[Origin]) -> Origin:
    """The origin of something computed from all of these; from nothing, it is a model."""
    return max(origins, key=ORIGINS.index, default="model")


def _share(a: Span, b: Span) -> bool:
    """Spans that only touch share nothing, unless one is a single point."""
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return low < high or (low == high and (a[0] == a[1] or b[0] == b[1]))


def _clip(span: Span, to: Span) -> Span:
    low, high = max(span[0], to[0]), min(span[1], to[1])
    return (low, high) if low <= high else span


@dataclass(frozen=True)
class Footprint:
    """A piece of data: one channel of one source, over a span of time and a band of frequency."""

    source: str  # a file's SHA-256, or the name of a data set or of a model's step
    channel: str  # as the source itself names it, so that two profiles agree
    clock: Clock = field(default_factory=Clock)
    span_s: Span = _ALL
    band_hz: Span = _ALL

    def overlaps(self, other: "Footprint") -> bool:
        """Whether the two share data. Spans on different clocks are assumed to."""
        return (
            (self.source, self.channel) == (other.source, other.channel)
            and (self.clock != other.clock or _share(self.span_s, other.span_s))
            and _share(self.band_hz, other.band_hz)
        )

    def during(self, clock: Clock, span_s: Span) -> "Footprint":
        """The part within a span of time."""
        return replace(self, span_s=_clip(self.span_s, span_s)) if clock == self.clock else self

    def within(self, band_hz: Span) -> "Footprint":
        """The part within a band of frequency."""
        return replace(self, band_hz=_clip(self.band_hz, band_hz))


Footprints = tuple[Footprint, ...]


def union(groups: Iterable[Footprints]) -> Footprints:
    """All footprints of the groups, once each and in order."""
    return tuple(dict.fromkeys(each for group in groups for each in group))


def overlap(a: Footprints, b: Footprints) -> bool:
    """Whether any data is in both."""
    return any(x.overlaps(y) for x in a for y in b)


@dataclass(frozen=True)
class Lineage:
    """The data that a value stands for (`basis`) and the data that set its inputs (`fitted_to`).

    The study runner fills this in. A step sets `basis` itself only to narrow it, as when it
    looks at one window of its input; `parts` narrows it further for each element or mode.
    """

    basis: Footprints = ()
    fitted_to: Footprints = ()
    parts: tuple[Footprints, ...] = ()

    def part(self, index: int) -> "Lineage":
        """The lineage of one element."""
        return Lineage(self.parts[index] if self.parts else self.basis, self.fitted_to)

    def whole(self) -> "Lineage":
        """The lineage of something worked out from all elements together."""
        return Lineage(self.basis, self.fitted_to)

    def during(self, clock: Clock, span_s: Span) -> "Lineage":
        """The lineage of one window."""
        return Lineage(
            tuple(each.during(clock, span_s) for each in self.basis),
            self.fitted_to,
            tuple(tuple(each.during(clock, span_s) for each in part) for part in self.parts),
        )

    def depends_on(self, other: "Lineage") -> bool:
        """Whether agreement between the two would prove nothing, since they share data."""
        return overlap(self.basis + self.fitted_to, other.basis) or overlap(
            self.basis, other.fitted_to
        )
