import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.models.system import Helix, Tether
from flightval.models.tether_spin.recoil import Wire, recoil

TETHER = Tether(1174.0, 0.003, 9000.0, 2.0, axial_damping_s=1.0, helix=Helix(2.49e-3))
MASSES = {"aft": 104.0, "forward": 104.0}


def flown(tether=TETHER, duration_s=170, **options):
    return recoil(tether, MASSES, duration_s, 824e3, 517, 453, **options)


def test_the_recoil_of_oedipus_c():
    found = flown()
    assert found["pulse_time"].value == pytest.approx(550, abs=12)
    assert found["held_tension"].value == pytest.approx(0.04, abs=0.005)
    # Only where the helix takes over does the damper outrun the spring, for under a second.
    assert np.ptp(found["tension"].time_s[found["tension"].values == 0]) < 1
    assert found["depth"].value == pytest.approx(2, abs=0.3)
    assert found["damping_ratio"].value == pytest.approx(0.192, abs=0.002)
    straight = flown(helical=False)
    assert straight["depth"].value == pytest.approx(1, abs=0.3)
    assert straight["held_tension"].value == 0


def test_without_damping_the_bodies_fly_a_parabola_and_come_back_as_fast():
    tether = replace(TETHER, axial_damping_s=0.0, helix=None)
    found, spring = flown(tether), 9000 / 1174
    parting_n = 52 * 2 * 3.986004e14 * 1174 / (6378e3 + 822e3) ** 3
    assert found["depth"].value == pytest.approx(2**2 / (2 * spring) / parting_n, rel=0.005)
    assert found["pulse_tension"].value == pytest.approx(2, rel=0.005)


@given(st.floats(0.01, 3.0), st.floats(1e-4, 0.1))
def test_the_wires_law_is_continuous_with_the_slope_that_it_states(tension_n, constant_n):
    wire = Wire(1174.0, 7.7, Helix(constant_n))
    x_m = wire.stretch_m(tension_n)
    (found_n, slope), (before_n, before) = wire.tension(x_m), wire.tension(x_m - 1e-9)
    assert found_n == pytest.approx(tension_n, rel=1e-5)
    low, high = sorted((slope, before))
    assert 0.99 * low - 1e-5 < (found_n - before_n) / 1e-9 < 1.01 * high + 1e-5


def test_what_the_run_does_not_reach_is_said():
    short = flown(duration_s=70)
    assert np.isfinite(short["depth"].value)
    assert math.isnan(short["pulse_time"].value)
    assert [each.kind for each in short["pulse_time"].problems] == ["not reached"]
    with pytest.raises(InputError, match="below 80 km"):
        flown(duration_s=600)
