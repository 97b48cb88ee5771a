"""The bundled studies, against figures that were worked out apart from this code."""

import hashlib

import pytest

import flightval
from tests.conftest import QUICK


def test_the_closed_forms_against_the_lines_of_oedipus_c():
    results = flightval.run(QUICK)
    claims = [
        claim for claim in results.claims if claim.referent in ("flight.lateral", "flight.axial")
    ]
    items = {(c.referent[7:], item.referent): item for c in claims for item in c.items}
    assert {line: item.verdict for line, item in items.items()} == {
        ("lateral", 0.03): "calibrated",
        ("lateral", 0.06): "inconclusive",
        ("lateral", 0.088): "calibrated",
        ("lateral", 0.35): "not validated",
        ("lateral", 0.45): "not validated",
        ("axial", 0.058): "calibrated",
        ("axial", 0.45): "not validated",
        ("axial", 0.739): "calibrated",
        ("axial", 1.49): "calibrated",
        ("axial", 2.11): "inconclusive",
        ("axial", 2.58): "validated",
    }
    assert items["lateral", 0.06].pairing == "ambiguous"
    assert items["lateral", 0.088].predicted == pytest.approx(0.0925, abs=1e-4)
    assert all(item.uncertainty >= 0.009 for item in items.values())
    assert {claim.evidence for claim in claims} == {"flight"}


def test_the_radar_ranks_the_three_ballistic_models(recordings):
    results = flightval.run("sounding-rocket-radar")
    flown, modelled = results.claims[:3], results.claims[3:]
    assert [claim.items[0].error for claim in flown] == pytest.approx([591, 229, 83], rel=0.02)
    assert [claim.verdict for claim in flown] == ["not validated", "not validated", "validated"]
    assert [claim.span_s for claim in flown] == [(280, 450)] * 3
    assert [claim.evidence for claim in results.claims] == ["flight"] * 3 + ["model"] * 2
    for claim, against_radar in zip(modelled, flown, strict=False):
        # The triangle inequality, with the best model's own error as the third side.
        assert abs(claim.items[0].error - against_radar.items[0].error) <= flown[2].items[0].error
    assert [tree.verdict for tree in results.trees] == [claim.verdict for claim in flown]
    (source,) = results.provenance["inputs"]
    (path,) = (recordings / "nasa-36353-radar").glob("*.dat")
    assert source.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_elfin_keeps_its_spin_except_after_the_first_pass(recordings):
    results = flightval.run("elfin-a")
    # Of one sinusoid and a constant, fitted to each pass.
    periods_s = [2.8850, 2.8449, 2.8472, 2.8479, 2.8484, 2.8489]
    periods_s += [2.8495, 2.8533, 2.8537, 2.8508, 2.8516, 2.8558]
    assert results.values["passes"]["period"].value == pytest.approx(periods_s, abs=0.004)
    verdicts = {claim.name: claim.verdict for claim in results.claims}
    assert verdicts["From 14:13 to 15:45"] == "validated"
    assert verdicts["From 04:54 to 06:28"] == "not validated"
    own = flightval.run("elfin-a", set={"claim[0].only": "14:13"})
    assert own.claims[0].verdict == "calibrated"


@pytest.mark.parametrize("name", [QUICK, "sounding-rocket-radar", "elfin-a"])
def test_workers_and_the_cache_change_no_number(recordings, name):
    runs = [
        flightval.run(name, **options).as_dict()
        for options in ({"cache": False}, {"workers": 2}, {})
    ]
    alone, cluster, cached = (run.pop("provenance") for run in runs)
    assert runs[0] == runs[1] == runs[2]
    assert "2 worker processes" in cluster["schedulers"]
    assert cached["tasks"] == {"computed": 0, "cached": alone["tasks"]["computed"]}


def test_a_table_of_predictions_is_a_model(recordings):
    results = flightval.run("rocket-prediction")
    apogees_m = [
        results.values[n]["highest"].to("m").value
        for n in ("predicted", "integrated", "barometric")
    ]
    assert apogees_m == pytest.approx([5046, 4897, 4734], abs=1)
    errors_m = [0.3048 * claim.items[0].error for claim in results.claims[2:4]]
    assert errors_m == pytest.approx([65, 186], abs=1)
    assert {claim.verdict for claim in results.claims[:5]} == {"calibrated"}
