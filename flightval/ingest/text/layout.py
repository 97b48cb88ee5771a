"""Which lines of a table are its names, its units and its data, told from a sample of them."""

import re
from dataclasses import dataclass, replace

from flightval.core.errors import InputError
from flightval.ingest.labels import file_unit, is_time_name, split_label, tidy
from flightval.ingest.profile import Text
from flightval.ingest.source import Tally
from flightval.ingest.text.splitting import (
    BLANKS,
    Splitter,
    find_splitter,
    is_value,
    kind_of,
    usual_width,
)

MOST_COLUMNS = 20_000

_HEADER_REACH = 200  # lines above the data
_MARKS = re.compile(r"^\s*(?:#+|%+|//+|!+|;+(?= ))")


@dataclass(frozen=True)
class Layout:
    """A table's shape. A row may have from `least` to `width` cells, and more if they are empty."""

    splitter: Splitter
    first_line: int  # of data, counted from 0
    least: int
    width: int
    labels: list[str]  # "" where the file gives none
    units: list[str]


def find_layout(lines: list[str], stated: Text, notes: Tally) -> Layout:
    """The layout of a table that begins with `lines`, as far as the profile does not state it."""
    for key in ("names_row", "units_row", "data_row"):
        if (getattr(stated, key) or 0) > len(lines):
            raise InputError(f"text.{key} lies past the {len(lines)} lines that it begins with")
    top = max((stated.data_row or 1) - 1, stated.names_row or 0, stated.units_row or 0)
    filled = [line for line in lines[top:] if line.strip(" \t,;|") and not _MARKS.match(line)]
    body = filled[-200:][:: 1 + min(len(filled), 200) // 40]
    hint = re.fullmatch(r'"?sep=(.)"?', lines[0]) if lines else None
    splitter = (
        Splitter.of_widths(stated.widths)
        if stated.widths
        else find_splitter(body, stated.separator or (hint[1] if hint else None))
    )
    rows = [splitter.split(line) for line in body]
    width = usual_width(rows)
    if not width:
        raise InputError(
            "no rows of numbers were found in it; if it is a table, give its separator and "
            "data_row under [text] in a profile"
        )
    if width > MOST_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MOST_COLUMNS:,}")
    rows = [row for row in rows if len(row) == width and any(map(is_value, row))]
    valued = [
        sum(map(is_value, cells)) > sum(kind_of(c) == "text" and not is_value(c) for c in cells)
        for cells in zip(*rows, strict=True)
    ]
    first = top if stated.data_row else _first_data_line(lines, top, splitter, valued)

    names_at, units_at = _header_lines(lines, first, splitter, valued)
    if stated.names_row:
        names_at, units_at = (
            stated.names_row - 1,
            units_at if names_at == stated.names_row - 1 else None,
        )
    if stated.units_row:
        units_at = stated.units_row - 1
    labels, units = (
        [] if at is None else _headings(lines[at], splitter, width) for at in (names_at, units_at)
    )
    if names_at is not None and not stated.data_row:
        # Damaged rows between the header and the first sound one are data too.
        below = range(max(names_at, units_at or 0) + 1, first)
        first = next((i for i in below if _has_values(lines[i], splitter)), first)

    layout = Layout(splitter, first, width, width, labels, units)
    return _fit_header(layout, rows, bool(stated.names), notes)


def _has_values(line: str, splitter: Splitter) -> bool:
    cells = [cell for cell in splitter.split(line) if cell]
    return not splitter.is_comment(line) and 2 * sum(map(is_value, cells)) >= max(len(cells), 1)


def _first_data_line(lines: list[str], top: int, splitter: Splitter, valued: list[bool]) -> int:
    """The first line that has values, and no words, where the rows further down have values."""

    def is_data(line: str) -> bool:
        cells = splitter.split(line)
        mine = [
            c for c, wanted in zip(cells, valued, strict=False) if wanted and kind_of(c) != "empty"
        ]
        return len(cells) >= len(valued) and bool(mine) and all(map(is_value, mine))

    def is_header(line: str) -> bool:
        cells = splitter.split(line)
        return len(cells) == len(valued) and all(kind_of(cell) == "text" for cell in cells)

    places = [i for i in range(top, len(lines)) if lines[i].strip(" \t,;|")]
    places = [i for i in places if not splitter.is_comment(lines[i])]
    found = next((n for n, i in enumerate(places) if is_data(lines[i])), None)
    if found is None:
        return next((i for i in places if _has_values(lines[i], splitter)), top)
    # A lone date or number among the titles is no row, if the names are still to come.
    if not any(is_header(lines[i]) for i in places[:found]):
        for n in range(found + 1, min(found + 4, len(places) - 1)):
            if is_header(lines[places[n]]) and not is_value(splitter.split(lines[places[n]])[0]):
                return next((i for i in places[n:] if is_data(lines[i])), places[found])
    return places[found]


def _headings(line: str, splitter: Splitter, width: int) -> list[str]:
    """The cells of a line of names or units, which may be a comment or spaced in its own way."""
    line = _MARKS.sub(lambda mark: " " * len(mark[0]), line)
    if splitter.separator != BLANKS:
        cells = splitter.split(line)
        if len(cells) > width:  # a comma inside brackets, as in "Position (x, east)"
            inner = rf"{re.escape(splitter.separator)}(?![^()]*\))"
            cells = parts if len(parts := re.split(inner, line)) == width else cells
        if len(cells) > 1 or width == 1:
            return [tidy(cell) for cell in cells]
    words = list(re.finditer(r'"[^"]*"|[^\s(\[]+(?: ?(?:\([^()]*\)|\[[^\[\]]*\]))*\S*|\S+', line))
    phrases = list(re.finditer(r"\S+(?: \S+)*", line))
    for found in (
        phrases,
        words,
        list(re.finditer(r"\S+", line)),
        list(re.finditer("[^,]+", line)),
    ):
        if len(found) == width:
            return [tidy(each[0].strip('" ')) for each in found]
    if splitter.fixed:
        return [tidy(cell) for cell in splitter.split(line)]
    for found in (phrases, words) if splitter.spans else ():
        places = [
            max(range(width), key=lambda i: _overlap(splitter.spans[i], each.span()))
            for each in found
        ]
        if len(splitter.spans) == width and len(set(places)) == len(places) > 0.6 * width:
            named = dict(zip(places, found, strict=True))
            return [tidy(named[i][0]) if i in named else "" for i in range(width)]
    return [tidy(each[0]) for each in words] if splitter.separator == BLANKS else [tidy(line)]


def _overlap(a: tuple[int, int], b: tuple[int, int]) -> int:
    return min(a[1], b[1]) - max(a[0], b[0])


def _header_lines(
    lines: list[str], first: int, splitter: Splitter, valued: list[bool]
) -> tuple[int | None, int | None]:
    """The line of names and the line of units, where there are such."""
    width = len(valued)
    if len(splitter.spans) != width:
        splitter = replace(splitter, spans=())
    found: dict[int, list[str]] = {}
    for at in range(max(first - _HEADER_REACH, 0), first):
        cells = _headings(lines[at], splitter, width)
        words = [c for c in cells if re.search(r"[^\W\d_]|[%°]", c) and kind_of(c) != "date"]
        words = [cell for cell in words if kind_of(cell) != "number"]
        numbered = len(cells) == width and words == cells[:1] and is_time_name(cells[0])
        loose = splitter.separator == BLANKS or splitter.is_comment(lines[at])
        fits = len(cells) == width or not loose or any(map(is_time_name, cells))
        if fits and words and (numbered or 2 * len(words) > sum(map(bool, cells))):
            found[at] = cells

    def are_units(cells: list[str], names: list[str]) -> bool:
        pairs = [(c, n) for c, n in zip(cells, names, strict=False) if kind_of(c) != "empty"]
        sure = sum(file_unit(c, n) is not None or c[0] + c[-1] in ("()", "[]") for c, n in pairs)
        # "day, period" below a title is half units, and is the names all the same.
        timed = any(is_time_name(split_label(name)[0]) for name in names)
        return 2 * sure + timed > max(len(pairs), 1) and 2 * sum(map(bool, names)) > width

    def merit(at: int) -> tuple[bool, bool, bool, int]:
        cells = found[at]
        timed = any(is_time_name(split_label(cell)[0]) for cell in cells)
        return len(cells) >= width, timed, 2 * len(set(cells)) > width, at

    options = [at for at, cells in found.items() if 2 * sum(map(bool, cells)) >= width > 0]
    options = [at for at in options if len(found[at]) > 1 or width == 1]
    units = {
        at: below
        for at in options
        for below in range(min(at + 2, first - 1), at, -1)
        if are_units(cells := _headings(lines[below], splitter, width), found[at])
        and not any(is_time_name(cell) and not file_unit(cell) for cell in cells if cell != "UTC")
    }
    names_at = max((at for at in options if at not in units.values()), key=merit, default=None)
    return names_at, None if names_at is None else units.get(names_at)


def _fit_header(layout: Layout, rows: list[list[str]], renamed: bool, notes: Tally) -> Layout:
    """Square the number of names with the number of cells."""
    labels, width = list(layout.labels), layout.width
    while labels and not labels[-1] and len(labels) > width:
        labels.pop()
    used = max(i + 1 for row in rows for i, cell in enumerate(row) if cell)
    least = max(used, min(len(labels) - (labels[-1:] == [""]), width))
    if layout.splitter.separator == BLANKS and len(labels) == width - 1:
        # One name, such as "time", over a date and a time of day.
        at = next(
            (i for i in range(width - 1) if {kind_of(c) for c in rows[0][i : i + 2]} == {"date"}),
            None,
        )
        if at is not None:
            labels.insert(at, "date")
    if labels and not renamed and (len(labels) < used or len(labels) > width):
        notes.add(
            "header mismatch",
            abs(len(labels) - width),
            f"the header has {len(labels)} names but the rows have {width} values. Names were "
            "given from the left, so they may stand on the wrong columns; list the true ones "
            "as names under [text] in a profile",
        )
    width = max(least, len(labels) - (labels[-1:] == [""]))
    units = list(layout.units)
    return replace(
        layout,
        least=least,
        width=width,
        labels=(labels + [""] * width)[:width],
        units=(units + [""] * width)[:width],
    )
