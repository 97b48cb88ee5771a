"""Where files are: the user's, the bundled ones, and the cache."""

import difflib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from flightval.core.errors import InputError, unknown

Shelf = Literal["ingest", "pipelines", "datasets"]

_PACKAGE = Path(__file__).resolve().parents[1]
_NOUNS = {"ingest": "profile", "pipelines": "study", "datasets": "data set"}


def existing_file(path: str | Path) -> Path:
    """`path`, once it is known to be a readable file."""
    try:
        file = Path(path).expanduser()
        if file.is_file():
            file.open("rb").close()
            return file
        if file.exists():
            raise InputError(f"{file} is not a file; name a file in its place")
        beside = [each.name for each in file.parent.iterdir()] if file.parent.is_dir() else []
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    close = difflib.get_close_matches(file.name, beside, n=1)
    cure = f"did you mean {close[0]!r}?" if close else "check the path"
    raise InputError(f"no such file: {file}; {cure}")


def bundled(shelf: Shelf) -> dict[str, Path]:
    """The TOML files that ship with flightval, by name."""
    # A wheel holds them inside the package, a checkout beside it.
    root = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
    if shelf == "datasets":
        return {each.parent.name: each for each in sorted(root.glob("datasets/*/dataset.toml"))}
    return {each.stem: each for each in sorted(root.glob(f"{shelf}/*.toml"))}


def find(shelf: Shelf, name: str | Path, folder: Path = Path()) -> Path:
    """A bundled file if `name` is a bare name, or else the user's own, relative to `folder`."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on an unknown user)
    if isinstance(name, Path) or Path(name).suffix or Path(name).name != name:
        return existing_file(
            path / "dataset.toml" if shelf == "datasets" and path.is_dir() else path
        )
    known = bundled(shelf)
    if name in known:
        return known[name]
    if path.is_file():
        return existing_file(path)
    raise unknown(_NOUNS[shelf], name, known)


def cache_folder() -> Path:
    """Where results and downloads are kept: FLIGHTVAL_CACHE, or the user's cache."""
    import platformdirs

    return Path(os.environ.get("FLIGHTVAL_CACHE") or platformdirs.user_cache_dir("flightval"))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` only once it has been written whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
