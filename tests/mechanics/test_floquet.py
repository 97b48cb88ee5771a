import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from flightval.mechanics import floquet


def mathieu(a, q):
    return lambda t: np.asarray(a)[..., None] - 2 * q * np.cos(2 * t)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_edges_of_mathieus_bands(order):
    edges = [special.mathieu_b(order, 2.5), special.mathieu_a(order, 2.5)]
    traces = floquet.monodromy_trace(mathieu([*edges, np.mean(edges)], 2.5), np.pi)
    assert traces[:2] == pytest.approx(2 * (-1) ** order, abs=1e-7)
    assert floquet.multiplier(traces[2]) > 1.01


@given(st.floats(-4, 400), st.floats(0.1, 5))
def test_a_constant_coefficient_gives_the_exponential(q, period):
    trace = floquet.monodromy_trace(lambda t: np.full(t.shape, q), period)
    assert trace == pytest.approx(2 * np.cos(np.sqrt(complex(q)) * period).real, abs=1e-9)
    assert floquet.multiplier(trace) == pytest.approx(np.exp(max(-q, 0) ** 0.5 * period), rel=1e-4)


def test_solutions_agree_with_a_general_integrator_and_keep_their_area():
    times = np.linspace(0, 20, 41)
    found = floquet.transitions(mathieu(3.3, 1.2), 20, 40)
    run = integrate.solve_ivp(
        lambda t, y: [y[1], -(3.3 - 2.4 * np.cos(2 * t)) * y[0]],
        (0, 20),
        [0.3, -1],
        t_eval=times,
        rtol=1e-11,
        atol=1e-13,
    )
    assert found @ [0.3, -1] == pytest.approx(run.y.T, abs=1e-5)
    assert np.linalg.det(found) == pytest.approx(1, abs=1e-12)


def test_too_much_work_is_refused():
    with pytest.raises(ArithmeticError, match="too many"):
        floquet.monodromy_trace(mathieu(1e16, 1), np.pi)
