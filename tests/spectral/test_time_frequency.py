"""Maps and ridges against PyWavelets and against signals whose laws are known."""

import numpy as np
import pytest
import pywt

from flightval import InputError, Series
from flightval.spectral.maps import morlet
from flightval.spectral.time_frequency import ridges, time_frequency

TIME_S = np.arange(8000) / 40
NOISE = np.random.default_rng(0).normal(size=TIME_S.size)
both = pytest.mark.parametrize("method", ["spectrogram", "wavelet"])


def test_the_wavelet_transform_is_that_of_pywavelets():
    frequencies = np.geomspace(0.01, 0.3, 12)
    # "cmor2.0-1.0" has a standard deviation of one period.
    theirs = pywt.cwt(NOISE, 1 / frequencies, "cmor2.0-1.0", method="fft", precision=18)[0]
    for frequency, ours, row in zip(
        frequencies, morlet(NOISE, frequencies, 1 / frequencies), theirs, strict=True
    ):
        # It scales by the root of the period, integrates the wavelet over each sample, and
        # centres it only to the nearest one.
        spread = np.fft.fftfreq(NOISE.size)
        delay = np.angle(np.vdot(row, ours)) / (2 * np.pi * frequency)
        ours = np.fft.ifft(
            np.fft.fft(ours) * np.sinc(spread) * np.exp(-2j * np.pi * spread * delay)
        )
        error = (ours / np.sqrt(frequency) - row)[600:-600]
        assert abs(delay) < 1.01
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(row)


@both
def test_a_map_shows_amplitudes_and_leaves_gaps_blank(method):
    values = 50 + 3 * np.cos(2 * np.pi * TIME_S) + (TIME_S > 100) * np.cos(2 * np.pi * 6 * TIME_S)
    values[(TIME_S > 40) & (TIME_S < 60)] = np.nan
    result = time_frequency(Series(TIME_S + 500, values, "N"), method, band_hz=(0.5, 10))
    found = result["amplitude"]
    time_s, at_hz = np.array(found.axes[0].ticks) - 500, np.array(found.axes[1].ticks)
    slow, fast = found.value[:, at_hz < 2].max(axis=1), found.value[:, at_hz > 4].max(axis=1)
    assert np.isnan(slow[(time_s > 40) & (time_s < 60)]).all()
    assert slow[np.isfinite(slow)] == pytest.approx(3, rel=0.05)
    assert fast[(time_s > 105) & (time_s < 190)] == pytest.approx(1, rel=0.04)
    assert fast[(time_s > 70) & (time_s < 95)].max() < 0.01
    assert (found.unit, result["resolution"].value.shape) == ("N", at_hz.shape)


@both
@pytest.mark.parametrize("jitter_s", [0, 0.005])
def test_a_ridge_follows_a_decaying_sweep_with_honest_sigmas(method, jitter_s):
    time_s = TIME_S + jitter_s * np.random.default_rng(1).uniform(-1, 1, TIME_S.size)
    values = 2 * np.exp(-time_s / 200) * np.cos(2 * np.pi * (2 * time_s + 0.01 * time_s**2))
    result = ridges(Series(time_s, values + 0.2 * NOISE, "N"), method=method)
    frequency, amplitude = (result[k].between((8, 192)) for k in ("frequency", "amplitude"))
    at_s = frequency.time_s
    for found, exact in ((frequency, 2 + 0.02 * at_s), (amplitude, 2 * np.exp(-at_s / 200))):
        assert np.isfinite(found.values).mean() > 0.98
        assert np.nanmean(found.values / exact) == pytest.approx(1, abs=0.01)
        assert np.nanstd((found.values - exact) / found.sigma) == pytest.approx(1, abs=0.3)


@both
def test_two_ridges_keep_their_senses_across_a_gap(method):
    values = np.exp(2j * np.pi * (3 * TIME_S + 0.005 * TIME_S**2))
    values += 0.3 * np.exp(-2j * np.pi * 2 * TIME_S) + 0.02 * NOISE
    kept = (TIME_S < 80) | (TIME_S > 110)
    found = ridges(Series(TIME_S[kept], values[kept]), 2, method)["frequency"]
    assert np.isnan(found.between((81, 109)).values).all()
    for part in (found.between((10, 70)), found.between((120, 190))):
        assert part.values[:, 0] == pytest.approx(3 + 0.01 * part.time_s, abs=0.02)
        assert part.values[:, 1] == pytest.approx(-2, abs=0.02)


@both
def test_noise_has_no_ridge_and_a_line_that_dies_ends_its_own(method):
    found = ridges(Series(TIME_S, NOISE), method=method)["frequency"]
    assert np.isnan(found.values).all()
    assert [problem.kind for problem in found.problems] == ["no ridge"]
    values = (TIME_S < 100) * np.cos(2 * np.pi * 3 * TIME_S) + 0.1 * NOISE
    found = ridges(Series(TIME_S, values), method=method)["frequency"]
    assert found.between((5, 95)).values == pytest.approx(3, abs=0.05)
    assert np.isnan(found.between((110, 200)).values).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cycles": 6}, "the wavelet takes `cycles`"),
        ({"length_s": 500}, "the length must lie between"),
        ({"length_s": 190}, "the limit is 4096"),
        ({"length_s": 1, "band_hz": (1, 1.1)}, "narrower than the resolution"),
        ({"method": "wavelet", "band_hz": (0, 0.01)}, "fits this record only from 0.045"),
    ],
)
def test_a_mistake_names_its_cure(options, message):
    with pytest.raises(InputError, match=message):
        time_frequency(Series(TIME_S, NOISE), **options)
