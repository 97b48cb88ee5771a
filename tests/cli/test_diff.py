import json

import pytest

import flightval
from flightval.report import plates
from tests.conftest import QUICK

AXIAL = "Axial tether lines"


@pytest.fixture
def compare(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(plates, "claim_figures", lambda claim: [])  # they take most of the time

    def both(after, study=QUICK, between=lambda: None):
        flightval.run(study, out=tmp_path / "a")
        between()
        flightval.run(study, out=tmp_path / "b", set=after)
        return cli("diff", tmp_path / "a", tmp_path / "b/results.json", "--check", "--json")

    return both


def changes(done):
    return {
        c["name"]: (c["change"], c["causes"]) for c in done.json["claims"] if c["change"] != "same"
    }


def test_other_words_are_no_change(compare):
    done = compare({"claim[2].reason": "other words", "title": "Another"})
    assert (done.code, changes(done), done.json["inputs"]) == (0, {}, [])


@pytest.mark.parametrize(
    ("key", "value", "claim", "change"),
    [
        ("system.tether.stiffness", "9001 N", AXIAL, "noise"),
        ("system.tether.stiffness", "12 kN", AXIAL, "verdict"),
        ("system.body.aft.booms.length", "6.3 m", "Second boom flapping line", "shift"),
        (f"claim.{AXIAL}.tolerance", "20 %", AXIAL, "verdict"),
    ],
)
def test_noise_shifts_and_verdicts_are_told_apart_and_blamed(compare, key, value, claim, change):
    done = compare({key: value})
    assert changes(done)[claim] == (change, [key])
    assert [each["key"] for each in done.json["inputs"]] == [key]
    assert done.code == done.json["changed"] == (change != "noise")


def test_a_changed_file_is_named_and_only_for_its_claims(compare, cli, write, tmp_path):
    for name in "abm":
        (tmp_path / f"{name}.csv").write_text(f"# {name}\nt (s),z (m)\n0,1\n1,2\n2,3\n")
    text = 'data.m = { file = "m.csv", origin = "model" }\n'
    text += "".join(f'data.{n} = {{ file = "{n}.csv" }}\n' for n in "ab")
    text += "".join(
        f'[[claim]]\nname = "{n}"\nprediction = "m.z"\nreferent = "{n}.z"\n' for n in "ab"
    )
    edit = "t (s),z (cm)\n0,100\n1,201\n"
    done = compare({}, write(text), lambda: (tmp_path / "b.csv").write_text(edit))
    assert changes(done) == {"b": ("shift", ["data.b"])}
    shown = cli("diff", tmp_path / "a", tmp_path / "b")
    assert shown.code == 0
    assert "error 0 → 0.707107 cm (no uncertainty known)" in shown.out


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda text: text[:500], "not whole JSON"),
        (lambda text: "[" * 100_000, "nests too deeply"),
        (lambda text: '{"modes": []}', "not the results of a run"),
        (lambda text: json.dumps(json.loads(text) | {"schema": 99}), "upgrade"),
        (lambda text: json.dumps(json.loads(text) | {"claims": [1]}), "run the study again"),
    ],
)
def test_what_is_no_results_file_is_refused(cli, tmp_path, spoil, says):
    text = json.dumps(flightval.run(QUICK).as_dict())
    (tmp_path / "a.json").write_text(text, encoding="utf-16")  # as PowerShell's > saves it
    (tmp_path / "b.json").write_text(spoil(text))
    done = cli("diff", tmp_path / "a.json", tmp_path / "b.json")
    assert done.code == 2
    assert "b.json" in done.err
    assert says in done.err
