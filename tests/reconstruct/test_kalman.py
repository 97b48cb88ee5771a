from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval.reconstruct.kalman import Linear, solve
from tests.reconstruct.plain_filter import plain_smooth


def drawn(size, seed, steps=12, rows=40, parameters=4):
    rng = np.random.default_rng(seed)
    problem = Linear(
        rng.uniform(0.2, 1, steps),
        rng.normal(np.eye(size), 0.2, (steps, size, size)),
        rng.normal(size=(steps, size)),
        np.sort(rng.integers(steps + 1, size=rows)),
        rng.normal(size=(rows, size)),
        rng.normal(size=(rows, parameters)),
        rng.normal(size=rows),
        rng.normal(size=size + parameters),
        rng.uniform(0.5, 3, size + parameters),
        rng.normal(size=(steps, size, 2)),
    )
    return problem, rng.uniform(0.1, 1, rows), rng.uniform(0.1, 1, (steps, size // 2))


@settings(max_examples=20)
@given(size=st.sampled_from([2, 6]), seed=st.integers(0, 999))
def test_it_is_the_textbook_smoother(size, seed):
    found, (means, spreads, likelihood) = (f(*drawn(size, seed)) for f in (solve, plain_smooth))
    assert found.states == pytest.approx(means[:, :size], abs=1e-7)
    assert found.covariance == pytest.approx(spreads[:, :size, :size], abs=1e-7)
    assert found.parameters == pytest.approx(means[0, size:], abs=1e-7)
    assert found.parameter_covariance == pytest.approx(spreads[0, size:, size:], abs=1e-7)
    assert found.log_likelihood == pytest.approx(likelihood)


def test_used_less_expected_is_the_slope_of_the_likelihood():
    problem, variance, strength = drawn(6, 0)
    found, more = solve(problem, variance, strength), strength.copy()
    more[3, 1] *= 1 + 1e-6
    slope = (plain_smooth(problem, variance, more)[2] - found.log_likelihood) / 1e-6
    assert (found.used - found.expected)[3, 1] / 2 == pytest.approx(slope, rel=1e-3)


def test_the_surprise_is_what_the_other_measurements_leave():
    problem, variance, strength = drawn(6, 1)
    found = solve(problem, variance, strength)
    means = plain_smooth(problem, np.where(np.arange(40) == 7, 1e14, variance), strength)[0]
    seen = np.append(problem.by_state[7], problem.by_parameter[7]) @ means[problem.node[7]]
    assert found.surprise[7] / found.precision[7] == pytest.approx(problem.residual[7] - seen)
    known = replace(problem, prior_sigma=problem.prior_sigma * 1e-6)
    assert found.own_covariance == pytest.approx(
        solve(known, variance, strength).covariance, abs=1e-8
    )
