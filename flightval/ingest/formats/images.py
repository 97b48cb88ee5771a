"""PNG, TIFF, JPEG and other stills, and what all frames share: one channel, "image"."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.clock import NS_PER_S, Instant
from flightval.core.errors import InputError
from flightval.ingest.profile import Profile
from flightval.ingest.source import Block, Column, Source, Tally, library_errors

MOST_PIXELS = 100_000_000
IMAGE, TIME = "image", "#exposure"

_EXIF, _TAKEN, _FRACTION, _ZONE, _EXPOSURE = 0x8769, 0x9003, 0x9291, 0x9011, 0x829A
_READABLE = ("PNG", "TIFF", "JPEG", "BMP", "PPM", "GIF", "WEBP")


class FrameSource(Source):
    """Frames as [row, column], with row 0 at the top as they are shown."""

    row_column = "#frame"

    def describe(self, shape: tuple[int, ...], time: Column | None, unit: str = "count") -> None:
        """Make the channel known, before any pixel is unpacked."""
        if not 0 < shape[0] * shape[1] <= MOST_PIXELS:
            raise InputError(
                f"a frame has {shape[1]} x {shape[0]} pixels, and the limit is {MOST_PIXELS:,}; "
                "crop it or bin it"
            )
        self.add(Column(IMAGE, unit, shape=shape, time=time.name if time else None))
        self.add(Column(self.row_column, hidden=True), *([time] if time else []))

    def frames(self, pixels: bool, tally: Tally) -> Iterator[tuple[Any, Any]]:
        """Each frame's time and, if they are wanted, its pixels."""
        raise NotImplementedError

    def blocks(self, names: Collection[str], tally: Tally) -> Iterator[Block]:
        """A frame at a time. Damage after the first ends the record there."""
        frames, number = self.frames(IMAGE in names, tally), 0
        while True:
            try:
                with library_errors(self.format), warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    found = next(frames, None)
            except InputError:
                if not number:
                    raise
                tally.add("cut off", 1, f"nothing can be read after its first {number} frames")
                return
            if found is None:
                return
            block = {self.row_column: np.array([number]), TIME: np.array([found[0]])}
            number += 1
            if IMAGE in names:
                if found[1].shape[:2] != self.columns[IMAGE].shape:
                    tally.add("left out", 1, "frames of another size than the first were skipped")
                    continue
                block[IMAGE] = _grey(found[1], tally)[None]
            yield {name: block[name] for name in names}


def _grey(pixels: np.ndarray, tally: Tally) -> np.ndarray:
    if pixels.dtype.kind in "iu":
        full = pixels == np.iinfo(pixels.dtype).max
        count = np.count_nonzero(full.any(axis=2) if full.ndim == 3 else full)
        tally.add("saturation", count, "image: pixels are at full scale; they were kept")
    if pixels.ndim == 2:
        return pixels
    return (pixels[..., 0].astype(float) + pixels[..., 1] + pixels[..., 2]) / 3


class StillSource(FrameSource):
    """Colours are averaged, without alpha. A lone frame with no date is at 0 s."""

    format = "an image"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        with library_errors(self.format), self._opened() as image:
            self.format, (width, height) = image.format, image.size
            self.describe((height, width), None)  # a PNG is unpacked to find its EXIF
            self._taken = None if getattr(image, "is_animated", False) else self._date(image)
            time = None
            if self._taken is not None:
                time = Column(TIME, kind="instant", hidden=True, naive=self._naive)
            elif not getattr(image, "is_animated", False):
                time = Column(TIME, "s", hidden=True)
        self.describe((height, width), time)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        from PIL import Image

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                image = Image.open(self.path, formats=_READABLE)
            except Image.DecompressionBombError:
                raise InputError(f"it has over {MOST_PIXELS:,} pixels; crop it or bin it") from None
            if image.mode.startswith("RGB") and "16" in str(
                image.tile[0][3:] if image.tile else ""
            ):
                message = "of its 16-bit colours only the top 8 bits were read; save it as grey"
                self.notes.add("left out", not self.columns, message)
        with image:
            yield image

    def _date(self, image: Any) -> int | None:
        """The middle of the exposure, if the camera dated its start."""
        with suppress(InputError, ValueError, TypeError, OverflowError):
            tags = image.getexif().get_ifd(_EXIF)
            date = re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", tags.get(_TAKEN, ""))
            zone = tags.get(_ZONE, "").strip(" :\0")
            start = Instant.from_utc(f"{date}.{tags.get(_FRACTION, '').strip() or 0}{zone}")
            self._naive = not zone
            return start.tai_ns + round(min(float(tags.get(_EXPOSURE, 0)), 1e6) / 2 * NS_PER_S)
        return None

    def frames(self, pixels: bool, tally: Tally) -> Iterator[tuple[Any, Any]]:
        """The pages of the file."""
        from PIL import ImageSequence

        with self._opened() as image:
            for page in ImageSequence.Iterator(image):
                time = 0.0 if self._taken is None else self._taken
                if not pixels or page.size[::-1] != self.columns[IMAGE].shape:
                    yield time, np.zeros(0)
                elif page.mode in ("L", "I", "F") or page.mode.startswith("I;16"):
                    yield time, np.asarray(page)
                else:
                    yield time, np.asarray(page.convert("RGB"))


open_file = StillSource
