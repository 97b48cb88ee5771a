"""The state at the start of a run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.models import pair
from flightval.models.top_level import layout as at
from flightval.models.top_level import world
from flightval.models.top_level.case import Case, need
from flightval.models.top_level.histories import spline
from flightval.models.top_level.mesh import Mesh
from flightval.models.top_level.parts import Law, Reel, Solid, unit
from flightval.models.top_level.settings import Start

_STATIONS = 1024  # at least, on which a cubic mesh's stretch is worked out


def _across(a: np.ndarray) -> np.ndarray:
    """Rows times this are a × the rows. It is far quicker than `np.cross` on a few."""
    return np.array([[0, a[2], -a[1]], [-a[2], 0, a[0]], [a[1], -a[0], 0]])


@dataclass(frozen=True)
class Launch:
    """A case's parts and its first state."""

    case: Case
    law: Law
    solids: tuple[Solid, Solid]
    reel: Reel
    histories: dict[int, Any]
    state: np.ndarray
    line: np.ndarray  # the chord's direction
    pulls_n: np.ndarray  # on the two bodies
    reel_tension_n: float


def _chord(case: Case, orbit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its axes as rows, and its angular velocity."""
    start, frame, orbit_rate = case.start, np.eye(3), 0.0
    if case.in_orbit:
        momentum = orbit[3:] @ _across(orbit[:3])
        if not momentum.any():
            raise InputError("a vertical fall has no orbit plane; give it some level speed")
        up, normal = unit(orbit[:3]), unit(momentum)
        frame = np.array([up @ _across(normal), normal, up])
        orbit_rate = momentum @ normal / (orbit[:3] @ orbit[:3])
    if start.direction is None:
        along, ahead, aside = pair.direction(start.pitch_rad, start.roll_rad) @ frame[[2, 0, 1]]
        turning = (start.pitch_rate_rad_per_s + orbit_rate) * frame[1]
        return np.array([ahead, aside, along]), turning - start.roll_rate_rad_per_s * ahead
    given = np.array([start.direction, start.angular_velocity_rad_per_s], float)
    if case.arc:
        given = world.about_pole(
            world.earth_angle_rad(case, case.start_s), given @ world.site(case)[1]
        )
    along = unit(given[0])
    ahead = along @ _across(frame[1])
    ahead = unit(ahead) if ahead @ ahead > 1e-20 else frame[0]
    return np.array([ahead, ahead @ _across(along), along]), given[1]


def _pulls_n(case: Case, solids: tuple[Solid, Solid], line: np.ndarray) -> np.ndarray:
    """Each also bears its body's weight, so that the tether gets the stated tension."""
    pulls = np.zeros((2, 3))
    for end in range(2):
        if case.ends[end].support == "pulled":
            pulls[end] = (2 * end - 1) * need(case.tether, "tension_n", "tether") * line
            pulls[end, 2] += solids[end].mass_kg * (case.environment.uniform_gravity_m_per_s2 or 0)
    return pulls


def _stretches(
    case: Case,
    law: Law,
    length_m: float,
    masses_kg: list[float],
    levers_m: list[float],
    line: np.ndarray,
    turning: np.ndarray,
    orbit: np.ndarray,
    pulls_n: np.ndarray,
    payout_m_per_s2: float,
) -> np.ndarray:
    """Of equal pieces, in balance with the loads along a straight, steadily turning line."""
    mesh, held = case.mesh, [end.held for end in case.ends]
    count = mesh.elements * (math.ceil(_STATIONS / mesh.elements) if mesh.cubic else 1)
    piece_m, mu = length_m / count, case.environment.gravity_parameter_m3_per_s2
    mass = np.full(count + 3, case.rope[1] * piece_m)  # a body, the stations, the other body
    mass[1] = mass[-2] = mass[1] / 2
    mass[0], mass[-1] = masses_kg
    spin, place = turning @ turning - (turning @ line) ** 2, np.zeros(count + 3)
    if case.start.stretch == "anchored" and case.orbit:
        n = pair.mean_motion_rad_per_s(case.orbit.semi_major_axis_m or 0, mu)
        momentum = orbit[3:] @ _across(orbit[:3])
        turning = turning + n * unit(momentum) - momentum / (orbit[:3] @ orbit[:3])
        tide = n * n * (3 * (unit(orbit[:3]) @ line) ** 2 - 1)
        place[1:-1], place[-1] = np.arange(count + 1) * piece_m, length_m
        loads = mass * place * (turning @ turning - (turning @ line) ** 2 + tide)
        return law.stretch(loads.sum() - loads.cumsum()[1:-2])
    stretches, share, pulls = np.ones(count), mass / mass.sum(), pulls_n @ line
    # All but the spool's body moves with the payout, and its inertia counts as a weight.
    weight = np.full(count + 3, (1 - 2 * case.spool_end) * payout_m_per_s2)
    weight[-case.spool_end] = 0.0
    weight -= weight[-held.index(True)] * (not all(held)) if any(held) else 0.0
    weight += (case.environment.uniform_gravity_m_per_s2 or 0.0) * line[2]
    for _ in range(200):
        place[2:-1] = piece_m * stretches.cumsum()
        place[0], place[-1] = -levers_m[0], place[-2] - levers_m[1]
        off = place - (place[-held.index(True)] if any(held) else share @ place)
        loads = spin * off - weight
        if case.in_orbit:
            r = orbit[:3] + np.outer(
                place - (share @ place if case.frame_body < 0 else place[-case.frame_body]), line
            )
            loads -= mu * (r @ line) / (r * r).sum(1) ** 1.5
        loads *= mass
        loads[0] += pulls[0]
        loads[-1] += pulls[1]
        if all(held):
            loads[-1] = need(case.tether, "tension_n", "tether")
        if not any(held):
            loads -= share * loads.sum()
        beyond = loads.sum() if held[0] else 0.0
        before, stretches = stretches, law.stretch(beyond - loads.cumsum()[1:-2])
        if (change := abs(stretches - before).max()) < 1e-14:
            return stretches
        if change > 10:
            break
    raise InputError(
        "the tether cannot balance the loads at the start, and would stretch without end; "
        "turn more slowly, or raise system.tether.stiffness"
    )


def _payout(case: Case, reel: Reel, histories: dict[int, Any]) -> tuple[float, float, float | None]:
    """The length, its rate, and the tension if the reel sets it."""
    payout = case.payout
    if payout is None:
        return case.rope[0], 0.0, None
    if payout.law == "prescribed":
        given = histories[at.LENGTH]
        return given(case.start_s)[0], given(case.start_s, 1)[0], None
    length_m, speed = payout.length_m or case.rope[0], payout.speed_m_per_s
    if length_m > (case.spool.capacity_m or np.inf):
        raise InputError("more tether is out at the start than system.spool.capacity")
    if payout.law == "brake":
        if speed < 0:
            raise InputError('payout.speed: a brake cannot reel in; use law = "tension"')
        brake_n = (case.spool.brake_torque_n_m or 0) / reel.at(length_m)[0]
        return length_m, speed, float(brake_n) if speed else None
    gains = payout.length_gain_n_per_m * length_m + payout.rate_gain_n_s_per_m * speed
    return length_m, speed, payout.tension_n + payout.fading_tension_n + gains


def _straight(mesh: Mesh, length_m: float, stretches: np.ndarray) -> np.ndarray:
    """The shape along the chord, from the first end, as a column."""
    step, values = stretches.size // mesh.elements, np.zeros((mesh.elements + 1, 1))
    slopes = values.copy()
    values[1:, 0] = (length_m / stretches.size * stretches.cumsum())[step - 1 :: step]
    if mesh.cubic:
        padded = np.pad(stretches, 1, "reflect", reflect_type="odd")
        slopes[:, 0] = length_m * (padded[:-1] + padded[1:])[::step] / 2
    return mesh.shape(values, slopes)


def _offsets(mesh: Mesh, start: Start) -> np.ndarray:
    """What is added to that, on the chord's axes."""
    xi, (values, slopes) = mesh.nodes, np.zeros((2, mesh.elements + 1, 3))
    if any(start.bow_m):
        values[:, :2] = np.outer(np.sin(np.pi * xi), start.bow_m)
        slopes[:, :2] = np.outer(np.pi * np.cos(np.pi * xi), start.bow_m)
    if start.offsets_m is not None:
        offsets = np.asarray(start.offsets_m, float)
        given = np.arange(len(offsets)) / (len(offsets) - 1)
        if mesh.cubic:
            curve = spline(given, offsets)
            values, slopes = values + curve(xi), slopes + curve(xi, 1)
        else:
            for i in range(3):
                values[:, i] += np.interp(xi, given, offsets[:, i])
    return mesh.shape(values, slopes)


def launch(case: Case, histories: dict[int, Any]) -> Launch:
    """Lay the tether along its chord, and the bodies at its ends, turning as one."""
    places, mesh, start, law, reel = case.places, case.mesh, case.start, Law.of(case), Reel.of(case)
    solids, orbit = (Solid.of(case, 0), Solid.of(case, 1)), world.first_state(case)
    (axes, turning), state = _chord(case, orbit), np.zeros(places.total)
    length_m, speed, tension_n = _payout(case, reel, histories)
    masses_kg = [solid.mass_kg for solid in solids]
    masses_kg[case.spool_end] += case.rope[1] * (case.rope[0] - length_m)
    held = [end for end in range(2) if case.ends[end].held]
    if len(held) == 2 and (start.separation_speed_m_per_s or (turning @ _across(axes[2])).any()):
        raise InputError("start: both ends are held, so the chord cannot turn or part; free one")

    arms, extra = np.zeros((2, 3)), np.zeros((2, 3))  # of each attachment: place, added velocity
    for end, (solid, how) in enumerate(zip(solids, case.ends, strict=True)):
        attitude = places.extras + at.ATTITUDES + 4 * end
        state[attitude] = 1.0
        if case.rigid[end]:
            from scipy.spatial.transform import Rotation

            turn = Rotation.from_matrix(axes.T) * Rotation.from_rotvec(how.tilt_rad)
            state[attitude : attitude + 4] = turn.as_quat(canonical=True, scalar_first=True)
            rate = np.array([0, 0, math.tau * (case.bodies[end].spin_hz or 0)])
            if how.support != "fixed":
                rate += how.rate_rad_per_s + turn.inv().apply(turning)
            state[places.speeds + places.turn[end] :][:3] = rate
            arms[end] = turn.apply(solid.attachment_m)
            extra[end] = np.cross(turn.apply(rate) - turning, arms[end])

    pulls_n = _pulls_n(case, solids, axes[2])
    tension_n = tension_n if start.tension_n is None else start.tension_n
    if start.stretch == "none":
        stretches = np.ones(2 * mesh.elements)
    elif tension_n is not None and start.stretch == "balanced":
        stretches = law.stretch(np.full(2 * mesh.elements, tension_n))
    else:
        levers_m, given = list(arms @ axes[2]), histories.get(at.LENGTH)
        hastening = given(case.start_s, 2)[0] if given else 0.0
        stretches = _stretches(
            case, law, length_m, masses_kg, levers_m, axes[2], turning, orbit, pulls_n, hastening
        )

    offsets = _offsets(mesh, start) @ axes
    shape = _straight(mesh, length_m, stretches) * axes[2] + offsets
    centres = shape[[0, -mesh.stride]] - arms
    parting = (speed * stretches.mean() * (len(held) < 2) + start.separation_speed_m_per_s) * axes[
        2
    ]
    across = _across(turning)
    moving = shape @ across + mesh.line * (parting + extra[1] - extra[0]) + mesh.level * extra[0]
    drifts = centres @ across
    drifts[1] += parting
    tether_kg = case.rope[1] * length_m
    # With no orbit to describe the mass centre, the origin is that of the straight tether.
    bent = (not case.in_orbit) * mesh.mean @ offsets
    for shift, own, of_bodies, aside in (
        (0, shape, centres, bent),
        (places.speeds, moving, drifts, bent @ across),
    ):
        origin = (masses_kg @ of_bodies + tether_kg * (mesh.mean @ own - aside)) / (
            sum(masses_kg) + tether_kg
        )
        if held or case.frame_body >= 0:
            origin = of_bodies[held[0] if held else case.frame_body]
        state[shift + places.vectors] = own - mesh.level * origin
        for end in range(2):
            state[shift + places.turn[end] + 3 :][:3] = of_bodies[end] - origin
    histories = dict(histories)
    for end in held:
        centre = places.turn[end] + 3
        state[places.speeds + centre :][:3] = 0.0
        if path := histories.get(at.PATHS + end):
            path.c[3] += state[centre : centre + 3] - path(case.start_s)
    state[places.reel], state[places.speeds + places.reel] = length_m, speed
    state[places.extras + at.REFERENCE :][:6] = orbit
    state[places.extras + at.CONTROL_STATES :] = case.controller.states
    reel_n = float(law.tension_n(stretches[-case.spool_end], np.float64(0)))  # type: ignore[arg-type]
    return Launch(case, law, solids, reel, histories, state, axes[2], pulls_n, reel_n)
