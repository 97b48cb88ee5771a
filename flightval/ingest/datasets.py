"""Data sets: published figures, or where to get a recording, with source and licence."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from flightval.core import documents
from flightval.core.errors import InputError, located, unknown
from flightval.core.lineage import Footprint, Lineage, Origin, union, weakest
from flightval.core.paths import find
from flightval.core.values import Estimate, Value
from flightval.ingest.published import Figure, Lines, Number, Outcome

SCHEMA = 1


class Recording(documents.Section):
    """A file that others made, and that is therefore downloaded and not shipped."""

    url: Annotated[str, Field(pattern=r"^https?://")]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    profile: str | None = None
    origin: Origin | None = None  # where it differs from the data set's


class Entry(documents.Section):
    """The file dataset.toml."""

    title: str
    origin: Origin
    credit: str = ""
    licence: str = ""
    file: dict[str, Recording] = Field(default_factory=dict)
    value: dict[str, Number] = Field(default_factory=dict)
    modes: dict[str, Lines] = Field(default_factory=dict)
    category: dict[str, Outcome] = Field(default_factory=dict)

    @property
    def figures(self) -> dict[str, Figure]:
        """All published figures, by name."""
        return {**self.value, **self.modes, **self.category}


@dataclass(frozen=True)
class Dataset:
    """A data set that has been read and checked."""

    name: str
    path: Path
    entry: Entry
    values: dict[str, Value]


def load_dataset(name: str | Path, folder: Path = Path()) -> Dataset:
    """A bundled data set by name, or the user's own by path."""
    path = find("datasets", name, folder).resolve()
    with located(path):
        document = documents.parse_toml(documents.read_text(path))
        entry = documents.check(Entry, documents.check_schema(document, SCHEMA))
        for file in entry.file:
            if file in ("", ".", "..") or set(file) & set("/\\:\0"):
                raise InputError(f"file: {file!r} must be a plain file name, with no folder")
        if bool(entry.file) == bool(entry.figures):
            raise InputError(
                "a data set lists either recordings, as [file.NAME], or published figures, as "
                "[value.NAME], [modes.NAME] and [category.NAME]"
            )
        if len(entry.figures) < len(entry.value) + len(entry.modes) + len(entry.category):
            raise InputError("two figures have the same name; rename one")
        short = path.parent.name if path.name == "dataset.toml" else path.stem
        return Dataset(short, path, entry, _values(short, entry))


def _values(dataset: str, entry: Entry) -> dict[str, Value]:
    values = {}
    for name, figure in entry.figures.items():
        with located(name):
            value = figure.read()
        labels = value.labels if isinstance(value, Estimate) and value.axes else ()
        parts = tuple((Footprint(dataset, f"{name}[{label}]"),) for label in labels)
        # What was not measured is somebody's model of the flight, and no evidence about it.
        origin = entry.origin if figure.status == "measured" else weakest([entry.origin, "model"])
        lineage = Lineage(union(parts) or (Footprint(dataset, name),), parts=parts)
        values[name] = replace(value, name=name, origin=origin, lineage=lineage)

    for name, figure in entry.figures.items():
        with located(f"{name}.fitted_to"):
            fitted_to = union(_part(values, each).lineage.basis for each in figure.fitted_to)
        lineage = replace(values[name].lineage, fitted_to=fitted_to)
        values[name] = replace(values[name], lineage=lineage)
    return values


def _part(values: dict[str, Value], reference: str) -> Value:
    name, _, selector = reference.removesuffix("]").partition("[")
    if name not in values:
        raise unknown("figure", name, values)
    return values[name].pick(selector) if selector else values[name]
