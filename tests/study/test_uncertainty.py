"""Budgets that a study puts together by itself, and how often its verdicts are right."""

import math

import numpy as np
import pytest
from scipy import stats

import flightval

CLAIM = """
[[claim]]
name = "length"
prediction = "model.total"
referent = "bench.total"
tolerance = "0.1 m"
"""
MESH = '[step.model]\nuse = "mesh"\nexact = "3 m"\nerror = "0.16 m"\n' + CLAIM


def share(results, kind):
    (found,) = (each for each in results.claims[0].items[0].budget if each.kind == kind)
    return found


def test_a_mesh_is_refined_unasked(study):
    results = flightval.run(study(MESH))
    numerical = share(results, "numerical")
    assert np.array(numerical.levels) == pytest.approx(
        np.array([[2, 0.04], [4, 0.01], [8, 0.0025]])
    )
    assert "order 2.00" in numerical.note
    assert numerical.value == pytest.approx(1.25 * 0.01 / 1.15)  # the true error is 0.01 m
    assert results.claims[0].verdict == "validated"


def test_a_result_that_does_not_converge_is_inconclusive_however_close(study):
    changes = {"step.model.order": -1, "step.model.error": "1 mm"}
    results = flightval.run(study(MESH), set=changes)
    (item,) = results.claims[0].items
    assert (item.verdict, item.error) == ("inconclusive", pytest.approx(0.004))
    assert "does not converge as step.model.elements is refined" in item.notes[0]
    unrefined = flightval.run(study(MESH), set=changes | {"uncertainty.refine": False})
    assert share(unrefined, "numerical").value is None


def test_a_range_counts_as_a_uniform_distribution(study):
    exact = {"value": "3 m", "range": ["2.97 m", "3.03 m"]}
    results = flightval.run(study(MESH), set={"step.model.exact": exact})
    assert share(results, "input").value == pytest.approx(0.03 / math.sqrt(3))


ISHIGAMI = f"""
[step.model]
use = "ishigami"
x = {{ value = [0, 0, 0], range = [{-math.pi}, {math.pi}] }}
{CLAIM}"""


def test_sampling_sees_what_two_runs_an_input_cannot(study):
    linear = flightval.run(study(ISHIGAMI))
    assert linear.claims[0].items[0].uncertainty < 1e-9  # the function is zero at all the ends
    sampled = flightval.run(study(ISHIGAMI), set={"uncertainty": {"inputs": "qmc"}}, cache=False)
    # The mean is 3.5 and the variance 13.845. The allowance is that of 128 random draws.
    assert share(sampled, "input").value == pytest.approx(math.hypot(3.5, 13.845**0.5), rel=0.12)
    assert sampled.provenance["seeds"] == {"claim 'length'": 0}


def test_sobol_indices_match_the_closed_form(study):
    how = {"uncertainty": {"inputs": "sobol", "samples": 256}}
    drivers = share(flightval.run(study(ISHIGAMI), set=how, cache=False), "input").drivers
    drivers = sorted(drivers, key=lambda each: each.source)
    for each, total in zip(drivers, (0.5576, 0.4424, 0.2437), strict=True):
        assert abs(each.total - total) < each.total_margin < 0.25


TRIALS = """
[step.model]
use = "mesh"
exact = {{ value = "3 m", sigma = "{input_m} m" }}
error = "{mesh_m} m"
[step.gauge]
use = "sum"
terms = {{ value = ["3 m"], sigma = "{data_m} m" }}
[[claim]]
name = "length"
kind = "comparison"
prediction = "model.total"
referent = "gauge.total"
tolerance = "0.1 m"
[sweep.trials]
claims = "length"
method = "list"
axis = [
  {{ key = "step.model.exact", values = {inputs} }},
  {{ key = "step.gauge.terms[0]", values = {data} }},
]
"""


@pytest.mark.parametrize(
    ("input_m", "data_m", "mesh_m"),
    [(0.012, 0.005, 0.0), (0.004, 0.008, -0.08), (0.004, 0.008, 0.08)],
)
def test_verdicts_are_right_as_often_as_they_claim(study, input_m, data_m, mesh_m):
    """A mesh error of half the random one is the worst case, whichever its sign."""
    count, random = 2000, np.random.default_rng(0)
    u = math.hypot(input_m, data_m, 1.25 / 1.15 * mesh_m / 16)
    true_error_m = np.repeat([0.1001, 0.1 - 4 * u], count)
    inputs, data = (
        str([f"{each:.9f} m" for each in mean + random.normal(0, sigma, 2 * count)])
        for mean, sigma in ((3 + true_error_m, input_m), (3, data_m))
    )
    path = study(
        TRIALS.format(input_m=input_m, data_m=data_m, mesh_m=mesh_m, inputs=inputs, data=data)
    )
    beyond, inside = (flightval.run(path).maps[0].verdicts == "validated").reshape(2, count)
    assert stats.binomtest(beyond.sum(), count, 0.025, alternative="greater").pvalue > 0.001
    assert inside.mean() >= 0.95
    assert mesh_m or beyond.any()  # nor is it more timid than it says


def test_competing_models_are_ranked_by_error_with_their_cost(study):
    text = ""
    for name, total in (("far", "3.5 m"), ("near", "3.01 m"), ("close", "2.98 m")):
        text += f'[step.{name}]\nuse = "sum"\nterms = {{ value = ["{total}"], sigma = "1 cm" }}\n'
        text += CLAIM.replace("length", name).replace("model.", f"{name}.")
    results = flightval.run(study(text))
    (ranking,) = results.rankings
    found = [(each.claim, round(each.error, 6), each.tied) for each in ranking.entries]
    assert found == [("near", 0.01, False), ("close", 0.02, True), ("far", 0.5, False)]
    assert ranking.items == tuple(item.label for item in results.claims[0].items)
    assert all(results.provenance["cost_s"][name] > 0 for name in ("far", "near", "close"))


def test_cases_share_what_they_do_not_set(study):
    text = '[system.tether]\nlength = "1 m"\n[case.long.tether]\nlength = "4 m"\n[case.same]\n'
    for name in ("long", "same"):
        text += f'[step.{name}]\nuse = "pendulum"\ncase = "{name}"\n'
    found = flightval.run(study(text), set={"system.tether.length": "0.25 m"}).values
    assert found["long"]["period"].value / found["same"]["period"].value == pytest.approx(4)
