import numpy as np
import pandas as pd
import pytest

from flightval import Category, Estimate, InputError, Mode, Modes, Series
from flightval.core.clock import Clock
from flightval.core.lineage import Footprint
from flightval.core.values import Axis, Table


@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 3)])
@pytest.mark.parametrize("phase", [1, 1j])
def test_a_series_comes_back_whole_from_pandas(shape, phase):
    values = np.random.default_rng(0).normal(size=(5, *shape)) * phase
    values[2] = np.nan
    about = {"name": "b", "frame": "body", "clock": Clock("launch"), "origin": "simulated"}
    series = Series([0, 1, 2, 4, 9], values, "nT", sigma=0.5, **about)
    back = Series.from_pandas(series.to_pandas())
    for field in ("time_s", "values", "sigma"):
        np.testing.assert_array_equal(getattr(back, field), getattr(series, field), strict=True)
    assert {key: getattr(back, key) for key in about} == about
    assert back.unit == "nT"


def test_dates_become_seconds_with_the_leap_second_counted():
    index = pd.to_datetime(["2016-12-31 23:59:59", "2017-01-01 00:00:00"])
    series = Series.from_pandas(pd.DataFrame({"x": [1, 2], "y": [3, 4]}, index), unit="m")
    assert series.time_s.tolist() == [0, 2]
    assert series.clock.epoch.utc == "2016-12-31T23:59:59.000000Z"
    assert series.pick("y").values.tolist() == [3, 4]


def test_an_estimate_comes_back_whole_from_pandas():
    axes = Axis("case", ("a", "b")), Axis("spin", (1.0, 2.0), "Hz")
    estimate = Estimate([[1, 2], [3, 4]], "N", sigma=0.1, axes=axes, origin="model")
    frame = estimate.to_pandas()
    assert frame.loc["b, 1 Hz", "value"] == 3
    back = Estimate.from_pandas(frame)
    np.testing.assert_array_equal(back.value, estimate.value)
    assert (back.axes, back.unit, back.origin, back.sigma[1, 1]) == (axes, "N", "model", 0.1)
    assert Estimate.from_pandas(frame[::-1]).pick("b, 1 Hz").value == 3
    assert Estimate.from_pandas(Estimate(3, "m").to_pandas()).sigma is None


def test_modes_categories_and_tables_come_back_from_pandas():
    lines = Mode(1.0, 0.1, label="a", decay_per_s=0.2, shape=(1, 1j), flags=("weak",)), Mode(-2.0)
    back = Modes.from_pandas(Modes(lines, frame="body", signed=True).to_pandas())
    assert (back.modes, back.frame, back.signed) == (lines, "body", True)
    for outcome in ("stable", None):
        category = Category.from_pandas(Category(outcome, ("stable", "unstable")).to_pandas())
        assert (category.outcome, category.choices) == (outcome, ("stable", "unstable"))
    table = Table.from_pandas(Table({"event": ["cut"], "at": [623.0]}, {"at": "s"}).to_pandas())
    assert (table.columns["event"].tolist(), table.units) == (["cut"], {"at": "s"})


def test_damping_ratio_is_that_of_the_oscillator():
    natural, ratio = 7.0, 0.3
    mode = Mode(natural * np.sqrt(1 - ratio**2) / (2 * np.pi), decay_per_s=ratio * natural)
    assert mode.damping_ratio == pytest.approx(ratio)


def test_conversion_carries_the_covariance():
    series = Series([0], [[1.0, 2.0]], "km", covariance=[np.diag([4.0, 9.0])]).to("m")
    assert series.values.tolist() == [[1000, 2000]]
    assert series.sigma.tolist() == [[2000, 3000]]


def test_values_cannot_be_altered_but_the_callers_array_can():
    values = np.zeros(3)
    series = Series([0, 1, 2], values)
    with pytest.raises(ValueError, match="read-only"):
        series.values[0] = 1
    assert values.flags.writeable


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: Series([0, 1], [1, 2, 3]), "one time for each row"),
        (lambda: Series([0, np.nan], [1, 2]), "NaN"),
        (lambda: Series([0, 1], ["a", "b"]), "must be numbers"),
        (lambda: Series([0, 1], [1, 2]).between((5, 6)), "covers 0 s to 1 s"),
        (lambda: Estimate(1, sigma=-1), "not negative"),
        (lambda: Estimate(1, origin="flihgt"), "did you mean 'flight'"),
        (lambda: Modes((Mode(1, label="a"), Mode(2, label="a"))), "labels must differ"),
        (lambda: Category("fine", ("stable",)), "unknown outcome"),
    ],
)
def test_bad_values_are_refused(make, says):
    with pytest.raises(InputError, match=says):
        make()


@pytest.mark.parametrize(
    ("span_s", "shared"), [((5, 15), True), ((10, 20), False), ((10, 10), True), ((11, 12), False)]
)
def test_windows_that_only_touch_share_no_data(span_s, shared):
    assert (
        Footprint("f", "x", span_s=(0, 10)).overlaps(Footprint("f", "x", span_s=span_s)) is shared
    )


def test_windows_on_different_clocks_are_not_taken_as_disjoint():
    early = Footprint("f", "x", Clock("boot"), (0, 10))
    assert early.overlaps(Footprint("f", "x", Clock("launch"), (50, 60)))
    assert not early.overlaps(Footprint("f", "y", Clock("boot"), (0, 10)))
