"""Users' own functions and commands."""

import contextlib
import json
import sys
import time
from pathlib import Path

import psutil
import pytest

import flightval

MODEL = """
import json, math, os, subprocess, sys, time

def period(length):
    print("chatter")
    return {"period": 1000 * math.tau * math.sqrt(length / 981)}

def broken(length):
    raise ValueError("the mesh collapsed")

def silent(length):
    return {"other": 1}

if sys.argv[1:2] == ["hang"]:
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    with open(sys.argv[2], "w") as stream:
        stream.write(str(child.pid))
    time.sleep(60)
elif __name__ == "__main__":
    assert json.load(sys.stdin)["length"] == float(sys.argv[1]) and sys.argv[2] == "; $(touch x) *"
    print(json.dumps(period(float(sys.argv[1]))))
"""
STUDY = """
[system.tether]
length = {{ value = "1 m", sigma = "1 %" }}
[step.mine]
use = "external"
{}
inputs.length = {{ value = "system.tether.length", unit = "cm" }}
outputs.period.unit = "ms"
[[claim]]
name = "period"
prediction = "mine.period"
referent = "bench.period"
"""
SWEEP = """
[sweep.s]
claims = "period"
axis = [{ key = "system.tether.length", values = ["1.1 m", "2 m"] }]
"""


@pytest.fixture
def external(study, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return lambda how, more="": study(STUDY.format(how) + more)


def command(*words):
    return f"command = {json.dumps([sys.executable, 'model.py', *words])}"


@pytest.mark.parametrize(
    "how", ['function = "model.py:period"', command("{length}", "; $(touch x) *")]
)
def test_it_is_swept_and_given_uncertain_inputs_like_any_step(external, how):
    results = flightval.run(external(how, SWEEP), allow_external=True)
    (item,) = results.claims[0].items
    assert (item.predicted, item.unit) == (pytest.approx(2.006067), "s")
    assert item.uncertainty == pytest.approx((0.01003**2 + 0.002**2) ** 0.5, rel=1e-3)
    assert results.maps[0].verdicts.tolist() == ["validated", "not validated"]


def test_nothing_runs_without_leave_even_from_the_cache(cli, external, tmp_path):
    path = external('function = "model.py:period"')
    assert cli("run", path, "--out", tmp_path, "--allow-external").code == 0
    (tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    done = cli("run", path, "--out", tmp_path)
    assert done.code == 2
    assert "--allow-external" in done.err
    assert not (tmp_path / "ran").exists()


def test_an_edit_to_the_model_renews_its_results(external, tmp_path):
    path = external('function = "model.py:period"')
    assert flightval.run(path, allow_external=True).verdict == "validated"
    (tmp_path / "model.py").write_text(MODEL.replace("1000 *", "2000 *"))
    assert flightval.run(path, allow_external=True).verdict == "not validated"


@pytest.mark.parametrize("with_groups", [True, False])
def test_the_time_limit_stops_all_that_it_started(external, tmp_path, monkeypatch, with_groups):
    if not with_groups:  # as on Windows
        monkeypatch.delattr("os.killpg", raising=False)
    path = external(command("hang", str(tmp_path / "pid")) + '\ntime_limit = "2 s"')
    results = flightval.run(path, allow_external=True)
    assert "stopped after its time_limit of 2 s" in results.claims[0].message
    pid = int((tmp_path / "pid").read_text())
    deadline = time.monotonic() + 20  # dying takes a moment; left alone, it would sleep for 60 s
    with contextlib.suppress(psutil.NoSuchProcess):
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.mark.parametrize(
    ("how", "says"),
    [
        ('function = "model.py:broken"', "ValueError: the mesh collapsed"),
        ('function = "model.py:silent"', "gave only 'other'"),
        ('function = "model.py:absent"', "defines no absent"),
        ('command = ["no-such-solver"]', "could not be started"),
    ],
)
def test_a_model_that_fails_says_why(external, how, says):
    (claim,) = flightval.run(external(how), allow_external=True).claims
    assert claim.verdict == "failed"
    assert says in claim.message


def test_a_command_may_hold_a_full_path_as_windows_writes_it(external, monkeypatch):
    table, is_file = r"C:\tables\drag.csv", Path.is_file
    monkeypatch.setattr(Path, "is_file", lambda path: path.name == table or is_file(path))
    path = external(command("{length}", "; $(touch x) *", table))
    assert flightval.run(path, allow_external=True).verdict == "validated"
