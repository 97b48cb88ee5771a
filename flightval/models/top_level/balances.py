"""Energy and momentum, written from the state alone so that they can check the kernel."""

from dataclasses import dataclass

import numpy as np

from flightval.core.errors import InputError
from flightval.environment import earth
from flightval.models.top_level import layout as at
from flightval.models.top_level.parts import unit
from flightval.models.top_level.samples import Samples, dot, norm
from flightval.models.top_level.start import Launch


@dataclass(frozen=True)
class Spin:
    """A body's motion about its nominal mass centre, in its own axes."""

    energy_j: np.ndarray
    momentum: np.ndarray
    moment_kg_m: np.ndarray  # of the bent booms
    moment_rate: np.ndarray  # as seen from inertial axes


def spin(s: Samples, end: int) -> Spin:
    """With booms, wheel and spool. A wheel at constant speed adds no energy that can change."""
    solid, w = s.launch.solids[end], s.rates[:, end]
    momentum = w @ solid.inertia_kg_m2
    energy, moment, moment_rate = dot(w, momentum) / 2, 0 * w, 0 * w
    if booms := solid.booms:
        u, v = (s.flexures(end, shift) @ booms.sideways for shift in (0, s.places.speeds))
        w4, mass = w[:, None, None], booms.mass_kg
        straight = booms.arms_m[:, None] * booms.outward[:, None]
        moving, rigid = np.cross(w4, straight + u) + v, np.cross(w4, straight)
        drawn = dot(u, booms.stiffening @ u).sum(2)[..., None] * np.cross(
            booms.outward, np.cross(w[:, None], booms.outward)
        )
        own = (np.cross(straight + u, moving) - np.cross(straight, rigid)).sum(2) - drawn
        momentum = momentum + mass * own.sum(1)
        twice = dot(moving, moving) - dot(rigid, rigid) + booms.squares * dot(u, u)
        energy = energy + mass / 2 * (twice.sum((1, 2)) - dot(drawn.sum(1), w))
        moment = mass * (booms.means @ u).sum(1)
        moment_rate = mass * (booms.means @ v).sum(1) + np.cross(w, moment)
    if s.case.reeling and end == s.case.spool_end:
        (radius_m, inertia), axis = s.launch.reel.at(s.length_m), unit(s.case.spool.axis)
        turning = s.length_rate / radius_m
        energy = energy + inertia * turning * (turning / 2 + w @ axis)
        momentum = momentum + np.outer(inertia * turning * s.case.rigid[end], axis)
    return Spin(energy, momentum + solid.wheel_n_m_s, moment, moment_rate)


def _potential_j_per_kg(s: Samples, x: np.ndarray) -> np.ndarray:
    world = s.case.environment
    if not s.case.in_orbit:
        return (world.uniform_gravity_m_per_s2 or 0.0) * x[..., 2]
    from flightval.environment.zonal import J

    radius, total = norm(x), 1.0
    for n in range(2, world.zonal_degree + 1):
        legendre = np.polynomial.Legendre.basis(n)(x[..., 2] / radius)
        total = total - J[n] * (earth.RADIUS_M / radius) ** n * legendre
    return -world.gravity_parameter_m3_per_s2 / radius * total


def energy_j(s: Samples) -> np.ndarray:
    """Kinetic, elastic and gravitational, with the potential of any constant pull."""
    (masses, states), case, rule = s.particles, s.case, s.mesh.stress
    states = states + s.reference[:, None]
    x, v = states[..., :3], states[..., 3:]
    total = dot(masses, dot(v, v) / 2 + _potential_j_per_kg(s, x))
    stored = s.length_m * (s.launch.law.energy_j_per_m(s.stretch(rule)[0]) @ rule.weights).sum(1)
    total += s.rows[:, s.places.total + at.SPRING_ENERGY]
    whole = s.time_s < (case.cut.time_s if case.cut else np.inf)
    total += stored * (whole | (case.cut is not None and case.cut.at != "both"))
    for end, solid in enumerate(s.launch.solids):
        own, side = spin(s, end), ("first", "second")[end]
        tied = whole | (case.cut is not None and case.cut.at not in (side, "both"))
        total += own.energy_j - tied * (x[:, end] @ s.launch.pulls_n[end])
        if solid.booms:
            total += dot(v[:, end], s.in_space(end, own.moment_rate))
            total += (case.environment.uniform_gravity_m_per_s2 or 0) * s.in_space(
                end, own.moment_kg_m
            )[:, 2]
        if solid.root_n_m_per_rad:
            total += (
                tied * solid.root_n_m_per_rad * (1 - dot(s.root_line(end), s.axes[:, end, :, 2]))
            )
        if case.in_orbit and case.rigid[end]:
            up, mu = s.in_body(end, unit(x[:, end])), case.environment.gravity_parameter_m3_per_s2
            spread = 3 * dot(up, up @ solid.inertia_kg_m2) - np.trace(solid.inertia_kg_m2)
            total += mu / 2 * spread / norm(x[:, end]) ** 3
            total += mu * dot(up, own.moment_kg_m) / dot(x[:, end], x[:, end])
    return total


def momenta(s: Samples) -> tuple[np.ndarray, np.ndarray]:
    """Linear, and angular about the mass centre, in inertial axes."""
    masses, states = s.particles
    x, v, mass = states[..., :3], states[..., 3:], masses[..., None]
    first, linear, angular = ((mass * each).sum(1) for each in (x, v, np.cross(x, v)))
    for end in range(2):
        if s.case.rigid[end]:
            own = spin(s, end)
            moment, rate = s.in_space(end, own.moment_kg_m), s.in_space(end, own.moment_rate)
            first, linear = first + moment, linear + rate
            angular += (
                s.in_space(end, own.momentum)
                + np.cross(moment, v[:, end])
                + np.cross(x[:, end], rate)
            )
    total = mass.sum(1)
    return linear + total * s.reference[:, 3:], angular - np.cross(first / total, linear)


class EnergyWatch:
    """Stops a run that gains energy while nothing could supply any."""

    _LOOKS, _ALLOWED = 32, 0.05

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Forget the level, after an event."""
        self._least_j, self._scale_j = np.inf, 0.0

    def look(self, launch: Launch, time_s: np.ndarray, rows: np.ndarray, fixed_step: bool) -> None:
        """At some of the latest rows. The scale is the energy of relative motion and of strain."""
        some = slice(None, None, 1 + len(rows) // self._LOOKS)
        s = Samples(launch, time_s[some], rows[some])
        masses, states = s.particles
        # The reference point's own error would swamp what is looked for.
        falling = dot(s.reference[:, 3:], s.reference[:, 3:]) / 2 + _potential_j_per_kg(
            s, s.reference[:, :3]
        )
        energy, total = energy_j(s) - masses.sum(1) * falling, masses.sum(1, keepdims=True)
        moving = states[..., 3:] - np.einsum("nk,nki->ni", masses / total, states[..., 3:])[:, None]
        strained = (
            s.case.rope[2]
            * s.length_m
            * np.maximum(s.stretch(s.mesh.middle)[0] - 1, 0).mean((1, 2)) ** 2
        )
        inner = (
            (dot(masses, dot(moving, moving)) + strained) / 2
            + spin(s, 0).energy_j
            + spin(s, 1).energy_j
        )
        scale = np.maximum.accumulate(np.r_[self._scale_j, inner])[1:]
        least = np.minimum.accumulate(np.r_[self._least_j, energy])[1:]
        motion_j = dot(masses, dot(states[..., 3:], states[..., 3:]))
        rounding_j = 1e-9 * (1 + motion_j) + 1e-14 * np.abs(total[:, 0] * falling)
        gained = energy - least > self._ALLOWED * scale + rounding_j
        self._least_j, self._scale_j = least[-1], scale[-1]
        if gained.any():
            cure = "shorten 'time_step'" if fixed_step else "halve 'step_scale'"
            raise InputError(
                f"by {s.time_s[gained][0]:.6g} s the run has gained energy that nothing supplied, "
                f"as the tether's snaps are too quick for the step; {cure}, or add axial damping"
            )
