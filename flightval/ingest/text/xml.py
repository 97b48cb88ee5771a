"""XML with no entities and no fetches, as a tree whose tags have lost their namespaces."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element
from xml.parsers import expat

from flightval.core.errors import InputError
from flightval.ingest.source import check_unpacked
from flightval.ingest.text.stream import MOST_MESSAGE_BYTES, find_encoding

MOST_NESTING = 64


def is_xml(path: Path) -> bool:
    """Whether a file starts with a tag, in any encoding."""
    with path.open("rb") as stream:
        return stream.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<"


def read_xml(path: Path) -> tuple[Element, str, list[Element]]:
    """The tree as far as it can be read; and, if it breaks off, why, and the elements left open."""
    check_unpacked(path.stat().st_size, "it", MOST_MESSAGE_BYTES)
    data, top = path.read_bytes(), Element("")
    open_elements, pieces = [top], list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MOST_NESTING:
            raise InputError(f"it nests deeper than {MOST_NESTING} levels")
        open_elements.append(Element(tag.rpartition(":")[2], attributes))
        open_elements[-2].append(open_elements[-1])
        pieces.clear()

    def end(_: str) -> None:
        open_elements.pop().text = "".join(pieces).strip()
        pieces.clear()

    def refuse(*_: Any) -> None:
        raise InputError("it declares entities, which are never expanded; remove its DOCTYPE")

    # Editors change the encoding and leave the declaration, so the bytes decide.
    text = data.decode(find_encoding(data[: 1 << 16])[0], "replace").lstrip()
    parser, trouble = expat.ParserCreate(), ""
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.rstrip("\0\x1a"), True)
    except expat.ExpatError as error:
        trouble = f"the XML breaks off in line {error.lineno}: {expat.ErrorString(error.code)}"
    if not len(top):
        raise InputError(f"{trouble}; get a whole copy")
    return top[0], trouble, open_elements[1:]
