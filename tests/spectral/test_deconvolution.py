"""Deconvolution on records as short as those of the OEDIPUS-C force sensor: 58 s at 2 Hz."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval import InputError, find_modes
from flightval.spectral.deconvolution import deconvolve, peaks

TIME_S = np.arange(116) / 2


def found_hz(values):
    modes = find_modes(TIME_S, values, method="deconvolution").modes
    return np.sort([mode.frequency_hz for mode in modes])


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(12, 200), st.floats(-6, 6))
def test_the_spectrum_is_not_negative_and_keeps_the_mean_square(seed, size, log_scale):
    values = 10**log_scale * np.random.default_rng(seed).normal(size=size).cumsum()
    spectrum, steps = deconvolve(values[None]), np.arange(size)
    assert spectrum.min() >= 0
    level = values - np.polyval(np.polyfit(steps, values, 1), steps)
    assert spectrum.sum() == pytest.approx(np.mean(level**2), rel=1e-9)


def test_a_cosine_is_one_peak_of_its_amplitude():
    cycles, amplitudes = peaks(deconvolve(np.cos(2 * np.pi * 0.2 * TIME_S)[None]), signed=False)
    assert 2 * cycles == pytest.approx([0.2], abs=0.002)
    assert amplitudes == pytest.approx([1], rel=0.02)


@pytest.mark.parametrize("phase_deg", [0, 90, 180])
def test_lines_two_thirds_of_a_bin_apart_are_two_at_any_phase(phase_deg):
    since_s = TIME_S - TIME_S.mean()
    values = np.cos(2 * np.pi * 0.084 * since_s)
    values += np.cos(2 * np.pi * 0.095 * since_s + np.radians(phase_deg))
    values += np.random.default_rng(phase_deg).normal(0, 0.02, TIME_S.size)
    assert found_hz(values) == pytest.approx([0.084, 0.095], abs=0.001)


def test_five_flight_like_lines_are_all_found():
    lines_hz, amplitudes, whole = (
        np.array([0.03, 0.06, 0.088, 0.35, 0.45]),
        [1, 0.4, 0.6, 0.3, 0.2],
        0,
    )
    for seed in range(40):
        rng = np.random.default_rng(seed)
        values = np.cos(2 * np.pi * np.outer(TIME_S, lines_hz) + rng.uniform(0, 2 * np.pi, 5))
        found = found_hz(values @ amplitudes + rng.normal(0, 0.1, TIME_S.size))
        whole += (np.abs(found[:, None] - lines_hz).min(axis=0) < 0.003).all()
    assert whole >= 36


def test_steady_lines_that_cancel_to_imitate_a_growing_one_are_flagged():
    values = np.exp(TIME_S / 30) * np.cos(2 * np.pi * 0.3 * TIME_S + (TIME_S / 30) ** 2)
    values += np.random.default_rng(0).normal(0, 0.001, TIME_S.size)
    modes = find_modes(TIME_S, values, method="deconvolution").modes
    assert modes
    assert all(m.amplitude < 3 * np.abs(values).max() or "cancelling" in m.flags for m in modes)


def test_a_long_record_is_refused():
    with pytest.raises(InputError, match="at most 16384 steps"):
        find_modes(np.arange(20_000), np.cos(np.arange(20_000)), method="deconvolution")
