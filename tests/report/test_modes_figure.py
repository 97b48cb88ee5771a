"""What the spectrum and the map show is read back from the axes."""

import numpy as np
import pytest

from flightval import Series
from flightval.report.drawing import new_figure, saved, styled
from flightval.report.modes_figure import draw_spectrum, draw_time_frequency

RNG = np.random.default_rng(0)
EVEN_S = np.arange(0, 200, 0.05)
TIMES_S = {
    "even": EVEN_S,
    "gapped": EVEN_S[(EVEN_S < 70) | (EVEN_S > 90)],
    "jittered": EVEN_S + RNG.uniform(-0.02, 0.02, EVEN_S.size),
    "long": np.arange(200_000) / 20,
}


def drawn(draw, series, **options):
    with styled():
        axes = new_figure(3).subplots()
        draw(axes, series, **options)
        assert saved(axes.figure)["svg"]
    return axes


@pytest.mark.parametrize("time_s", TIMES_S.values(), ids=TIMES_S)
def test_a_line_shows_at_its_frequency_and_amplitude(time_s):
    series = Series(time_s, 40 + 3 * np.cos(2 * np.pi * 1.3 * time_s), "N")
    axes = drawn(draw_spectrum, series, top_hz=4)
    frequency_hz, density = axes.lines[0].get_data()
    assert frequency_hz[np.argmax(density)] == pytest.approx(1.3, abs=0.002)
    assert (axes.get_ylabel(), axes.get_xlim()) == ("Density (N2/Hz)", (0, 4))
    axes = drawn(draw_time_frequency, series, top_hz=4)
    assert np.ma.median(axes.collections[0].get_array().max(axis=0)) == pytest.approx(3, rel=0.04)
    assert axes.figure.axes[1].get_ylabel() == "Amplitude (N)"


def test_a_backward_rotation_has_a_negative_frequency_and_a_gap_is_blank():
    time_s = TIMES_S["gapped"]
    series = Series(time_s, np.exp(-2j * np.pi * 2 * time_s), "m/s")
    frequency_hz, density = drawn(draw_spectrum, series).lines[0].get_data()
    assert frequency_hz[np.argmax(density)] == pytest.approx(-2, abs=0.002)
    mesh = drawn(draw_time_frequency, series).collections[0]
    blank = mesh.get_array().mask.all(axis=0)
    left_s = mesh.get_coordinates()[0, :-1, 0]
    assert blank[(left_s > 71) & (left_s < 88)].all()
    assert not blank[(left_s > 5) & (left_s < 65)].any()


def test_channels_are_named_and_many_are_summed():
    values = RNG.normal(size=(EVEN_S.size, 6))
    axes = drawn(draw_spectrum, Series(EVEN_S, values[:, :2], components=("x", "y")))
    assert [line.get_label() for line in axes.lines] == ["x", "y"]
    assert drawn(draw_spectrum, Series(EVEN_S, values)).lines[0].get_label() == "sum of 6 channels"


@pytest.mark.parametrize("draw", [draw_spectrum, draw_time_frequency])
def test_a_record_without_a_spectrum_gets_the_reason(draw):
    assert "constant" in drawn(draw, Series(EVEN_S, 0 * EVEN_S)).texts[0].get_text()
    assert not drawn(draw, Series(EVEN_S[:12], RNG.normal(size=12)), top_hz=1e-9).texts
