"""How the lines of a table fall into cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from flightval.ingest.dates import form_of
from flightval.ingest.text.cells import MISSING, is_number

BLANKS = " "
Spans = tuple[tuple[int, int], ...]

# Valid for Python's re and for arrow's RE2. "#N/A" and "#DIV/0!" are cells.
_COMMENT = r"^\s*(?:#(?:$|[^ND]|N(?:$|[^/])|D(?:$|[^I]))|%|//|!{semicolon})"
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_][\w/²^]{0,6}|%|°[CF]?)")


@dataclass(frozen=True)
class Splitter:
    """A separator, or blanks. `spans` are where aligned columns stand; `fixed` cuts only there."""

    separator: str
    spans: Spans = ()
    fixed: bool = False

    @classmethod
    def of_widths(cls, widths: tuple[int, ...]) -> "Splitter":
        """Columns of stated widths."""
        return cls(BLANKS, tuple(pairwise(accumulate(widths, initial=0))), fixed=True)

    @property
    def comment(self) -> str:
        """The pattern of a comment line."""
        return _COMMENT.format(semicolon="" if self.separator == ";" else "|;")

    def is_comment(self, line: str) -> bool:
        """Whether a line is a comment."""
        return re.match(self.comment, line) is not None

    def split(self, line: str) -> list[str]:
        """The trimmed cells of a line."""
        if self.fixed:
            return [line[start:end].strip() for start, end in self.spans]
        if self.separator == BLANKS:
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
            return cells if len(cells) == len(self.spans) else self._by_place(line) or cells
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.separator)]
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def _by_place(self, line: str) -> list[str] | None:
        """The cells of an aligned row that leaves some empty, if every word is in a column."""
        cells = [line[start:end].strip() for start, end in self.spans]
        if not self.spans or " ".join(cells).split() != line.split():
            return None
        # A row that stops in the middle of a column may have been cut there.
        cut = any(start < len(line) < end and line[start] == " " for start, end in self.spans)
        return None if cut else cells


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    """ "empty", "number", "date" or "text"."""
    if cell in MISSING:
        return "empty"
    return "number" if is_number(cell) else "date" if form_of(cell) else "text"


def unit_after(cell: str) -> str | None:
    """What follows the number in a cell such as "12.5 m"."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 40 else None
    return match[2] if match and is_number(match[1]) and not is_number(cell) else None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit, or a date."""
    return kind_of(cell) in ("number", "date") or unit_after(cell) is not None


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row that has a value; of two, the greater."""
    counts = Counter(len(row) for row in rows if any(map(is_value, row)))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_splitter(lines: list[str], separator: str | None) -> Splitter:
    """The way of splitting that makes most of these lines into values."""

    def merit(splitter: Splitter) -> float:
        rows = [splitter.split(line) for line in lines if not splitter.is_comment(line)]
        width = usual_width(rows)
        rows = [row for row in rows if any(map(is_value, row))]
        total = sum(len(line) for line in lines)
        if width < 2 and splitter.separator != BLANKS:
            return 0.0
        # What is left over as text counts against it, and so do rows of another width.

        text = sum(
            len(c) for row in rows for c in row if c and not is_value(c) and c not in MISSING
        )
        even = sum(len(row) == width for row in rows) / max(len(rows), 1)
        return len(rows) * (1 - text / max(total, 1)) * (1 if even > 0.5 else 0.9)

    if separator is None:
        options = [Splitter(mark) for mark in "\t;|," if any(mark in line for line in lines)]
        best = max(options, key=merit, default=None)
        words = [cell for line in lines for cell in Splitter(BLANKS).split(line)]
        # Blanks also part the words of a remark, so they must be clearly better.
        clearly = 1.0 if sum(map(is_value, words)) > 0.8 * len(words) else 1.5
        if (
            best is not None
            and merit(best) > 0
            and clearly * merit(best) >= merit(Splitter(BLANKS))
        ):
            return best
    elif separator != BLANKS:
        return Splitter(separator)
    return Splitter(BLANKS, _aligned_spans(lines))


def _aligned_spans(lines: list[str]) -> Spans:
    """Where the columns stand, if blanks run down between all of them."""
    plain = Splitter(BLANKS)
    rows = {line: plain.split(line) for line in lines if not plain.is_comment(line)}
    rows = {line: row for line, row in rows.items() if row and is_value(row[0])}
    if len(rows) < 2 or any("\t" in line for line in rows):
        return ()
    inked = np.zeros(max(map(len, rows)) + 2, bool)
    for line in rows:
        inked[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != 32
    edges = np.flatnonzero(np.diff(inked)).tolist()
    spans = tuple(zip(edges[::2], edges[1::2], strict=True))
    crowded = any(
        len(words := line[start:end].split()) > 1 and all(map(is_value, words))
        for line in rows
        for start, end in spans
    )
    if crowded or len(spans) < 2:
        return ()
    # Numbers grow to the left, so each column takes the blanks before it but one.
    return ((0, spans[0][1]), *((left[1] + 1, right[1]) for left, right in pairwise(spans)))
