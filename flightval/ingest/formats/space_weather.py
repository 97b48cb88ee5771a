"""CelesTrak's table of solar and geomagnetic indices, in its fixed-width form (SW-All.txt).

The columns get the names that they have in the comma-separated form, so one profile reads both.
"""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from flightval.core.errors import InputError
from flightval.ingest.dates import instants
from flightval.ingest.profile import Profile
from flightval.ingest.source import BLOCK_BYTES, NO_INSTANT, ArraySource, Column, check_unpacked
from flightval.ingest.text.stream import find_encoding, line_blocks

_MOST_BYTES = 50_000_000  # the whole table since 1957 has under 4 MB
_WIDTHS = (
    {"year": 4, "month": 3, "day": 3, "BSRN": 5, "ND": 3}
    | {f"KP{n}": 3 for n in range(1, 9)}
    | {"KP_SUM": 4}
    | {f"AP{n}": 4 for n in range(1, 9)}
    | {"AP_AVG": 4, "CP": 4, "C9": 2, "ISN": 4, "F10.7_ADJ": 6, "Q": 2}
    | {f"F10.7_{n}": 6 for n in ("ADJ_CENTER81", "ADJ_LAST81", "OBS", "OBS_CENTER81", "OBS_LAST81")}
)
_ENDS = np.cumsum([0, *_WIDTHS.values()]).tolist()
_NUMBER = re.compile(r" *(\d+\.?\d*)?")


def _row(line: str, number: int) -> list[float]:
    cells = [line[start:end] for start, end in pairwise(_ENDS)]
    if len(line) < _ENDS[-1] or not all(map(_NUMBER.fullmatch, cells)):
        raise InputError(
            f"line {number} does not fill CelesTrak's {_ENDS[-1]} fixed columns; "
            "get a whole copy, and do not change its spacing"
        )
    return [float(cell) if cell.strip() else np.nan for cell in cells]


class SpaceWeatherSource(ArraySource):
    """A row for each day, and then for each month of the long-range prediction."""

    format = "CelesTrak space weather"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        check_unpacked(path.stat().st_size, "the table", _MOST_BYTES)
        with path.open("rb") as stream:
            encoding = find_encoding(stream.read(4096))[0]
            stream.seek(0)
            text = b"".join(line_blocks(stream, encoding, BLOCK_BYTES)).decode(errors="replace")
        rows, numbers, section = [], [], ""
        for number, line in enumerate(text.split("\n"), 1):
            first, _, rest = line.strip().partition(" ")
            if first in ("BEGIN", "END"):
                section = rest if first == "BEGIN" else ""
            # MONTHLY_FIT repeats the months of MONTHLY_PREDICTED.
            elif first and not first.startswith("#") and section not in ("", "MONTHLY_FIT"):
                rows.append(_row(line.strip(), number))
                numbers.append(number)
                place = f"line {number}"
                self.notes.add("predicted", section != "OBSERVED", "rows are forecasts", "", place)
        if not rows:
            raise InputError("it has no row after 'BEGIN OBSERVED'; get a whole copy")
        self.notes.add("truncated", bool(section), f"the file ends before 'END {section}'")
        columns = dict(zip(_WIDTHS, np.array(rows).T, strict=True))
        dates = instants({part: columns.pop(part) for part in ("year", "month", "day")})
        if (dates == NO_INSTANT).any():
            wrong = numbers[np.argmax(dates == NO_INSTANT)]
            raise InputError(f"line {wrong} does not start with a date, such as 1996 06 20")
        self.hold(Column("DATE", kind="instant"), dates)
        for name, values in columns.items():
            self.hold(Column(name, time="DATE"), values)


open_file = SpaceWeatherSource
