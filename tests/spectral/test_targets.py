"""The finder against the Cramér-Rao bound. The benchmark runs the same cases at 500 trials."""

import numpy as np
import pytest

from tests.spectral.cases import (
    CASES,
    draw,
    score,
    share_with_a_mode,
    share_with_the_right_drift,
)


def assert_at_the_bound(case, trials, size=2000):
    """The targets, with three standard errors of allowance for so few trials."""
    result = score(case, range(trials), size)
    assert result.ratio <= 1.10 + 3 / np.sqrt(2 * result.matched)
    assert result.missed <= 0.005 + 3 * np.sqrt(0.005 / result.matched)
    false = 0.06 if case.pole else 0.02
    assert result.false <= false + 3 * np.sqrt(false / trials)
    allowance = 3 * np.sqrt(0.05 * 0.95 / result.matched)
    assert 0.92 - allowance <= result.coverage <= 0.97 + allowance


def test_the_cases_are_drawn_as_specified():
    trial = draw(CASES[0], 0)
    assert trial.y[:3] == pytest.approx([0.01864815, 0.73259712, 0.44118891])
    assert trial.bounds() == pytest.approx([1.46e-6, 3.48e-6, 7.76e-6], rel=0.02)


@pytest.mark.parametrize("case", CASES[:5], ids=lambda case: case.name)
def test_frequencies_reach_the_bound_with_honest_intervals(case):
    assert_at_the_bound(case, 60)


@pytest.mark.parametrize("case", CASES[:5], ids=lambda case: case.name)
def test_so_do_other_frequencies_rates_scales_and_counts(case):
    assert_at_the_bound(case, 25, size=None)


def test_noise_alone_seldom_gives_a_mode():
    assert share_with_a_mode(CASES[5], range(300)) <= 0.01 + 3 * np.sqrt(0.01 / 300)


def test_a_drifting_line_is_one_mode_with_its_rate():
    assert share_with_the_right_drift(CASES[6], range(60)) >= 0.95 - 3 * np.sqrt(0.05 / 60)
