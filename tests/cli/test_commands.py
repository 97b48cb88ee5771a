import contextlib
import json
import os
import subprocess
import sys

import pytest

from flightval.study.registry import all_steps
from tests.conftest import QUICK


def test_run_ends_with_the_tree_and_the_reports_path(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("run", QUICK)
    assert (done.code, done.err) == (0, "")
    assert "Second boom flapping line: validated" in done.out
    assert "Lateral boom lines: not validated" in done.out
    assert (tmp_path / done.out.splitlines()[-1].removeprefix("Report: ")).is_file()


def test_json_is_the_results_file(cli, tmp_path):
    results = cli("run", QUICK, "--out", tmp_path, "--json").json
    assert results == json.loads((tmp_path / "results.json").read_text())
    assert (results["schema"], results["verdict"]) == (1, "not validated")
    claim = results["claims"][0]
    assert set(claim) >= {"name", "kind", "under", "verdict", "evidence", "items"}
    wanted = {
        "label",
        "verdict",
        "predicted",
        "referent",
        "error",
        "uncertainty",
        "tolerance",
        "unit",
    }
    assert set(claim["items"][0]) >= wanted
    parameters = {each["key"]: each for each in results["provenance"]["parameters"]}
    stiffness = parameters["system.tether.stiffness"]
    assert (stiffness["value"], stiffness["unit"], stiffness["status"]) == (9000, "N", "fitted")
    assert {"flightval", "python", "numpy", "dask"} <= set(results["provenance"]["versions"])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ([], 0),
        (["--set", "system.body.aft.booms.length=6 m"], 1),
        (
            ["--set", "claim.Lateral boom lines.tolerance=90 %"],
            1,
        ),  # better than expected is news too
    ],
)
def test_check_guards_the_expected_verdicts(cli, tmp_path, changes, code):
    done = cli("run", QUICK, "--out", tmp_path, "--check", *changes)
    assert done.code == code
    assert ("but expected" in done.err) == bool(code)


def test_list(cli):
    found = cli("list", "--json").json
    assert {"oedipus-c", "elfin-a", "sounding-rocket-radar"} <= {
        s["name"] for s in found["studies"]
    }
    assert all(entry["title"] for entries in found.values() for entry in entries)
    assert "nasa-radar-track" in cli("list").out


def test_steps(cli, plugin):
    assert "pendulum" in cli("steps").out
    found = cli("steps", "pendulum", "--json").json
    assert [(p["key"], p["unit"], p["default"]) for p in found["parameters"]] == [
        ("system.tether.length", "m", None),
        ("gravity", "m/s2", 9.81),
    ]
    assert found["package"] == "flightval-workbench"
    assert "system.body.NAME.booms.length" in cli("steps", "system").out
    assert "did you mean 'rod-modes'" in cli("steps", "rodmodes").err


@pytest.mark.parametrize("name", all_steps()[0])
def test_every_step_documents_itself(cli, name):
    found = cli("steps", name, "--json").json
    assert found["summary"]
    assert all(each["doc"] for each in found["parameters"] + found["outputs"])
    assert found["summary"] in cli("steps", name).out


def test_import_and_help_load_nothing_heavy():
    script = (
        "import sys, flightval.cli\n"
        "try: flightval.cli.main(['--help'])\n"
        "except SystemExit: print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "astropy", "dask", "matplotlib", "pydantic"}


def test_a_terminal_shows_a_progress_bar(tmp_path):
    import pty

    master, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "flightval", "run", QUICK, "--out", tmp_path, "--json"]
    with (tmp_path / "stdout").open("w") as out:
        process = subprocess.Popen(
            arguments, stdout=out, stderr=terminal, env=os.environ | {"TERM": "xterm"}
        )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # how Linux ends a terminal's output
        while chunk := os.read(master, 4096):
            shown += chunk
    os.close(master)
    assert process.wait() == 0
    assert "━" in shown.decode()
    assert json.loads((tmp_path / "stdout").read_text())["claims"]
