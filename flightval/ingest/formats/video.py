"""Video, through PyAV. Times are the frames' own stamps, and never the nominal rate."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.ingest.formats.images import MOST_PIXELS, TIME, FrameSource
from flightval.ingest.profile import Profile
from flightval.ingest.source import Column, Tally, extra, library_errors

# Only containers that hold their own frames: a playlist could name other files, or addresses.
_OPTIONS = {"format_whitelist": "mov,avi,matroska,mpeg,mpegts,asf", "protocol_whitelist": "none"}


class VideoSource(FrameSource):
    """The first video stream."""

    format = "video"

    def __init__(self, path: Path, profile: Profile) -> None:
        super().__init__(path)
        self._av = extra("av", "video")
        with library_errors(self.format), self._opened() as (_, stream):
            self.describe((stream.height, stream.width), Column(TIME, "s", hidden=True))

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        with (
            self.path.open("rb") as file,
            self._av.open(file, container_options=_OPTIONS, metadata_errors="replace") as container,
        ):
            if not container.streams.video:
                raise InputError("it holds no video")
            stream = container.streams.video[0]
            stream.codec_context.options = {"max_pixels": str(MOST_PIXELS)}
            yield container, stream

    def frames(self, pixels: bool, tally: Tally) -> Iterator[tuple[Any, Any]]:
        """Each frame that can be decoded."""
        with self._opened() as (container, stream):
            packets = 0
            for packet in container.demux(stream):
                packets += bool(packet.size)
                try:
                    decoded = packet.decode()
                except self._av.InvalidDataError:
                    what = "frames cannot be decoded; those up to the next key frame may be marred"
                    tally.add("bad frame", 1, what)
                    continue
                for frame in decoded:
                    if frame.is_corrupt:
                        tally.add("bad frame", 1, "damaged frames were dropped")
                        continue
                    time_s = np.nan if frame.time is None else frame.time
                    yield time_s, _pixels(frame) if pixels else None
            what = "the file holds fewer frames than it declares"
            tally.add("cut off", max(stream.frames - packets, 0), what)


def _pixels(frame: Any) -> np.ndarray:
    deep = frame.format.components[0].bits > 8
    if frame.format.name.startswith("gray"):
        return frame.to_ndarray(format="gray16le" if deep else "gray")
    return frame.to_ndarray(format="rgb48le" if deep else "rgb24")


open_file = VideoSource
