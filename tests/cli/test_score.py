import math

import numpy as np
import pytest

import flightval


@pytest.fixture
def files(tmp_path):
    def save(name, header, *columns):
        path = tmp_path / name
        np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
        return path

    time_s, model_s = np.arange(2001) / 100, np.arange(1000, 3001) / 100
    noise = np.random.default_rng(0).normal(0, 1e-6, time_s.size)
    return (
        save("flight.csv", "time (s),z (m)", time_s, np.sin(math.tau * time_s) + noise),
        save("model.csv", "t (ms),height (cm)", 1e3 * model_s, 110 * np.sin(math.tau * model_s)),
    )


def test_two_files_are_scored_in_one_unit_over_the_span_of_both(cli, files):
    card = cli("score", *files, "--channel", "z=height", "--tolerance", "5 cm", "--json").json
    assert (card["span_s"], card["unit"], card["samples"]) == ([10, 20], "m", 1001)
    metrics = card["metrics"]
    assert metrics["rmse"] == pytest.approx(0.1 / math.sqrt(2), rel=1e-3)
    assert metrics["theil"] == pytest.approx(0.1 / 2.1, rel=1e-4)
    assert metrics["sprague_geers"] == pytest.approx(
        {"magnitude": 0.1, "phase": 0, "combined": 0.1}, abs=1e-5
    )
    assert 0.9 < metrics["iso18571"]["overall"] < 1
    assert metrics["horizon_s"] == pytest.approx(1 / 12, abs=0.01)
    assert [(each["kind"], each["count"]) for each in card["problems"]] == [("not covered", 1000)]
    assert flightval.score(*files, "z=height").metrics["rmse"] == metrics["rmse"]


def test_the_table_has_the_window_and_the_paired_modes(cli, files):
    done = cli(
        "score", *files, "--channel", "z=height", "--time", "time=t", "--from", 12, "--modes"
    )
    assert "801 samples from 12 to 20 s, in m" in done.out
    assert "measured_hz 1, predicted_hz 1," in done.out


@pytest.mark.parametrize(
    ("more", "says"),
    [
        (["--channel", "z"], "model.csv: unknown channel 'z'"),
        (["--channel", "z=height", "--to", 5], "has no value at any of the referent's times"),
        (["--channel", "z=height", "--tolerance", "5 kg"], "wrong unit"),
        (["--channel", "z=height", "--angle"], "needs quaternions"),
    ],
)
def test_a_mistake_exits_with_two(cli, files, more, says):
    done = cli("score", *files, *more)
    assert (done.code, says in done.err) == (2, True), done.err


def test_a_metric_that_does_not_apply_costs_only_itself():
    time_s = np.arange(6.0)
    measured = flightval.Series(
        time_s, np.column_stack([time_s, 0 * time_s]), components=("x", "y")
    )
    card = flightval.score(measured, flightval.Series(time_s, measured.values + np.array([0, 2])))
    assert card.metrics["rmse"] == 2
    x, y = card.metrics["components"].values()
    assert (x["theil"], x["iso18571"], y["sprague_geers"]) == (0, None, None)
    assert "12 to 50,000 samples" in str(card.problems)
