"""What a run makes of fits, origins and uncertain inputs."""

import math

import numpy as np
import pytest

import flightval
from tests.conftest import QUICK


def claim(name, prediction, referent, more=""):
    sides = f'prediction = "{prediction}"\nreferent = "{referent}"'
    return f'[[claim]]\nname = "{name}"\n{sides}\n{more}\n'


def verdicts(results):
    return {each.name: each.verdict for each in results.claims}


RAMP = '[step.ramp]\nuse = "line"\nat = "climb.z"\noffset = "5 m"\nspeed = "2 m/s"\n'
FIT = """[fit.early]
vary = ["step.ramp.offset", "step.ramp.speed"]
prediction = "ramp.height"
referent = "climb.z"
window = ["0 s", "10 s"]
"""
WINDOWS = "".join(
    claim(name, "ramp.height", referent, f'tolerance = "1 m"\nwindow = ["{a} s", "{b} s"]')
    for name, referent, a, b in [
        ("same", "climb.z", 0, 10),
        ("overlapping", "climb.z", 9, 20),
        ("later", "climb.z", 10, 20),
        ("other channel", "climb.other", 0, 10),
    ]
)
TRACKED = {
    "same": "calibrated",
    "overlapping": "calibrated",
    "later": "validated",
    "other channel": "validated",
}


def test_a_fit_is_tracked_by_window_and_channel(study, tmp_path):
    start = {"step.ramp.offset": "0 m", "step.ramp.speed": "30 km/h"}
    results = flightval.run(study(RAMP + FIT + WINDOWS), set=start)
    assert verdicts(results) == TRACKED
    time_s, z, _ = np.loadtxt(tmp_path / "climb.csv", delimiter=",", skiprows=1)[:101].T
    fitted = [results.values["early"][f"step.ramp.{key}"].value for key in ("speed", "offset")]
    assert fitted == pytest.approx(np.polyfit(time_s, z, 1), rel=1e-8)
    assert results.values["ramp"]["height"].origin == "model"


def test_a_fit_made_elsewhere_is_tracked_once_declared(study):
    assert set(verdicts(flightval.run(study(RAMP + WINDOWS))).values()) == {"validated"}
    declared = 'fitted_to = { data = "climb.z", window = ["0 s", "10 s"] }\n'
    assert verdicts(flightval.run(study(RAMP + declared + WINDOWS))) == TRACKED


def test_a_second_name_for_the_same_file_hides_no_fit(study):
    again = '[data.again]\nfile = "climb.csv"\n' + claim("c", "ramp.height", "again.z")
    assert verdicts(flightval.run(study(RAMP + FIT + again))) == {"c": "calibrated"}


def test_a_measured_value_used_as_a_parameter_is_tracked(study):
    level = '[step.level]\nuse = "mean"\nseries = "climb.z"\nwindow = ["0 s", "10 s"]\n'
    changes = {"step.ramp.offset": "level.mean", "step.ramp.lift": "-10 m"}
    changes |= {f"claim[{i}].tolerance": "5 m" for i in range(4)}
    assert verdicts(flightval.run(study(RAMP + level + WINDOWS), set=changes)) == TRACKED


def test_stiffness_fitted_to_two_lines_leaves_the_others_independent():
    fit = {"vary": "system.tether.stiffness", "only": ["wave 1", "wave 2"]}
    fit |= {"prediction": "rod.modes", "referent": "flight.axial"}
    changes = {"fit.ea": fit, "system.tether.stiffness": "20 kN", "claim[2].tolerance": "10 %"}
    results = flightval.run(QUICK, set=changes)
    stiffness = results.values["ea"]["system.tether.stiffness"]
    first_hz = (0.739 + 2 * 1.49) / 5
    assert stiffness.value == pytest.approx(0.003 * (2 * 1174 * first_hz) ** 2, rel=1e-7)
    assert stiffness.sigma / stiffness.value == pytest.approx(
        2 * 0.009 / 5**0.5 / first_hz, rel=1e-4
    )
    items = results.claims[2].items
    assert [item.verdict for item in items[1:]] == ["calibrated", "calibrated", "validated"]
    # The length is uncertain too, but the fit is made again and takes that up.
    shares = {share.source: share.value for share in items[3].budget}
    assert shares["fit.ea"] == pytest.approx(3 * 0.009 / 5**0.5, rel=1e-3)
    assert shares["flight.tether_length"] < 1e-7


def test_replacing_a_fitted_figure_does_not_make_its_data_independent():
    results = flightval.run(QUICK, set={"system.tether.stiffness": "9100 N"})
    assert [item.verdict for item in results.claims[2].items[:3]] == ["calibrated"] * 3


SWING = (
    '[system.tether]\nlength = { value = "1 m", sigma = "1 %" }\n[step.swing]\nuse = "pendulum"\n'
)


def test_an_inputs_sigma_reaches_the_claim(study):
    path = study(SWING + claim("c", "swing.period", "bench.period", 'tolerance = "0.5 %"'))
    (result,) = flightval.run(path).claims
    period_s = math.tau / math.sqrt(9.81)
    assert result.items[0].uncertainty == pytest.approx(math.hypot(0.002, period_s / 200), rel=1e-3)
    assert (result.verdict, result.evidence) == ("inconclusive", "ground test")
    assert "system.tether.length dominates" in result.items[0].notes[0]
    sharper = flightval.run(path, set={"system.tether.length.sigma": "0.1 mm"})
    assert sharper.verdict == "validated"


def test_an_input_that_both_sides_share_cancels(study):
    other = '[step.other]\nuse = "pendulum"\ngravity = "9.81 m/s2"\n'
    (result,) = flightval.run(
        study(SWING + other + claim("c", "swing.period", "other.period"))
    ).claims
    assert (result.items[0].uncertainty, result.rank) == (0, "other model")
    assert result.inputs_without_sigma == ("step.swing.gravity", "step.other.gravity")


def test_a_sigma_that_leaves_the_range_on_one_side_still_counts(study):
    path = study(SWING + claim("c", "swing.period", "bench.period"))
    results = flightval.run(path, set={"system.tether.length.sigma": "0.6 m"})
    assert (results.verdict, results.failures) == ("inconclusive", ())


@pytest.mark.parametrize(
    ("terms", "uncertainty"),
    [
        ('{ value = ["5 m", "2 m"], sigma = ["3 cm", "4 cm"] }', 0.05),
        ('["level.mean", "level.mean"]', 0),
    ],
)
def test_independent_inputs_add_in_squares_and_equal_ones_move_together(study, terms, uncertainty):
    steps = '[step.level]\nuse = "mean"\nseries = "climb.z"\n'
    steps += f'[step.gap]\nuse = "sum"\nterms = {terms}\nsign = [1, -1]\n'
    (result,) = flightval.run(study(steps + claim("c", "gap.total", "bench.total"))).claims
    assert result.items[0].uncertainty == pytest.approx(uncertainty, abs=1e-12)


def test_the_correlation_of_fitted_parameters_is_kept(study):
    """At the middle of its window, a fitted line is as sure as the mean of the data."""
    middle = '[step.middle]\nuse = "mean"\nseries = "ramp.height"\nwindow = ["0 s", "10 s"]\n'
    results = flightval.run(study(RAMP + FIT + middle + claim("c", "middle.mean", "bench.total")))
    shares = {share.source: share.value for share in results.claims[0].items[0].budget}
    offset = results.values["early"]["step.ramp.offset"]
    time_s = np.arange(101) / 10
    assert shares["fit.early"] == pytest.approx(
        offset.sigma * time_s.std() / np.sqrt((time_s**2).mean())
    )


@pytest.mark.parametrize(("sigma", "verdict"), [("0.1 N", "validated"), ("1 N", "inconclusive")])
def test_a_category_must_hold_across_the_uncertainty(study, sigma, verdict):
    column = f'[step.column]\nuse = "buckling"\nload = {{ value = "9 N", sigma = "{sigma}" }}\n'
    assert (
        flightval.run(study(column + claim("c", "column.state", "bench.state"))).verdict == verdict
    )


def test_simulated_data_stay_simulated_and_validate_nothing(study):
    steps = RAMP + '[step.sensor]\nuse = "noisy"\ntruth = "ramp.height"\nseed = 3\n'
    steps += '[step.level]\nuse = "mean"\nseries = "sensor.reading"\n'
    path = study(steps + claim("c", "ramp.height", "sensor.reading"))
    with pytest.raises(flightval.InputError, match='set kind = "verification"'):
        flightval.run(path)
    results = flightval.run(path, set={"claim.c.kind": "verification"})
    assert results.values["level"]["mean"].origin == "simulated"
    assert (results.claims[0].verdict, results.claims[0].evidence) == ("validated", "simulated")
    assert (results.trees, len(results.agreement)) == ((), 1)
    assert results.provenance["seeds"] == {"sensor": 3}


def test_what_is_untested_holds_its_model_back(study):
    untested = '[[claim]]\nname = "Damping"\nmodel = "swing"\nuntested = "No long record."\n'
    (tree,) = flightval.run(
        study(SWING + claim("c", "swing.period", "bench.period") + untested)
    ).trees
    assert (tree.verdict, tree.counts) == ("no evidence", {"validated": 1, "no evidence": 1})


def test_unused_keys_and_assumed_origins_are_reported(study):
    path = study(SWING + '[data.bare]\nfile = "climb.csv"\n')
    problems = flightval.run(path, set={"system.tether.tension": "2 N"}).problems
    assert {(each.where, each.kind) for each in problems} == {
        ("study", "unused"),
        ("data.bare", "origin assumed"),
    }


def test_a_fit_is_tracked_whichever_side_the_data_are_on(study):
    swapped = FIT.replace('"ramp.height"', "DATA").replace('"climb.z"', '"ramp.height"')
    results = flightval.run(study(RAMP + swapped.replace("DATA", '"climb.z"') + WINDOWS))
    assert verdicts(results) == TRACKED


def test_trust_is_not_promised_for_what_the_prediction_never_reached(cli, study, tmp_path):
    """The model breaks down after 5 s of the 20 that the claim is about."""
    rows = (f"{t},{5 + 2 * t if t <= 5 else math.nan}\n" for t in range(21))
    (tmp_path / "model.csv").write_text("time (s),z (m)\n" + "".join(rows))
    model = '[data.model]\nfile = "model.csv"\norigin = "model"\n'
    done = cli("run", study(model + claim("c", "model.z", "climb.z")), "--out", tmp_path)
    assert "for: c (only 51 of 201 samples, from 0 to 5 s), to 10 %" in done.out


def test_a_simulated_file_cannot_be_declared_flight_data(study, write):
    write('title = "A simulator"\norigin = "simulated"', "own.toml")
    with pytest.raises(flightval.InputError, match=r"data\.climb: origin: .* says 'simulated'"):
        flightval.run(study(SWING), set={"data.climb.profile": "own.toml"})
