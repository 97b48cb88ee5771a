"""Validity maps: a claim's verdict over a range of parameters, and where it changes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

import numpy as np

from flightval.validation.verdicts import VERDICTS, Item, Verdict

_MOST_LISTED = 10_000  # a larger map is in its CSV file only


@dataclass(frozen=True)
class MapAxis:
    """One swept parameter. On a grid, `values` are its lines; in a sample, its two ends."""

    key: str
    unit: str
    values: tuple[float, ...]
    log: bool = False


@dataclass(frozen=True)
class Mark:
    """A place in the map where there is a flight or a test."""

    label: str
    at: tuple[float, ...]
    verdict: Verdict | None = None


@dataclass(frozen=True, eq=False)
class ValidityMap:
    """One claim at many points. On a grid, the last axis runs fastest.

    `codes` index `VERDICTS`. `usage` is the worst item's error over its tolerance. A point that was
    not `computed` lies in a cell whose computed points all agree, and takes their verdict.
    """

    sweep: str
    title: str
    claim: str
    method: str
    axes: tuple[MapAxis, ...]
    marks: tuple[Mark, ...]
    file: str
    points: np.ndarray = field(repr=False)
    codes: np.ndarray = field(repr=False)
    usage: np.ndarray = field(repr=False)
    computed: np.ndarray = field(repr=False)

    @property
    def verdicts(self) -> np.ndarray:
        """At each point."""
        return np.array(VERDICTS, object)[self.codes]

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many points have each verdict, best first."""
        counts = np.bincount(self.codes, minlength=len(VERDICTS)).tolist()
        return {verdict: n for verdict, n in zip(VERDICTS[::-1], counts[::-1], strict=True) if n}

    def as_dict(self) -> dict[str, Any]:
        """For results.json."""
        names = ["sweep", "title", "claim", "method", "axes", "marks", "file", "counts"]
        names += ["points", "verdicts", "usage", "computed"] * (len(self.points) <= _MOST_LISTED)
        return {name: getattr(self, name) for name in names} | {"runs": int(self.computed.sum())}


def usage(items: Sequence[Item]) -> float:
    """How much of its tolerance the worst item takes up; above 1, too much."""
    shares = [
        item.tolerance / max(item.error, 1e-300)
        if item.at_least
        else abs(item.error) / item.tolerance
        for item in items
        if item.error is not None and item.tolerance
    ]
    return max(shares, default=np.nan)


_Cell = tuple[tuple[int, int], ...]


def _cells(cuts: Sequence[Sequence[int]]) -> Iterator[_Cell]:
    return product(*(list(pairwise(each)) or [(0, 0)] for each in cuts))


def _box(cell: _Cell) -> tuple[slice, ...]:
    return tuple(slice(low, high + 1) for low, high in cell)


def trace_boundaries(
    shape: tuple[int, ...], coarse: int, judge: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """For each point of a grid, the flat index of a judged point that stands for it.

    `judge` gives a class, not below zero, to each flat index that it is given. From `coarse`
    points along each axis, a cell is halved for as long as the judged points in it or on its edges
    differ. So a boundary is followed into the cells beside it, but an island that touches no
    judged point is missed.
    """
    classes, places = np.full(shape, -1), np.arange(np.prod(shape)).reshape(shape)
    starts = (np.linspace(0, n - 1, min(coarse, n)) for n in shape)
    cells = list(_cells([sorted({round(x) for x in each}) for each in starts]))
    while True:
        corners = np.unique([places[corner] for cell in cells for corner in product(*cell)])
        if (new := corners[classes.flat[corners] < 0]).size:
            classes.flat[new] = judge(new)
        halved: list[_Cell] = []
        for cell in cells:
            seen = classes[_box(cell)]
            mixed = np.ptp(seen[seen >= 0]) > 0
            halved += _cells([sorted({a, (a + b) // 2, b}) for a, b in cell]) if mixed else [cell]
        if len(halved) == len(cells):
            break
        cells = halved
    standing = places.copy()
    for cell in cells:
        standing[_box(cell)] = places[tuple(low for low, _ in cell)]
    return np.where(classes < 0, standing, places).ravel()
