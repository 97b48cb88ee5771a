"""The figures that a study lists: series against time, estimates over their axes, traces."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import colors
from matplotlib.figure import Figure

from flightval.core.errors import InputError
from flightval.core.values import Axis, Estimate, Modes, Series
from flightval.report.drawing import (
    FAINT,
    add_legend,
    log_scale,
    name_time,
    new_figure,
    plot_thinned,
    short,
    with_unit,
)
from flightval.report.map_figures import draw_marks
from flightval.report.spectrum_figures import spectrum_figure
from flightval.report.trace_figures import Path, trace_figure
from flightval.study.figures import Drawing
from flightval.study.file import FigureTable

_MOST_PANELS, _MOST_CURVES, _MOST_DOTS = 4, 14, 30
_RESOLUTIONS = ("elements", "time step")


def value_figure(drawing: Drawing) -> Figure:
    """Raises `InputError` for values that cannot be drawn as the study asks."""
    table = drawing.table
    if isinstance(drawing.values[0], Estimate):
        return _estimates_figure(cast(Sequence[Estimate], drawing.values), table)
    series = cast(Sequence[Series], drawing.values)
    if table.kind in ("spectrum", "time-frequency"):
        groups = cast(Sequence[Modes], drawing.values[1:])
        lines_hz = {each.name: [mode.frequency_hz for mode in each.modes] for each in groups}
        return spectrum_figure(series[0], lines_hz, in_time=table.kind != "spectrum")
    return _trace(series) if table.kind == "trace" else _series_figure(series, table)


def _in_unit(value: Any, unit: str | None) -> Any:
    """In `unit` if it is of that kind, or else as it is."""
    if (value.unit == "1/s") != (unit == "1/s"):  # a rate of growth is no frequency
        return value
    try:
        return value.to(unit)
    except InputError:
        return value


def _by_unit(values: Sequence[Any]) -> list[list[Any]]:
    groups: dict[str | None, list[Any]] = {}
    for value in values:
        for unit in groups:
            if (value := _in_unit(value, unit)).unit == unit:
                break
        groups.setdefault(value.unit, []).append(value)
    if len(groups) > _MOST_PANELS:
        raise InputError(f"a figure holds at most {_MOST_PANELS} kinds of unit")
    return list(groups.values())


def _columns(series: Series) -> list[tuple[str, np.ndarray]]:
    values = series.values.reshape(len(series), -1)
    if np.iscomplexobj(values):
        parts = ("real", values.real), ("imaginary", values.imag)
        return [(f"{series.name}, {name}", each) for name, part in parts for each in part.T]
    if series.values.ndim == 1:
        return [(series.name, values[:, 0])]
    count = values.shape[1]
    names = series.components if len(series.components) == count else range(count)
    return [(f"{series.name}[{name}]", each) for name, each in zip(names, values.T, strict=True)]


def _series_figure(series: Sequence[Series], table: FigureTable) -> Figure:
    """A panel for each kind of unit."""
    groups = _by_unit(series)
    figure = new_figure(1.2 + 1.8 * len(groups))
    panels = figure.subplots(len(groups), 1, sharex=True, squeeze=False)[:, 0]
    for group, axes in zip(groups, panels, strict=True):
        curves = [
            (name, each.time_s + each.clock.offset_s(series[0].clock), values)
            for each in group
            for name, values in _columns(each)
        ]
        for name, time_s, values in curves[:_MOST_CURVES]:
            plot_thinned(axes, time_s, values, lw=1, label=short(name, 40))
        _finish(axes, group, len(curves), table.scale == "log")
    name_time(panels[-1])
    return figure


def _finish(axes: Any, group: Sequence[Any], curves: int, log: bool) -> None:
    names = {each.name.partition(".")[2].partition("[")[0] for each in group}
    axes.set_ylabel(with_unit(short(names.pop()) if len(names) == 1 else "Value", group[0].unit))
    if log:
        log_scale(axes, "y")
    title = f"first {_MOST_CURVES} of {curves}" if curves > _MOST_CURVES else None
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title=title, fontsize=8)


def _trace(series: Sequence[Series]) -> Figure:
    paths = []
    for each in series:
        values = each.to(series[0].unit).values.reshape(len(each), -1)
        values = np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values
        paths.append(Path(each.name, values, each.components, series[0].unit))
    sizes = {path.points.shape[1] for path in paths}
    directions = not series[0].unit and sizes <= {3, 4}
    if not directions and sizes not in ({2}, {3}):
        raise InputError("a trace needs vectors of 2 or of 3 components, or quaternions")
    return trace_figure(paths, directions=directions)


def _is_numeric(axis: Axis) -> bool:
    return not isinstance(axis.ticks[0], str)


def _estimates_figure(estimates: Sequence[Estimate], table: FigureTable) -> Figure:
    if any(each.value.ndim > 2 or np.iscomplexobj(each.value) for each in estimates):
        raise InputError("only real estimates over one or two axes can be drawn")
    charts = [each for each in estimates if sum(map(_is_numeric, each.axes)) == 2]
    if charts and len(charts) < len(estimates):
        raise InputError("charts over two numeric axes and curves need separate figures")
    groups = [[each] for each in charts] or _by_unit(estimates)
    figure = new_figure(0.6 + (3.8 if charts else 2.9) * len(groups))
    for group, axes in zip(
        groups, figure.subplots(len(groups), 1, squeeze=False).flat, strict=True
    ):
        (_chart if charts else _curves)(axes, group, table)
    if charts:
        add_legend(figure)
    return figure


def _curves(axes: Any, group: Sequence[Estimate], table: FigureTable) -> None:
    """Along the numeric axis, if there is one, with a curve for each label of the other."""
    count, converging = 0, False
    for each in group:
        own = each.axes or tuple(Axis("", tuple(range(n))) for n in each.value.shape)
        own = own or (Axis("", ("",)),)
        along = 0 if _is_numeric(own[0]) else len(own) - 1
        axis, names = own[along], own[1 - along].labels if len(own) == 2 else (each.name,)
        converging = axis.name in _RESOLUTIONS
        rows = np.moveaxis(np.atleast_1d(each.value), along, -1).reshape(len(names), -1)
        for name, values in list(zip(names, rows, strict=True))[: max(_MOST_CURVES - count, 0)]:
            named = f"{each.name}: {name}" if len(group) > 1 and len(own) == 2 else name
            _curve(axes, axis, values, short(named, 40), converging)
        count += len(names)
        axes.set_xlabel(with_unit(short(axis.name, 60), axis.unit))
    if converging:
        log_scale(axes, "x")
    _finish(axes, group, count, converging or table.scale == "log")


def _curve(axes: Any, axis: Axis, values: np.ndarray, name: str, converging: bool) -> None:
    values = np.where(np.isfinite(values), np.abs(values) if converging else values, np.nan)
    marker = "osD^v<>"[len(axes.lines) % 7] if values.size <= _MOST_DOTS else ""
    if not _is_numeric(axis):
        axes.plot(
            [short(each, 20) for each in axis.labels], values, marker or ".", label=name, ls=""
        )
        axes.tick_params(axis="x", labelrotation=30 * (values.size > 6))
        return
    at = np.array(axis.ticks, float)
    if converging and values.size > 1 and (values[-2:] > 0).all():
        order = np.diff(np.log(values[-2:])) / np.diff(np.log(at[-2:]))
        name += f", slope {order.item():.2f}"
    if values.size > 2000:
        plot_thinned(axes, at, values, label=name)
    else:
        axes.plot(at, values, marker=marker, ms=4, label=name)


def _chart(axes: Any, group: Sequence[Estimate], table: FigureTable) -> None:
    """The first axis runs across."""
    (chart,) = group
    x, y = (np.array(axis.ticks, float) for axis in chart.axes)
    values = np.ma.masked_invalid(chart.value.T)
    signed = bool(values.count() and values.min() < 0 < values.max())
    style: dict[str, Any] = {"norm": "log"} if table.scale == "log" and not signed else {}
    if signed:
        style = {"norm": colors.TwoSlopeNorm(0.0), "cmap": "PuOr_r"}
    mesh = axes.pcolormesh(
        x, y, values, shading="nearest", rasterized=True, gid=chart.name, **style
    )
    if signed and min(values.shape) > 1:
        axes.contour(x, y, values, [0.0], colors="black", linewidths=1.2)
        axes.plot([], [], "-", color="black", label="zero")
    label = with_unit(short(chart.name, 40), chart.unit)
    bar = axes.figure.colorbar(mesh, ax=axes, label=label, format="{x:g}")
    bar.minorticks_off()
    bar.outline.set_edgecolor(FAINT)
    draw_marks(axes, [m.placed([axis.unit for axis in chart.axes]) for m in table.marks], (0, 1))
    x_label, y_label = (with_unit(short(axis.name, 50), axis.unit) for axis in chart.axes)
    axes.set(xlabel=x_label, ylabel=y_label)
