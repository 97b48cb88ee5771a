"""Lines on a spinning body, against signals that are turned into the other frame."""

import numpy as np
import pytest

from flightval import InputError, Series, find_modes
from flightval.spectral.spin import change_frame

TIME_S, SPIN_HZ = np.arange(0, 600, 0.5), 0.084
NOISE = np.random.default_rng(0).normal(0, 0.01, (2, TIME_S.size))
# The fast coning and the slow precession of OEDIPUS-C's aft body.
INERTIAL = np.exp(2j * np.pi * 0.1154 * TIME_S) + 0.5 * np.exp(-2j * np.pi * 0.0085 * TIME_S)
BODY = INERTIAL * np.exp(-2j * np.pi * SPIN_HZ * TIME_S) + NOISE[0] + 1j * NOISE[1]


def hertz(found):
    return [mode.frequency_hz for mode in found.modes]


def test_body_and_inertial_frequencies_convert_both_ways():
    body = find_modes(Series(TIME_S, BODY, frame="body"))
    assert hertz(body) == pytest.approx([0.0314, -0.0925], abs=1e-5)
    inertial = change_frame(body, SPIN_HZ, spin_sigma_hz=1e-3)["modes"]
    assert hertz(inertial) == pytest.approx([0.1154, -0.0085], abs=1e-5)
    assert inertial.modes[0].frequency_sigma_hz == pytest.approx(1e-3, rel=1e-3)
    assert hertz(change_frame(inertial, SPIN_HZ, "body")["modes"]) == pytest.approx(hertz(body))
    with pytest.raises(InputError, match="already"):
        change_frame(inertial, SPIN_HZ)


def test_one_axis_gives_two_candidates_for_each_line():
    found = change_frame(find_modes(TIME_S, BODY.real), SPIN_HZ)["modes"]
    assert hertz(found) == pytest.approx([0.1154, 0.0526, 0.1765, -0.0085], abs=1e-5)
    assert all("sense unknown" in mode.flags for mode in found.modes)


def test_the_spin_its_harmonics_and_sidebands_are_marked():
    turn = 2 * np.pi * SPIN_HZ * TIME_S
    values = 2 * np.cos(turn) + 0.1 * np.cos(3 * turn) + 0.05 * np.cos(2 * np.pi * 0.3 * TIME_S)
    values += (1 + 0.4 * np.cos(turn)) * np.cos(2 * np.pi * 0.61 * TIME_S) + NOISE[0]
    found = find_modes(TIME_S, values, spin_hz=0.0842)
    assert {round(mode.frequency_hz, 3): mode.flags for mode in found.modes} == {
        0.084: ("spin",),
        0.252: ("spin harmonic 3",),
        0.3: (),
        0.526: ("spin sideband of 0.61 Hz",),
        0.61: (),
        0.694: ("spin sideband of 0.61 Hz",),
    }
