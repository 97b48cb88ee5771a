import numpy as np
import pytest
from scipy import stats

from flightval import InputError
from flightval.core.values import Series
from flightval.reconstruct.trend import trend

TIME_S = np.arange(800.0)


@pytest.mark.parametrize(("rate_per_s", "outcome"), [(-2e-4, "decays"), (3e-3, "grows")])
def test_a_slow_change_shows_under_a_larger_ripple(rate_per_s, outcome):
    found = trend(Series(TIME_S, np.exp(rate_per_s * TIME_S) * (1 + 0.3 * np.sin(TIME_S / 5))))
    assert found["trend"].outcome == outcome
    assert found["rate"].value == pytest.approx(rate_per_s, abs=3e-5)


def test_noise_passes_for_a_trend_once_in_twenty():
    levels = np.random.default_rng(0).normal(1, 0.1, (600, TIME_S.size))
    decided = sum(trend(Series(TIME_S, each))["trend"].outcome is not None for each in levels)
    assert stats.binomtest(decided, 600, 0.05).pvalue > 1e-3


def test_a_constant_is_undecided_and_a_swing_is_refused():
    assert trend(Series(TIME_S, np.full(800, 0.3)))["trend"].outcome is None
    with pytest.raises(InputError, match="use the step 'growth'"):
        trend(Series(TIME_S, np.sin(TIME_S)))
