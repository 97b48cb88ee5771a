"""What self-describing formats say about their variables."""

import json
from contextlib import suppress

from flightval.core.clock import Clock, Instant
from flightval.core.lineage import ORIGINS
from flightval.ingest.labels import file_unit
from flightval.ingest.source import Source

_NO_UNIT = ("", "-", "none", "n/a", "na", "unknown")
_PURE = ("1", "unitless", "dimensionless")


def stated_unit(source: Source, name: str, written: object) -> str | None:
    """The unit that an attribute states. One that is not understood is reported."""
    text = written.decode(errors="replace") if isinstance(written, bytes) else written
    if not isinstance(text, str) or text.strip().lower() in _NO_UNIT:
        return None
    if text.strip().lower() in _PURE:
        return ""
    unit = file_unit(text, name)
    message = f"{name}: the unit {text.strip()[:60]!r} is not known; give it in a profile"
    source.notes.add("unknown unit", unit is None, message, about=name)
    return unit


def adopt_own(source: Source, written: object) -> None:
    """Take the clock and the origin from the note that `convert` leaves in a file."""
    if isinstance(written, str | bytes):
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            note = json.loads(written)
            epoch = note["epoch_tai_ns"]
            source.clock = Clock(str(note["clock"]), None if epoch is None else Instant(int(epoch)))
            source.origin = note["origin"] if note["origin"] in ORIGINS else None
