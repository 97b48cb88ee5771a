"""Series or a table as the text that a profile reads, and frames as FITS."""

import csv
import io
from collections.abc import Mapping

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError, located, unknown
from flightval.core.lineage import Origin
from flightval.core.values import Series, Table
from flightval.ingest.calibration import is_calibrated
from flightval.ingest.labels import join_label
from flightval.ingest.merge import side_by_side
from flightval.ingest.profile import ChannelRule, Profile, Time
from flightval.ingest.uncalibration import as_recorded, raw_values
from flightval.ingest.writers.stamps import lead_s, stamps

TIME = "time"


def series_of(table: Table) -> dict[str, Series]:
    """A table's columns, against its column "time"."""
    if TIME not in table.columns:
        raise unknown("column", TIME, table.columns)
    time = Series(
        np.zeros(len(table.columns[TIME])), table.columns[TIME], table.units.get(TIME, "s")
    )
    found = {}
    for name in (name for name in table.columns if name != TIME):
        with located(f"table column {name!r}"):
            unit = table.units.get(name)
            found[name] = Series(
                time.to("s").values, table.columns[name], unit, origin=table.origin
            )
    return found


def table_bytes(channels: Mapping[str, Series], profile: Profile, origin: Origin) -> bytes:
    """A row wherever any channel has a sample. The profile names the columns, or places them."""
    if stated := sorted(profile.text.model_fields_set - {"separator"}):
        raise InputError(f"a table cannot be written by a profile that has text.{stated[0]}")
    first, time = next(iter(channels.values())), profile.time
    parts, headings, fills = [], dict[str | int, str](), list[float]()
    own = f"time since {first.clock.name}" if first.clock.name else TIME
    _add_heading(headings, time.column[0] if time.column else own, TIME, (*time.unit, "s")[0])
    for name, series in channels.items():
        with located(f"channels.{name}"):
            if profile.channel and name not in profile.channel and not profile.keep_others:
                raise unknown("channel", name, profile.channel)
            rule = profile.channel.get(name, ChannelRule())
            if rule.time is not None:
                raise InputError("a channel that has its own time cannot be written")
            columns = _columns(name, series, rule)
            raw = as_recorded(raw_values(series, rule, len(columns)), rule)
            units = [rule.raw_unit] + [rule.unit, series.unit] * (not is_calibrated(rule))
            unit = next((each for each in units if each is not None), None)
            for i, column in enumerate(columns):
                _add_heading(headings, column, f"{name} {i}", unit)
            fills += [(*rule.fill, np.nan)[0]] * len(columns)
            parts.append((_written_s(series, first.clock, time), [raw]))
    if all(np.array_equal(time_s, parts[0][0]) for time_s, _ in parts):
        time_s, values = parts[0][0], [own[0] for _, own in parts]
    else:
        orders = [np.argsort(time_s, kind="stable") for time_s, _ in parts]
        pairs = zip(parts, orders, strict=True)
        time_s, values = side_by_side([(t[order], [v[0][order]]) for (t, v), order in pairs])
    cells = np.column_stack([stamps(time_s, time), *values])
    cells = np.where(np.isnan(cells), [np.nan, *fills], cells)
    return _text(headings, cells, profile.text.separator or ",", origin)


def _written_s(series: Series, clock: Clock, time: Time) -> np.ndarray:
    return series.time_s + (series.clock.offset_s(clock) + lead_s(clock, time))


def _columns(name: str, series: Series, rule: ChannelRule) -> tuple[str | int, ...]:
    columns, shape = rule.column or (name,), series.values.shape[1:]
    width = len(rule.matrix[0]) if rule.matrix else (*shape, 1)[0]
    if len(columns) == 1 and width > 1:
        return tuple(f"{columns[0]}[{i}]" for i in range(width))
    return columns


def _add_heading(
    headings: dict[str | int, str], column: str | int, name: str, unit: str | None
) -> None:
    if column in headings:
        raise InputError(f"the column {column!r} is written already; leave one of them out")
    headings[column] = join_label(name if isinstance(column, int) else column, unit)


def _text(headings: dict[str | int, str], cells: np.ndarray, mark: str, origin: Origin) -> bytes:
    numbered = {key: i for i, key in enumerate(headings) if isinstance(key, int)}
    order = [numbered.get(number) for number in range(1, max(numbered, default=0) + 1)]
    order += [i for i, key in enumerate(headings) if key not in numbered]
    text, labels = io.StringIO(), list(headings.values())
    text.write("" if origin == "flight" else f"# origin: {origin}\n")
    writer, empty = csv.writer(text, delimiter=mark, lineterminator="\n"), "NaN" * (mark == " ")
    writer.writerow(f"spare {n}" if i is None else labels[i] for n, i in enumerate(order, 1))
    writer.writerows(
        [empty if i is None or row[i] != row[i] else repr(row[i]).removesuffix(".0") for i in order]
        for row in cells.tolist()
    )
    return text.getvalue().encode()


def fits_bytes(channels: Mapping[str, Series], origin: Origin) -> bytes:
    """An extension for each frame, with its seconds as TSTART and TSTOP."""
    from astropy.io import fits

    frames, *others = channels.values()
    if others or frames.values.ndim != 3 or np.iscomplexobj(frames.values):
        raise InputError("FITS takes one channel, whose samples are rows by columns of pixels")
    with np.errstate(invalid="ignore", over="ignore"):
        narrow = (frames.values.astype(kind) for kind in (np.uint16, np.float32, np.float64))
        pixels = next(each for each in narrow if np.array_equal(each, frames.values, True))
    about = {"DATAORIG": origin, "ROWORDER": "BOTTOM-UP"}
    about |= {"BUNIT": frames.unit} if frames.unit and frames.unit.isascii() else {}
    file, stream = fits.HDUList([fits.PrimaryHDU(header=fits.Header(about))]), io.BytesIO()
    for time_s, frame in zip(frames.time_s, pixels, strict=True):
        file.append(fits.ImageHDU(frame[::-1], fits.Header({"TSTART": time_s, "TSTOP": time_s})))
    file.writeto(stream)
    return stream.getvalue()
