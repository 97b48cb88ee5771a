import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval.environment.ionosphere import bare_current, insulated_current_a

SPHERE_M2 = 4 * math.pi * 0.8**2


def test_the_bare_tether_of_lanoix():
    assert bare_current(4000, 200, 20e3, 1e-3, 9e11, math.inf) == pytest.approx(
        (15.48, 4520), rel=1e-3
    )


def test_a_limit_acts_as_the_load_that_gives_that_current():
    free = bare_current(4000.0, 900.0, 20e3, 1e-3, 9e11, math.inf)
    assert bare_current(4000.0, 0.0, 20e3, 1e-3, 9e11, free[0]) == pytest.approx(free)


@given(st.floats(1, 5000), st.floats(0, 1e5), st.floats(1e9, 3e12))
def test_the_insulated_circuit_shares_its_voltage_between_load_and_sheath(emf_v, load_ohm, per_m3):
    current_a = insulated_current_a(emf_v, load_ohm, SPHERE_M2, 3e-5, per_m3, 1000.0)
    thermal_a, left_v = 5.1255e-15 * per_m3 * math.sqrt(1000), emf_v - current_a * load_ohm
    scale_v = SPHERE_M2 * 9e-10 * 1.75882e11 / (8 * math.pi)
    needed_v = scale_v * max(current_a / thermal_a - 0.5, 0) ** (1 / 0.528)
    assert left_v == pytest.approx(needed_v, rel=1e-5, abs=1e-8)
