"""FITS images, cubes and extensions, also compressed."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from flightval.core.clock import NS_PER_S, Instant, tai_from_reading
from flightval.core.errors import InputError
from flightval.core.lineage import ORIGINS
from flightval.core.units import is_unit
from flightval.ingest import dates
from flightval.ingest.formats.images import TIME, FrameSource
from flightval.ingest.profile import Profile
from flightval.ingest.source import Column, Tally, library_errors

MOST_EXTENSIONS = 100_000


class FitsSource(FrameSource):
    """FITS stores the bottom row first, unless ROWORDER says otherwise, so rows are reversed."""

    format = "FITS"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        quiet = warnings.catch_warnings(action="ignore")
        with library_errors(self.format), quiet, self._opened() as file:
            images, last = list(_images(file)), file.fileinfo(len(file) - 1)
            unread = path.stat().st_size > last["datLoc"] + last["datSpan"]
            self.notes.add("cut off", unread, "it ends in an extension that cannot be read")
            if not images:
                raise InputError("it holds no image; save its tables as text or Parquet")
            header, shape = images[0][1], images[0][0].shape[-2:]
            own = [each for each in images if each[0].shape[-2:] == shape]
            times = [self._time(header) for _, header in own]
            lone = all(np.prod(hdu.shape[:-2]) == 1 for hdu, _ in own)
            unit = str(header.get("BUNIT", "")).strip()
            self.origin = next((o for o in ORIGINS if o == header.get("DATAORIG")), None)
            flipped = any(_bottom_up(header) for _, header in own)
        self._times: list[Any] = times if lone and len(set(map(type, times))) == 1 else [None]
        if len(own) > 1 and len(set(self._times)) == 1:  # all have the primary header's
            self._times = [None]
        if lone and times == [None]:
            self._times = [0.0]
        time = None
        if self._times[0] is not None:
            dated = isinstance(self._times[0], int)
            time = Column(TIME, "s", kind="instant" if dated else "number", hidden=True)
        self.describe(shape, time, unit if unit and is_unit(unit) and unit != "adu" else "count")
        message = "images of another size than the first were skipped"
        self.notes.add("left out", len(images) - len(own), message)
        message = "FITS stores the bottom row first; rows were reversed, so that row 0 is the top"
        self.notes.add("flipped", flipped, message)

    def _opened(self) -> Any:
        return fits.open(self.path.resolve(), memmap=False, lazy_load_hdus=True)

    def _time(self, header: Any) -> int | float | None:
        """Mid-exposure: TAI nanoseconds, or seconds if there is no date."""
        start = str(header.get("DATE-BEG", header.get("DATE-OBS", ""))).strip()
        if start and "T" not in start:
            start += f"T{header.get('TIME-OBS', header.get('UT', ''))}"
        written = str(header.get("DATE-AVG", start))
        if ":" not in written:
            ends = [header.get(key) for key in ("TSTART", "TSTOP")]
            in_seconds = header.get("TIMEUNIT", "s") == "s"
            return sum(ends) / 2 if in_seconds and None not in ends else None
        scale: Any = str(header.get("TIMESYS", "UTC")).strip().upper()
        try:
            if scale == "UTC":
                tai_ns = Instant.from_utc(written).tai_ns
            else:
                tai_ns = int(tai_from_reading(dates.reading_ns(written), scale))
        except (InputError, KeyError):
            self.notes.add("left out", 1, f"its date, {written:.40} {scale:.8}, cannot be read")
            return None
        if "DATE-AVG" in header:
            return tai_ns
        exposure_s = next((header[k] for k in ("XPOSURE", "EXPTIME", "EXPOSURE") if k in header), 0)
        self.notes.add("guessed", not exposure_s, "it states no exposure, so times are its start")
        return tai_ns + round(float(exposure_s) / 2 * NS_PER_S)

    def frames(self, pixels: bool, tally: Tally) -> Iterator[tuple[Any, Any]]:
        """Each plane of each image."""
        shape, times = self.columns["image"].shape, iter(self._times)
        with self._opened() as file:
            for hdu, header in (each for each in _images(file) if each[0].shape[-2:] == shape):
                time = next(times, None)
                for plane in np.ndindex(hdu.shape[:-2]):
                    values = hdu.section[(*plane, slice(None))] if pixels else np.zeros(0)
                    yield time, values[::-1] if _bottom_up(header) else values


def _bottom_up(header: Any) -> bool:
    return str(header.get("ROWORDER", "")).strip().upper() != "TOP-DOWN"


def _images(file: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each image, with its header laid over the primary one."""
    for number, hdu in enumerate(file):
        if number > MOST_EXTENSIONS:
            raise InputError(f"it has over {MOST_EXTENSIONS:,} extensions; split it")
        if hdu.is_image and len(getattr(hdu, "shape", ())) >= 2 and all(hdu.shape):
            keys = (*_KEYS, *_TIME_KEYS)
            yield hdu, {k: h[k] for h in (file[0].header, hdu.header) for k in keys if k in h}


_KEYS = ("BUNIT", "ROWORDER", "DATAORIG", "XPOSURE", "EXPTIME", "EXPOSURE", "TIMESYS", "TIMEUNIT")
_TIME_KEYS = ("DATE-AVG", "DATE-BEG", "DATE-OBS", "TIME-OBS", "UT", "TSTART", "TSTOP")

open_file = FitsSource
