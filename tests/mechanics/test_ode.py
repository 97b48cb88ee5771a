import numpy as np
import pytest
from scipy import special

from flightval import InputError
from flightval.mechanics.ode import integrate, right_hand_side


@right_hand_side
def pendulum(time_s, state, constants, out):
    square, lowest, blow_up = constants
    out[0], out[1] = state[1], -square * np.sin(state[0]) + blow_up * state[1] ** 2
    out[2] = state[1] ** 2 / 2 - square * np.cos(state[0])
    return state[0] > lowest


def swing(time_s, lowest=-9.0, **options):
    return integrate(pendulum, [0, 2 * 0.9], [1, lowest, 0], time_s, 1, recorded=1, **options)


def test_samples_between_steps_follow_the_elliptic_solution_to_the_tolerance():
    time_s = np.linspace(0, 50, 5001)
    exact = 2 * np.arcsin(0.9 * special.ellipj(time_s, 0.81)[0])
    for tolerance in (1e-6, 1e-9, 1e-12):
        rows = swing(time_s, tolerance=tolerance)
        assert tolerance < np.abs(rows[:, 0] - exact).max() < 1e4 * tolerance
    assert rows[:, 2] == pytest.approx(2 * 0.81 - 1, abs=1e-9)


def test_the_order_is_at_least_eight():
    exact = 2 * np.arcsin(0.9 * special.ellipj(20, 0.81)[0])
    errors = [abs(swing([0, 20], tolerance=1, longest_s=h)[-1, 0] - exact) for h in (0.4, 0.1)]
    assert np.log(errors[0] / errors[1]) / np.log(4) > 7.8


def test_a_model_can_end_its_run():
    time_s = np.linspace(0, 50, 5001)
    assert time_s[len(swing(time_s, lowest=-1e-9))] == pytest.approx(
        2 * special.ellipk(0.81), abs=0.01
    )


def test_a_run_that_diverges_names_the_time():
    with pytest.raises(InputError, match=r"past 0\.5 s"):
        integrate(pendulum, [0, 2], [0, -9, 1], np.array([0.0, 1.0]), 1, recorded=1)
