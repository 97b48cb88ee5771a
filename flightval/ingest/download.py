"""Finding a data set's recordings, and downloading those that are not here.

This is the only module that touches the network.
"""

import logging
import os
import sys
from pathlib import Path
from typing import Any

from flightval.core.errors import InputError, unknown
from flightval.core.paths import cache_folder
from flightval.core.values import File
from flightval.ingest.datasets import Dataset

_TIMEOUT_S = 30


def _places(dataset: Dataset, name: str) -> tuple[Path | None, Path]:
    """Where the user may keep a recording, and where a download goes."""
    own = os.environ.get("FLIGHTVAL_DATA")
    inside = Path(dataset.name, name)
    return Path(own).expanduser() / inside if own else None, cache_folder() / "data" / inside


def is_here(dataset: Dataset) -> bool:
    """Whether all recordings can be had with no download. Their hashes are not checked."""
    return all(
        any(place and place.is_file() for place in _places(dataset, name))
        for name in dataset.entry.file
    )


def fetch(dataset: Dataset, name: str) -> Path:
    """A recording with the right hash: from FLIGHTVAL_DATA, the cache, or else the network."""
    if name not in dataset.entry.file:
        raise unknown(f"file of the data set {dataset.name}:", name, dataset.entry.file)
    recording = dataset.entry.file[name]
    own, cached = _places(dataset, name)
    if own is not None and own.is_file():
        if File.at(own).sha256 != recording.sha256:
            raise InputError(
                f"{own} is not the recording that the data set {dataset.name} names: its SHA-256 "
                f"should be {recording.sha256}. Replace it, or move it away to have it downloaded"
            )
        return own
    if cached.is_file() and File.at(cached).sha256 == recording.sha256:
        return cached

    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    print(f"Downloading {recording.url!r}", file=sys.stderr)
    by_hand = f"Put the file at FOLDER/{dataset.name}/{name} and set FLIGHTVAL_DATA to FOLDER"
    try:
        with _Bar() as bar:
            downloader = pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_S, chunk_size=65536)
            digest = f"sha256:{recording.sha256}"
            pooch.retrieve(recording.url, digest, name, cached.parent, downloader=downloader)
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        reason = f"HTTP {status}" if status else error.strerror or type(error).__name__
        raise InputError(f"could not download {recording.url} ({reason}). {by_hand}") from None
    except ValueError:
        raise InputError(
            f"what {recording.url} sent does not have the SHA-256 {recording.sha256}, "
            f"and was discarded. {by_hand}"
        ) from None
    return cached


class _Bar:
    """A progress bar on a terminal, with the methods that pooch calls."""

    total = 0

    def __enter__(self) -> Any:
        from rich.console import Console
        from rich.progress import BarColumn, DownloadColumn, Progress

        self._progress = Progress(
            BarColumn(),
            DownloadColumn(),
            console=Console(stderr=True),
            transient=True,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._progress.add_task("")
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop()

    def update(self, count: int) -> None:
        self._progress.update(self._task, total=self.total or None, advance=count)

    def reset(self) -> None:
        self._progress.reset(self._task)

    def close(self) -> None:
        """The bar ends with the `with` block."""
