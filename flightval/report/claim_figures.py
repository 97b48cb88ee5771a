"""The picture of each kind of claim."""

import io
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from flightval.report.thinning import thinned
from flightval.report.wording import LOOKS
from flightval.study.results import ClaimResult
from flightval.validation.comparison import Curves

_STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "flightval",  # the same results give the same file
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_REFERENT, _PREDICTED, _BAND = "#222222", "#d9730d", "#dcefe6"
_WIDTH_IN = 9.0
_MOST_ITEMS = 40
_MOST_COMPONENTS = 3


def claim_svg(claim: ClaimResult) -> bytes | None:
    """The claim's figure, if it has numbers to draw."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        if claim.curves:
            figure = _series_figure(claim, claim.curves)
        elif any(item.tolerance is not None for item in claim.items):
            figure = _items_figure(claim)
        else:
            return None
        stream = io.BytesIO()
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return stream.getvalue()


def _with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def _short(label: str) -> str:
    label = "".join(each if each.isprintable() else "?" for each in label)
    return label if len(label) <= 28 else f"{label[:27]}…"


def _items_figure(claim: ClaimResult) -> Figure:
    """Both values of each item, and beside them its error against the tolerance."""
    items = [item for item in claim.items if item.tolerance is not None]
    if len(items) > _MOST_ITEMS:
        order = list(LOOKS)
        items = sorted(items, key=lambda item: -order.index(item.verdict))[:_MOST_ITEMS]
    count = len(items) + bool(claim.unseen)
    figure = Figure((_WIDTH_IN, 1.25 + 0.3 * count), layout="constrained")
    values, errors = figure.subplots(1, 2, sharey=True)
    rows, unit = np.arange(len(items)), items[0].unit
    referent, predicted, tolerance = (
        np.array([getattr(item, name) for item in items], float)
        for name in ("referent", "predicted", "tolerance")
    )
    values.plot(referent, rows, "|", color=_REFERENT, ms=13, mew=2, label="referent")
    values.plot(predicted, rows, "o", color=_PREDICTED, mfc="none", mew=1.5, label="predicted")
    labels = [_short(item.label) for item in items]
    if claim.unseen:
        unseen_hz = [line.frequency_hz for line in claim.unseen]
        values.plot(unseen_hz, [len(items)] * len(unseen_hz), "o", color=_PREDICTED, mfc="none")
        labels.append("(not seen)")
    values.set_yticks(range(count), labels)
    values.set_ylim(count - 0.5, -0.5)
    values.set_xlabel(_with_unit("Frequency" if claim.metric == "frequency" else "Value", unit))
    values.grid(axis="y", color="#eeeeee")
    values.margins(x=0.08)
    values.locator_params(axis="x", nbins=6)

    relative = str(claim.tolerance).endswith("%")
    scale = 100 / np.abs(referent) if relative else np.ones(len(items))
    limit = tolerance * scale
    errors.barh(rows, 2 * limit, 1.0, -limit, color=_BAND, label="tolerance")
    errors.axvline(0, color="#999999", lw=0.8)
    for row, item in enumerate(items):
        look = LOOKS[item.verdict]
        if item.error is None:
            errors.text(0, row, "no partner", ha="center", va="center", color=look.colour)
            continue
        spread = None if item.uncertainty is None else 2 * item.uncertainty * scale[row]
        style = {"fmt": look.marker, "color": look.colour, "capsize": 3, "label": item.verdict}
        errors.errorbar(item.error * scale[row], row, xerr=spread, **style)
    errors.use_sticky_edges = False
    errors.set_xlabel(_with_unit("Predicted less referent, ± 2u", "%" if relative else unit))
    errors.tick_params(left=False)
    _legend(figure)
    return figure


def _series_figure(claim: ClaimResult, curves: Curves) -> Figure:
    """Each component of both series, and below them the distance between the two."""
    item, order = claim.items[0], np.argsort(curves.time_s, kind="stable")
    time_s, difference = curves.time_s[order], (curves.predicted - curves.referent)[order]
    total = difference.shape[1]
    shown = np.sort(np.argsort(-np.sum(np.abs(difference) ** 2, axis=0))[:_MOST_COMPONENTS])
    figure = Figure((_WIDTH_IN, 4.4), layout="constrained")
    grid = figure.add_gridspec(2, len(shown))
    for place, column in enumerate(shown):
        axes = figure.add_subplot(grid[0, place])
        referent, predicted = (s[order, column].real for s in (curves.referent, curves.predicted))
        axes.plot(*thinned(time_s, referent), color=_REFERENT, lw=1.2, label="referent")
        axes.plot(*thinned(time_s, predicted), "--", color=_PREDICTED, lw=1.4, label="predicted")
        name = curves.components[column] if curves.components else f"[{column}]"
        name = _short(name if total > 1 else str(claim.referent))
        name += ", real part" if np.iscomplexobj(difference) else ""
        axes.set(xlabel="Time (s)", ylabel=_with_unit(name, curves.unit))

    axes = figure.add_subplot(grid[1, :])
    axes.axhspan(0, item.tolerance or 0, color=_BAND, label="tolerance on the rms")
    distance = np.linalg.norm(difference, axis=1)
    axes.plot(*thinned(time_s, distance), color="#555555", lw=1, label="distance")
    look = LOOKS[item.verdict]
    axes.axhline(item.error or 0, color=look.colour, ls="-.", label=f"rms: {item.verdict}")
    if item.interval:
        axes.axhspan(*item.interval, color=look.colour, alpha=0.13, lw=0, label="rms ± 2u")
    axes.set(xlabel="Time (s)", ylabel=_with_unit("Distance", curves.unit), ylim=(0, None))
    _legend(figure)
    return figure


def _legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend([*entries.values()], [*entries], loc="outside upper center", ncols=len(entries))
