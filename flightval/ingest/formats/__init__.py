"""One module for each file format, and the choice between them."""

from importlib import import_module
from pathlib import Path

from flightval.core.errors import InputError
from flightval.ingest.profile import Profile
from flightval.ingest.source import Source


def open_source(path: Path, profile: Profile) -> Source:
    """The reader for a file, chosen by its content."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    if not head:
        raise InputError("it is empty")
    if head[:4] in (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02"):
        return import_module(f"{__name__}.cdf").CdfSource(path, profile)
    return import_module("flightval.ingest.text.table").TextSource(path, profile)
