"""All figures of a run. They take longer than most steps, so they are cached too."""

import base64
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flightval.core.plain import plain
from flightval.core.values import File, Table, Value
from flightval.study.cache import Cache
from flightval.study.registry import source_digest
from flightval.study.results import Results

_MOST_DOWNLOAD_BYTES = 2_500_000  # past this, a copy to save is in the folder only
_KINDS = {"svg": "image/svg+xml", "csv": "text/csv;charset=utf-8"}


@dataclass
class Plate:
    """A figure in its place, as `files` by suffix. With none, the `caption` says why."""

    place: str
    name: str
    caption: str
    files: dict[str, bytes]
    downloads: dict[str, str] = field(default_factory=dict)

    def address(self, suffix: str) -> str:
        """A file, as an address that holds it."""
        return f"data:{_KINDS[suffix]};base64,{base64.b64encode(self.files[suffix]).decode()}"


def gallery(results: Results, cache: Cache | None = None) -> list[Plate]:
    """The plates of the places "claim-1", "map-1", "figure-1" and so on."""
    # A failure may pass by itself, and what was drawn of it must then not come back.
    cache, key = None if results.failures else cache, _key(results)
    if kept := cache and cache.load(key):
        plates = _unpacked(dict(kept[0]))
    else:
        from flightval.report.plates import drawn  # matplotlib is slow to import

        plates = [Plate(*each) for each in drawn(results)]
        if cache and all(plate.files for plate in plates):
            cache.store(key, _packed(plates))

    room = _MOST_DOWNLOAD_BYTES
    copies = [(plate, *file) for plate in plates for file in plate.files.items()]
    for plate, suffix, content in sorted(copies, key=lambda copy: len(copy[2])):
        room -= len(content)
        if room >= 0:
            plate.downloads[suffix] = plate.address(suffix)
    return plates


def _key(results: Results) -> str:
    made = results.provenance
    facts = [made["study"]["sha256"], made["study"]["set"], made["code_sha256"], made["versions"]]
    facts += [[step["key"] for step in made["steps"]], results.claims, results.maps]
    facts.append(source_digest(Path(__file__).parent))  # which the results' own hash leaves out
    return hashlib.sha256(json.dumps(plain(facts)).encode()).hexdigest()


def _packed(plates: list[Plate]) -> dict[str, Value]:
    texts = {
        key: np.array([getattr(plate, key) for plate in plates], str)
        for key in ("place", "name", "caption")
    }
    files = {f"{p.name}.{suffix}": data for p in plates for suffix, data in p.files.items()}
    return {"": Table(texts), **{name: File.of(data, name) for name, data in files.items()}}


def _unpacked(kept: dict[str, Value]) -> list[Plate]:
    table = kept.pop("")
    assert isinstance(table, Table)
    files = {name: bytes(getattr(each, "content", b"")) for name, each in kept.items()}
    return [
        Plate(place, name, caption, {suffix: files[f"{name}.{suffix}"] for suffix in _KINDS})
        for place, name, caption in zip(*(c.tolist() for c in table.columns.values()), strict=True)
    ]
