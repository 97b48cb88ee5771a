"""Values that pass between steps but cannot be compared in a claim."""

import hashlib
import re
import shutil
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError
from flightval.core.paths import existing_file, replacing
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
    """Bytes known by their hash: on disk, or in `content`, when `path` is only a file's name.

    `clock` is what the file's times count from, as far as its writer knew.
    """

    path: str
    sha256: str
    _: KW_ONLY
    content: np.ndarray | None = field(default=None, repr=False)  # of uint8
    clock: Clock = field(default_factory=Clock)

    @classmethod
    def of(cls, content: bytes | np.ndarray, file_name: str, **fields: Any) -> "File":
        """Hold bytes in memory, so that they travel to workers and into the cache."""
        if not re.fullmatch(r"\w[\w .+-]{0,199}", file_name):
            raise InputError(f'{file_name!r:.80} is not a plain file name, such as "flight.csv"')
        data = bytes(content)
        held = np.frombuffer(data, np.uint8)
        return cls(file_name, hashlib.sha256(data).hexdigest(), content=held, **fields)

    def save(self, path: str | Path) -> Path:
        """Write a copy, whole or not at all."""
        try:
            with replacing(Path(path)) as scratch:
                if self.content is None:
                    shutil.copyfile(self.path, scratch)
                else:
                    scratch.write_bytes(self.content.data)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror or error}") from None
        return Path(path)

    @classmethod
    def at(cls, path: str | Path, **fields: Any) -> "File":
        """Hash the file at `path`."""
        found = existing_file(path)
        with found.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        fields.setdefault("name", found.name)
        return cls(str(found.resolve()), digest, **fields)
