"""What self-describing formats say about their variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from flightval.core.clock import Clock, Instant
from flightval.core.lineage import Origin
from flightval.ingest.labels import file_unit
from flightval.ingest.profile import Unit
from flightval.ingest.source import Source

_NO_UNIT = ("", "-", "none", "n/a", "na", "unknown")
_PURE = ("1", "unitless", "dimensionless")


def stated_unit(source: Source, name: str, written: object) -> str | None:
    """The unit that an attribute states. One that is not understood is reported."""
    written = written.item() if isinstance(written, np.ndarray) and written.size == 1 else written
    text = written.decode(errors="replace") if isinstance(written, bytes) else written
    if not isinstance(text, str) or text.strip().lower() in _NO_UNIT:
        return None
    if text.strip().lower() in _PURE:
        return ""
    unit = file_unit(text, name)
    message = f"{name}: the unit {text.strip()[:60]!r} is not known; give it in a profile"
    source.notes.add("unknown unit", unit is None, message, about=name)
    return unit


def packing(attributes: Mapping[str, Any], dtype: np.dtype) -> dict[str, Any]:
    """The fields of a `Column` that the CF conventions give: fills, valid range, scale, offset."""
    unsigned = str(attributes.get("_Unsigned", "")).lower() == "true"

    def numbers(key: str) -> list[Any]:
        values = np.ravel(attributes.get(key, ()))
        if unsigned and values.dtype.kind == "i":
            values = values.astype(f"u{dtype.itemsize}")
        return list(values) if values.dtype.kind in "iuf" else []

    scale, offset = float([*numbers("scale_factor"), 1][0]), float([*numbers("add_offset"), 0][0])
    both = numbers("valid_range")
    low, high = ([*numbers(key), None][0] for key in ("valid_min", "valid_max"))
    valid = both if len(both) == 2 else [low, high]
    if dtype.kind in "iu" and scale > 0:  # limits of packed integers may be given unpacked
        valid = [(v - offset) / scale if isinstance(v, np.floating) else v for v in valid]
    fills = (
        f for key in ("_FillValue", "missing_value", "FILLVAL") for f in numbers(key) if f == f
    )
    return {"fill": tuple(set(fills)), "valid": tuple(valid), "scale": scale, "offset": offset}


def adopt_own(source: Source, written: object) -> None:
    """Take clocks, names, units and the origin from the note that `convert` leaves in a file.

    A column that is renamed keeps the file's name for it as its label.
    """
    if not isinstance(written, str | bytes):
        return
    try:
        note = _Note.model_validate_json(written)
    except ValidationError:
        source.notes.add("left out", 1, "the note that flightval left in it cannot be read")
        return
    source.origin = note.origin
    source.notes.add("merged", bool(note.merged), f"it was merged. Method: {note.merged[:200]}")
    columns, source.columns = source.columns, {}
    times = {columns[key].group: key for key in note.clocks.keys() & columns.keys()}
    for key, column in columns.items():
        if clock := note.clocks.get(key):
            epoch = None if clock.epoch_tai_ns is None else Instant(clock.epoch_tai_ns)
            column = replace(column, clock=Clock(clock.name, epoch), hidden=True)
        elif key == "utc" and column.kind == "instant":
            column = replace(column, hidden=True)
        elif own := note.channels.get(key):
            name = own.name if own.name not in {*columns, *source.columns} else key
            about: dict[str, Any] = own.model_dump() | {"name": name, "label": key}
            column = replace(column, time=column.time or times.get(column.group), **about)
        source.add(column)


class _Clock(BaseModel):
    name: str
    epoch_tai_ns: Annotated[int, Field(gt=-(1 << 63), lt=1 << 63)] | None


class _Channel(BaseModel):
    name: str
    unit: Unit | None
    frame: str
    components: tuple[str, ...]
    delays_s: tuple[Annotated[float, Field(allow_inf_nan=False)]] = (0.0,)


class _Note(BaseModel):
    version: Literal[1] = Field(alias="schema")
    origin: Origin
    merged: str
    clocks: dict[str, _Clock]
    channels: dict[str, _Channel]
