"""How values show in a notebook. Users' text stays text."""

import base64
import html
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from flightval.core.errors import Problem
from flightval.core.thinning import thinned

_MOST_ROWS, _MOST_CURVES = 30, 6


def card(heading: str, body: str, problems: Iterable[Problem]) -> str:
    """`body` is HTML."""
    notes = (html.escape(f"{each.kind} ({each.count}): {each.message}") for each in problems)
    listed = "".join(f"<li>{note}</li>" for note in notes)
    return f"<div><p><b>{html.escape(heading)}</b></p>{body}<ul>{listed}</ul></div>"


def table(frame: Any) -> str:
    """Of a pandas object, without its empty columns."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    return frame.dropna(axis=1, how="all").to_html(max_rows=_MOST_ROWS, na_rep="", border=0)


def curves(time_s: np.ndarray, values: np.ndarray, unit: str | None) -> str:
    """The first components of a series against time, as an image."""
    from matplotlib.figure import Figure

    figure, image = Figure((7, 2.2), layout="constrained"), io.BytesIO()
    axes = figure.subplots()
    for column in values.reshape(len(time_s), -1).T[:_MOST_CURVES].real:
        kept = np.flatnonzero(np.isfinite(column))
        kept = kept[np.argsort(time_s[kept], kind="stable")]
        axes.plot(*thinned(time_s[kept], column[kept]), lw=0.8)
    axes.set_xlabel("Time (s)")
    axes.set_ylabel(unit or "", parse_math=False)
    figure.savefig(image, format="png")
    source = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="The series against time" src="data:image/png;base64,{source}">'
