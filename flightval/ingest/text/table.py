"""Delimited and fixed-width text. Clean blocks go through pyarrow.csv, others line by line."""

import codecs
import gzip
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flightval.core.errors import InputError
from flightval.core.lineage import ORIGINS
from flightval.ingest import source
from flightval.ingest.labels import distinct, file_unit, split_label
from flightval.ingest.profile import Profile
from flightval.ingest.source import Block, Column, Source, Tally, library_errors, listed
from flightval.ingest.text import cells as cell
from flightval.ingest.text.layout import find_layout
from flightval.ingest.text.splitting import BLANKS, kind_of, unit_after
from flightval.ingest.text.stream import Opener, find_encoding, line_blocks

_HEAD_BYTES = 1 << 17
_HEAD_LINES = 400
_PROBES = 24
_SAMPLE_CELLS = 12_000


class TextSource(Source):
    """A table in a text file, which may be gzipped."""

    format = "text"
    row_column = "#row"

    def __init__(self, path: Path, profile: Profile, opener: Opener | None = None) -> None:
        super().__init__(path)
        stated = profile.text
        if stated.sheet is not None and opener is None:
            raise InputError("the profile names a sheet, but this is no spreadsheet")
        self._open = opener or self._open_file
        with self._open() as stream, library_errors("text"):
            self._encoding = self._find_encoding(stream.read1(_HEAD_BYTES), stated.encoding)
        lines, whole = self._head()
        self._layout = layout = find_layout(lines, stated, self.notes)
        for line in lines[: layout.first_line]:
            self.origin = next((o for o in ORIGINS if line == f"# origin: {o}"), self.origin)

        later = [] if whole else self._probe()
        data = [line for line in lines[layout.first_line :] if not layout.splitter.is_comment(line)]
        most = max(_SAMPLE_CELLS // layout.width, 30)
        data = data[:most] + data[most:][:: len(data) // most + 1] + data[most:][-1:] + later
        rows = [row for line in data if (row := self._fit(layout.splitter.split(line)))]
        self._samples = [[row[i] for row in rows] for i in range(layout.width)]
        self._spellings = self._find_spellings(stated.decimal, stated.missing)
        self._name_columns(stated.names)

    def _open_file(self) -> Any:
        with self.path.open("rb") as stream:
            packed = stream.read(2) == b"\x1f\x8b"
        return gzip.open(self.path) if packed else self.path.open("rb")

    def _find_encoding(self, head: bytes, stated: str | None) -> str:
        if stated is not None:
            try:
                b"a".decode(stated, "replace")
            except LookupError:
                raise InputError(
                    f'unknown encoding {stated!r}; write one such as "cp1252"'
                ) from None
            return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else codecs.lookup(stated).name
        encoding, guessed = find_encoding(head)
        self.notes.add(
            "guessed",
            guessed,
            f"it is not UTF-8, and was read as {encoding}; if a name looks wrong, give the "
            "encoding under [text] in a profile",
        )
        return encoding

    def _head(self) -> tuple[list[str], bool]:
        """The first lines, going on past a long preamble, and whether they are all there are."""
        lines: list[str] = []
        size = 0
        with self._open() as stream:
            for block in line_blocks(stream, self._encoding, _HEAD_BYTES):
                lines += block.decode(errors="replace").removesuffix("\n").split("\n")
                size += len(block)
                numeric = sum(
                    re.match(r"[\s\"]*[-+.]?\d", line) is not None for line in lines[-50:]
                )
                enough = size >= _HEAD_BYTES // 2 and (numeric > 25 or len(lines) > 8 * _HEAD_LINES)
                if enough or size > 16 * _HEAD_BYTES:
                    return lines, False
        return lines, True

    def _probe(self) -> list[str]:
        """Lines from all through the file, so that what a column holds is not told by its start."""
        lines: list[str] = []
        with self._open() as stream:
            if isinstance(stream, gzip.GzipFile):
                return lines
            encoding = self._encoding.removesuffix("-sig")
            if encoding in ("utf-16", "utf-32"):
                encoding += "-le" if stream.read(1) == b"\xff" else "-be"
            size = stream.seek(0, io.SEEK_END)
            for place in np.linspace(_HEAD_BYTES // 2, max(size - 8192, 0), _PROBES).astype(int):
                stream.seek(place - place % 4)
                found = stream.read(8200).decode(encoding, "replace").splitlines()[1:-1]
                lines += found[-4:]
        return [line for line in lines if not self._layout.splitter.is_comment(line)]

    def _fit(self, row: list[str]) -> list[str] | None:
        """A row with one cell for each column, or None if it is broken."""
        width = self._layout.width
        if len(row) < self._layout.least or any(row[width:]):
            return None
        return (row + [""] * width)[:width]

    def _find_spellings(
        self, decimal: str | None, missing: tuple[str, ...]
    ) -> list[cell.Spelling | None]:
        """How each column writes numbers; None for a column of text or dates."""
        found: list[list[str] | None] = []
        suffixes = []
        for cells in self._samples:
            cells = [each for each in dict.fromkeys(cells) if each not in (*cell.MISSING, *missing)]
            suffix, count = (Counter(map(unit_after, cells)).most_common(1) or [(None, 0)])[0]
            suffix = suffix if suffix and 2 * count > len(cells) and file_unit(suffix) else ""
            cells = [each.removesuffix(suffix).strip() for each in cells]
            numeric = [each for each in cells if kind_of(each) == "number"]
            found.append(numeric if 2 * len(numeric) >= len(cells) else None)
            suffixes.append(suffix)
        shown = [cell.decimal_marks(numbers or ()) for numbers in found]
        everywhere = set().union(*shown)
        spellings: list[cell.Spelling | None] = []
        for numbers, marks, suffix in zip(found, shown, suffixes, strict=True):
            mark = decimal or self._decimal(numbers or [], marks or everywhere)
            grouped = cell.other_mark(mark) not in marks and (bool(decimal) or mark in everywhere)
            spelling = cell.Spelling(mark, grouped, suffix, (*cell.MISSING, *missing))
            spellings.append(None if numbers is None else spelling)
        return spellings

    def _decimal(self, numbers: list[str], marks: set[str]) -> str:
        if len(marks) == 1:
            return next(iter(marks))
        commas = [each for each in numbers if "," in each]
        if not commas or cell.decimal_marks(numbers):
            return "," if 2 * len(commas) > sum("." in n or "," in n for n in numbers) else "."
        if self._layout.splitter.separator != ";":
            raise InputError(
                f"the comma in {commas[0]!r} may be a decimal mark or part thousands; give "
                'decimal = "," or "." under [text] in a profile'
            )
        return ","

    def _name_columns(self, stated: tuple[str, ...]) -> None:
        layout = self._layout
        if stated and len(stated) != layout.width:
            raise InputError(
                f"the profile lists {len(stated)} names, but the rows have {layout.width} values; "
                "is it the right profile for this file?"
            )
        own = distinct(label or f"column_{i + 1}" for i, label in enumerate(layout.labels))
        labels = stated or [label or own[i] for i, label in enumerate(layout.labels)]
        split = [split_label(label) for label in labels]
        counts = Counter(name for name, _ in split)
        # "Height (m)" beside "Height (ft)" keeps its unit in its name.
        wanted = [
            name if counts[name] == labels.count(label) else label
            for (name, _), label in zip(split, labels, strict=True)
        ]
        names = distinct(wanted)
        renamed = [new for new, old in zip(names, wanted, strict=True) if new != old]
        message = f"repeated names were numbered: {listed(renamed)}"
        self.notes.add("repeated name", len(renamed), message, about="#file")
        for i, (name, spelling) in enumerate(zip(names, self._spellings, strict=True)):
            unit = file_unit(layout.units[i], name) or file_unit(spelling and spelling.suffix, name)
            if unit is None and layout.units[i].strip("()[]") not in cell.MISSING and spelling:
                message = f"{name}: the unit {layout.units[i]!r} is not known; give it in a profile"
                self.notes.add("unknown unit", 1, message, about=name)
            self.add(
                Column(
                    name,
                    unit or split[i][1],
                    kind="number" if spelling else "text",
                    label=own[i],
                )
            )
        self._places = {name: i for i, name in enumerate(names)}
        self.add(Column(self.row_column, hidden=True))

    def sample(self, name: str) -> Any:
        """Cells from all through the file."""
        cells = pa.array(self._samples[self._places[name]], pa.string())
        spelling = self._spellings[self._places[name]]
        return cells if spelling is None else cell.numbers(cells, spelling)[0]

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """The named columns. A broken row costs only itself."""
        places = {name: self._places[name] for name in names if name != self.row_column}
        line, row, before = self._layout.first_line, 0, b""
        with self._open() as stream:
            for data in line_blocks(stream, self._encoding, source.BLOCK_BYTES, skip_lines=line):
                if not data.endswith(b"\n") and self._is_cut_off(data, before, tally):
                    return
                lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))
                block = self._clean_block(data, places, lines)
                kept = np.ones(lines, bool)
                if block is None:
                    block, kept = self._any_block(data, places, line, tally)
                if self.row_column in names:
                    block[self.row_column] = row + np.flatnonzero(kept)
                yield block
                line, row, before = line + lines, row + kept.size, (before + data[-8192:])[-8192:]

    def _is_cut_off(self, last: bytes, before: bytes, tally: Tally) -> bool:
        """Whether a last line that has no line end stops in the middle of its row."""
        split, text = self._layout.splitter.split, last.decode(errors="replace")
        if self._layout.splitter.is_comment(text):
            return False
        row = split(text)
        rows = [split(line) for line in before.decode(errors="replace").split("\n")[1:-1][-20:]]
        above = [each[-1] for each in rows if len(each) == len(row) and each]
        cut = len(row) < self._layout.least
        if not cut and len(above) >= 3 and all(kind_of(each) == "number" for each in above):
            decimals = {len(re.sub(r"^[^.,]*", "", each)) for each in above}
            mine = len(re.sub(r"^[^.,]*", "", row[-1]))
            cut = len(decimals) == 1 and mine < min(decimals)
            short = len(row[-1].lstrip("-")) < min(len(each.lstrip("-")) for each in above)
            message = f"the file ends in {row[-1]!r}, which may be cut short; it was kept"
            tally.add("cut off", short and not cut, message)
        tally.add("cut off", cut, f"the file ends inside a row, which was dropped: {text[:60]!r}")
        return cut

    def _clean_block(self, data: bytes, places: dict[str, int], lines: int) -> Block | None:
        """The block, if every line is a whole row and every number plain."""
        layout, spellings = self._layout, [self._spellings[i] for i in places.values()]
        separator = layout.splitter.separator
        marks = {each.decimal for each in spellings if each} or {"."}
        comments = (mark for mark in (b"#", b"%", b"!", b";") if mark != separator.encode())
        if separator in (BLANKS, *marks) or len(marks) > 1 or not separator.isascii() or not places:
            return None
        if any(mark in data for mark in comments) or (b"/" in data and b"//" in data):
            return None
        width = len(layout.splitter.split(data[: data.find(b"\n")].decode(errors="replace")))
        if not (layout.least <= width <= layout.width and max(places.values()) < width):
            return None
        kinds = {
            str(i): pa.float64() if spelling else pa.string()
            for i, spelling in zip(places.values(), spellings, strict=True)
        }
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False,
                    block_size=len(data) + 1,
                    column_names=list(map(str, range(width))),
                ),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    column_types=kinds,
                    include_columns=list(kinds),
                    decimal_point=marks.pop(),
                    null_values=next((each.missing for each in spellings if each), ()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        gaps = all(each.null_count for each in table.columns if each.type == pa.float64())
        if table.num_rows != lines or (gaps and (separator * (width - 1) + "\n").encode() in data):
            return None
        return {
            name: cell.to_numpy(table[str(i)], np.nan) if spelling else table[str(i)].chunk(0)
            for (name, i), spelling in zip(places.items(), spellings, strict=True)
        }

    def _any_block(
        self, data: bytes, places: dict[str, int], first_line: int, tally: Tally
    ) -> tuple[Block, np.ndarray]:
        """The block, and which of its rows were sound."""
        layout, splitter = self._layout, self._layout.splitter
        text = data.decode(errors="replace").removesuffix("\n")
        lines = pc.split_pattern(pa.array([text]), "\n").flatten()
        # In a single column an empty line is an empty cell.
        idle = splitter.comment + (r"|^[ \t]*$" if layout.width > 1 else "")
        numbers = np.flatnonzero(~cell.to_numpy(pc.match_substring_regex(lines, idle), True))
        lines = lines.take(numbers)
        if splitter.separator == BLANKS:
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        else:
            rows = pc.split_pattern(lines, splitter.separator)
        cells, starts = rows.flatten(), rows.offsets.to_numpy()[:-1].astype(np.int64)
        plain = cell.to_numpy(pc.list_value_length(rows), 0) == layout.width
        plain &= ~cell.to_numpy(pc.match_substring(lines, '"'), True) & (not splitter.fixed)

        hollow = cell.to_numpy(pc.equal(lines, splitter.separator * (layout.width - 1)), False)
        hollow = hollow & (layout.width > 1)  # an empty row still takes its turn, at a stated rate
        kept, more = plain & ~hollow, list[str]()
        odd = np.flatnonzero(~plain & ~hollow)
        for at, line in zip(odd, lines.take(odd).to_pylist(), strict=True):
            if row := self._fit(splitter.split(line)):
                kept[at], starts[at] = True, len(cells) + len(more)
                more += row
            elif line.strip(" \t" + splitter.separator):
                message = f"rows without the table's {layout.width} values were dropped"
                place = f"line {first_line + numbers[at] + 1}, {line[:60]!r}"
                tally.add("broken row", 1, message, first=place)
        cells = pa.concat_arrays([cells, pa.array(more, pa.string())])

        block = {}
        for name, i in places.items():
            block[name] = column = cells.take(starts[kept] + i)
            if spelling := self._spellings[i]:
                block[name], bad = cell.numbers(column, spelling)
                if bad.any():
                    written = column[bad.argmax()].as_py().strip()[:40]
                    place = f"line {first_line + numbers[kept][bad.argmax()] + 1}, {written!r}"
                    message = f"{name}: cells that are not numbers were left empty"
                    tally.add("unreadable cell", bad.sum(), message, name, place)
        return block, kept


open_file = TextSource
