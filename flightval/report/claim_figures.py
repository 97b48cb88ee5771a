"""The pictures of each kind of claim."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from flightval.core.thinning import envelope
from flightval.core.units import converts
from flightval.core.values import Series
from flightval.report.drawing import (
    BAND,
    FAINT,
    PREDICTED,
    REFERENT,
    add_legend,
    few_ticks,
    log_scale,
    name_time,
    new_figure,
    plot_thinned,
    short,
    with_unit,
)
from flightval.report.spectrum_figures import spectrum_figure
from flightval.report.trace_figures import Path, trace_figure
from flightval.report.wording import LOOKS, worst_first
from flightval.study.results import ClaimResult
from flightval.validation.comparison import Curves, Distributions
from flightval.validation.verdicts import COVERAGE, Item, Share

_MOST_ITEMS = 40
_MOST_COMPONENTS = 3
_MOST_CONVERGING = 6
_WORTH_DRAWING = 0.01  # a numerical share, over the tolerance


def claim_figures(claim: ClaimResult) -> Iterator[tuple[str, Figure]]:
    """Each figure that the claim has numbers for, and what it shows."""
    if curves := claim.curves:
        yield "Both series, and the distance between them", _series_figure(claim, curves)
        if curves.is_angle or (curves.referent.shape[1] == 3 and converts(curves.unit, "m")):
            sides = ("referent", curves.referent), ("predicted", curves.predicted)
            paths = [Path(name, each, curves.components, curves.unit) for name, each in sides]
            what = "Coning trace" if curves.is_angle else "Trajectory"
            yield what, trace_figure(paths, directions=curves.is_angle)
    elif claim.distributions:
        yield "Both distributions", _distributions_figure(claim, claim.distributions)
    elif any(item.tolerance is not None for item in claim.items):
        yield "Each item against its tolerance", _items_figure(claim)
    if claim.record is not None and claim.metric == "frequency":
        yield from _spectra(claim, claim.record)
    refined = [
        (item, share)
        for item in worst_first(claim.items)
        for share in item.budget
        if share.levels and (share.value or 0) > _WORTH_DRAWING * (item.tolerance or math.inf)
    ]
    if refined:
        yield "Convergence of the error", _convergence_figure(refined)


def _spectra(claim: ClaimResult, record: Series) -> Iterator[tuple[str, Figure]]:
    sides = ([item.referent for item in claim.items], [item.predicted for item in claim.items])
    measured, predicted = ([hz for hz in side if isinstance(hz, float)] for side in sides)
    predicted += [line.frequency_hz for line in claim.unseen]
    lines_hz = {"modes found in it": measured, "predicted": predicted}
    about = f"of {record.name} ({record.origin})"
    yield f"Spectrum {about}", spectrum_figure(record, lines_hz, in_time=False)
    yield f"Time-frequency map {about}", spectrum_figure(record, lines_hz, in_time=True)


def _items_figure(claim: ClaimResult) -> Figure:
    """Both values of each item, and beside them its error against the tolerance."""
    items = [item for item in claim.items if item.tolerance is not None]
    if len(items) > _MOST_ITEMS:
        items = worst_first(items)[:_MOST_ITEMS]
    has_values = any(item.referent is not None for item in items)
    unseen_hz = [line.frequency_hz for line in claim.unseen if claim.metric == "frequency"]
    labels = [short(item.label) for item in items] + ["(not seen)"] * bool(unseen_hz)
    figure = new_figure(1.25 + 0.3 * len(labels))
    panels = figure.subplots(1, 1 + has_values, sharey=True, squeeze=False)[0]
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    rows, unit = np.arange(len(items)), items[0].unit
    referent, predicted, tolerance = (
        np.array([getattr(item, name) for item in items], float)
        for name in ("referent", "predicted", "tolerance")
    )
    if has_values:
        values, ring = panels[0], {"color": PREDICTED, "mfc": "none", "ls": ""}
        values.plot(referent, rows, "|", color=REFERENT, ls="", ms=13, mew=2, label="referent")
        values.plot(predicted, rows, "o", mew=1.5, label="predicted", **ring)
        values.plot(unseen_hz, [len(items)] * len(unseen_hz), "o", gid="not seen", **ring)
        name = {"frequency": "Frequency", "damping": "Damping ratio"}.get(str(claim.metric))
        values.set_xlabel(with_unit(name or "Value", unit))
        values.grid(axis="y", color="#eeeeee")
        values.margins(x=0.08)
        few_ticks(values)

    errors, at_least = panels[-1], any(item.at_least for item in items)
    relative = has_values and str(claim.tolerance).endswith("%")
    scale = 100 / np.abs(referent) if relative else np.ones(len(items))
    limit = tolerance * scale
    width, left = (1 - limit, limit) if at_least else (2 * limit, -limit)
    errors.barh(rows, width, 1.0, left, color=BAND, label="tolerance")
    errors.axvline(float(at_least), color=FAINT, lw=0.8, ls="-")
    for row, item in enumerate(items):
        look = LOOKS[item.verdict]
        if item.error is None:
            errors.text(0, row, "no partner", ha="center", va="center", color=look.colour)
            continue
        spread = None if item.uncertainty is None else COVERAGE * item.uncertainty * scale[row]
        style = {"marker": look.marker, "color": look.colour, "ls": "", "label": item.verdict}
        drawn = errors.errorbar(item.error * scale[row], row, xerr=spread, capsize=3, **style)
        drawn.lines[0].set_gid(item.label)
    errors.use_sticky_edges = False
    name = f"{str(claim.metric).upper()}, ± 2u" if at_least else "Predicted less referent, ± 2u"
    errors.set_xlabel(with_unit(name, "%" if relative else unit))
    few_ticks(errors)
    errors.tick_params(left=not has_values)
    add_legend(figure)
    return figure


def _series_figure(claim: ClaimResult, curves: Curves) -> Figure:
    """The components that differ most, their residuals, and the distance that is judged."""
    time_s, difference = curves.time_s, curves.predicted - curves.referent
    total = difference.shape[1]
    shown = np.sort(np.argsort(-np.sum(np.abs(difference) ** 2, axis=0))[:_MOST_COMPONENTS])
    shown = shown[:0] if curves.is_angle else shown  # a quaternion's components tell nothing
    figure = new_figure(4.4 if shown.size else 2.6)
    grid = figure.add_gridspec(1 + bool(shown.size), max(shown.size, 1))
    for place, column in enumerate(shown):
        axes = figure.add_subplot(grid[0, place])
        for side, values, sigma, colour, form in (
            ("referent", curves.referent, curves.referent_sigma, REFERENT, "-"),
            ("predicted", curves.predicted, curves.predicted_sigma, PREDICTED, "--"),
        ):
            plot_thinned(axes, time_s, values[:, column].real, form, color=colour, label=side)
            if sigma is not None:
                band = envelope(time_s, values[:, column].real, COVERAGE * sigma[:, column])
                axes.fill_between(*band, color=colour, alpha=0.18, lw=0, label=f"{side} ± 2σ")
        name = short(curves.components[column] if total > 1 else str(claim.referent))
        name += ", real part" if np.iscomplexobj(difference) else ""
        axes.set_ylabel(with_unit(name, curves.unit))
        name_time(axes)

    axes = figure.add_subplot(grid[-1, :])
    signed = total == 1 and not np.iscomplexobj(difference)
    name = "Residual" if signed else "Angle" if curves.is_angle else "Distance"
    residual = difference[:, 0] if signed else curves.distance
    plot_thinned(axes, time_s, residual, "-", color="#555555", lw=1, gid=name)
    if curves.allowed is not None:
        on = "tolerance" if claim.metric == "horizon" else "tolerance on the rms"
        axes.axhspan(-curves.allowed if signed else 0, curves.allowed, color=BAND, label=on)
        _mark_error(axes, claim, claim.items[0], time_s[0])
    axes.set_ylabel(with_unit(name, curves.distance_unit))
    name_time(axes)
    axes.set_ylim(None if signed else 0, None)
    add_legend(figure)
    return figure


def _mark_error(axes: Any, claim: ClaimResult, item: Item, start_s: float) -> None:
    style = {"color": LOOKS[item.verdict].colour, "ls": "-."}
    if claim.metric == "horizon":
        axes.axvline(start_s + (item.error or 0), label=f"horizon: {item.verdict}", **style)
        axes.axvline(start_s + (item.tolerance or 0), color=REFERENT, ls=":", label="needed")
        return
    axes.axhline(item.error or 0, label=f"rms: {item.verdict}", **style)
    if item.interval:
        axes.axhspan(*item.interval, color=style["color"], alpha=0.13, lw=0, label="rms ± 2u")


def _distributions_figure(claim: ClaimResult, found: Distributions) -> Figure:
    """Both distribution functions, and the area between them."""
    figure, pooled = new_figure(3.0), claim.metric == "u-pooling"
    axes, both = figure.subplots(), np.concatenate([found.predicted, found.referent])
    at = np.unique(np.quantile(both, np.linspace(0, 1, 800)) if both.size > 5000 else both)
    at = np.concatenate([np.nextafter(at[:1], -np.inf), at])
    predicted, referent = (
        np.searchsorted(np.sort(side), at, "right") / side.size
        for side in (found.predicted, found.referent)
    )
    axes.step(at, referent, where="post", label="referent")
    axes.step(at, predicted, where="post", label="a perfect model" if pooled else "predicted")
    axes.fill_between(at, referent, predicted, step="post", color="#dddddd", lw=0, label="area")
    name = "Level of each observation in its prediction" if pooled else "Value"
    axes.set(xlabel=with_unit(name, found.unit), ylabel="Probability")
    add_legend(figure)
    return figure


def _convergence_figure(refined: list[tuple[Item, Share]]) -> Figure:
    """A panel for each mesh or step."""
    sources = list(dict.fromkeys(share.source for _, share in refined))[:_MOST_COMPONENTS]
    labels = list(dict.fromkeys(item.label for item, _ in refined))[:_MOST_CONVERGING]
    figure = new_figure(2.6)
    for source, axes in zip(
        sources, figure.subplots(1, len(sources), squeeze=False)[0], strict=True
    ):
        for item, share in refined:
            if share.source == source and item.label in labels:
                levels, errors = np.transpose(share.levels)
                index = labels.index(item.label)
                style = {"color": f"C{index}", "marker": "osD^v<"[index], "ls": "-"}
                axes.plot(levels, errors / (item.tolerance or 1), label=short(item.label), **style)
                ticks = levels
        log_scale(axes, "x")
        axes.set_xticks(ticks)
        axes.set(xlabel=short(source, 45), ylabel="Error over tolerance")
    add_legend(figure)
    return figure
