import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval.validation.hierarchy import Leaf, grow
from flightval.validation.verdicts import Share, judge, scored, worst


@pytest.mark.parametrize(
    ("error", "uncertainty", "verdict"),
    [
        (1, 1, "validated"),
        (-3, 1, "validated"),
        (3.1, 1, "inconclusive"),
        (0, 2.6, "inconclusive"),
        (-7, 1, "inconclusive"),
        (-7.1, 1, "not validated"),
        (4.9, None, "validated"),
        (5.1, None, "not validated"),
    ],
)
def test_rules(error, uncertainty, verdict):
    assert judge(error, uncertainty, 5) == verdict


@given(st.floats(-10, 10), st.floats(0, 5), st.floats(0, 5), st.floats(0.01, 10))
def test_more_uncertainty_can_only_make_a_verdict_inconclusive(error, u, more, tolerance):
    assert judge(error, u + more, tolerance) in (judge(error, u, tolerance), "inconclusive")


def test_shares_add_in_squares_and_the_largest_is_named():
    shares = (
        Share("numerical", "the mesh", 0.3),
        Share("input", "the stiffness", 1.2),
        Share("referent", "the referent", 0.4),
        Share("prediction", "the prediction", None),
    )
    item = scored("x", 2.0, 3.0, "N", shares)
    assert item.uncertainty == pytest.approx(1.3)
    assert item.interval == pytest.approx((-0.6, 4.6))
    assert "the stiffness dominates" in item.notes[0]
    assert "under 0.5 N" in item.notes[0]
    assert scored("x", 2.0, 3.0, "N", shares, one_sided=True).interval[0] == 0


def test_an_uncertainty_that_was_not_estimated_is_not_zero():
    item = scored("x", 1.0, 3.0, "N", (Share("referent", "the referent", None),))
    assert (item.uncertainty, item.interval) == (None, None)
    assert "No uncertainty was estimated" in item.notes[0]


def test_an_uncertainty_that_could_not_be_found_is_inconclusive():
    assert scored("x", 0.0, 3.0, "N", (Share("input", "EA", math.inf),)).verdict == "inconclusive"


def test_fitted_data_can_refute_but_not_validate():
    shares = (Share("referent", "the referent", 1.0),)
    found = [scored("x", error, 5.0, "", shares).calibrated_if(True) for error in (0, 5, 9)]
    assert [(item.verdict, item.uncalibrated_verdict) for item in found] == [
        ("calibrated", "validated"),
        ("calibrated", "inconclusive"),
        ("not validated", None),
    ]


def test_order_of_verdicts():
    order = ["failed", "not validated", "inconclusive", "no evidence", "calibrated", "validated"]
    assert [worst(reversed(order[start:])) for start in range(6)] == order


def test_each_model_has_its_own_tree_of_worst_required_claims():
    crude, fine = grow(
        [
            Leaf("a", ("crude", "Tether"), "not validated", ("not validated",), True, "flight"),
            Leaf(
                "b",
                ("fine", "Tether", "Stretch"),
                "validated",
                ("validated",) * 2,
                True,
                "other model",
            ),
            Leaf("c", ("fine", "Tether"), "calibrated", ("calibrated",), True, "ground test"),
            Leaf("d", ("fine", "Booms"), "failed", (), False, None),
        ]
    )
    assert (crude.verdict, fine.verdict) == ("not validated", "calibrated")
    assert fine.counts == {"validated": 2, "calibrated": 1, "failed": 1}
    assert fine.best_evidence == "ground test"
    tether, booms = fine.children
    assert (tether.claims, tether.children[0].verdict) == (("c",), "validated")
    assert booms.verdict == "failed"


def test_a_fit_does_not_hide_a_result_that_did_not_converge():
    item = scored("x", 50.0, 10.0, "s", (Share("numerical", "mesh", float("inf"), "why"),))
    assert item.calibrated_if(True).verdict == "inconclusive"
