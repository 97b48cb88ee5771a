"""The finder on the kinds of record that flights give, each with a known truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter

from flightval import Series, find_modes

TIME_S = np.arange(2000) / 20


def line(frequency_hz, amplitude=1.0, decay_per_s=0.01, drift_hz_per_s=0.0, time_s=TIME_S):
    turns = frequency_hz * time_s + drift_hz_per_s * (time_s - time_s[-1] / 2) ** 2 / 2
    return amplitude * np.exp(-decay_per_s * time_s) * np.cos(2 * np.pi * turns + 7 * frequency_hz)


def noise(sigma=0.1, size=TIME_S.size, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, size)


def assert_lines(found, frequencies_hz):
    """These and no others, each within four of its sigmas."""
    modes = sorted(found.modes, key=lambda mode: mode.frequency_hz)
    assert len(modes) == len(frequencies_hz), found
    for mode, true_hz in zip(modes, sorted(frequencies_hz), strict=True):
        assert abs(mode.frequency_hz - true_hz) < 4 * mode.frequency_sigma_hz < found.resolution_hz
    return modes


TWO = line(0.73) + line(2.31, 0.3, 0) + noise()
DISTURBED = {
    "offset and cubic trend": 1e6 + 3 * TIME_S + 20 * (TIME_S / 100) ** 3,
    "settling": 30 * np.exp(-TIME_S / 20),
    "step": 3.0 * (TIME_S > 40),
    "random walk": noise(0.03, seed=1).cumsum(),
    "long gap": np.where(np.abs(TIME_S - 50) < 20, np.nan, 0),
    "regular gaps": np.where(TIME_S % 10 < 6, 0, np.nan),
}


@pytest.mark.parametrize("extra", DISTURBED.values(), ids=DISTURBED)
def test_a_disturbance_is_no_mode(extra):
    assert_lines(find_modes(TIME_S, TWO + extra), [0.73, 2.31])


def test_spikes_are_counted_and_cost_nothing():
    values = TWO.copy()
    values[17::50] += 20 * (-1) ** np.arange(40) * np.linspace(1, 50, 40)
    found = find_modes(TIME_S, values)
    assert assert_lines(found, [0.73, 2.31])[0].amplitude == pytest.approx(1, abs=0.03)
    assert [(each.kind, each.count) for each in found.problems] == [("spike", 40)]


def test_uneven_shuffled_times_on_a_large_clock():
    time_s = np.random.default_rng(2).uniform(0, 100, 1500)
    values = line(0.7, time_s=time_s) + line(12.3, 0.3, time_s=time_s) + noise(size=1500)
    found = find_modes(time_s + 1.7e9, values, band_hz=(0, 15))
    assert_lines(found, [0.7, 12.3])
    assert found.problems[0].kind == "time order"


def test_channels_share_frequencies_and_give_shapes():
    shapes = np.array([[1, 0.5j, -0.2], [0.1, 1, -0.7j]])
    waves = np.exp((2j * np.pi * np.array([0.5, 0.507]) - 0.01) * TIME_S[:, None])
    found = find_modes(TIME_S, (waves @ shapes).real + noise(0.05, (TIME_S.size, 3)))
    for mode, shape in zip(assert_lines(found, [0.5, 0.507]), shapes, strict=True):
        assert mode.shape == pytest.approx(shape, abs=0.03)
        assert "unresolved" in mode.flags


def test_a_complex_record_keeps_both_senses():
    values = np.exp(2j * np.pi * 0.7 * TIME_S) + 0.3 * np.exp(-2j * np.pi * 0.7 * TIME_S)
    found = find_modes(TIME_S, 3 + values + noise() + 1j * noise(seed=1))
    backward, forward = assert_lines(found, [-0.7, 0.7])
    assert (backward.amplitude, forward.amplitude) == pytest.approx((0.3, 1), abs=0.02)


def test_growth_and_fast_decay_are_measured():
    found = find_modes(TIME_S, line(0.7, 0.05, -0.05) + line(4, 2, 0.8) + noise(0.03))
    for mode, decay, size in zip(
        assert_lines(found, [0.7, 4]), (-0.05, 0.8), (0.05, 2), strict=True
    ):
        assert abs(mode.decay_per_s - decay) < 4 * mode.decay_sigma_per_s < 0.1 * abs(decay)
        assert abs(mode.amplitude - size) < 4 * mode.amplitude_sigma < 0.1 * size


@pytest.mark.parametrize("bins", [-200, 3, 20])
def test_a_sweep_is_one_mode_beside_a_steady_one(bins):
    found = find_modes(TIME_S, line(3, drift_hz_per_s=bins / 1e4) + line(7, 0.5) + noise())
    swept, steady = assert_lines(found, [3, 7])
    assert abs(swept.drift_hz_per_s - bins / 1e4) < 4 * swept.drift_sigma_hz_per_s
    assert (swept.flags, steady.drift_hz_per_s) == (("drifting",), 0)


def test_a_known_law_steadies_all_modes():
    length_m = 1000 + 3 * TIME_S
    turns = np.log(length_m) / 3 * length_m.mean()
    values = np.cos(2 * np.pi * 0.74 * turns) + 0.4 * np.sin(2 * np.pi * 2.2 * turns) + noise()
    found = find_modes(TIME_S, values, law=Series(TIME_S, length_m))
    for mode in assert_lines(found, [0.74, 2.2]):
        assert mode.flags == ("follows law",)
    blind = [mode.frequency_hz for mode in find_modes(TIME_S, values).modes]
    assert blind == pytest.approx([0.74, 2.2], rel=1e-3)


@pytest.mark.parametrize(
    "frequencies_hz",
    [1 + 0.03 * np.arange(8), np.add.outer([1, 2, 4.2, 7], [0, 0.005]).ravel()],
    ids=["three bins apart", "four half-bin pairs"],
)
def test_eight_close_modes(frequencies_hz):
    assert_lines(find_modes(TIME_S, sum(map(line, frequencies_hz)) + noise(0.02)), frequencies_hz)


@pytest.mark.parametrize(("at_hz", "flag"), [(9.98, "near Nyquist"), (0.015, "under two cycles")])
def test_doubtful_lines_are_flagged(at_hz, flag):
    (mode,) = assert_lines(find_modes(TIME_S, line(at_hz) + noise()), [at_hz])
    assert mode.flags == (flag,)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (noise(), "no mode"),
        (np.random.default_rng(0).standard_t(2.5, 2000), "no mode"),
        (lfilter(*butter(4, 0.3), noise()), "no mode"),
        (5 + TIME_S, "no mode"),
        ((TIME_S - 30) ** 2, "no mode"),
        (np.exp(-TIME_S / 9), "no mode"),
        (np.full(2000, 3.3), "constant"),
        (np.array([1, -1, 1, -1, 1.0]), "too short"),
        (np.full(2000, np.nan), "no data"),
        (np.zeros(0), "no data"),
    ],
)
def test_a_record_without_modes_says_why(values, kind):
    found = find_modes(TIME_S[: values.size], values)
    assert (found.modes, found.problems[-1].kind) == ((), kind)


@settings(max_examples=20)
@given(st.floats(-6, 6), st.floats(-30, 30), st.floats(-1e3, 1e3))
def test_units_and_offsets_change_nothing(log_rate, log_scale, offset):
    rate, scale = 10**log_rate, 10**log_scale
    found = find_modes((TIME_S + offset) / rate, (TWO + offset) * scale).modes
    for mode, plain in zip(found, find_modes(TIME_S, TWO).modes, strict=True):
        assert abs(mode.frequency_hz / rate - plain.frequency_hz) < 0.1 * plain.frequency_sigma_hz
        assert mode.amplitude / scale == pytest.approx(plain.amplitude, rel=1e-3)


def test_short_red_noise_is_seldom_fitted_with_lines():
    fitted = 0
    for seed in range(60):
        values = lfilter([1], [1, -0.9], noise(size=400, seed=seed))[200:]
        fitted += any("peak only" not in m.flags for m in find_modes(TIME_S[:200], values).modes)
    assert fitted <= 3


def test_a_brief_ringing_is_found_in_red_noise():
    values = line(4, 2, 0.8) + lfilter([1], [1, -0.9], noise(0.03))
    assert_lines(find_modes(TIME_S, values), [4])
