"""Values that pass between steps but cannot be compared in a claim."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.core.paths import existing_file
from flightval.core.values.base import Value, stored


@dataclass(frozen=True, eq=False)
class Table(Value):
    """Named columns of one length, of numbers or text: events, centroids."""

    columns: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        arrays = {name: np.asarray(column) for name, column in self.columns.items()}
        if len({len(column) for column in arrays.values()}) > 1:
            raise InputError("the columns of a table must have the same length")
        self._set(columns={n: a.astype(str) if a.dtype == object else a for n, a in arrays.items()})

    def to_pandas(self) -> Any:
        """A DataFrame with the same columns."""
        import pandas as pd

        frame = pd.DataFrame(self.columns)
        frame.attrs = self._attrs("units")
        return frame

    @classmethod
    def from_pandas(cls, table: Any, **fields: Any) -> "Table":
        """From a DataFrame."""
        columns = {str(name): table[name].to_numpy() for name in table}
        return cls(columns, **stored(table.attrs, cls, fields))


@dataclass(frozen=True, eq=False)
class File(Value):
    """Bytes on disk, known by their hash and read only when needed."""

    path: str
    sha256: str

    @classmethod
    def at(cls, path: str | Path, **fields: Any) -> "File":
        """Hash the file at `path`."""
        found = existing_file(path)
        with found.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        fields.setdefault("name", found.name)
        return cls(str(found.resolve()), digest, **fields)
