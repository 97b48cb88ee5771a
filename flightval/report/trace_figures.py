"""The path of a vector: a trajectory, or the coning trace of an axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from flightval.report.drawing import add_legend, new_figure, short, with_unit

_MOST_POINTS = 4000


@dataclass(frozen=True)
class Path:
    """Samples x components."""

    name: str
    points: np.ndarray
    components: tuple[str, ...]
    unit: str | None


def trace_figure(paths: Sequence[Path], *, directions: bool) -> Figure:
    """Each path in true proportion, with a dot at its start."""
    if directions:
        paths = _about_the_mean(paths)
    elif paths[0].unit == "m" and np.nanmax(np.abs(paths[0].points)) > 1e4:  # or ticks collide
        paths = [replace(each, points=each.points / 1e3, unit="km") for each in paths]
    first, count = paths[0], paths[0].points.shape[1]
    names = first.components if len(first.components) == count else "xyz"
    views = [(0, 1)] if count == 2 else [(0, 1), (0, 2), (1, 2)]
    figure = new_figure(4.4 if count == 2 else 3.4)
    panels = figure.subplots(1, len(views), squeeze=False)[0]
    for view, axes in zip(views, panels, strict=True):
        for index, path in enumerate(paths):
            points = path.points[np.isfinite(path.points).all(axis=1)][:, view]
            # A line through samples far apart would draw chords that the path never took.
            stride = -(-len(points) // _MOST_POINTS) or 1
            dots = {"ls": "", "marker": ",.x"[1 + index % 2], "ms": 1.5} if stride > 4 else {}
            axes.plot(
                *points[::stride].T, color=f"C{index}", lw=0.9, label=short(path.name), **dots
            )
            axes.plot(*points[:1].T, "o", color=f"C{index}", ms=5)
        x, y = (with_unit(short(names[i]), first.unit) for i in view)
        axes.set(xlabel=x, ylabel=y)
        axes.set_aspect("equal", adjustable="datalim")
        axes.locator_params(nbins=4)
    add_legend(figure)
    return figure


def _axis(path: Path) -> np.ndarray:
    """A unit vector; of an attitude, the body's z axis."""
    with np.errstate(invalid="ignore"):
        units = path.points / np.linalg.norm(path.points, axis=1, keepdims=True)
    if units.shape[1] == 3:
        return units
    w, x, y, z = np.roll(units, 1, axis=1).T if path.components[-1:] == ("w",) else units.T
    return np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])


def _about_the_mean(paths: Sequence[Path]) -> list[Path]:
    """Directions as angles from the first path's mean, which stay true out to 180 degrees."""
    axes = [_axis(path) for path in paths]
    centre = np.nanmean(axes[0], axis=0)
    centre = centre / size if (size := np.linalg.norm(centre)) > 1e-9 else np.eye(3)[2]
    up = np.cross(centre, np.eye(3)[np.argmin(np.abs(centre))])
    plane = np.array([np.cross(up, centre), up]) / np.linalg.norm(up)
    names, found = ("Across the mean axis", "Across, at right angles"), []
    for path, axis in zip(paths, axes, strict=True):
        across = axis @ plane.T
        sine = np.linalg.norm(across, axis=1, keepdims=True)
        angle_deg = np.degrees(np.arctan2(sine, axis @ centre[:, None]))
        found.append(Path(path.name, across * angle_deg / np.maximum(sine, 1e-300), names, "deg"))
    return found
