"""One module for each file format, and the choice between them."""

import re
from importlib import import_module
from pathlib import Path

from flightval.core.documents import marked_encoding
from flightval.core.errors import InputError
from flightval.ingest.profile import Profile
from flightval.ingest.source import Source

_HDF5 = rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n"
# How each format begins, and the module whose `open_file` reads it.
_SIGNATURES = (
    (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02|\x00\x00\xff\xff\x00\x00\xff\xff", "cdf"),
    (rb"MATLAB.{120}(?:IM|MI)", "matlab"),
    (rb"CDF[\x01\x02\x05]", "netcdf"),
    (_HDF5, "hdf5"),
    (rb"PAR1[\x00-\x1f]", "parquet"),
    (rb"ULog\x01\x12\x35", "ulog"),
    (rb"TDSm.{4}(?:[\x68\x69]\x12\0\0|\0\0\x12[\x68\x69])", "tdms"),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "excel"),
)
_TEXT_SIGNATURES = ()
_OTHERS = (
    (rb"%PDF-", "a PDF document; save the table as text"),
    (rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd", "an archive; unpack it first"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the real file with git lfs pull"),
    (rb"TDSh", "the index of a TDMS file; name the .tdms file itself"),
)
# The tables of a profile that describe a format, and the modules that obey each.
_SECTIONS = {"text": ("text", "excel"), "join": ("matlab", "hdf5"), "binary": ("binary",)}


def open_source(path: Path, profile: Profile) -> Source:
    """The reader for a file, chosen by its content."""
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    module = _module(head, path.suffix.lower(), profile)
    for section, modules in _SECTIONS.items():
        if section in profile.model_fields_set and module not in modules:
            raise InputError(
                f"the profile's [{section}] does not apply to this kind of file; "
                "is it the right profile?"
            )
    package = "flightval.ingest.text.table" if module == "text" else f"{__name__}.{module}"
    return import_module(package).open_file(path, profile)


def _module(head: bytes, suffix: str, profile: Profile) -> str:
    if not head:
        raise InputError("it is empty")
    for pattern, module in _SIGNATURES:
        if re.match(pattern, head, re.DOTALL):
            return module
    if profile.binary:
        return "binary"
    for pattern, what in _OTHERS:
        if re.match(pattern, head):
            raise InputError(f"it is {what}")
    if suffix == ".mat" and b"\0" in head[:4]:  # version 4 has no signature
        return "matlab"
    text = head.decode(marked_encoding(head) or "latin-1", "replace")
    for text_pattern, module in _TEXT_SIGNATURES:
        if re.search(text_pattern, text):
            return module
    return "text"
