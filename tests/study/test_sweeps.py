"""Validity maps, against boundaries that are known in closed form."""

import csv

import numpy as np
import pytest

import flightval
from flightval import InputError

SWEEP = """
[system.tether]
length = "1 m"
[step.swing]
use = "pendulum"
[[claim]]
name = "period"
prediction = "swing.period"
referent = "bench.period"
tolerance = "0.3 s"
[sweep.plane]
claims = "period"
axis = [
  { key = "system.tether.length", start = "50 cm", end = "2 m" },
  { key = "step.swing.gravity", start = "5 m/s2", end = "20 m/s2", scale = "log" },
]
"""


def truth(points):
    error_s = np.abs(2 * np.pi * np.sqrt(points[:, 0] / points[:, 1]) - 2.006)
    others = np.where(error_s - 0.004 > 0.3, "not validated", "inconclusive")
    return np.where(error_s + 0.004 <= 0.3, "validated", others).tolist()


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({}, 121),
        ({"sweep.plane.axis[0].points": 4}, 44),  # so few are not batched
        ({"sweep.plane.method": "sample", "sweep.plane.samples": 200}, 200),
    ],
)
def test_each_point_has_its_true_verdict(study, changes, count):
    (found,) = flightval.run(study(SWEEP), set=changes).maps
    assert found.verdicts.tolist() == truth(found.points)
    assert len(np.unique(found.points, axis=0)) == count
    assert np.median(found.points, axis=0) == pytest.approx([1.25, 10], rel=0.05)
    assert {"validated", "not validated"} <= set(found.counts)
    (mark,) = found.marks
    assert (mark.label, mark.at, mark.verdict) == ("ground test: period", (1, 9.81), "validated")


def test_adaptive_finds_the_boundary_in_a_fifth_of_the_runs(study):
    """One boundary, from corner to corner."""
    changes = {"sweep.plane.method": "adaptive", "claim[0].tolerance": "1 s"}
    changes |= {"sweep.plane.axis[0].start": "1 m", "sweep.plane.axis[0].end": "4 m"}
    (found,) = flightval.run(study(SWEEP), set=changes).maps
    (grid,) = flightval.run(
        study(SWEEP.replace(" },", ", points = 65 },")),
        set=changes | {"sweep.plane.method": "grid"},
    ).maps
    assert found.verdicts.tolist() == grid.verdicts.tolist()
    assert min(grid.counts["validated"], grid.counts["not validated"]) > 1500
    assert found.computed.sum() <= grid.computed.sum() / 5


def test_one_costly_run_serves_every_claim_and_the_next_run(study, tmp_path):
    log = tmp_path / "runs.log"
    text = f'[system.tether]\nlength = "1 m"\n[step.top]\nuse = "slow"\nlog = \'{log}\'\n'
    for name, gravity in (("a", 9.81), ("b", 9.7)):
        text += f'[step.{name}]\nuse = "pendulum"\ngravity = "{gravity} m/s2"\n[[claim]]\n'
        text += f'name = "{name}"\nprediction = "{name}.period"\nreferent = "top.period"\n'
        text += 'tolerance = "5 %"\n'
    text += '[sweep.s]\nclaims = ["a", "b"]\n'
    text += 'axis = [{ key = "system.tether.length", start = "1 m", end = "8 m", points = 8 }]\n'
    for _ in range(2):
        a, b = flightval.run(study(text)).maps
        assert (a.counts["validated"], b.counts["validated"]) == (5, 5)
        assert len(log.read_text().splitlines()) == 8


def test_a_failing_point_marks_only_itself(cli, study, tmp_path):
    text = '[step.model]\nuse = "mesh"\nexact = "3 m"\nerror = "0 m"\n[[claim]]\nname = "c"\n'
    text += 'prediction = "model.total"\nreferent = "bench.total"\n[sweep.s]\nclaims = "c"\n'
    text += 'axis = [{ key = "step.model.order", values = [1, 2, 9999] }]\n'
    done = cli("run", study(text), "--out", tmp_path, "--json")
    assert (done.code, done.json["verdict"]) == (1, "validated")
    assert "at step.model.order = 9999" in done.err
    with (tmp_path / done.json["maps"][0]["file"]).open() as stream:
        verdicts = [row["verdict"] for row in csv.DictReader(stream)]
    assert verdicts == done.json["maps"][0]["verdicts"] == ["validated", "validated", "failed"]


@pytest.mark.parametrize(
    ("key", "value", "says"),
    [
        ("claims", "perod", "did you mean 'period'"),
        ("axis[0].key", "system.tether.lenght", "did you mean 'system.tether.length'"),
        ("axis[0].start", "1 kg", "axis"),
        ("axis[1].start", "-1 m/s2", "above 0"),
        ("axis[0].points", 10**7, "at most 2,000,000"),
        ("method", "list", "as many as the others"),
    ],
)
def test_mistakes(study, key, value, says):
    with pytest.raises(InputError, match=f"sweep.plane.*{says}"):
        flightval.run(study(SWEEP), set={f"sweep.plane.{key}": value})


def test_a_sigma_in_per_cent_follows_the_swept_value(study):
    """At 1.2 m, 1 % straddles the tolerance, and the 5 mm of the study's own length would not."""
    length = {"value": "0.5 m", "sigma": "1 %"}
    changes = {"system.tether.length": length, "claim[0].tolerance": "0.21 s"}
    changes["sweep.plane.axis"] = [{"key": "system.tether.length", "values": ["1.2 m"]}]
    (found,) = flightval.run(study(SWEEP), set=changes).maps
    alone = flightval.run(study(SWEEP), set=changes | {"system.tether.length.value": "1.2 m"})
    assert found.verdicts.tolist() == [alone.verdict] == ["inconclusive"]


CABLE = """
[step.cable]
use = "cable"
tension = "1 N"
[[claim]]
name = "length"
prediction = "cable.length"
referent = "bench.total"
[sweep.pull]
claims = "length"
axis = [{ key = "step.cable.tension", start = "-1 N", end = "3 N", points = 9 }]
"""


@pytest.mark.parametrize(("points", "slack"), [(9, 2), (129, 32)])
def test_problems_at_the_points_are_counted(study, points, slack):
    for _ in ("computed", "cached"):
        (problem,) = flightval.run(study(CABLE), set={"sweep.pull.axis[0].points": points}).problems
        assert (problem.where, problem.kind, problem.count) == ("sweep.pull", "slack", slack)
        assert f"of the {points} points" in problem.message
        assert "step.cable.tension = -1: it pushes" in problem.message


def test_no_cell_is_painted_over_what_was_never_run(study):
    from flightval.report.map_figures import map_figure

    lengths = {"key": "system.tether.length", "values": ["1 m", "2 m", "3 m", "20 m"]}
    (found,) = flightval.run(study(SWEEP), set={"sweep.plane.axis[0]": lengths}).maps
    (mesh,) = map_figure(found).axes[0].collections
    assert mesh.get_coordinates()[0, :, 0].tolist() == [0.5, 1.5, 2.5, 3.5, 19.5, 20.5]
    assert np.ma.getmaskarray(mesh.get_array())[0].tolist() == [False, False, False, True, False]
    assert mesh.get_array().compressed().tolist() == found.codes.reshape(4, -1).T.ravel().tolist()
