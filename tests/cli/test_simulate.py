import numpy as np
import pytest

import flightval

STUDY = """
[system]
tether = { length = "1000 m", line_density = "1e-6 kg/m", stiffness = "10 kN", tension = "2 N" }
body = { a.mass = "100 kg", b.mass = "60 kg" }

[step.top]
use = "top-level"
element = "linear"
elements = 1
duration = "10 s"
interval = "0.1 s"
start.tension = "3 N"
first.support = "pulled"
second.support = "pulled"
outputs = ["stretch", "shape", "events"]

[step.rod]
use = "rod-modes"

[step.broken]
use = "top-level"
duration = "1e9 s"
interval = "1 s"
"""


@pytest.mark.parametrize("ending", ["csv", "parquet", "nc", "cdf"])
def test_the_file_holds_the_run_and_reads_back_as_a_models(cli, write, tmp_path, ending):
    out = tmp_path / f"run.{ending}"
    done = cli("simulate", write(STUDY), "top", "--out", out, "--json")
    assert (done.code, done.json["channels"], done.json["rows"]) == (0, ["stretch", "shape"], 101)
    stretch = flightval.read(out)["stretch"]
    expected = 0.2 + 0.1 * np.cos(np.sqrt(10 / 37.5) * stretch.time_s)
    assert stretch.values == pytest.approx(expected, abs=1e-5)
    assert (stretch.unit, stretch.origin) == ("m", "model")


def test_channels_can_be_chosen_and_keys_changed_and_slack_is_told(cli, write, tmp_path):
    more = ["--channel", "stretch", "--set", "step.top.start.tension=9 N"]
    done = cli("simulate", write(STUDY), "top", "--out", tmp_path / "run.csv", *more)
    assert "1 channels, 101 rows" in done.out
    assert "went slack" in done.out


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["tpo", "--out", "a.csv"], "did you mean 'top'"),
        (["rod", "--out", "a.csv"], "gives no series"),
        (["top", "--out", "a.xls"], "its ending gives the format"),
        (["top", "--out", "a.csv", "--channel", "pitch"], "add it to that step's 'outputs'"),
        (["top", "--out", "a.csv", "--channel", "strech"], "did you mean 'stretch'"),
        (["top", "--out", "a.csv", "--set", "step.top.cut.time=5 s"], "different times"),
    ],
)
def test_bad_input_names_the_cure(cli, write, tmp_path, monkeypatch, arguments, says):
    monkeypatch.chdir(tmp_path)
    done = cli("simulate", write(STUDY), *arguments)
    assert (done.code, says in done.err) == (2, True), done.err
    assert not list(tmp_path.glob("a.*"))


def test_a_step_that_fails_exits_with_1(cli, write, tmp_path):
    done = cli("simulate", write(STUDY), "broken", "--out", tmp_path / "a.csv", "--json")
    assert done.code == 1
    assert "step.broken" in done.json["error"]


def test_a_recording_that_the_study_reads_is_not_overwritten(cli, write, tmp_path):
    record = tmp_path / "force.csv"
    record.write_text("time (s),z (N)\n0,1\n1,2\n")
    done = cli(
        "simulate", write(STUDY + '[data.force]\nfile = "force.csv"'), "top", "--out", record
    )
    assert (done.code, record.read_text()) == (2, "time (s),z (N)\n0,1\n1,2\n")
