import pytest

from flightval.ingest import source
from flightval.ingest.record import open_record


@pytest.fixture
def made(tmp_path):
    """Writes a file, and a profile if its body is given, and opens it."""

    def make(content, profile=None, *, name="data.csv", time=None):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        if profile is not None:
            text, profile = profile, tmp_path / "profile.toml"
            profile.write_text(f'schema = 1\ntitle = "test"\n{text}', encoding="utf-8")
        return open_record(path, profile, time=time)

    return make


@pytest.fixture
def counts():
    """The problems of a record or a series, as counts by kind."""

    def count(thing):
        found = {}
        for problem in thing.problems:
            found[problem.kind] = found.get(problem.kind, 0) + problem.count
        return found

    return count


@pytest.fixture
def block_bytes(monkeypatch):
    """Sets how much of a file is read at a time."""
    return lambda size: monkeypatch.setattr(source, "BLOCK_BYTES", size)
