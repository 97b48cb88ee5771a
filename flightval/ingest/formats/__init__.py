"""One module for each file format, and the choice between them."""

import re
from importlib import import_module
from pathlib import Path

from flightval.core.errors import InputError
from flightval.ingest.profile import Profile
from flightval.ingest.source import Source
from flightval.ingest.text.stream import find_encoding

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
    (rb"\x25\xeb.{5}\0.{3}\0", "chapter10"),
    (rb"SIMPLE  = {20,21}[TF]", "fits"),
    (rb"\x89PNG\r\n|II[*+]\0|MM\0[*+]|\xff\xd8\xff[\xdb-\xef]|GIF8[79]a|RIFF.{4}WEBP", "images"),
    (rb"BM.{4}\0{4}.{4}[\x0c-\x7c]\0{3}|P[56]\s+(?:#[^\n]*\s+)?\d+\s+\d+\s+\d+\s", "images"),
    (rb"\0.{3}(?:ftyp|moov|wide)|RIFF.{4}AVI |\x1a\x45\xdf\xa3|\0\0\x01\xba", "video"),
    (rb"(?:G[\x00\x40].{186})(?:G.{187}){7}|\x30\x26\xb2\x75", "video"),
)
_TEXT_SIGNATURES = (
    (r"\A\W*DATATYPE\s+CssiSpaceWeather", "space_weather"),
    (
        r"(?m)^[ \t]*CCSDS_[A-Z]{3}_VERS\s*=|\A\s*<(?:\?xml|!--|!DOCTYPE \w\w?m\b|\w*:?\w\wm[\s>])",
        "navigation",
    ),
    (r"(?m)^ *1 [ \w]{4}\d[A-Z ] .{8} [ \d]{5}\.\d{8} ", "elements"),
    (r"(?im)^(?=.{0,999}\bmean.motion\b).{0,999}\bbstar\b", "elements"),
)
_OTHERS = (
    (rb"%PDF-", "a PDF document; save the table as text"),
    (rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd", "an archive; unpack it first"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the real file with git lfs pull"),
    # A list of objects, or one on each line. A single line of JSON may be the title of a table.
    (rb'\s*\[\s*\{\s*"|(?:\{\s*".*\}\s*\n){5}', "JSON; save its records as a table, such as CSV"),
    (rb"TDSh", "the index of a TDMS file; name the .tdms file itself"),
)
# The tables of a profile that describe a format, and the modules that obey each.
_SECTIONS = {
    "text": ("text", "excel"),
    "join": ("matlab", "hdf5"),
    "binary": ("binary",),
    "pcm": ("pcm", "chapter10"),
    "packets": ("packets",),
}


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
    if described := [name for name in ("binary", "pcm", "packets") if getattr(profile, name)]:
        return described[0]
    for pattern, what in _OTHERS:
        if re.match(pattern, head):
            raise InputError(f"it is {what}")
    if suffix == ".mat" and b"\0" in head[:4]:  # version 4 has no signature
        return "matlab"
    text = head.decode(encoding := find_encoding(head)[0], "replace").replace("\r", "\n")
    for text_pattern, module in _TEXT_SIGNATURES:
        if re.search(text_pattern, text):
            return module
    start = head[:4096]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x1f]", start))
    wide_or_packed = encoding.startswith(("utf-16", "utf-32")) or head.startswith(b"\x1f\x8b")
    if wide_or_packed or 32 * controls < len(start):
        return "text"
    from flightval.ingest.formats.packets import census

    if (found := census(head)).total() >= 3 and found.total() > len({apid for apid, _ in found}):
        return "packets"
    if re.search(rb"(?:\n[ -~\t\r]{3,2000}+){5}", head):  # a table after some rubbish
        return "text"
    raise InputError(
        "it is binary, and of no known format; describe it under [binary], [pcm] or [packets] in "
        "a profile"
    )
