"""Spreadsheets: one sheet, which is then read as a table of text is."""

import csv
import datetime as dt
import io
import re
import zipfile
from pathlib import Path

from python_calamine import CalamineWorkbook

from flightval.core.errors import InputError, unknown
from flightval.ingest.profile import Profile
from flightval.ingest.source import Source, check_unpacked, library_errors, listed
from flightval.ingest.text.table import TextSource

MOST_CELLS = 50_000_000

_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def open_file(path: Path, profile: Profile) -> Source:
    """The sheet that the profile names, or the one with the most numbers."""
    with library_errors("a spreadsheet"), path.open("rb") as stream:
        if stream.read(2) == b"PK":
            _check_archive(path)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        wanted = profile.text.sheet
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([wanted] if wanted else book.sheet_names)
        }
    numbers = {
        name: sum(type(cell) in (int, float) for row in rows for cell in row)
        for name, rows in sheets.items()
    }
    name = max(numbers, key=lambda each: numbers[each])
    # What is empty to the left of the table is no column of it.
    rows = [[_written(cell) for cell in row] for row in sheets[name]]
    left = min((next((i for i, c in enumerate(r) if c), len(r)) for r in rows), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[left:] for row in rows)
    data = text.getvalue().encode()
    layout = profile.text.model_copy(update={"separator": "\t", "encoding": "utf-8"})
    found = TextSource(path, profile.model_copy(update={"text": layout}), lambda: io.BytesIO(data))
    found.format = "spreadsheet"
    others = [each for each, count in numbers.items() if count and each != name]
    message = f"the sheet {name!r} was read, and not {listed(others)}; give sheet under [text]"
    found.notes.add("left out", len(others), f"{message} in a profile")
    return found


def _written(cell: object) -> str:
    if isinstance(cell, float):
        # "1.234" could have a thousands mark; "1.2340" cannot.
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, dt.timedelta):
        return f"{_written(cell.total_seconds())} s"
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    return " ".join(str(cell).split())


def _check_archive(path: Path) -> None:
    """Refuse what would fill the memory: the reader holds every cell up to the farthest."""
    with zipfile.ZipFile(path) as archive:
        if not _WORKBOOKS & set(archive.namelist()):
            raise InputError("it is an archive; unpack it first")
        check_unpacked(sum(each.file_size for each in archive.infolist()), "it")
        for member in (n for n in archive.namelist() if re.fullmatch(r"xl/worksheets/.*\.xml", n)):
            rows = columns = 0
            with archive.open(member) as stream:
                tail = b""
                while piece := stream.read(1 << 22):
                    piece, tail = tail + piece, piece[-40:]
                    letters = set(re.findall(rb' r="([A-Z]{1,3})\d', piece))
                    numbers = re.findall(rb' r="[A-Z]*(\d{1,9})"', piece)
                    rows = max(rows, *map(int, numbers), 0)
                    columns = max(columns, *map(_column_number, letters), 0)
            if rows * columns > MOST_CELLS:
                raise InputError(
                    f"a sheet reaches over {rows:,} rows and {columns:,} columns, and the limit "
                    f"is {MOST_CELLS:,} cells; delete stray cells, or save it as CSV"
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
