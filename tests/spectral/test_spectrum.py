"""Densities against scipy, closed forms and Parseval's theorem."""

import numpy as np
import pytest
from scipy import signal

from flightval import InputError, Series
from flightval.core.units import convert
from flightval.spectral.spectrum import Method, spectrum

TIME_S = np.arange(4000) / 50
NOISE = np.random.default_rng(0).normal(size=(2, TIME_S.size))
GAPPED = (TIME_S < 30) | (TIME_S > 36)


def density(series, method, **options):
    found = spectrum(series, method, **options)["density"]
    return np.array(found.axes[0].ticks), found


@pytest.mark.parametrize("kept", [slice(None), GAPPED], ids=["whole", "gapped"])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("method", Method.__args__)
def test_the_area_is_the_variance_and_the_line_is_in_its_place(method, signed, kept):
    values = 2 * np.exp(-2j * np.pi * 7.31 * TIME_S) + 0.5 * (NOISE[0] + 1j * NOISE[1])
    values = (values if signed else values.real)[kept]
    at_hz, found = density(Series(TIME_S[kept], 9 + TIME_S[kept] + values, "m/s"), method)
    area = found.value * (at_hz[1] - at_hz[0])
    assert area.sum() == pytest.approx(values.var(), rel=0.04)
    line = np.abs(at_hz - (-7.31 if signed else 7.31)) < 0.6
    assert area[line].sum() == pytest.approx(4 if signed else 2, rel=0.05)
    assert convert(1.0, found.unit, "mm2 / (s2 Hz)") == pytest.approx(1e6)


def test_welch_is_scipys():
    result = spectrum(Series(TIME_S, NOISE[0]), resolution_hz=1.5 / 8)
    window = np.sin(np.pi * (np.arange(400) + 0.5) / 400) ** 2
    at_hz, expected = signal.welch(NOISE[0], 50, window, detrend="linear")
    assert result["density"].value == pytest.approx(expected, rel=1e-9)
    assert result["density"].axes[0].ticks == pytest.approx(at_hz)
    assert result["resolution"].value == pytest.approx(1.5 / 8)
    assert result["band"].value == pytest.approx([0, 25])


@pytest.mark.parametrize("method", ["welch", "multitaper", "lomb-scargle"])
def test_white_noise_has_its_level_and_the_stated_scatter(method):
    noise = np.random.default_rng(1).normal(0, 3, 20_000)
    _, found = density(Series(np.arange(noise.size) / 50, noise), method)
    assert found.value.mean() == pytest.approx(2 * 9 / 50, rel=0.03)
    assert found.value.std() == pytest.approx(found.sigma.mean(), rel=0.08)


def test_lomb_scargle_is_scipys_and_sees_past_nyquist_on_scattered_times():
    time_s = np.sort(np.random.default_rng(2).uniform(0, 100, 500))
    values = np.cos(2 * np.pi * 6.2 * time_s) + 0.3 * NOISE[0, :500]
    at_hz, found = density(Series(time_s, values), "lomb-scargle", band_hz=(0.5, 8))
    assert at_hz[np.argmax(found.value)] == pytest.approx(6.2, abs=0.003)
    values -= np.polyval(np.polyfit(time_s, values, 1), time_s)
    expected = signal.lombscargle(time_s, values, 2 * np.pi * at_hz, floating_mean=True)
    assert found.value / found.value.max() == pytest.approx(expected / expected.max(), abs=1e-3)
    level = np.median(density(Series(time_s, values), "lomb-scargle", band_hz=(0.5, 2))[1].value)
    assert np.median(found.value) == pytest.approx(level, rel=0.3), (
        "the band must not set the scale"
    )


@pytest.mark.parametrize("method", ["maximum-entropy", "multitaper"])
def test_a_resonance_over_seventy_decibels_has_its_closed_form(method):
    taps = np.poly([0.97 * np.exp(0.4j), 0.97 * np.exp(-0.4j), 0.8, 0.5]).real
    at_hz, found = density(Series(TIME_S, signal.lfilter([1], taps, NOISE[0])), method)
    exact = 2 / 50 * np.abs(signal.freqz([1], taps, at_hz, fs=50)[1]) ** 2
    for part in np.array_split(found.value / exact, 5):
        assert part.mean() == pytest.approx(1, abs=0.2)


def test_maximum_entropy_parts_lines_that_welch_merges():
    time_s = np.arange(116) / 2
    values = np.cos(2 * np.pi * 0.28 * time_s) + np.sin(2 * np.pi * 0.31 * time_s)
    series, tops = Series(time_s, values + 0.05 * NOISE[0, :116]), {}
    for method in ("maximum-entropy", "welch"):
        at_hz, found = density(series, method)
        tops[method] = at_hz[signal.find_peaks(found.value, height=found.value.max() / 100)[0]]
    assert tops["maximum-entropy"] == pytest.approx([0.28, 0.31], abs=0.003)
    assert tops["welch"].size == 1


def test_channels_make_a_second_axis():
    series = Series(TIME_S, NOISE.T * [1, 10], "N", components=("x", "y"))
    _, found = density(series, "welch", band_hz=(2, 20))
    assert (found.axes[1].ticks, found.unit) == (("x", "y"), "N2/Hz")
    assert found.value.mean(axis=0) == pytest.approx([0.04, 4], rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "welsh"}, "did you mean 'welch'"),
        ({"order": 4}, "only maximum-entropy"),
        ({"method": "lomb-scargle", "resolution_hz": 1}, "only welch and multitaper"),
        ({"resolution_hz": 0.01}, "longest stretch without a gap is 43.98 s"),
        ({"method": "maximum-entropy", "order": 5000}, "at most 1000"),
        ({"band_hz": (1.001, 1.002)}, "narrower than the resolution"),
        ({"window": (0, 0.09)}, "at least 12 are needed"),
    ],
)
def test_a_mistake_names_its_cure(options, message):
    with pytest.raises(InputError, match=message):
        spectrum(Series(TIME_S[GAPPED], NOISE[0, GAPPED]), **options)
