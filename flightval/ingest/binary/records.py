"""What binary records and CCSDS packets share: a table of fields for each kind of record."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.ingest.binary.fields import Field
from flightval.ingest.binary.walk import Framing, Walk, mapped
from flightval.ingest.source import Block, Column, Source, Tally


class RecordSource(Source):
    """Where there are several kinds of record, columns are named "KIND.field"."""

    separator = "."
    row_column = "#row"
    framing: Framing

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.fields: dict[str, Field] = {}

    def add_field(self, kind: str, field: Field, prefixed: bool, **about: Any) -> str:
        """Make a column of one field of a kind of record, and give its name."""
        name = f"{kind}.{field.name}" if prefixed else field.name
        if name in self.columns:
            raise InputError(f"two fields are named {name!r}; rename one")
        column = Column(name, group=kind, **about)
        self.add(replace(column, kind="text") if field.kind == "text" else column)
        self.fields[name] = field
        return name

    def decode(self, name: str, rows: np.ndarray) -> Any:
        """One column of some records."""
        return self.fields[name].read(rows)

    def block(self, names: list[str], rows: np.ndarray, numbers: np.ndarray) -> Block:
        """The named columns of some records, which have these numbers in their sequence."""
        return {n: numbers if n.endswith(".#row") else self.decode(n, rows) for n in names}

    def walk(self, tally: Tally) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """The file's bytes, and where its records start, a block at a time."""
        data = mapped(self.path)
        walk, content, seen = Walk(data, self.framing, tally), np.frombuffer(data, np.uint8), False
        for starts in walk:
            seen = seen or bool(starts)
            yield content, starts
        noun, others = self.framing.noun, walk.unwanted
        kinds = [f"{name} ({count})" for name, count in others.most_common(12)]
        kinds += ["others"] * (len(others) > len(kinds))
        if not seen:
            found = f"it has {', '.join(kinds)}" if kinds else f"no {noun} was found in it"
            raise InputError(
                f"no whole {noun} fits the definition: {found}; is it the right profile, and are "
                "its sizes and byte order right?"
            )
        message = f"{noun}s that the definition does not describe were skipped: {', '.join(kinds)}"
        misfit = any(" bytes" in name for name in others)  # then a channel may lack samples
        tally.add("left out", others.total(), message, "" if misfit else "#file")
