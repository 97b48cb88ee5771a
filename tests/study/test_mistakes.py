from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.paths import cache_folder
from flightval.study.loading import load_study
from tests.conftest import QUICK

GOOD = """
[system.tether]
length = "1 m"

[step.swing]
use = "pendulum"

[step.level]
use = "mean"
series = "climb.z"

[step.ramp]
use = "line"
at = "climb.z"
offset = "0 m"
speed = "1 m/s"

[fit.early]
vary = ["step.ramp.speed"]
prediction = "ramp.height"
referent = "climb.z"

[[claim]]
name = "Period"
prediction = "swing.period"
referent = "bench.period"
tolerance = "1 %"
"""

CYCLE = """
[step.a]
use = "noisy"
truth = "b.reading"
[step.b]
use = "noisy"
truth = "a.reading"
[step.swing]"""

MISTAKES = [
    ("length =", "lenght =", "system.tether: unknown key 'lenght'; did you mean 'length'?"),
    ("tolerance =", "tolerence =", "claim 'Period': unknown key 'tolerence'; did you mean 'tol"),
    ("series =", "serie =", "step.level: unknown key 'serie'; did you mean 'series'?"),
    ("[step.swing]", "[steps.swing]", "unknown key 'steps'; did you mean 'step'?"),
    ("origin =", "orign =", "data.climb: unknown key 'orign'; did you mean 'origin'?"),
    ('"1 m"', '"1 kg"', "system.tether.length: wrong unit in '1 kg'"),
    ('"1 m"', "1", 'system.tether.length: 1 needs a unit, as in "1 m"'),
    ('"1 m"', "1 m", "go in quotes"),
    ('"1 m"', "“1 m”", "straight quotes"),
    ('"1 m"', '"-1 m"', "system.tether.length: it must be above 0 m"),
    ('"1 m"', '"bench.period"', "system.tether.length: wrong unit in 'bench.period'"),
    ('"1 m"', '{ value = "1 m", sigma = "1 s" }', "system.tether.length: sigma: wrong unit"),
    ('"1 m"', '{ value = "1 m", fitted_to = "bench.perod" }', "did you mean 'bench.period'?"),
    ('"1 %"', '"1 m"', "claim 'Period': tolerance: wrong unit"),
    ('"1 %"', "0.01", "the tolerance needs a unit"),
    ('"1 %"', '"0 %"', "greater than zero"),
    ('"climb.csv"', '"clmb.csv"', "clmb.csv; did you mean 'climb.csv'?"),
    ('series = "climb.z"', 'series = "climb.othr"', "unknown channel 'othr'; did you mean 'other'"),
    ('series = "climb.z"', 'series = "clim.z"', "step.level.series: unknown data or step 'clim'"),
    ('series = "climb.z"', 'series = "swing.period"', "kind Estimate, but Series is needed"),
    ('series = "climb.z"', "", "step.level: the key 'series' is missing"),
    ("[step.swing]", CYCLE, "the steps form a cycle: step.a needs step.b needs step.a"),
    ('series = "climb.z"', 'series = "level.mean"', "cycle: step.level needs step.level"),
    ('"1 m"', '{ value = "1 m", fitted_to = "swing.period" }', "cycle: step.swing needs"),
    ('"pendulum"', '"pendulm"', "step.swing.use: unknown step 'pendulm'; did you mean 'pendulum'?"),
    ('length = "1 m"', "", "step.swing: it needs 'length' in [system.tether]"),
    ('"pendulum"', '"pendulum"\nlength = "2 m"', "set system.tether.length"),
    ('"swing.period"', '"swing.perod"', "did you mean 'swing.period'?"),
    ('"swing.period"', '"level.mean"', "'m' (length) cannot be converted to 's' (time)"),
    ('"swing.period"', '"bench.period"', "the same value"),
    ('"bench.period"', '"bench.guess"', 'cannot validate a model; set kind = "comparison"'),
    (
        '"1 %"',
        '"1 %"\nwindow = ["0 s", "1 s"]',
        "'window' has no meaning for the metric difference",
    ),
    ('"1 %"', '"1 %"\nmetric = "rms"', "unknown metric for"),
    ('"1 %"', '"1 %"\nexpect = "valid"', "did you mean 'validated'?"),
    ('"1 %"', '"1 %"\n[[claim]]\nname = "Period"', "another claim has this name"),
    ('referent = "bench.period"', "", "the key 'referent' is missing"),
    ("[step.level]", "[step.climb]", "[data.climb] has this name too"),
    ("ramp.speed", "ramp.sped", "fit.early.vary: unknown parameter 'step.ramp.sped'; did you mean"),
    ("step.ramp.speed", "system.tether.length", "does not depend on system.tether.length"),
    ("schema = 1", "schema = 2", "it has schema 2"),
    ("schema = 1", "", "begin the file with: schema = 1"),
    ('"1 m"', "[" * 5000 + "]" * 5000, "nests deeper"),
    ("length =", "a." * 50_000 + "a =", "nests deeper"),
]


def test_the_study_that_the_mistakes_are_made_in_is_good(cli, study, tmp_path):
    assert cli("run", study(GOOD), "--out", tmp_path / "out", "--check").code == 0


@pytest.mark.parametrize(("old", "new", "says"), MISTAKES, ids=[m[2][:40] for m in MISTAKES])
def test_a_mistake_gives_one_message_before_any_work(cli, study, tmp_path, old, new, says):
    path = study(GOOD)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    done = cli("run", path, "--out", tmp_path / "out")
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith(f"error: {path}: ")
    assert done.err.count("\n") == 1
    assert says in done.err
    assert not (tmp_path / "out").exists()
    assert not list(cache_folder().iterdir())


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["oedipus"], "did you mean 'oedipus-"),
        (["nowhere.toml"], "no such file"),
        ([QUICK, "--set", "system.tether.lenght=1 m"], "did you mean 'length'?"),
        ([QUICK, "--set", "system.tether.length"], "write KEY=VALUE"),
        ([QUICK, "--set", "claim.Axial tether line.tolerance=1 %"], "'Axial tether lines'?"),
        ([QUICK, "--set", "system.body.aft.inertia[3]=1 kg m2"], "no element [3]"),
        ([QUICK, "--set", "step.rigid.body=afr"], "did you mean 'aft'?"),
        ([QUICK, "--set", "claim[0].only=nutatin"], "did you mean 'nutation'?"),
        ([QUICK, "--set", "step.rod.count=2.5"], "integer"),
        ([QUICK, "--workers", "0"], "workers must be"),
        ([QUICK, "--out", __file__], "cannot write to"),
    ],
)
def test_mistakes_on_the_command_line(cli, tmp_path, monkeypatch, arguments, says):
    monkeypatch.chdir(tmp_path)
    done = cli("run", *arguments, "--json")
    assert done.code == 2
    assert says in done.json["error"]
    assert not list(tmp_path.iterdir())


def test_a_model_with_more_assumptions_cannot_validate_one_with_fewer(recordings):
    swapped = {"claim[3].prediction": "oblate.position", "claim[3].referent": "still.position"}
    with pytest.raises(InputError, match="assumes 'non-rotating Earth', 'spherical gravity' and"):
        load_study("sounding-rocket-radar", swapped)
    assert load_study("sounding-rocket-radar", swapped | {"claim[3].kind": "comparison"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows(study, encoding):
    path = study(GOOD)
    expected = load_study(path, {}).jobs
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert repr(load_study(path, {}).jobs) == repr(expected)


LINES = Path(QUICK).read_text().splitlines()
JUNK = ["1", "true", '""', '"x"', "[]", "{}", '["1 m"]', '"1 m"', '"flight.axial"', "nan", "[[1]]"]


@given(st.sampled_from([i for i, line in enumerate(LINES) if " = " in line]), st.sampled_from(JUNK))
def test_any_wrong_value_is_accepted_or_refused_clearly(tmp_path, index, junk):
    lines = [*LINES[:index], f"{LINES[index].split(' = ')[0]} = {junk}", *LINES[index + 1 :]]
    path = tmp_path / "junk.toml"
    path.write_text("\n".join(lines))
    try:
        outcome = str(load_study(path, {}).path)
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))
