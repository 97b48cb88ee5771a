"""Numbers in the cells of a table, however they are spelt."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightval.ingest.labels import NARROW

MISSING = (
    *("", "-", "--", "---", "—", "–", "?", ".", "nan", "NaN", "NAN", "-nan", "NaT", "NA", "na"),
    *("N/A", "n/a", "#N/A", "null", "NULL", "Null", "None", "none", "nil", "\\N"),
)
_PLAIN = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_GAP = "[ '’\u00a0\u202f\u2009]"
# "(3)" with no decimal mark numbers a column or a footnote.
_SIGNED_LATE = re.compile(r"\((\d+[.,][\d.,]+)\)|(\d[\d.,]*)-")
_NUMBER = re.compile(
    rf"(?i)[-+−]?(?:(?:\d+(?:(?:{_GAP}|[.,])\d{{3}})*(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+−]?\d+)?"
    r"|inf|infinity)|true|false|0x[0-9a-f]{1,13}"
)


@dataclass(frozen=True)
class Spelling:
    """How one column writes its numbers."""

    decimal: str = "."
    grouped: bool = False  # whether the other mark separates thousands
    suffix: str = ""  # a unit after every number
    missing: tuple[str, ...] = MISSING


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number in any spelling."""
    return len(cell) < 400 and _NUMBER.fullmatch(_usual(cell)) is not None


def _usual(cell: str) -> str:
    """A cell with narrow digits, and with a minus in front for "(1.5)" or "1.5-"."""
    cell = cell if cell.isascii() else cell.translate(NARROW)
    signed = _SIGNED_LATE.fullmatch(cell) if cell[-1:] in ")-" else None
    return f"-{signed[1] or signed[2]}" if signed else cell


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these numbers show to be decimal. "1,234" shows nothing, "0,234" does."""
    found = set()
    for cell in map(_usual, cells):
        marks = re.findall("[.,]", cell)
        if len(marks) > 1 and len(set(marks)) == 1:
            found.add(other_mark(marks[0]))
        elif marks and not re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell):
            found.add(marks[-1])
    return found


def other_mark(decimal: str) -> str:
    """The mark that is not the decimal one."""
    return "," if decimal == "." else "."


def to_numpy(values: Any, empty: Any) -> np.ndarray:
    """An arrow array of numbers or booleans as numpy, with `empty` for its nulls."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    return (values.fill_null(empty) if values.null_count else values).to_numpy(zero_copy_only=False)


def numbers(cells: Any, spelling: Spelling) -> tuple[np.ndarray, np.ndarray]:
    """The numbers in an arrow array of text, and which cells are neither a number nor empty."""
    cells = pc.utf8_trim_whitespace(cells.fill_null(""))
    missing = to_numpy(pc.is_in(cells, pa.array(spelling.missing)), True)
    plain = cells
    if spelling.suffix:
        plain = pc.replace_substring_regex(plain, rf"\s*\Q{spelling.suffix}\E$", "")
    if spelling.decimal == ",":
        plain = pc.replace_substring(pc.replace_substring(plain, ".", "_"), ",", ".")
    fits = pc.match_substring_regex(plain, _PLAIN)
    values = to_numpy(pc.cast(pc.if_else(fits, plain, None), pa.float64()), np.nan).copy()
    values[missing] = np.nan
    odd = np.flatnonzero(~to_numpy(fits, False) & ~missing)
    if odd.size:
        kinds = cells.take(odd).dictionary_encode()
        known = np.array([_odd_number(cell, spelling) for cell in kinds.dictionary.to_pylist()])
        values[odd] = known[kinds.indices.to_numpy()]
    return values, np.isnan(values) & ~missing


def _odd_number(cell: str, spelling: Spelling) -> float:
    """A number with thousands marks or a Fortran exponent, in hexadecimal, or a truth value."""
    cell = _usual(cell.removesuffix(spelling.suffix).strip()).lower().replace("−", "-")
    if not is_number(cell):
        return np.nan
    if cell in ("true", "false"):
        return float(cell == "true")
    if cell.startswith("0x"):
        return float(int(cell, 16))
    other = other_mark(spelling.decimal)
    marks = f"(?:{_GAP}|[{other}])" if spelling.grouped else _GAP
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{marks}\d{{3}})+(?:[{spelling.decimal}]\d*)?", cell):
        cell = re.sub(marks, "", cell)
    try:
        return np.nan if other in cell else float(cell.replace(",", ".").replace("d", "e"))
    except ValueError:
        return np.nan
