"""The figures of the two OEDIPUS flights that G. Tyc quotes, and the analysis behind them."""

import math

import erfa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flightval
from flightval import Series
from flightval.environment import earth
from flightval.models.ballistic import ballistic
from flightval.models.body_modes import rigid_body_modes
from flightval.models.system import Body, Tether
from flightval.models.tether_modes import rod_modes
from flightval.models.tether_spin.coning import Motion
from flightval.models.tether_spin.described import spinner
from flightval.reconstruct.tracking import radar_position
from flightval.spectral.deconvolution import deconvolve, peaks

AFT = Body(None, (38.6, 38.6, 49.1), (0, 0, 0.75), 0.084)
WINDOW_S = np.arange(116) / 2


def hz(outputs):
    return [mode.frequency_hz for mode in outputs["modes"].modes]


def deconvolved_hz(values):
    found = flightval.find_modes(WINDOW_S, values, method="deconvolution")
    return np.sort([mode.frequency_hz for mode in found.modes])


def test_the_rod_against_the_axial_peaks():
    found = hz(rod_modes(1174, 0.003, 9000, {"aft": 104, "forward": 104}))
    assert found == pytest.approx([0.058, 0.739, 1.49, 2.11], rel=0.06)
    assert found[1:3] == pytest.approx([0.739, 1.49], rel=0.015)


def test_the_rigid_body_against_the_lateral_peaks():
    found = hz(rigid_body_modes(AFT.inertia_kg_m2, AFT.attachment_m, 0.084, 2, "aft"))
    assert np.abs(found) == pytest.approx([0.03, 0.088], abs=0.009)


def test_the_camera_and_the_force_sensor_see_different_lines():
    case = spinner(Tether(0.1, 1e-2, tension_n=2.0), AFT, rigid=True)
    time_s = np.arange(3001.0)
    run = Motion(case, AFT.inertia_kg_m2, AFT.attachment_m, 0, 0, 0).run(
        [1, 0, 0, 0], [0.017, 0, math.tau * 0.084], time_s
    )
    noise = np.random.default_rng(0).normal(0, 1e-3, time_s.size)
    axis, pull = run.rotation[:, :2, 2], run.rotation[:, 2, :2]
    for seen, expected in ((axis, [-0.0085, 0.1154]), (pull, [-0.0926, 0.0314])):
        found = flightval.find_modes(time_s, seen @ [1, 1j] + noise).modes[:2]
        assert sorted(mode.frequency_hz for mode in found) == pytest.approx(expected, abs=5e-4)


def test_tycs_own_model_is_worst_on_the_string_line_and_then_the_boom(write):
    def lines(*pairs):
        return ", ".join(f'{{ frequency = "{f} Hz", label = "{label}" }}' for label, f in pairs)

    lateral = lines(("nutation", 0.032), ("lateral", 0.072), ("spin", 0.084), ("upper", 0.095))
    lateral += ", " + lines(("boom lower", 0.37), ("boom upper", 0.46))
    axial = lines(("bounce", 0.061), ("boom 1", 0.4), ("wave 1", 0.74), ("wave 2", 1.48))
    axial += ", " + lines(("wave 3", 2.21), ("boom 2", 2.5))
    figures, study = (
        'title = "Tyc"\norigin = "published model"\ncredit = "Tyc"\nlicence = "-"\n',
        "",
    )
    for name, each in (("lateral", lateral), ("axial", axial)):
        figures += f'[modes.{name}]\nstatus = "derived"\nsource = "Tyc"\nlines = [{each}]\n'
        study += f'[[claim]]\nname = "{name}"\nprediction = "tyc.{name}"\nreferent = "c.{name}"\n'
    folder = write(figures, "dataset.toml").parent.as_posix()
    results = flightval.run(
        write(f'data = {{ c.dataset = "oedipus-c", tyc.dataset = "{folder}" }}\n{study}')
    )
    items = [item for claim in results.claims for item in claim.items]
    errors = sorted((100 * item.error / item.referent for item in items), key=abs)
    assert len(errors) == 11
    assert errors[-2:] == pytest.approx([-11, 20], abs=1)


def test_the_dish_errs_by_873_m_at_1000_km():
    channels = (Series([0.0], [value]) for value in (1e6, 0.0, 0.0))
    found = radar_position(*channels, None, 50.0, math.radians(0.05))["position"]
    assert found.sigma[0] == pytest.approx([873, 50, 873], abs=1)


def test_the_coast_from_apogee_ends_at_the_time_of_reentry():
    site = math.radians(65.13), math.radians(-147.48), 0.0
    found = ballistic(Series([957.0], [0.0]), 517, (0, 0, 824e3), (0, 1200, 0), *site)["position"]
    place_m = earth.site_position_m(*site) + found.values[0] @ earth.local_axes(*site[:2])
    assert erfa.gc2gd(1, place_m)[2] == pytest.approx(75e3, abs=8e3)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(16, 200))
def test_deconvolution_keeps_the_power_and_its_sign(seed, count):
    values = np.random.default_rng(seed).normal(size=(1, count)).cumsum(axis=1)
    blurred, sharp = deconvolve(values, passes=0), deconvolve(values)
    assert sharp.min() >= 0
    assert sharp.sum() == pytest.approx(blurred.sum(), rel=1e-9)


def test_deconvolution_gives_one_line_for_one_cosine():
    cycles, amplitudes = peaks(deconvolve(np.cos(math.tau * 0.2 * WINDOW_S)[None]), signed=False)
    assert 2 * cycles == pytest.approx([0.2], abs=0.002)
    assert amplitudes == pytest.approx([1], rel=0.02)


@pytest.mark.parametrize("phase_deg", [0, 90, 180])
def test_the_spin_line_is_told_from_the_string_line(phase_deg):
    middle_s = WINDOW_S - WINDOW_S.mean()
    values = np.cos(math.tau * 0.084 * middle_s)
    values += np.cos(math.tau * 0.095 * middle_s + math.radians(phase_deg))
    values += np.random.default_rng(0).normal(0, 0.02, values.size)
    assert deconvolved_hz(values) == pytest.approx([0.084, 0.095], abs=0.001)


def test_the_five_lateral_lines_are_found_in_the_flights_window():
    lines_hz, amplitudes = np.array([0.03, 0.06, 0.088, 0.35, 0.45]), [1, 0.4, 0.6, 0.3, 0.2]
    complete = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        values = np.cos(math.tau * (np.outer(WINDOW_S, lines_hz) + rng.random(5))) @ amplitudes
        found_hz = deconvolved_hz(values + rng.normal(0, 0.1, values.size))
        complete += np.abs(found_hz[:, None] - lines_hz).min(axis=0).max() < 0.003
    assert complete >= 36
