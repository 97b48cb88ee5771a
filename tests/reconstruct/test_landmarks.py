import numpy as np
import pytest

from flightval import InputError
from flightval.core.clock import Window
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.landmarks import closest_approach, extremes, sample

TIME_S = np.linspace(0, 600, 6001)
DIP = Series(TIME_S, 100 + TIME_S * (TIME_S - 400) / 1e4, "m", name="run.distance")


def table(*labels):
    return Estimate(np.zeros(len(labels)), "m", axes=(Axis("", labels),), name="book.table")


def test_a_series_is_sampled_at_the_labels_of_a_table():
    found = sample(DIP, table("100 s", "5 min"))["values"]
    assert (found.labels, found.unit) == (("100 s", "5 min"), "m")
    assert found.value == pytest.approx([97, 97])
    with pytest.raises(InputError, match="no value at 1 h; it covers 0 s to 600 s"):
        sample(DIP, table("1 s", "1 h"))
    with pytest.raises(InputError, match=r"labels of book\.table must be times"):
        sample(DIP, table("5 kg"))


def test_the_extremes_of_a_parabola():
    found = {name: each.value for name, each in extremes(DIP, Window(0, 400)).items()}
    expected = {"lowest": 96, "highest": 100, "swing": 4, "mean": 100 - 8 / 3, "last": 100}
    assert found == pytest.approx(expected)


def test_the_closest_approach_of_a_parabola():
    found = [each.value for each in closest_approach(DIP, Window(100, 600)).values()]
    assert found == pytest.approx([1, 100, 200])
    with pytest.raises(InputError, match="lengthen the run"):
        closest_approach(DIP, Window(0, 300))


@pytest.mark.parametrize("landmarks", [extremes, closest_approach])
def test_the_order_of_the_rows_does_not_matter(landmarks):
    swapped = Series(np.roll(TIME_S, 1000), np.roll(DIP.values, 1000), "m")
    found, expected = (
        {name: each.value for name, each in landmarks(series).items()} for series in (swapped, DIP)
    )
    assert found == expected
