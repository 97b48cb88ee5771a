"""Explicit symplectic steps, for cases in which every force follows from the positions alone.

Those are point masses on a lumped, undamped tether of constant length. Energy then stays within a
band for ever, and no axial wave is damped, but the fastest of them sets the step.
"""

import math
from collections.abc import Iterator

import numpy as np

from flightval.core.errors import InputError
from flightval.environment import earth
from flightval.models.top_level import layout as at
from flightval.models.top_level.case import Case
from flightval.models.top_level.flight import CHUNK, MOST_STEPS, Log, diverged, landed, too_long
from flightval.models.top_level.start import Launch

# Kicks and the drifts between them, and the angle that the fastest mode may turn in a step.
# The fourth-order coefficients are those of Omelyan, Mryglod and Folk (2002).
_XI, _LAMBDA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.06626458266981849
_SCHEMES = {
    "verlet": (np.array([0.5, 0.5]), np.array([1.0]), 1.8),
    "symplectic": (
        np.array([_XI, _CHI, 1 - 2 * (_XI + _CHI), _CHI, _XI]),
        np.array([0.5 - _LAMBDA, _LAMBDA, _LAMBDA, 0.5 - _LAMBDA]),
        2.5,
    ),
}
_BATCH = 2e8  # node-steps between two looks from Python


def check_conservative(case: Case, integrator: str) -> None:
    """Refuse what these steps cannot take."""
    unfit = {
        'cubic elements (set element = "linear")': case.mesh.cubic,
        "rigid bodies": any(case.rigid),
        "axial damping": case.tether.axial_damping_s,
        "a helix": case.tether.helix,
        "a reel": case.reeling,
        "air": case.environment.air,
        "a current": case.tether.current_a,
        "a driven end": any(end.support == "driven" for end in case.ends),
        "events": case.tip_offs or case.thrusts or case.cut,
        "a controller or an imposed chord": case.chord or case.controller.name != "none",
    }
    if found := [name for name, present in unfit.items() if present]:
        raise InputError(
            f"integrator = {integrator!r} cannot take {' or '.join(found)}; leave 'integrator' out"
        )


class Leaps:
    """A run by one of those schemes. It gives the same rows as `Flight`."""

    def __init__(
        self, launch: Launch, integrator: str, interval_s: float, step_s: float | None, scale: float
    ) -> None:
        self.launch, self.log, self._fixed = launch, Log(), step_s is not None
        self._kicks, self._drifts, angle = _SCHEMES[integrator]
        length_m, density, stiffness_n = launch.case.rope
        fastest = 2 * math.sqrt(stiffness_n / density) * launch.case.mesh.elements / length_m
        self._step_s = scale * min(step_s or angle / fastest, interval_s)

    def _work(self) -> np.ndarray:
        from flightval.models.top_level import chain

        launch, case = self.launch, self.launch.case
        count, places = case.mesh.elements + 1, case.places
        work, piece_kg = (
            np.zeros((chain.ROWS, chain.STRIDE)),
            case.rope[1] * case.rope[0] / (count - 1),
        )
        work[chain.PLACE : chain.PLACE + 3, :count] = launch.state[places.vectors].T
        work[chain.SPEED : chain.SPEED + 3, :count] = launch.state[places.speeds + places.vectors].T
        work[chain.MOBILITY, :count], work[chain.STIFFNESS, : count - 1] = (
            1 / piece_kg,
            case.rope[2],
        )
        work[chain.STEADY + 2, :count] = -(case.environment.uniform_gravity_m_per_s2 or 0)
        for end, node in enumerate((0, count - 1)):
            work[chain.MOBILITY, node] = mobility = 1 / (launch.solids[end].mass_kg + piece_kg / 2)
            work[chain.STEADY : chain.STEADY + 3, node] += mobility * launch.pulls_n[end]
            if case.ends[end].held:
                work[chain.MOBILITY, node] = work[chain.STEADY : chain.STEADY + 3, node] = 0.0
        return work

    def rows(self, time_s: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Times and rows, a few at a time."""
        from flightval.models.top_level import chain

        case, state, work = self.launch.case, self.launch.state.copy(), self._work()
        places, world, elements = case.places, case.environment, case.mesh.elements
        gaps_s = np.diff(time_s, prepend=case.start_s)
        counts = np.ceil(gaps_s / self._step_s * (1 - 1e-9))
        if counts.sum() > 10 * MOST_STEPS:
            raise too_long(case.start_s, self._step_s, 10 * MOST_STEPS)
        mu = world.gravity_parameter_m3_per_s2 * case.in_orbit
        chunk = max(1, int(min(CHUNK // places.total, _BATCH / (counts.max() * elements))))
        slack = np.zeros(time_s.size, bool)
        for done in range(0, time_s.size, chunk):
            part = slice(done, done + chunk)
            rows = np.empty((time_s[part].size, places.total + at.RECORDED))
            why, filled = chain.leap()(
                work.ravel(), state, elements, places.speeds, case.rope[0] / elements, case.rope[1],
                world.uniform_gravity_m_per_s2 or 0.0, mu, world.zonal_degree, earth.RADIUS_M,
                self._kicks, self._drifts, gaps_s[part], counts[part], rows, slack[part],
            )  # fmt: skip
            if why == at.DIVERGED:
                raise diverged(time_s[done + filled], self._step_s, self._fixed)
            if why == at.LANDED:
                raise landed(time_s[done + filled])
            yield time_s[part], rows
        self.log.steps = int(counts.sum())
        if slack.any():
            changes_s = time_s[np.diff(slack, prepend=False)]
            self.log.note_slack(changes_s.size, changes_s[: at.MOST_CHANGES], gaps_s[slack].sum())
