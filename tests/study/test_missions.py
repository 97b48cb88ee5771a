"""The two OEDIPUS studies. `make validate` holds their verdicts; these hold what lies behind."""

import tomllib
from pathlib import Path

import pytest

from flightval.core.paths import find
from flightval.study.claims import origin_of
from flightval.study.loading import load_study
from tests.benchmarks.bench_blind_recovery import LEVEL, chance, recover, run
from tests.conftest import QUICK

# The first 90 s of the flight, with an early cut to give the force sensor its zero.
SHORT = {
    "step.top.duration": "90 s",
    "step.top.elements": 2,
    "step.top.cut.time.value": "240 s",
    "step.aft_file.slips": ["220 s"],
    "step.forward_file.slips": [],
    "step.attitude.window": ["188 s", "260 s"],
}


def test_the_reconstruction_sees_only_the_files():
    study = load_study("oedipus-c", {})
    wanted = ["attitude", "force", "spool", "events", "track", "frames", "forward_path"]
    files = set()
    for name in wanted:
        job = study.jobs[name]
        assert not getattr(getattr(job, "step", None), "is_model", False), name
        if job.use == "read":
            files.add(name)
        else:
            wanted += {ref.node for ref in job.refs()} - set(wanted)
            assert {origin_of(study.jobs, ref) for ref in job.refs()} == {"simulated"}
    assert files == {"aft", "forward", "spots", "video", "radar"}


def test_the_closed_form_claims_are_those_of_the_quick_study():
    quick, whole = (
        tomllib.loads(Path(path).read_text(encoding="utf-8"))["claim"]
        for path in (QUICK, find("pipelines", "oedipus-c"))
    )
    assert [claim for claim in whole if claim in quick] == quick


def test_blind_intervals_cover_the_truth_over_fifty_seeds():
    epochs_s = {"attitude": (200, 248), "spin": (200, 248), "tension": (220,), "trajectory": (220,)}
    covered, sizes = recover(epochs_s, SHORT)
    assert {name: chance(hits) > LEVEL for name, hits in covered.items()} == dict.fromkeys(
        epochs_s, True
    )
    stated = {"spin axis, deg": 0.125, "roll, deg": 0.5, "range, m": 50, "angle, deg": 0.05}
    for name, (raw, smoothed) in sizes.items():
        assert raw == pytest.approx(stated[name], rel=0.12), name
        assert smoothed < raw / 2, name


def test_the_stiffness_comes_back_from_two_lines():
    found = run(load_study("oedipus-c", {}), "stiffness", {})["case.refit.tether.stiffness"]
    # The least-squares line through (1, 0.739 Hz) and (2, 1.49 Hz), in EA = ρ (2 L f)².
    assert found.value == pytest.approx(0.003 * (2 * 1174 * (0.739 + 2 * 1.49) / 5) ** 2, rel=1e-5)
    assert found.value == pytest.approx(9000, rel=0.03)


def test_the_nutation_of_oedipus_a_grows_only_with_the_fitted_damping():
    study, known = load_study("oedipus-a", {}), {}
    damped, undamped = (run(study, name, known)["last"] for name in ("end", "end_undamped"))
    assert damped.value == pytest.approx(35, abs=7)
    assert undamped.value < 4
    assert damped.lineage.depends_on(known["flight"]["aft_final_nutation"].lineage)
    assert known["top_undamped"]["first_spin"].values == pytest.approx(0.71, abs=1e-3)
