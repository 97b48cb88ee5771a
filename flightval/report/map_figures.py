"""Validity maps: a verdict at each point, and the places where there is evidence."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.figure import Figure

from flightval.report.drawing import (
    BAND,
    FAINT,
    add_legend,
    log_scale,
    new_figure,
    short,
    with_unit,
)
from flightval.report.wording import LOOKS
from flightval.validation.maps import MapAxis, Mark, ValidityMap
from flightval.validation.verdicts import VERDICTS

_MOST_DOTS = 3000  # of each verdict
_MOST_PANELS = 6
_WIDEST_CELL = 1.25  # of the usual spacing; typed values are rounded


def map_figure(found: ValidityMap) -> Figure:
    """Over one axis, the error; over more, the verdicts on each pair of axes."""
    pairs = list(combinations(range(len(found.axes)), 2))[:_MOST_PANELS]
    columns = min(len(pairs), 3) or 1
    rows = -(-len(pairs) // columns) or 1
    figure = new_figure(4.6 if len(pairs) == 1 else 0.5 + 2.8 * rows)
    if not pairs:
        _along_one(figure.subplots(), found)
    for index, pair in enumerate(pairs):
        axes = figure.add_subplot(rows, columns, index + 1)
        if len(pairs) == 1 and found.method in ("grid", "adaptive"):
            _cells(axes, found)
        _dots(axes, found, found.points[:, pair])
        draw_marks(axes, found.marks, pair)
        for which, place in zip("xy", pair, strict=True):
            _name_axis(axes, which, found.axes[place])
    add_legend(figure)
    return figure


def _name_axis(axes: Any, which: str, axis: MapAxis) -> None:
    key = axis.key.removeprefix("system.").removeprefix("step.")
    axes.set(**{f"{which}label": with_unit(short(key, 45), axis.unit)})
    if axis.log:
        log_scale(axes, which)


def _along_one(axes: Any, found: ValidityMap) -> None:
    usage = np.minimum(found.usage, 1e6)
    has_errors = np.isfinite(usage[found.computed]).any()
    if has_errors:
        axes.axhspan(0, 1, color=BAND, label="tolerance")
        # A point with no error, as where a step failed, lies on the axis.
        _dots(axes, found, np.column_stack([found.points, np.nan_to_num(usage)]))
        if np.nanmax(usage) > 20:
            axes.set_yscale("symlog", linthresh=1)
            axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylabel("Error over tolerance")
    else:
        _dots(axes, found, np.column_stack([found.points, found.codes]))
        axes.set_yticks(np.unique(found.codes), [VERDICTS[c] for c in np.unique(found.codes)])
    for (at,), label in _gathered(found.marks, (0,)).items():
        axes.axvline(at, color="black", ls=":", lw=1)
        place = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
        axes.annotate(label, (at, 1), (4, -2), va="top", fontsize=8, **place)
    _name_axis(axes, "x", found.axes[0])


def _cells(axes: Any, found: ValidityMap) -> None:
    edges, (columns, rows) = zip(*map(_edges, found.axes), strict=True)
    codes = found.codes.reshape([len(axis.values) for axis in found.axes]).T
    codes = np.ma.masked_where((rows < 0)[:, None] | (columns < 0), codes[np.ix_(rows, columns)])
    shades = colors.ListedColormap([LOOKS[verdict].shade for verdict in VERDICTS])
    axes.pcolormesh(
        *edges, codes, cmap=shades, vmin=-0.5, vmax=len(VERDICTS) - 0.5, rasterized=True
    )


def _edges(axis: MapAxis) -> tuple[np.ndarray, np.ndarray]:
    """The cells' edges, and each cell's place on the axis; -1 for a gap that no run stands for."""
    at = np.log(axis.values) if axis.log else np.array(axis.values)
    steps = np.diff(at)
    usual = np.quantile(steps, 0.5, method="lower") if steps.size else abs(at[0]) / 10 or 1.0
    edges, places = [at[0] - usual / 2], [0]
    for place, step in enumerate(steps, 1):
        is_gap = step > _WIDEST_CELL * usual
        edges += (
            [at[place - 1] + usual / 2, at[place] - usual / 2] if is_gap else [at[place] - step / 2]
        )
        places += [-1, place] if is_gap else [place]
    edges.append(at[-1] + usual / 2)
    return np.exp(edges) if axis.log else np.array(edges), np.array(places)


def _dots(axes: Any, found: ValidityMap, points: np.ndarray) -> None:
    """The points that were run; of very many, a sample."""
    size = float(np.clip(70 / np.sqrt(min(len(points), _MOST_DOTS)), 1.6, 6))
    for verdict in found.counts:
        own = points[found.computed & (found.codes == VERDICTS.index(verdict))]
        own = own[np.sort(np.random.default_rng(0).permutation(len(own))[:_MOST_DOTS])]
        look = LOOKS[verdict]
        style = {"color": look.colour, "marker": look.marker, "ls": "", "mew": 0}
        axes.plot(*own.T, ms=size, rasterized=len(own) > 400, gid=verdict, **style)
        axes.plot([], [], label=verdict, **style)


def _gathered(marks: Sequence[Mark], places: Sequence[int]) -> dict[tuple[float, ...], str]:
    """One label for each place."""
    groups: dict[tuple[float, ...], list[Mark]] = {}
    for mark in marks:
        groups.setdefault(tuple(mark.at[i] for i in places), []).append(mark)
    return {
        at: short(group[0].label, 45) + (f" and {len(group) - 1} more" if group[1:] else "")
        for at, group in groups.items()
    }


def draw_marks(axes: Any, marks: Sequence[Mark], places: Sequence[int]) -> None:
    """A star and a label at each."""
    for at, label in _gathered(marks, places).items():
        axes.plot(*at, "*", color="white", mec="black", ms=14, ls="", gid=label)
        box = {"facecolor": "white", "edgecolor": FAINT, "lw": 0.4, "pad": 1.5, "alpha": 0.9}
        right = at[0] > np.mean(axes.get_xlim())
        place = {"textcoords": "offset points", "ha": "right" if right else "left"}
        axes.annotate(label, at, (-9 if right else 9, 7), fontsize=8, bbox=box, **place)
