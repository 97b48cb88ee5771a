"""Randomly forced oscillators, whose frequency and damping are those of the filter."""

import numpy as np
import pytest
from scipy.signal import lfilter

from flightval import find_modes


def oscillator(rng, frequency, damping_ratio, size):
    """Of unit variance; the damped frequency is in cycles a sample."""
    decay = 2 * np.pi * frequency * damping_ratio / np.sqrt(1 - damping_ratio**2)
    pole = np.exp(2j * np.pi * frequency - decay)
    values = lfilter([1], np.poly([pole, pole.conjugate()]).real, rng.normal(size=size + 3000))
    return values[3000:] / values.std()


def forced_scores(trials, size=8000):
    """Errors over sigmas in frequency and decay, and the share of records with just one mode."""
    scores = []
    for seed in range(trials):
        rng = np.random.default_rng([3, seed])
        values = oscillator(rng, 0.1, 0.02, size) + rng.normal(0, 0.1, size)
        modes = find_modes(np.arange(size), values, method="forced").modes
        if len(modes) == 1:
            off = modes[0].frequency_hz - 0.1, modes[0].decay_per_s - 0.004 * np.pi
            scores.append(np.divide(off, [modes[0].frequency_sigma_hz, modes[0].decay_sigma_per_s]))
    return np.array(scores), len(scores) / trials


def test_the_uncertainties_are_honest():
    scores, alone = forced_scores(60)
    assert alone >= 0.95
    assert np.sqrt(np.mean(scores**2, axis=0)) == pytest.approx([1, 1], abs=3 / np.sqrt(120))


def test_forced_and_free_modes_are_told_apart_unasked_through_gaps():
    rng, steps = np.random.default_rng(0), np.arange(12_000)
    forced = oscillator(rng, 0.05, 0.02, steps.size)[:, None] * [1, -0.5]
    values = forced + 0.2 * np.cos(2 * np.pi * 0.31 * steps)[:, None]
    values += rng.normal(0, 0.1, values.shape)
    values[steps % 3000 < 200] = np.nan
    first, second = find_modes(steps, values).modes
    assert (first.flags, second.flags) == (("forced",), ())
    assert abs(first.frequency_hz - 0.05) < 3 * first.frequency_sigma_hz
    assert first.damping_ratio == pytest.approx(0.02, rel=0.35)
    assert first.amplitude == pytest.approx(np.sqrt(2), abs=3 * first.amplitude_sigma)
    assert first.shape == pytest.approx([1, -0.5], abs=0.02)
    assert second.frequency_hz == pytest.approx(0.31, abs=1e-5)


def test_red_noise_has_no_resonance():
    for seed in range(10):
        values = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=2000))
        assert not find_modes(np.arange(2000), values, method="forced").modes
