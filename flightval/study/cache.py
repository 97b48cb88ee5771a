"""Results on disk, by key. An entry is a zip of JSON and bare arrays, so it cannot run code."""

import dataclasses
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core import values
from flightval.core.clock import Clock, Instant
from flightval.core.errors import Problem
from flightval.core.lineage import Footprint, Lineage
from flightval.core.paths import cache_folder, replacing
from flightval.core.steps import Outputs

SCHEMA = 1

_CLASSES: dict[str, Any] = {name: getattr(values, name) for name in values.__all__} | {
    kind.__name__: kind for kind in (Clock, Instant, Problem, Footprint, Lineage)
}


def _encode(thing: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(thing, np.ndarray):
        arrays.append(thing)
        return {"array": len(arrays) - 1}
    if isinstance(thing, np.generic):
        thing = thing.item()
    if _CLASSES.get(type(thing).__name__) is type(thing):
        fields = {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing)}
        return {"class": type(thing).__name__} | _encode(fields, arrays)
    if isinstance(thing, dict):
        return {"fields": {key: _encode(each, arrays) for key, each in thing.items()}}
    if isinstance(thing, tuple | list):
        return [_encode(each, arrays) for each in thing]
    return {"complex": [thing.real, thing.imag]} if isinstance(thing, complex) else thing


def _decode(thing: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(thing, list):
        return tuple(_decode(each, archive) for each in thing)
    if not isinstance(thing, dict):
        return thing
    if "array" in thing:
        with archive.open(f"{thing['array']}.npy") as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
            stream.read()  # reaching the end checks the CRC
        return array
    if "complex" in thing:
        return complex(*thing["complex"])
    fields = {key: _decode(each, archive) for key, each in thing["fields"].items()}
    return _CLASSES[thing["class"]](**fields) if "class" in thing else fields


class Cache:
    """Trouble with the cache costs time and never a result; it is counted in `problems`."""

    def __init__(self) -> None:
        self.folder = cache_folder() / "results"
        self._damaged = 0
        self._unwritten: list[str] = []

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.zip"

    def load(self, key: str) -> tuple[Outputs, float] | None:
        """The outputs stored under `key` and the seconds that they took, if they are whole."""
        try:
            with zipfile.ZipFile(self._path(key)) as archive:
                entry = json.loads(archive.read("entry.json"))
                if (entry["schema"], entry["key"]) == (SCHEMA, key):
                    return _decode(entry["outputs"], archive), float(entry["seconds"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception:  # damaged bytes can raise nearly anything
            pass
        self._damaged += 1
        return None

    def store(self, key: str, outputs: Outputs, seconds: float = 0.0) -> None:
        """Write an entry whole or not at all."""
        arrays: list[np.ndarray] = []
        try:
            entry = {"schema": SCHEMA, "key": key, "seconds": seconds}
            entry["outputs"] = _encode(dict(outputs), arrays)
            with replacing(self._path(key)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
                archive.writestr("entry.json", json.dumps(entry))
                for index, array in enumerate(arrays):
                    with archive.open(f"{index}.npy", "w", force_zip64=True) as stream:
                        np.lib.format.write_array(stream, array, allow_pickle=False)
        except (OSError, TypeError, ValueError) as error:
            self._unwritten.append(str(getattr(error, "strerror", None) or error))

    @property
    def problems(self) -> list[Problem]:
        """What went wrong so far."""
        found = []
        if self._damaged:
            found.append(Problem("damaged cache", self._damaged, "entries were computed again"))
        if self._unwritten:
            message = (
                f"results could not be kept in {self.folder} ({self._unwritten[0]}); "
                "FLIGHTVAL_CACHE names another folder"
            )
            found.append(Problem("not cached", len(self._unwritten), message))
        return found
