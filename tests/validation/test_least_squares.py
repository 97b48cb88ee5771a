import numpy as np
import pytest
from scipy import optimize, signal, stats

from flightval import InputError
from flightval.validation.comparison import Residuals
from flightval.validation.least_squares import Unknown, solve

TIME_S = np.linspace(0, 4, 400)


def fit(model, measured, *unknowns, sigma=None, ordered=False):
    sigma = None if sigma is None else np.full((measured.size, 1), sigma)
    return solve(lambda p: Residuals((model(*p) - measured)[:, None], sigma, (), ordered), unknowns)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_agrees_with_scipy_in_any_unit(scale):
    def decay(time_s, height, rate):
        return height * np.exp(-rate * time_s)

    measured = decay(TIME_S, 3, 0.7) + np.random.default_rng(0).normal(0, 0.05, 400)
    values, covariance = optimize.curve_fit(decay, TIME_S, measured)
    start = Unknown("height", scale, scale), Unknown("rate", 0.1, 0.1)
    found = fit(lambda *p: decay(TIME_S, *p), measured * scale, *start)
    sigmas = np.sqrt(np.diag(covariance))
    assert found.values / [scale, 1] == pytest.approx(values, rel=1e-6)
    assert np.array(found.sigmas) / [scale, 1] == pytest.approx(sigmas, rel=1e-4)
    assert found.correlation[0, 1] == pytest.approx(covariance[0, 1] / sigmas.prod(), rel=1e-4)


@pytest.mark.parametrize("pole", [0.0, 0.8])
def test_intervals_cover_the_truth_in_white_and_in_red_noise(pole):
    rng, trials, covered = np.random.default_rng(1), 300, 0
    for _ in range(trials):
        noise = signal.lfilter([1], [1, -pole], rng.normal(size=500))[100:]
        found = fit(lambda a: a * TIME_S, 2 * TIME_S + noise, Unknown("a", 1, 1), ordered=True)
        covered += abs(found.values[0] - 2) < 1.96 * found.sigmas[0]
    assert stats.binomtest(int(covered), trials, 0.95).pvalue > 0.001


def test_stated_sigmas_are_a_floor_and_a_poor_fit_widens_them():
    start = Unknown("a", 1, 1)
    exact = fit(lambda a: np.full(4, a), np.full(4, 3.0), start, sigma=0.2)
    assert exact.sigmas == pytest.approx([0.1])
    poor = fit(lambda a: np.full(4, a), np.array([0.0, 2, 4, 6]), start, sigma=0.2)
    assert poor.sigmas == pytest.approx([stats.sem([0, 2, 4, 6])])
    assert [problem.kind for problem in poor.problems] == ["poor fit"]


def test_a_fit_with_nothing_to_spare_has_no_sigma():
    assert fit(lambda a: np.array([a]), np.array([3.0]), Unknown("a", 1, 1)).sigmas == [None]


def test_a_limit_is_kept_and_reported():
    found = fit(lambda a: a * TIME_S, -TIME_S, Unknown("a", 1, 1, low=0))
    assert found.values == pytest.approx([0], abs=1e-6)
    assert "at a limit" in [problem.kind for problem in found.problems]


@pytest.mark.parametrize(
    ("model", "unbounded", "says"),
    [
        (lambda a, b: (a + b) * TIME_S, [True, True], "cannot tell a and b apart"),
        (lambda a, b: a * TIME_S, [False, True], "cannot fix b"),
    ],
)
def test_parameters_that_the_data_leave_free_are_named(model, unbounded, says):
    found = fit(model, 5 * TIME_S, Unknown("a", 1, 1), Unknown("b", 2, 2))
    assert [sigma == np.inf for sigma in found.sigmas] == unbounded
    assert says in found.problems[-1].message


def test_fewer_data_than_parameters_are_refused():
    with pytest.raises(InputError, match="1 data cannot fix 2"):
        fit(lambda a, b: np.array([a]), TIME_S[:1], Unknown("a", 1, 1), Unknown("b", 2, 2))
