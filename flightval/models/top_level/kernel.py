"""Compiled: the time loop.

The method is an additive Runge-Kutta pair in the semi-implicit form of Boscarino, Filbet and Russo
(2016): each stage has an explicit and an implicit state, and one slope, linear in the latter.
"""

import math
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import NumbaExperimentalFeatureWarning, from_dtype, njit, types

from flightval.environment import earth, zonal
from flightval.mechanics import compiled, imex, skyline, triples
from flightval.mechanics.compiled import inner
from flightval.mechanics.triples import dot, put, take
from flightval.models.top_level import layout as at
from flightval.models.top_level import tether_kernel as tether
from flightval.models.top_level.body_kernel import add_body, finish_body, place_root
from flightval.models.top_level.world_kernel import absolute, attraction, hold_chord, read, sense

_VECTOR = types.float64[::1]
LAW = types.boolean(types.float64, *[_VECTOR] * 5)
_MOST_ROUNDS = 40
_WAVE_RAD, _BOUNCE_RAD, _SNAP_RAD, _ORBIT_RAD, _GROWTH = 1.05, 0.5, 0.5, 0.02, 0.1  # in one step
_LOCK = threading.Lock()


@inner
def _solve_stage(
    m: Any, bodies: np.ndarray, tables: np.ndarray, time_s: float, lead: float
) -> None:
    """The slope, from the explicit state and what is known of the implicit one."""
    k, reference = m.slope, m.extras + at.REFERENCE
    if m.mu > 0:
        put(m.falling, 0, attraction(m.mu, m.zonal_degree, take(m.explicit, reference)))
        put(k, reference, take(m.explicit, reference + 3))
        put(k, reference + 3, take(m.falling, 0))
    for i in range(m.table[at.SURROUNDINGS, 2]):
        m.nearby[i] = read(m, tables, at.SURROUNDINGS, i, time_s)[0]
    for attempt in range(_MOST_ROUNDS):
        for i in range(np.uint64(m.entries)):
            m.matrix[i] = 0.0
        for i in range(np.uint64(m.size)):
            m.right[i] = 0.0
        for i in range(m.table[at.LOAD, 2]):
            m.right[i] = read(m, tables, at.LOAD, i, time_s)[0]
        if m.stiffness:
            tether.add_tension(m, lead)
        tether.add_inertia_and_loads(m)
        for end in range(2):
            add_body(m, bodies[end], end, tables, time_s, lead)
        if m.reeling:
            tether.add_reel(m, bodies, tables, time_s, lead)
        if m.chord_mode:
            hold_chord(m, bodies, tables, time_s)
        for i in range(m.reel + m.reeling, m.reel + (1 if m.chord_mode else 3)):
            m.matrix[m.row[i] + i] = 1.0  # an unknown that this case lacks
        skyline.solve(m.size, m.first, m.row, m.matrix, m.right)
        if lead == 0 or m.stiffness == 0 or tether.tension_settled(m, lead):
            break
        m.unsettled += attempt == _MOST_ROUNDS - 1
    for i in range(m.size):
        k[m.speeds + i] = m.right[i]
    for end in range(2):
        finish_body(m, bodies[end], end)
    for i in range(m.speeds):
        k[i] = m.implicit[m.speeds + i] + lead * k[m.speeds + i]


@inner
def _settle(m: Any, bodies: np.ndarray, tables: np.ndarray) -> None:
    """Remove the drift from what is given or tied, and clear the places that hold no state."""
    y = m.state
    if m.reel_mode == at.PRESCRIBED:
        y[m.reel], y[m.speeds + m.reel], _ = read(m, tables, at.LENGTH, 0, m.time)
    if m.reel_mode == at.STILL:
        y[m.speeds + m.reel] = 0.0
    for end in range(2):
        body, start = bodies[end], m.extras + at.ATTITUDES + 4 * end
        size = math.sqrt(y[start] ** 2 + dot(take(y, start + 1), take(y, start + 1)))
        for i in range(4):
            y[start + i] /= size
        for i in range(3):
            y[body.turn + i] = y[body.force + i] = y[m.speeds + body.force + i] = 0.0
            if body.driven:
                centre = body.turn + 3 + i
                y[centre], y[m.speeds + centre], _ = read(m, tables, at.PATHS + end, i, m.time)
        place_root(m, body, end, y)


@inner
def _longest_step(m: Any) -> float:
    """From the rates met at the step's start, and the axial modes that the samples can show."""
    if m.fixed_step:
        return m.fixed_step
    length, pace = m.state[m.reel], max(m.pace, m.least_pace)
    ringing = 2 / m.damping if m.damping else np.inf  # faster modes are overdamped
    first = math.pi * math.sqrt(m.stiffness / m.density) / length
    shown = min(m.nyquist, ringing, first * (m.vectors - 1))
    if first <= shown:
        pace = max(pace, shown / _WAVE_RAD)
    if m.slack:
        # A step that strides over a snap can gain energy, so every axial wave is then followed.
        pace = max(pace, min(min(first * m.top_wave, ringing) / _SNAP_RAD, 2 * m.closing))
    bounce = math.sqrt(m.stiffness * m.mobility / length)
    pace = max(pace, min(bounce, ringing) / _BOUNCE_RAD)
    flow = abs(m.state[m.speeds + m.reel]) / length
    pace = max(pace, flow / _GROWTH, 2 * flow * m.top_mode)
    if m.reel_mode == at.SLIPPING or m.reel_mode == at.LAW:
        # Close in on the end of the tether, so as not to step far past it.
        limit = m.longest if m.state[m.speeds + m.reel] > 0 else m.shortest
        pace = max(pace, flow * length / (abs(limit - length) + 1e-7 * length))
    if m.mu > 0:
        r = take(m.state, m.extras + at.REFERENCE)
        pace = max(pace, math.sqrt(m.mu / dot(r, r) ** 1.5) / _ORBIT_RAD)
    return 1 / pace if pace else np.inf


@inner
def _event(m: Any, bodies: np.ndarray) -> int:
    """What, if anything, the caller must deal with before the next step."""
    slack = m.least_tension <= 0 and m.stiffness > 0
    if slack != m.slack:
        if m.changes < at.MOST_CHANGES:
            m.change_time[m.changes] = m.time
        m.slack, m.changes = slack, m.changes + 1
    length, speed = m.state[m.reel], m.state[m.speeds + m.reel]
    if m.reel_mode == at.SLIPPING and speed < 0:
        return at.STOPS
    if m.reel_mode == at.SLIPPING or m.reel_mode == at.LAW:
        if length > m.longest and speed > 0:
            return at.RUN_OUT
        if length < m.shortest and speed < 0:
            return at.REELED_IN
    elif m.may_slip:
        pull = take(m.right, bodies[m.spool_end].force)
        holding = math.sqrt(dot(pull, pull))
        if m.reel_mode == at.SPRUNG:
            holding = (m.locked_stiffness * (length - m.anchor) + m.locked_damping * speed) * (
                speed > 0
            )
        if holding > tether.spool(m)[2] + m.command[at.TENSION]:
            return at.SLIPS
    for end in range(2 if m.mu > 0 else 0):
        r = absolute(m, take(m.state, bodies[end].turn + 3))
        polar = r[2] / (1 - earth.FLATTENING)
        if r[0] ** 2 + r[1] ** 2 + polar**2 < m.ground**2:
            return at.LANDED
        if m.table[at.SURROUNDINGS, 2]:
            off = triples.mix(1.0, r, -1.0, take(m.nearby, at.PLACE))
            if dot(off, off) > (m.height_step * (at.HEIGHTS // 2)) ** 2:
                return at.STRAYED
    return at.DONE


@inner
def _combine(m: Any, weights: np.ndarray, count: int, out: np.ndarray) -> None:
    total = np.uint64(m.total)
    for i in range(total):
        out[i] = m.state[i]
    for j in range(count):
        k, slope = m.step * weights[j], m.slopes[j]
        for i in range(total):
            out[i] += k * slope[i]


@cache
def _compile() -> Any:
    sources = [
        Path(each.__file__ or "") for each in (earth, zonal, compiled, imex, skyline, triples, at)
    ]
    digest = compiled.digest([*sources, *Path(__file__).parent.glob("*_kernel.py")])

    def march(
        model: np.ndarray,
        bodies: np.ndarray,
        tables: np.ndarray,
        law: Any,
        constants: np.ndarray,
        time_s: np.ndarray,
        until_s: float,
        most_steps: int,
        rows: np.ndarray,
    ) -> tuple[int, int]:
        _ = digest
        m, filled = model[0], 0
        last_step, states = m.steps + most_steps, m.extras + at.CONTROL_STATES
        while True:
            _settle(m, bodies, tables)
            m.pace, goal_s = 0.0, until_s
            for stage in range(imex.STAGES):
                now_s = m.time + imex.NODES[stage] * m.step
                _combine(m, imex.EXPLICIT[stage], stage, m.explicit)
                _combine(m, imex.IMPLICIT[stage], stage, m.implicit)
                m.opening, lead = stage == 0, imex.DIAGONAL * m.step * (stage > 0 or m.smooth)
                if m.opening and m.smooth:
                    # Stiff damping would magnify the last step's error into a huge first slope.
                    # So its change from the last one is found implicitly, which costs no order.
                    for i in range(m.speeds, m.extras):
                        m.implicit[i] -= lead * m.slopes[imex.STAGES - 1, i]
                for i in range(m.speeds):
                    m.implicit[i] += lead * (
                        m.implicit[m.speeds + i] - m.opening * m.state[m.speeds + i]
                    )
                for end in range(2):
                    place_root(m, bodies[end], end, m.explicit)
                if m.sensing:
                    sense(m, bodies)
                held = m.held_control
                if m.controlled and not (held and (stage or m.asked_at == m.time)):
                    own = m.state[states : m.total] if held else m.explicit[states : m.total]
                    for i in range(at.COMMANDS):
                        m.command[i] = 0.0
                    m.asked_at = m.time
                    if not law(
                        now_s, m.sensed[:], own, constants, m.command[:], m.slope[states : m.total]
                    ):
                        return at.REFUSED, filled
                _solve_stage(m, bodies, tables, now_s, lead)
                size = 0.0
                for i in range(np.uint64(m.total)):
                    m.slopes[stage, i] = m.slope[i]
                    size += abs(m.slope[i])
                if not size < 1e30:
                    return at.DIVERGED, filled
                if stage:
                    continue

                tether.survey(m)
                event = _event(m, bodies)
                if filled < time_s.size and m.time >= time_s[filled]:
                    out = rows[filled]
                    for i in range(m.total):
                        out[i] = m.state[i]
                    for i in range(6):
                        out[m.total + at.END_FORCES + i] = m.right[bodies[i // 3].force + i % 3]
                    for i in range(3):
                        out[m.total + at.COMMANDED + i] = m.command[at.FORCES + 3 + i]
                    spring = m.locked_stiffness * (m.reel_mode == at.SPRUNG)
                    out[m.total + at.SPRING_ENERGY] = spring / 2 * (m.state[m.reel] - m.anchor) ** 2
                    filled += 1
                if m.time >= until_s or (event != at.DONE and m.steps > m.quiet_until):
                    return (event if m.steps > m.quiet_until else at.DONE), filled
                if m.steps >= last_step:
                    return at.PAUSED, filled
                if filled < time_s.size:
                    goal_s = min(until_s, time_s[filled])
                # The ramp starts short after a jolt, while what is stiff comes to rest.
                left_s, longest_s = goal_s - m.time, min(_longest_step(m), m.interval)
                count = np.ceil(left_s / (longest_s * m.scale * m.ramp) * (1 - 1e-9))
                m.step, m.ramp = left_s / count, min(1.0, 4 * m.ramp)
                if count > 1:
                    goal_s = m.time + m.step
                if not goal_s > m.time:
                    return at.DIVERGED, filled
            _combine(m, imex.WEIGHTS, imex.STAGES, m.state)
            m.time, m.steps, m.smooth = goal_s, m.steps + 1, True
            m.slack_time += m.slack * m.step

    records = [from_dtype(kind)[::1] for kind in (at.MODEL, at.BODY)]
    rest = (_VECTOR, _VECTOR, types.float64, types.int64, types.float64[:, ::1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaExperimentalFeatureWarning)
        signature = (*records, _VECTOR, types.FunctionType(LAW), *rest)
        return njit(signature, cache=True, nogil=True, **compiled.OPTIONS)(march)  # type: ignore[call-overload]


def march() -> Any:
    """The loop. It steps to `until_s`, or to an event, and returns why, and the rows it filled."""
    with _LOCK:
        return _compile()
