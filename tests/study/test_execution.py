"""The cache, the schedulers, and steps that fail."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import psutil
import pytest

import flightval
from flightval import Category, Estimate, Mode, Modes, Problem, Series
from flightval.core.clock import Clock, Instant
from flightval.core.lineage import Footprint, Lineage
from flightval.core.paths import cache_folder
from flightval.core.plain import plain
from flightval.core.values import Axis, Table
from flightval.study.cache import Cache

STUDY = """
[system.tether]
length = { value = "1 m", sigma = "1 mm" }
[step.swing]
use = "pendulum"
[step.level]
use = "mean"
series = "climb.z"
[[claim]]
name = "good"
prediction = "swing.period"
referent = "bench.period"
"""
TROUBLE = """
[step.odd]
use = "trouble"
how = "{}"
[[claim]]
name = "odd"
prediction = "odd.period"
referent = "bench.period"
"""


def computed(results):
    return {step["name"] for step in results.provenance["steps"] if not step["cached"]}


def test_only_what_changed_is_computed_again(study, tmp_path):
    path = study(STUDY)
    first = flightval.run(path)
    assert computed(first) == {"data.bench", "data.climb", "step.swing", "step.level"}
    second = flightval.run(path)
    assert second.provenance["tasks"] == {"computed": 0, "cached": 6}
    assert second.claims == first.claims

    assert computed(flightval.run(path, set={"claim.good.tolerance": "1 %"})) == set()
    assert computed(flightval.run(path, set={"system.tether.length": "100 cm"})) == set()
    assert computed(flightval.run(path, set={"system.tether.length": "2 m"})) == {"step.swing"}
    more = {"step.more": {"use": "mean", "series": "climb.other"}}
    assert computed(flightval.run(path, set=more)) == {"data.climb", "step.more"}

    record = tmp_path / "climb.csv"
    before = record.stat()
    record.write_text(record.read_text().replace("0.100000,5", "0.100000,6"))
    os.utime(record, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert computed(flightval.run(path)) == {"data.climb", "step.level"}


def test_no_cache_neither_reads_nor_writes(study):
    path = study(STUDY)
    flightval.run(path, cache=False)
    assert not list(cache_folder().iterdir())
    flightval.run(path)
    assert flightval.run(path, cache=False).provenance["tasks"]["cached"] == 0


def test_an_interrupted_run_resumes(study):
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    path = study(STUDY)
    with pytest.raises(KeyboardInterrupt):
        flightval.run(path, progress=interrupt)
    assert flightval.run(path).provenance["tasks"] == {"computed": 4, "cached": 2}


def test_every_kind_of_value_survives_the_cache():
    clock = Clock("launch", Instant(1_641_989_652_000_000_001))
    about = {
        "origin": "simulated",
        "problems": (Problem("gap", 2, "é"),),
        "lineage": Lineage((Footprint("f", "x", clock, (0.0, np.inf)),)),
    }
    outputs = {
        "series": Series([0, 1], [[1j, np.nan], [2, 3]], "N", clock=clock, sigma=1, **about),
        "estimate": Estimate([1, 2], "m", covariance=np.eye(2), axes=(Axis("a", ("x", "y")),)),
        "number": Estimate(0.1),
        "modes": Modes((Mode(np.float64(1), shape=(1j, 2.0), flags=("weak",)),), band_hz=(0, 2)),
        "category": Category(None, ("a", "b")),
        "table": Table({"class": ["cut"], "array": [1.5]}),
    }
    Cache().store("key", outputs, 1.5)
    back, seconds = Cache().load("key")
    assert seconds == 1.5
    assert plain(back) == plain(outputs)
    assert back["series"].lineage == about["lineage"]
    assert back["modes"].modes == outputs["modes"].modes


def test_a_damaged_entry_never_gives_other_numbers():
    cache, outputs = Cache(), {"x": Estimate(np.arange(8.0), "m")}
    cache.store("key", outputs)
    (path,) = cache.folder.rglob("*.zip")
    whole = path.read_bytes()
    for index in range(0, len(whole), 3):
        path.write_bytes(whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :])
        assert plain(cache.load("key")) in (None, plain((outputs, 0.0)))
    assert cache.problems[0].kind == "damaged cache"


def test_trouble_with_the_cache_costs_no_result(study, monkeypatch):
    path = study(STUDY)
    first = flightval.run(path)
    for entry in cache_folder().rglob("*.zip"):
        entry.write_bytes(entry.read_bytes()[:50])
    again = flightval.run(path)
    assert (again.claims, again.problems[-1].kind) == (first.claims, "damaged cache")
    monkeypatch.setenv("FLIGHTVAL_CACHE", str(path))
    again = flightval.run(path)
    assert (again.claims, again.problems[-1].kind) == (first.claims, "not cached")


@pytest.mark.parametrize(
    ("how", "says"),
    [
        ("raise", "step.odd: ZeroDivisionError: the mesh collapsed"),
        ("unit", "must be in 's', not 'kg'"),
        ("nan", "The prediction is nan"),
    ],
)
def test_a_failing_step_costs_only_its_own_claims(cli, study, tmp_path, how, says):
    done = cli("run", study(STUDY + TROUBLE.format(how)), "--out", tmp_path, "--json")
    assert (done.code, done.json["verdict"]) == (1, "failed")
    good, odd = done.json["claims"]
    assert (good["verdict"], odd["verdict"]) == ("validated", "failed")
    assert says in json.dumps(odd)
    assert "Traceback" not in done.err
    assert (tmp_path / "report.html").exists()


def test_long_steps_share_threads_and_short_ones_do_not(study):
    lines = "".join(
        f'[step.{name}]\nuse = "line"\nat = "climb.z"\noffset = "0 m"\nspeed = "1 m/s"\n'
        for name in "ab"
    )
    assert flightval.run(study(lines)).provenance["schedulers"] == ["threads"]
    assert flightval.run(study(STUDY)).provenance["schedulers"] == ["one thread"]


def test_a_cluster_listens_on_loopback_only_and_is_closed(study):
    addresses, workers = set(), set()

    def look(stage, done, total):
        me = psutil.Process()
        for process in (me, *me.children(recursive=True)):
            listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
            addresses.update(listening)
            workers.update([process] if listening and process != me else [])

    results = flightval.run(study(STUDY + TROUBLE.format("raise")), workers=2, progress=look)
    assert [claim.verdict for claim in results.claims] == ["validated", "failed"]
    assert (addresses, len(workers)) == ({"127.0.0.1"}, 2)
    assert not any(worker.is_running() for worker in workers)


def command(plugin, *arguments):
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(plugin)]))
    return subprocess.run(
        [sys.executable, "-m", "flightval", *arguments],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("workers", [[], ["--workers", "2"]])
def test_another_packages_step_runs_and_cannot_spoil_the_json(plugin, study, tmp_path, workers):
    path = study(STUDY + TROUBLE.format("print"))
    done = command(plugin, "run", path, "--out", tmp_path, "--json", *workers)
    results = json.loads(done.stdout)
    said = [line for line in done.stderr.splitlines() if "] " not in line]  # a slow run adds bars
    assert (done.returncode, said) == (0, ["chatter from a step"])
    assert results["claims"][0]["items"][0]["predicted"] == pytest.approx(2.00607, abs=1e-5)
    assert results["provenance"]["versions"]["flightval-workbench"] == "2.5"


def test_editing_another_packages_step_renews_its_results(plugin, study, tmp_path):
    copy = shutil.copytree(plugin, tmp_path / "site", ignore=shutil.ignore_patterns("__pycache__"))
    arguments = "run", study(STUDY), "--out", tmp_path, "--json"
    before = json.loads(command(copy, *arguments).stdout)["values"]["swing.period"]["value"]
    source = copy / "flightval_workbench.py"
    source.write_text(source.read_text().replace("math.tau *", "2 * math.tau *"))
    after = json.loads(command(copy, *arguments).stdout)["values"]["swing.period"]["value"]
    assert after == 2 * before

    source.write_text("import a_library_that_is_missing")
    done = command(copy, "steps")
    assert done.returncode == 0
    assert "flightval-workbench did not load" in done.stderr
    assert "rod-modes" in done.stdout
