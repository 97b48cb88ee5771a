"""What all figures share: their style, and turning one into an image and a table of its data."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from flightval.core.plain import inert
from flightval.core.thinning import thinned

REFERENT, PREDICTED, BAND, FAINT = "#222222", "#d55e00", "#dcefe6", "#999999"
WIDTH_IN = 9.0
_DAY_S = 86_400.0

# Okabe and Ito's colours, each with a dash pattern that tells it apart in grey.
_CYCLE = cycler(
    color=[REFERENT, PREDICTED, "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"],
    linestyle=["-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3))],
)
_STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "flightval",  # the same results give the same file
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": _CYCLE,
    "axes.titlesize": 9,
    "lines.linewidth": 1.2,
    "image.cmap": "cividis",
    "legend.frameon": False,
}
_MOST_LEGEND_CHARACTERS = 105  # on one line


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be both made and saved inside this."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        warnings.filterwarnings("ignore", "Data has no positive values")
        yield


def new_figure(height_in: float) -> Figure:
    """As wide as the page."""
    return Figure((WIDTH_IN, height_in), layout="constrained")


def with_unit(name: str, unit: str | None) -> str:
    """The label of an axis."""
    return f"{name} ({unit})" if unit else name


def short(label: str, most: int = 28) -> str:
    """A user's text, fit for a figure."""
    label = "".join(each if each.isprintable() else "?" for each in label)
    return label if len(label) <= most else f"{label[: most - 1]}…"


def plot_thinned(axes: Any, x: np.ndarray, y: np.ndarray, *form: str, **style: Any) -> None:
    """A curve of any length, with its peaks and gaps."""
    kept = np.flatnonzero(np.isfinite(y))
    kept = kept[np.argsort(x[kept], kind="stable")]
    axes.plot(*thinned(x[kept], y[kept]), *form, **style)


def name_time(axes: Any) -> None:
    """Label the axis of time, once it is drawn on. Its data stay in seconds."""
    low_s, high_s = axes.get_xlim()
    if high_s - low_s < 3 * _DAY_S:
        axes.set_xlabel("Time (s)")
        return
    days = np.array(ticker.MaxNLocator(6).tick_values(low_s / _DAY_S, high_s / _DAY_S))
    axes.set_xticks(days * _DAY_S, [f"{each:g} d" for each in days])
    axes.set(xlim=(low_s, high_s), xlabel="Time")
    axes.xaxis.set_gid("Time (s)")


def few_ticks(axes: Any) -> None:
    """As many across a half-width panel as leave room for their digits."""
    low, high = axes.get_xlim()
    digits = np.log10(max(abs(low), abs(high), 1.0) / min(abs(high - low), 1.0))
    axes.locator_params(axis="x", nbins=6 if digits < 3 else 4 if digits < 6 else 2)


def log_scale(axes: Any, which: str) -> None:
    """With plain numbers at the ticks, since mathematical text is switched off."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if high < 30 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def add_legend(figure: Figure) -> None:
    """One legend for all panels, above them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        columns = len(entries)
        if sum(len(label) + 7 for label in entries) > _MOST_LEGEND_CHARACTERS:
            columns = max(_MOST_LEGEND_CHARACTERS // (max(map(len, entries)) + 7), 1)
        figure.legend([*entries.values()], [*entries], loc="outside upper center", ncols=columns)


def saved(figure: Figure) -> dict[str, bytes]:
    """The figure as an image, and the points that it shows as a table, by suffix."""
    image, table = io.BytesIO(), io.StringIO()
    unsigned = {"Date": None, "Creator": None, "Type": None}
    figure.savefig(image, format="svg", dpi=110, metadata=unsigned)
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["curve", "x", "y", "z"])
    for name, points in _curves(figure):
        rows = points[np.isfinite(points).all(axis=1)].tolist()
        for index, (x, y, *z) in enumerate(rows):
            writer.writerow(
                ["" if index else inert(name), f"{x:.12g}", f"{y:.9g}", *map("{:.5g}".format, z)]
            )
    return {"svg": image.getvalue(), "csv": table.getvalue().encode(errors="replace")}


def _curves(figure: Figure) -> Iterator[tuple[str, np.ndarray]]:
    """Whatever is drawn in the coordinates of the data and has a name."""
    for axes in figure.axes:
        named = axes if axes.get_xlabel() else figure.axes[-1]
        x_label = named.xaxis.get_gid() or named.get_xlabel()
        about = f"{axes.get_ylabel() or 'row'} against {x_label}"
        for line in axes.lines:
            name = line.get_gid() or str(line.get_label())
            if line.get_transform() == axes.transData and not name.startswith("_"):
                yield f"{name}: {about}", np.asarray(line.get_xydata())
        for mesh in axes.collections:
            if isinstance(mesh, QuadMesh) and mesh.get_gid():
                corners = np.asarray(mesh.get_coordinates())
                centres = (corners[:-1, :-1] + corners[1:, 1:]).reshape(-1, 2) / 2
                values: np.ndarray = np.ma.filled(
                    np.ma.asarray(mesh.get_array(), float), np.nan
                ).ravel()
                yield f"{mesh.get_gid()}: {about}", np.column_stack([centres, values])
