import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from flightval.models.orbit_spin import laws
from flightval.models.top_level.control import Controller

states = st.tuples(st.floats(-7, 7), st.floats(0.5, 9), st.floats(-1, 1), st.floats(-2, 2))


def settings(packed):
    return np.array(Controller.unpack(packed).constants)


@given(st.floats(3.001, 400), st.floats(0, 100))
def test_the_natural_reference_is_jacobis_amplitude(controller, h, tau):
    angle, rate, _ = laws.reference(settings(controller("trajectory", h)), tau)
    _, _, dn, amplitude = special.ellipj(math.sqrt(h) * tau, 3 / h)
    assert (angle, rate) == pytest.approx((amplitude, math.sqrt(h) * dn), abs=1e-8)


@given(states, st.sampled_from([-1, 1]))
def test_the_energy_law_drains_the_excess_at_its_gain(controller, state, sense):
    state = np.array(state) * [1, sense, 1, 1]
    along, across = laws.inputs(
        settings(controller("energy", gain=(0.4, 0.9))), np.zeros(2), 0.0, *state
    )
    free = laws.free_motion(*state)
    rates = np.array([state[1], free[0] + along / math.cos(state[2]), state[3], free[1] + across])
    ahead, behind = (laws.energy(*(state + each * rates)) for each in (1e-6, -1e-6))
    assert (ahead - behind) / 2e-6 == pytest.approx(-0.4 * (laws.energy(*state) - 25), abs=1e-5)
