"""The bytes of a text file as blocks of whole UTF-8 lines, whatever its encoding and line ends."""

import codecs
import csv
import re
from collections.abc import Callable, Collection, Iterator
from io import BufferedIOBase
from pathlib import Path

from flightval.core.documents import marked_encoding
from flightval.core.errors import InputError
from flightval.ingest.labels import tidy
from flightval.ingest.source import check_unpacked, library_errors

LONGEST_LINE_BYTES = 1_000_000
MOST_MESSAGE_BYTES = 200_000_000

Opener = Callable[[], BufferedIOBase]

_LEGACY = ("cp1252", "cp850", "mac_roman", "cp1251", "cp932", "gb18030", "cp949")
# A quoted cell that goes on over a line end, as spreadsheets write them.
_FOLDED = re.compile(rb'"(?<![^,;\t|\n]")[^"\n]{0,500}\n[^"]{0,500}"(?=[,;\t|\n])')
_FOLD_REACH = 1100


def find_encoding(head: bytes) -> tuple[str, bool]:
    """The encoding of a file that starts so, and whether that is only a guess."""
    if marked := marked_encoding(head):
        return marked, False
    start = head[:2000]
    for order, blanks, letters in (
        ("le", start[1::2], start[::2]),
        ("be", start[::2], start[1::2]),
    ):
        if blanks.count(0) > 0.8 * len(blanks) and letters.count(0) < 0.1 * len(letters):
            return f"utf-16-{order}", False
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    if 2 * broken <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8", False

    def sense(encoding: str) -> int:
        text = head[:20_000].decode(encoding, "replace")
        signs = len(re.findall(r"[°µ][CFTsm/)\]]|[(\[]°|[sm][²³]|[a-z][äöüéèßñ]", text))
        words = len(re.findall(r"(?i)время|时间|時間|時刻|시간|°C|℃", text))
        return signs + 10 * words

    return max(_LEGACY, key=sense), True


def line_blocks(
    stream: BufferedIOBase, encoding: str, size: int, *, skip_lines: int = 0
) -> Iterator[bytes]:
    """Blocks that end with "\\n", but for a last line that has no end, which comes alone."""
    rest = b""
    for piece, last in _pieces(stream, encoding, size):
        data = rest + piece
        hold = 0
        if b"\r" in data:
            # Half a line end waits for its other half.
            body = data if last else data.rstrip(b"\r")
            ends = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            data = ends + data[len(body) :]
        if b'"' in data:
            data = _FOLDED.sub(lambda cell: cell[0].replace(b"\n", b" "), data)
            hold = 0 if last else _FOLD_REACH
        start, end = 0, data.rfind(b"\n", 0, max(len(data) - hold, 0)) + 1
        _check_lines(data)
        while skip_lines and start < end:
            start, skip_lines = data.index(b"\n", start) + 1, skip_lines - 1
        rest = data[end:]
        if start < end:
            yield data[start:end]
    if rest.strip(b"\0\x1a \t") and not skip_lines:
        yield rest.rstrip(b"\0\x1a")


def whole_lines(path: Path) -> list[str]:
    """All lines of a message that is read whole."""
    check_unpacked(path.stat().st_size, "it", MOST_MESSAGE_BYTES)
    with path.open("rb") as stream:
        encoding = find_encoding(stream.read(1 << 16))[0]
        stream.seek(0)
        return b"".join(line_blocks(stream, encoding, 1 << 22)).decode(errors="replace").split("\n")


def keyed_rows(lines: list[str], *needed: Collection[str]) -> list[tuple[int, dict[str, str]]]:
    """The rows below the first line that has one of each set of headings, with their numbers.

    Headings are reduced to lower-case letters. A row with too many cells has the key "".
    """

    def cells(line: str, mark: str) -> list[str]:
        try:
            row = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        except csv.Error:
            row = [line]
        return [tidy(cell) for cell in row]

    for at, line in enumerate(lines[:200]):
        mark = max(",;\t", key=line.count)
        keys = [re.sub(r"[\W_]", "", cell.lower()) or "?" for cell in cells(line, mark)]
        if all(set(keys) & set(each) for each in needed):
            below = enumerate(lines[at + 1 :], at + 2)
            rows = [
                (n, cells(text, mark)) for n, text in below if not text.startswith(("#", "```"))
            ]
            return [(n, dict(zip([*keys, ""], row, strict=False))) for n, row in rows if any(row)]
    return []


def _check_lines(data: bytes) -> None:
    at = 0
    while len(data) - at > LONGEST_LINE_BYTES:
        end = data.rfind(b"\n", at, at + LONGEST_LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"it has a line longer than {LONGEST_LINE_BYTES:,} bytes; is this a table?"
            )
        at = end + 1


def _pieces(stream: BufferedIOBase, encoding: str, size: int) -> Iterator[tuple[bytes, bool]]:
    """The file as UTF-8, and whether each piece is the last."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    while True:
        with library_errors("text"):
            try:
                raw = stream.read1(size)
            except EOFError:  # a cut-off gzip file; its last row shows the loss
                yield b"\n(cut off)", False
                raw = b""
            piece = raw if encoding == "utf-8" else decoder.decode(raw, not raw).encode()
        # A logger that sets its file's size beforehand leaves zeros after its last row.
        yield (piece.replace(b"\0" * 16, b"") if b"\0" in piece else piece), not raw
        if not raw:
            return
