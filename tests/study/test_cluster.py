"""A real scheduler and workers on loopback, and processes that die mid-sweep."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import flightval

STUDY = """
[system.tether]
length = "1 m"
[step.top]
use = "slow"
log = '{log}'
wait = "0.1 s"
[step.swing]
use = "pendulum"
[step.level]
use = "mean"
series = "climb.z"
[[claim]]
name = "period"
prediction = "swing.period"
referent = "top.period"
tolerance = "5 %"
[sweep.s]
claims = "period"
axis = [{{ key = "system.tether.length", start = "1 m", end = "8 m", points = 15 }}]
"""
CLIENT = """
import signal, sys, flightval
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
flightval.run(sys.argv[1], progress=lambda *told: print(*told, sep="|", flush=True))
"""
LENGTHS_M = [1 + n / 2 for n in range(15)]
USAGE = [length / (100 + length) / 0.05 for length in LENGTHS_M]


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "runs.log"
    path.touch()
    return path


def runs(log):
    return [(int(pid), float(x)) for pid, x in map(str.split, log.read_text().splitlines())]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start(plugin):
    """Starts Python with these arguments, and ends what is left of it after the test."""
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(plugin)]))
    started = []

    def process(*arguments, env=None, **options):
        env = os.environ | {"PYTHONPATH": paths} | (env or {})
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        started.append(subprocess.Popen([sys.executable, *arguments], env=env, **options))
        return started[-1]

    yield process
    for each in started:
        each.kill()
        each.communicate()


def test_an_existing_cluster_shares_no_files_and_may_lose_a_worker(study, start, log, tmp_path):
    elsewhere, card = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", card]
    apart = {"cwd": elsewhere, "env": {"FLIGHTVAL_CACHE": str(elsewhere / "cache")}}
    scheduler = start("-m", "distributed.cli.dask_scheduler", "--port", "0", *local, **apart)
    alone = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *local]
    workers = {each.pid: each for each in (start(*alone, **apart) for _ in range(2))}
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    address, path = json.loads(card.read_text())["address"], study(STUDY.format(log=log))

    def meddle(stage, done, total):
        if done == 2 and stage == "running steps":  # only the two data tables have been read
            (tmp_path / "climb.csv").unlink()
        if len(runs(log)) > 4 and len(workers) == 2:
            workers.pop(runs(log)[-1][0]).kill()

    results = flightval.run(path, scheduler=address, progress=meddle)
    assert not results.failures
    assert results.maps[0].usage == pytest.approx(USAGE, rel=1e-12)
    assert len(workers) == 1
    assert os.getpid() not in dict(runs(log))
    assert not list(elsewhere.iterdir())
    assert scheduler.poll() is None


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_client_loses_no_run_that_it_reported(study, start, log, how):
    path = study(STUDY.format(log=log))
    client = start("-c", CLIENT, path, stdout=subprocess.PIPE, text=True)
    wait_for(lambda: len(runs(log)) > 6)
    client.send_signal(how)
    reported = {stage: int(done) for stage, done, _ in (x.split("|") for x in client.stdout)}
    assert client.wait() != 0
    results = flightval.run(path)
    assert results.provenance["tasks"]["cached"] >= sum(reported.values()) > 5
    assert results.maps[0].usage == pytest.approx(USAGE, rel=1e-12)


def test_two_runs_at_once_share_a_cache_and_a_folder(study, start, log, tmp_path):
    path = study(STUDY.format(log=log))
    both = [start("-m", "flightval", "run", path, "--out", tmp_path / "out") for _ in range(2)]
    assert [each.wait() for each in both] == [0, 0]
    written = json.loads((tmp_path / "out/results.json").read_text())
    assert written["maps"][0]["usage"] == pytest.approx(USAGE, rel=1e-12)
    again = flightval.run(path)
    assert again.provenance["tasks"]["computed"] == 0
    assert again.maps[0].usage.tolist() == written["maps"][0]["usage"]
    assert "damaged cache" not in [each.kind for each in again.problems]


def test_a_step_that_kills_its_worker_fails_alone(study, log):
    odd = '[step.odd]\nuse = "trouble"\nhow = "die"\n'
    results = flightval.run(study(odd + STUDY.format(log=log)), workers=2)
    assert [each.where for each in results.failures] == ["step.odd"]
    assert results.maps[0].usage == pytest.approx(USAGE, rel=1e-12)
