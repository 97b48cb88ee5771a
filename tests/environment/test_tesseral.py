import numpy as np
import pytest
from scipy import special

from flightval.environment.earth import MU_M3_PER_S2, RADIUS_M
from flightval.environment.tesseral import TERMS, tesseral_m_per_s2

# As EGM96 publishes them, fully normalised.
EGM96 = {(2, 2): 2.43914352e-6 - 1.40016684e-6j, (3, 1): 2.02998882e-6 + 0.24851316e-6j}


def potential(place):
    radius, total = np.linalg.norm(place), 0
    for (n, m), term in EGM96.items():
        norm = np.sqrt(2 * (2 * n + 1) * special.factorial(n - m) / special.factorial(n + m))
        wave = (term * np.exp(-1j * m * np.arctan2(place[1], place[0]))).real
        shape = (-1) ** m * norm * special.lpmv(m, n, place[2] / radius)
        total += MU_M3_PER_S2 / radius * (RADIUS_M / radius) ** n * shape * wave
    return total


def test_the_attraction_is_the_gradient_of_the_potential():
    for place in np.random.default_rng(0).normal(0, 5e6, (10, 3)):
        slope = [(potential(place + d) - potential(place - d)) / 20 for d in 10 * np.eye(3)]
        found = tesseral_m_per_s2(*place, TERMS["EGM96"])
        assert found == pytest.approx(slope, abs=1e-5 * np.linalg.norm(slope))
