"""The package as users get it: in a new environment, read-only, offline, on a path with accents."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OFFLINE = """
import sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        raise SystemExit(f"the network was touched: {arguments}")

sys.addaudithook(refuse)
"""


def call(*words, **options):
    env = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "FLIGHTVAL_DATA")}
    env |= options.pop("env", {})
    done = subprocess.run(words, env=env, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def files(folder):
    found = (each for each in folder.rglob("*") if each.is_file() and each.suffix != ".pyc")
    return {each.relative_to(folder): each.read_bytes() for each in found}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_wheel_and_a_git_url_both_run_the_demo(tmp_path):
    home = tmp_path / "chez Zoé"
    clone, venv, work = home / "clone", home / "venv", home / "my flights"
    call("git", "clone", "--quiet", ROOT, clone)
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home, cwd=clone)
    call(sys.executable, "-m", "venv", venv)
    install = venv / "bin/python", "-m", "pip", "install", "--quiet", "--no-compile"
    site = venv / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
    work.mkdir()
    (work / "sitecustomize.py").write_text(OFFLINE)
    # Root may write anywhere, unless it gives that up.
    humble = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    humble *= os.geteuid() == 0 and bool(shutil.which("setpriv"))
    env = {"PYTHONPATH": str(work), "XDG_CACHE_HOME": str(home / "cache")}

    installed = []
    for source in (
        [next(home.glob("*.whl"))],
        ["--force-reinstall", "--no-deps", f"git+{clone.as_uri()}"],
    ):
        call(*install, "--constraint", "constraints.txt", *source, cwd=clone)
        installed.append(files(site / "flightval"))
        call("chmod", "-R", "a-w", site / "flightval")
        try:
            run = venv / "bin/flightval", "run", "oedipus-c", "--check", "--json"
            results = json.loads(call(*humble, *run, cwd=work, env=env))
        finally:
            call("chmod", "-R", "u+w", site / "flightval")
        assert results["provenance"]["study"]["path"].startswith(str(site))
        assert files(site / "flightval") == installed[0]
        assert 0 < (work / "out/oedipus-c/report.html").stat().st_size < 10e6
    assert results["provenance"]["tasks"]["computed"] == 0
