"""A record's spectrum or time-frequency map, with measured and predicted modes marked on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from flightval.core.values import Series
from flightval.report.drawing import PREDICTED, add_legend, new_figure, short
from flightval.report.modes_figure import draw_spectrum, draw_time_frequency

_ROOM = 1.5  # the band shown, over the highest line of the first group
_MOST_LINES = 40
_LOOKS = ("#0072b2", ":"), (PREDICTED, "--"), ("#009e73", "-."), ("#cc79a7", (0, (8, 2)))


def spectrum_figure(
    series: Series, lines_hz: Mapping[str, Sequence[float]], *, in_time: bool
) -> Figure:
    """`lines_hz` has the frequencies of each named group; the first sets the band."""
    figure = new_figure(3.4 if in_time else 3.0)
    axes = figure.subplots()
    first = next(filter(len, lines_hz.values()), None)
    top_hz = None if first is None else _ROOM * max(map(abs, first))
    (draw_time_frequency if in_time else draw_spectrum)(axes, series, top_hz)
    low_hz, high_hz = axes.get_ylim() if in_time else axes.get_xlim()
    if legend := axes.get_legend():
        legend.remove()
    for index, (name, group) in enumerate(lines_hz.items()):
        group_hz = np.array(group) if low_hz < 0 else np.abs(group)
        shown = group_hz[(group_hz >= low_hz) & (group_hz <= high_hz)][:_MOST_LINES]
        colour, dashes = _LOOKS[index % len(_LOOKS)]
        # A pale edge keeps a line in sight on a dark ridge.
        edge = [withStroke(linewidth=2.6, foreground="white")] if in_time else []
        style: dict[str, Any] = {"color": colour, "ls": dashes, "lw": 1.1, "path_effects": edge}
        for frequency_hz in shown:
            (axes.axhline if in_time else axes.axvline)(
                frequency_hz, label=short(name, 40), **style
            )
    add_legend(figure)
    return figure
