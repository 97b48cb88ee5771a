"""A point mass in a force field, seen from axes that turn steadily about their third."""

from collections.abc import Callable

import numpy as np

_RELATIVE_ERROR = 1e-12  # micrometres on the Earth's radius, so that fits see a smooth function


def coast(
    acceleration: Callable[[np.ndarray], np.ndarray],
    spin_rad_per_s: float,
    state: np.ndarray,
    time_s: np.ndarray,
) -> np.ndarray:
    """Position and velocity (times x 6) at `time_s`, before or after `state` at time zero."""
    from scipy.integrate import solve_ivp

    def rates(_: float, now: np.ndarray) -> np.ndarray:
        x, y, _, vx, vy, _ = now
        w = spin_rad_per_s
        apparent = np.array([w * (2 * vy + w * x), w * (w * y - 2 * vx), 0.0])
        return np.concatenate([now[3:], acceleration(now[:3]) + apparent])

    states = np.tile(state, (time_s.size, 1))
    for side in (time_s < 0, time_s > 0):
        if side.any():
            end_s = time_s[side][np.abs(time_s[side]).argmax()]
            run = solve_ivp(
                rates,
                (0, end_s),
                state,
                "DOP853",
                dense_output=True,
                rtol=_RELATIVE_ERROR,
                atol=1e-9,
            )
            if not run.success:
                raise ArithmeticError(f"the motion could not be followed past {run.t[-1]:g} s")
            states[side] = run.sol(time_s[side]).T
    return states
