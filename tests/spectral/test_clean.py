"""Short and clean records, in which the only floor is the lines' own leakage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import find_modes


@given(
    size=st.sampled_from([60, 200, 801, 3000]),
    cycles=st.integers(4, 50).map(lambda halves: halves / 2) | st.floats(2, 25),
    phase=st.sampled_from([0, np.pi / 2]) | st.floats(0, 6),
    noise=st.sampled_from([0, 1e-9, 1e-6, 1e-2]),
)
def test_one_sine_is_one_mode(size, cycles, phase, noise):
    time_s = np.linspace(12, 13, size)
    values = np.sin(2 * np.pi * cycles * time_s + phase)
    (mode,) = find_modes(time_s, values + np.random.default_rng(0).normal(0, noise, size)).modes
    assert abs(mode.frequency_hz - cycles) < 5 * mode.frequency_sigma_hz < 0.02
    assert "forced" not in mode.flags


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("cycles", [(3, 5), (2.5, 4.2, 7), tuple(np.arange(1, 9) * 3.1)])
def test_several_slow_lines_do_not_hide_each_other(cycles, noise):
    time_s, rng = np.linspace(0, 1, 400), np.random.default_rng(1)
    values = sum(np.cos(2 * np.pi * each * time_s + rng.uniform(0, 6)) for each in cycles)
    found = find_modes(time_s, values + rng.normal(0, noise, time_s.size)).modes
    assert sorted(mode.frequency_hz for mode in found) == pytest.approx(cycles, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_slow_lines_survive_smooth_noise_in_two_channels(seed):
    time_s, rng = np.arange(580) / 10, np.random.default_rng(seed)
    waves = np.exp(2j * np.pi * np.outer(time_s, [0.031, -0.093]) + 1j * rng.uniform(0, 6, 2))
    whirl = waves @ [1, 0.45] * (1 + time_s / 600)
    wander = 1e-3 * rng.normal(size=(580, 2)).cumsum(axis=0)
    found = find_modes(time_s, np.column_stack([whirl.real, whirl.imag]) + wander, strongest=2)
    assert [mode.frequency_hz for mode in found.modes] == pytest.approx([0.031, 0.093], abs=1e-3)
