"""Denoising and transients, on records whose clean form is known."""

import numpy as np
import pytest
import pywt

from flightval import InputError, Series
from flightval.spectral.wavelets import denoise, transients

TIME_S = np.arange(4096) / 20
SWAY = 2 + 0.002 * TIME_S + 0.3 * np.cos(2 * np.pi * 0.09 * TIME_S)


def noise(seed, sigma=1.0):
    return np.random.default_rng(seed).normal(0, sigma, TIME_S.size)


@pytest.mark.parametrize("name", ["Blocks", "Bumps", "HeaviSine", "Doppler"])
def test_denoising_beats_the_universal_threshold_on_donoho_and_johnstones_signals(name):
    clean = pywt.data.demo_signal(name, TIME_S.size)
    clean *= 7 / clean.std()
    result = denoise(Series(TIME_S, clean + noise(0), "N"))
    smooth, *details = pywt.wavedec(clean + noise(0), "sym8")
    cut = [pywt.threshold(each, np.sqrt(2 * np.log(clean.size))) for each in details]
    usual = np.std(pywt.waverec([smooth, *cut], "sym8") - clean)
    assert np.std(result["series"].values - clean) < min(usual, 0.6)
    assert (result["noise"].value, result["noise"].unit) == (pytest.approx(1, rel=0.08), "N")


def test_denoising_keeps_gaps_a_fast_line_and_complex_channels():
    clean = SWAY + np.exp(2j * np.pi * 7 * TIME_S)
    values = np.where((TIME_S > 50) & (TIME_S < 60), np.nan, clean + noise(1, 0.1))
    values = np.column_stack([values + 1j * noise(2, 0.1), 0 * TIME_S + 4])
    found = denoise(Series(TIME_S, values))["series"].values
    assert np.array_equal(np.isnan(found), np.isnan(values))
    assert np.nanstd(found[:, 0] - clean) < 0.9 * np.hypot(0.1, 0.1)
    assert (found[:, 1] == 4).all()


def test_an_unknown_wavelet_is_refused():
    with pytest.raises(InputError, match="did you mean 'sym8'"):
        denoise(Series(TIME_S, SWAY), wavelet="symm8")


@pytest.mark.parametrize("sigma", [0, 0.001, 0.02])
def test_a_recoil_and_a_cut_are_timed(sigma):
    since_s = np.maximum(TIME_S - 60, 0)
    recoil = np.exp(-since_s / 3) * np.sin(2 * np.pi * 1.5 * since_s)
    force = np.where(TIME_S < 150.02, SWAY + recoil, 0) + noise(3, sigma)
    series = Series(TIME_S, np.column_stack([noise(4), force]), components=("x", "z"))
    result = transients(series)
    events, times = result["events"].columns, result["times"]
    assert events["time"] == pytest.approx([60, 150.02], abs=0.25)
    assert list(events["channel"]) == ["z", "z"]
    assert (np.abs(times.value - [150.02, 60]) < 3 * times.sigma).all()


def test_a_step_of_three_times_the_noise_is_found_at_a_coarse_scale():
    times = transients(Series(TIME_S, 3 * (TIME_S > 77) + noise(5)))["times"]
    assert times.value.shape == (1,)
    assert abs(times.value[0] - 77) < 3 * times.sigma[0]


def test_lines_trends_gaps_and_rounding_are_no_events():
    kept, alarms = (TIME_S < 90) | (TIME_S > 100), 0
    for seed in range(100):
        values = SWAY + 0.2 * np.cos(9 * TIME_S) * (seed % 2) + noise(seed, 0.05)
        values = np.round(values / 0.2) if seed % 4 == 0 else values
        alarms += transients(Series(TIME_S[kept], values[kept]))["times"].value.size > 0
    assert alarms <= 1 + 3


@pytest.mark.parametrize(
    ("values", "kind"), [(0 * SWAY, "constant"), (SWAY[:20], "too short"), (noise(6), "no event")]
)
def test_a_record_without_events_says_why(values, kind):
    found = transients(Series(TIME_S[: values.size], values))["events"]
    assert (found.columns["time"].size, found.problems[-1].kind) == (0, kind)
