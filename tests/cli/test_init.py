import shutil

import numpy as np
import pandas as pd
import pytest

import flightval

TIME_S = np.arange(0, 40, 0.05)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, TIME_S.size)


def test_three_bare_columns_become_a_magnetometer_with_its_spin(cli, tmp_path):
    turn = 2 * np.pi * 0.8 * TIME_S
    field = 30 * np.cos(turn), -30 * np.sin(turn), 35 + 0 * turn
    columns = {f"Mag{a}": b + noise(0.2, ord(a)) for a, b in zip("XYZ", field, strict=True)}
    (tmp_path / "vol é").mkdir()
    done = cli("init", save("vol é/my log.csv", time=TIME_S, **columns), "--out", "vol é/s.toml")
    assert done.code == 0
    assert "'mag' is in uT" in done.out
    moved = shutil.move("vol é", "moved")
    assert (tmp_path / moved / "s-my_log.profile.toml").read_text().count("# GUESS") == 2
    results = flightval.run(f"{moved}/s.toml")
    assert results.values["spin"]["spin"].value == pytest.approx([0.8], rel=1e-3)
    assert results.verdict == "no evidence"
    assert results.provenance["tasks"]["computed"] == 0


@pytest.mark.parametrize("order", [1, -1])
def test_a_measured_and_a_predicted_file_get_their_claims(cli, order):
    swing_n = [20 + 3 * np.sin(2 * np.pi * hz * TIME_S) for hz in (0.7, 0.714)]
    flown = {"t (s)": TIME_S, "Tension (N)": swing_n[0] + noise(0.05), "alt (m)": 9 * TIME_S}
    predicted = {"time": TIME_S, "tether_force (kN)": swing_n[1] / 1e3, "alt": 11 * TIME_S}
    files = save("flight.csv", **flown), save("run_sim.csv", **predicted)
    assert cli("init", *files[::order]).code == 0
    found = {(c.referent, c.prediction): c.verdict for c in flightval.run("study.toml").claims}
    assert found == {
        ("flight.Tension", "run_sim.tether_force"): "not validated",  # it drifts out of phase
        ("measured_modes.modes", "predicted_modes.modes"): "validated",
        ("flight.alt", "run_sim.alt"): "not validated",
    }


def test_what_would_fail_is_left_out_with_its_reason(cli, tmp_path):
    early = save("a.csv", time=TIME_S, z=TIME_S)
    late = save("b.csv", time=TIME_S + 100, z=TIME_S)
    (why,) = cli("init", early, "--predicted", late, "--json").json["left_out"]
    assert why.partition(": ")[2] in (tmp_path / "study.toml").read_text()
    assert cli("run", "study.toml", "--check").code == 0


def test_odd_names_stay_text_and_nothing_is_overwritten(cli, tmp_path):
    odd = 'a"\\ [claim] #é'
    name = save("1 'é' #.csv", **{odd: np.sin(TIME_S * 9) + noise(0.01)})
    assert "each row counts as 1 s" in cli("init", name).out
    assert "each row counts as 1 s" in flightval.run("study.toml").description
    (tmp_path / "study.toml").write_text("mine")
    assert cli("init", name).code == 2
    assert (tmp_path / "study.toml").read_text() == "mine"
    assert cli("init", name, "--force").code == 0


@pytest.mark.parametrize(
    ("pattern", "steps", "claims"),
    [
        ("nasa-36353-radar/*", {"radar-position"}, 0),
        ("elfin-a/*fgs*", {"magnetometer-spin"}, 0),
        ("psas-launch12/*.csv", set(), 4),
    ],
)
def test_real_recordings(cli, recordings, pattern, steps, claims):
    assert cli("init", *recordings.glob(pattern), "--json").json["left_out"] == []
    results = flightval.run("study.toml")
    assert {step.get("use") for step in results.provenance["steps"]} - {None} == steps
    assert sum(bool(claim.items) for claim in results.claims) == claims
