"""A record's spectrum and time-frequency map, and the figure of ``flightval modes --plot``."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.report.drawing import (
    FAINT,
    PREDICTED,
    REFERENT,
    log_scale,
    new_figure,
    plot_thinned,
    short,
    styled,
    with_unit,
)
from flightval.spectral.densities import periodogram
from flightval.spectral.inputs import density_unit
from flightval.spectral.maps import spectrogram
from flightval.spectral.modes import Analysis
from flightval.spectral.samples import NothingToAnalyse, Samples, prepare

FORMATS = (".png", ".svg", ".pdf")
_MOST_CURVES, _MOST_PANELS = 4, 3
_ROWS, _COLUMNS, _MOST_POINTS = 128, 200, 2400
_DEEPEST = 1e-4  # of the strongest amplitude on a map


def draw_spectrum(axes: Any, series: Series, top_hz: float | None = None) -> None:
    """The power spectral density of each channel, or their sum if there are over four.

    A complex series has negative frequencies too. A record that has no spectrum gets the reason.
    """
    axes.set(xlabel="Frequency (Hz)", ylabel=with_unit("Density", density_unit(series.unit)))
    if samples := _prepared(axes, series):
        _spectrum(axes, samples, _band(samples, top_hz))


def draw_time_frequency(axes: Any, series: Series, top_hz: float | None = None) -> None:
    """A spectrogram of all channels, dark where strong and hatched in gaps, with its key."""
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    if samples := _prepared(axes, series):
        _map(axes, samples, _band(samples, top_hz), series.unit)


def _prepared(axes: Any, series: Series) -> Samples | None:
    try:
        return prepare(series)
    except NothingToAnalyse as reason:
        axes.text(0.5, 0.5, short(str(reason), 90), ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return None


def _band(samples: Samples, top_hz: float | None) -> tuple[float, float]:
    if top_hz is None:
        return samples.band(None)
    top_hz = max(top_hz, 8 / samples.span_s)  # or there would be nothing to see
    return samples.band((-top_hz, top_hz))


def _spectrum(
    axes: Any, samples: Samples, band_hz: tuple[float, float], summed: str = "", **style: Any
) -> None:
    density = periodogram(samples)
    shown = (density.frequency_hz >= band_hz[0]) & (density.frequency_hz <= band_hz[1])
    rows, names = density.values[:, shown], [samples.names[c] for c in samples.used]
    if summed or len(rows) > _MOST_CURVES:
        rows, names = rows.sum(axis=0)[None], [summed or f"sum of {len(rows)} channels"]
    for name, row in zip(names, rows, strict=True):
        frequency_hz, row = _fewer(density.frequency_hz[shown], row)
        axes.plot(frequency_hz, row, lw=0.8, label=short(name or "record"), **style)
    # The deep nulls of a periodogram say nothing, and would take most of the height.
    top = float(rows.max()) + 1e-300
    bottom = max(float(np.quantile(rows[:, :: rows.shape[1] // 5000 | 1], 0.03)) / 3, top * 1e-14)
    if len(axes.lines) > len(rows) and axes.get_yscale() == "log":
        bottom, top = min(bottom, axes.get_ylim()[0]), max(top, axes.get_ylim()[1] / 3)
    axes.set(xlim=band_hz, ylim=(bottom, 3 * top))
    log_scale(axes, "y")
    axes.set_title(f"resolution {density.resolution_hz:.2g} Hz", loc="right", color="#555555")
    if len(rows) > 1 or len(samples.used) > 1 or summed:
        axes.legend(loc="upper right", fontsize=8, ncols=_MOST_CURVES)


def _fewer(frequency_hz: np.ndarray, density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median and the highest of each run of ordinates, if there are too many to draw."""
    if density.size <= _MOST_POINTS:
        return frequency_hz, density
    runs = np.array_split(np.arange(density.size), _MOST_POINTS // 4)
    ranks = [run[np.argsort(density[run])[[run.size // 2, -1]]] for run in runs]
    kept = np.unique(ranks)
    return frequency_hz[kept], density[kept]


def _map(axes: Any, samples: Samples, band_hz: tuple[float, float], unit: str | None) -> None:
    found = spectrogram(samples, band_hz, columns=_COLUMNS)
    # The highest of each run of rows, so that no narrow line is lost.
    starts = np.arange(0, found.frequency_hz.size, math.ceil(found.frequency_hz.size / _ROWS))
    frequency_hz = np.add.reduceat(found.frequency_hz, starts)
    frequency_hz /= np.diff(starts, append=found.frequency_hz.size)
    amplitude = np.ma.masked_invalid(np.sqrt(np.maximum.reduceat(found.power, starts)))
    top = float(amplitude.max()) + 1e-300
    bottom = float(np.clip(np.ma.median(amplitude), top * _DEEPEST, top / 10))
    style = {"norm": "log", "vmin": bottom, "vmax": top, "cmap": "YlGnBu", "rasterized": True}
    mesh = axes.pcolormesh(found.time_s, frequency_hz, amplitude, gid="amplitude", **style)
    axes.patch.set(hatch="///", edgecolor="#cccccc")
    bar = axes.figure.colorbar(mesh, ax=axes, label=with_unit("Amplitude", unit), pad=0.01)
    log_scale(bar.ax, "y")
    bar.outline.set_edgecolor(FAINT)
    axes.set(xlim=samples.time_s[[0, -1]], ylim=band_hz)
    axes.set_title(f"resolution {found.resolution_hz[0]:.2g} Hz", loc="right", color="#555555")


def modes_figure(analysis: Analysis) -> Figure:
    """Record and fit, residual, time-frequency map, and the spectra before and after the fit."""
    series, found = analysis.series, analysis.modes
    values, fitted = series.values.reshape(len(series), -1), analysis.fitted()
    curves = [(name, values[:, c], fitted[:, c]) for c, name in enumerate(found.channels)]
    if found.signed:
        parts = (("x", np.real), ("y", np.imag))
        curves = [(f"{n}: {a}", part(v), part(f)) for n, v, f in curves for a, part in parts]
    shown = curves[:_MOST_PANELS]
    figure = new_figure(6.4 + 1.6 * len(shown))
    heights = [1.4] * len(shown) + [1.2, 2.2, 2.2]
    *records, residual, chart, spectrum = figure.subplots(len(heights), height_ratios=heights)
    for axes, (name, measured, fit) in zip(records, shown, strict=True):
        plot_thinned(axes, series.time_s, measured, "-", color=FAINT, lw=1.8, label="record")
        plot_thinned(axes, series.time_s, fit, "-", color=REFERENT, lw=0.6, label="fit")
        plot_thinned(residual, series.time_s, measured - fit, lw=0.6, label=short(name))
        axes.set_ylabel(with_unit("Record", series.unit))
        axes.set_title(short(name, 60), loc="left")
        axes.sharex(residual)
    records[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    some = f" (first {len(shown)} of {len(curves)} channels)" * (len(curves) > len(shown))
    count = f"{len(found.modes) or 'no'} mode{'s' * (len(found.modes) > 1)}"
    figure.suptitle(f"{count.capitalize()} found{some}", fontsize=10)
    residual.set_ylabel(with_unit("Residual", series.unit))
    if len(shown) > 1:
        residual.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    chart.sharex(residual)
    chart.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    spectrum.set(xlabel="Frequency (Hz)", ylabel=with_unit("Density", density_unit(series.unit)))
    if (samples := _prepared(chart, series)) is None:
        return figure

    band_hz = _band_of_modes(analysis, samples)
    _map(chart, samples, band_hz, series.unit)
    _spectrum(spectrum, samples, band_hz, "record", color=REFERENT, ls="-")
    left = samples.values - fitted[samples.rows][:, samples.used].T
    _spectrum(spectrum, replace(samples, values=left), band_hz, "residual", color=FAINT, ls="-")
    spectrum.lines[0].set_zorder(3)
    for number, mode in enumerate(found.modes, 1):
        spectrum.axvline(mode.frequency_hz, color=PREDICTED, ls=":", lw=0.8)
        place = (mode.frequency_hz, 0.02 + 0.07 * (number % 3))
        spectrum.annotate(f" {number}", place, xycoords=("data", "axes fraction"), fontsize=7)
    return figure


def _band_of_modes(analysis: Analysis, samples: Samples) -> tuple[float, float]:
    """The band that was searched, less what lies far above every mode."""
    highest_hz = max((abs(mode.frequency_hz) for mode in analysis.modes.modes), default=math.inf)
    low_hz, high_hz = _band(samples, 2.5 * highest_hz)
    asked_hz, least_hz = analysis.modes.band_hz or (low_hz, high_hz), 4 / samples.span_s
    low_hz, high_hz = max(low_hz, asked_hz[0] - least_hz), min(high_hz, asked_hz[1] + least_hz)
    return (low_hz, high_hz) if high_hz - low_hz >= 2 * least_hz else samples.band(None)


def check_plot_path(path: Path) -> None:
    """Refuse, before any work, a file that could not be written."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--plot {path}: the name must end in {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: the folder {path.parent} does not exist; make it first")


def save_modes_figure(analysis: Analysis, path: Path) -> None:
    """In the format that the name ends in."""
    with styled():
        try:
            modes_figure(analysis).savefig(path, dpi=130)
        except OSError as error:
            raise InputError(f"--plot {path}: cannot be written ({error.strerror})") from None
