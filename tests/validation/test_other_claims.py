import numpy as np
import pytest

from flightval import Category, Estimate, InputError, Series, Window
from flightval.core.clock import Clock, Instant
from flightval.core.values import Axis
from flightval.validation import categories, estimates, series
from flightval.validation.comparison import Pair, Scope, Tolerance
from flightval.validation.metrics import METRICS
from flightval.validation.uncertainty import Variation

TIME_S = np.linspace(0, 10, 1001)


def rms(prediction, referent, tolerance="1 m", **scope):
    return series.compare(Pair(prediction, referent), Scope(**scope), Tolerance.parse(tolerance))


def difference(prediction, referent, tolerance="5 %"):
    return estimates.compare(Pair(prediction, referent), Scope(), Tolerance.parse(tolerance)).items


def test_estimates_are_converted_to_the_referents_unit():
    (item,) = difference(Estimate(1.02, "km"), Estimate(1000, "m", sigma=5), "0.05 km")
    assert (item.error, item.tolerance, item.unit) == (pytest.approx(20), 50, "m")
    assert (item.uncertainty, item.verdict) == (5, "validated")


def test_labelled_estimates_are_matched_by_label():
    prediction = Estimate([2, 1], axes=(Axis("case", ("b", "a")),))
    referent = Estimate([1, 2], axes=(Axis("case", ("a", "b")),))
    assert [item.error for item in difference(prediction, referent)] == [0, 0]


def test_missing_numbers_never_pass():
    found = difference(Estimate([np.nan, 1]), Estimate([1, np.nan]))
    assert [item.verdict for item in found] == ["failed", "no evidence"]


@pytest.mark.parametrize(
    ("prediction", "referent", "says"),
    [
        (Estimate(1, "kg"), Estimate(1, "m"), "cannot be converted"),
        (Estimate([1, 2]), Estimate([1, 2, 3]), "shape"),
        (Estimate(0.0), Estimate(0.0), "referent of zero"),
    ],
)
def test_estimates_that_cannot_be_compared(prediction, referent, says):
    with pytest.raises(InputError, match=says):
        difference(prediction, referent)


def test_rms_of_a_sine_and_of_a_vector():
    flat = Series(TIME_S, 0 * TIME_S, "m")
    (item,) = rms(Series(TIME_S, 300 * np.sin(2 * np.pi * TIME_S), "cm"), flat).items
    assert (item.error, item.verdict) == (pytest.approx(3 / 2**0.5, rel=1e-3), "not validated")
    offset = Series(TIME_S, np.tile([3.0, 4.0, 12.0], (1001, 1)), "m")
    assert rms(offset, Series(TIME_S, np.zeros((1001, 3)), "m")).items[0].error == pytest.approx(13)


def test_components_are_matched_by_name():
    values = np.column_stack([TIME_S, -TIME_S])
    swapped = Series(TIME_S, values[:, ::-1], "m", components=("y", "x"))
    assert rms(swapped, Series(TIME_S, values, "m", components=("x", "y"))).items[0].error == 0


def test_only_the_common_span_is_scored_and_the_rest_is_counted():
    measured = TIME_S.copy()
    measured[300] = np.nan
    found = rms(Series([2, 4, 6], [2, 4, 6], "m"), Series(TIME_S, measured, "m"))
    assert found.span_s == (2, 6)
    assert found.items[0].error == pytest.approx(0, abs=1e-12)
    assert {each.kind: each.count for each in found.problems} == {"missing": 1, "not covered": 600}


def test_no_overlap_is_an_error():
    with pytest.raises(InputError, match="no value at any"):
        rms(Series([20, 21], [0, 0], "m"), Series(TIME_S, TIME_S, "m"))


def test_dated_clocks_are_aligned():
    early, late = (Clock(epoch=Instant.from_utc(f"2022-01-12T00:00:0{s}")) for s in (0, 3))
    prediction = Series(TIME_S, TIME_S + 3, "m", clock=late)
    found = rms(prediction, Series(TIME_S, TIME_S, "m", clock=early), window=Window(0, 8))
    assert (found.span_s, found.items[0].error) == ((3, 8), pytest.approx(0, abs=1e-12))


def test_noise_as_large_as_the_tolerance_leaves_a_series_inconclusive():
    (item,) = rms(Series(TIME_S, TIME_S, "m"), Series(TIME_S, TIME_S, "m", sigma=0.6)).items
    assert (item.verdict, item.interval) == ("inconclusive", pytest.approx((0, 1.2)))


def test_a_relative_tolerance_on_a_large_offset_is_pointed_out():
    measured = Series(TIME_S, 100 + np.sin(TIME_S), "m")
    (item,) = rms(Series(TIME_S, 100 + 0 * TIME_S, "m"), measured, "5 %").items
    assert "constant offset" in item.notes[-1]


@pytest.mark.parametrize(
    ("predicted", "varied", "verdict"),
    [
        ("stable", "stable", "validated"),
        ("unstable", "unstable", "not validated"),
        (None, None, "inconclusive"),
        ("stable", "unstable", "inconclusive"),
    ],
)
def test_categories(predicted, varied, verdict):
    def pair(outcome):
        return Pair(*(Category(each, ("stable", "unstable")) for each in (outcome, "stable")))

    variation = Variation("spin", (pair(predicted), pair(varied)))
    (item,) = categories.compare(pair(predicted), Scope(), None, [variation]).items
    assert (item.verdict, item.predicted, item.referent) == (verdict, predicted, "stable")


@pytest.mark.parametrize("side", [0, 1])
def test_one_missing_sigma_does_not_take_the_others_with_it(side):
    sides = [Series(TIME_S, TIME_S, "m")] * 2
    sides[side] = Series(TIME_S, TIME_S, "m", sigma=np.where(TIME_S == 5, np.nan, 0.6))
    found = rms(*sides)
    (item,), (problem,) = found.items, found.problems
    assert (item.verdict, item.uncertainty) == ("inconclusive", pytest.approx(0.6))
    assert (problem.kind, problem.count) == ("missing sigma", 1)


@pytest.mark.parametrize(
    ("metric", "tolerance"), [("rms", "1 m"), ("theil", 0.1), ("horizon", "1 m")]
)
def test_a_series_with_an_unbounded_sigma_is_never_validated(metric, tolerance):
    prediction = Series([-1, 5.001, 11], [-1, 5.001, 11], "m", sigma=np.inf)
    pair = Pair(prediction, Series(TIME_S, TIME_S, "m"))
    (item,) = METRICS[metric].compare(pair, Scope(), Tolerance.parse(tolerance)).items
    assert item.verdict == "inconclusive"


def test_a_label_that_occurs_twice_takes_no_wrong_partner():
    def passes(values, *labels):
        return Estimate(values, axes=(Axis("pass", labels),))

    twice = passes([1, 2], "14:13", "14:13")
    assert [item.error for item in difference(twice, twice)] == [0, 0]
    with pytest.raises(InputError, match="more than one"):
        difference(twice, passes([1], "14:13"))


def test_a_picked_element_keeps_its_distribution():
    draws = np.tile([[-1.0, 0.0], [1.0, 0.0]], (200, 1))
    pair = Pair(Estimate([0, 0], samples=draws).pick("0"), Estimate(draws[:, 0]))
    assert METRICS["area"].compare(pair, Scope(), Tolerance.parse(0.1)).items[0].error == 0
