import numpy as np
import pytest

from flightval.core.values import Series
from flightval.spectral.growth import growth


def test_growth_that_ends_early_shows_only_against_the_start():
    time_s = np.linspace(0, 100, 2001)
    series = Series(time_s, np.minimum(np.exp(time_s / 2), 5) * np.cos(np.pi * time_s), "deg")
    assert growth(series)["stability"].outcome == "stable"
    found = growth(series, against="start")
    assert found["stability"].outcome == "unstable"
    assert found["factor"].value == pytest.approx(5)
