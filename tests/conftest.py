import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SAMPLES = Path(__file__).resolve().parents[2] / "shared"
QUICK = str(Path(__file__).with_name("closed_forms.toml"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("FLIGHTVAL_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("FLIGHTVAL_DATA", str(SAMPLES / "data"))


def _folder(name):
    if not (SAMPLES / name).is_dir():
        pytest.skip(f"needs third-party files, which are not distributed, in {SAMPLES / name}")
    return SAMPLES / name


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings."""
    return _folder("data")


@pytest.fixture(scope="session")
def formats():
    """The folder of format samples."""
    return _folder("formats")


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: ``cli("inspect", path, "--json").json``."""
    from flightval.cli import main

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def plugin(tmp_path_factory):
    """The package in tests/plugin, really installed, so that its entry point is found."""
    from flightval.study.registry import all_steps

    target = tmp_path_factory.mktemp("site")
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", target]
    source = Path(__file__).parent / "plugin"
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, source], check=True)
    sys.path.append(str(target))
    all_steps.cache_clear()
    return target


@pytest.fixture
def write(tmp_path):
    """Writes a TOML document, with its schema number, and gives its path."""

    def to_file(text, name="study.toml"):
        path = tmp_path / name
        path.write_text(f"schema = 1\n{text}", encoding="utf-8")
        return path

    return to_file
