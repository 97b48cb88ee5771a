"""The method of manufactured solutions, after Ellis (2010, chapter 3).

The forcing comes from the continuum's equations in material coordinates, by complex steps and
finite differences of the chosen motion. It shares nothing with the kernel but the mesh's basis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate
from flightval.models.system import Body, Environment, Orbit, Tether
from flightval.models.top_level import layout as at
from flightval.models.top_level import world
from flightval.models.top_level.case import Case
from flightval.models.top_level.checks import check
from flightval.models.top_level.flight import Flight
from flightval.models.top_level.histories import spline
from flightval.models.top_level.mesh import gauss, mesh_of
from flightval.models.top_level.samples import Samples, norm
from flightval.models.top_level.settings import Payout, Start
from flightval.models.top_level.start import launch
from flightval.models.top_level.step import Element

_END_S, _SAMPLES, _STEP_S = math.tau, 33, 0.01
_OFFSETS = np.arange(-3, 4)
_FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
_TICK_S, _TINY = 0.02, 1e-30


def _difference(
    f: Callable[[float], np.ndarray], weights: np.ndarray, step_size: float
) -> np.ndarray:
    return np.sum([w * f(k * step_size) for k, w in zip(_OFFSETS, weights, strict=True) if w], 0)


@dataclass(frozen=True)
class Motion:
    """The chosen motion, and the loads that make it exact. Material s counts from the far end."""

    case: Case
    payout: float

    def length_m(self, t: np.ndarray) -> np.ndarray:
        """Paid out from the first body."""
        return self.case.rope[0] * (1 + self.payout * np.sin(t))

    def place_m(self, xi: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Ellis's U, V and W, scaled to the length, on a chord that swings.

        A steady strain is added, or the tether would be slack for half the time, and not smooth.
        """
        scale, arch = self.case.rope[0] / 20e3, np.sin(np.pi * xi)
        u, v = 50 * scale * np.sin(2 * t) * arch, 25 * scale * np.sin(t) * arch
        w = 10 * scale * np.cos(t) * xi**3 + 1.004 * xi * self.length_m(t)
        pitch, roll = math.radians(2) * np.cos(t / 4), math.radians(1) * np.cos(t / 2)
        up = w * np.cos(roll) - v * np.sin(roll)
        x, y = u * np.cos(pitch) + up * np.sin(pitch), v * np.cos(roll) + w * np.sin(roll)
        return np.stack([x, y, up * np.cos(pitch) - u * np.sin(pitch)], axis=-1)

    def _material(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return self.place_m(1 - s / self.length_m(t), t)

    def _pull_n(self, s: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tension as a vector towards the second body, and the stretched tangent."""

        def tangent(dt: float) -> np.ndarray:
            return -self._material(s + 1j * _TINY, t + dt).imag / _TINY

        now, damping_s = tangent(0.0), self.case.tether.axial_damping_s
        rate = (
            _difference(lambda dt: norm(tangent(dt)), _FIRST, _TICK_S) / _TICK_S if damping_s else 0
        )
        tension = self.case.rope[2] * (norm(now) - 1 + damping_s * rate)
        if tension.min() <= 0:
            raise InputError("so much axial damping slackens the chosen motion; use 1 s or less")
        return (tension / norm(now))[..., None] * now, now

    def _unbalanced(self, path: Callable[[float], np.ndarray], t: np.ndarray) -> np.ndarray:
        """The acceleration along a path, less gravity, both relative to the falling origin."""
        found = _difference(path, _SECOND, _TICK_S) / _TICK_S**2
        if not self.case.in_orbit:
            return found
        mu = self.case.environment.gravity_parameter_m3_per_s2
        origin = world.fall(self.case, world.first_state(self.case), t.ravel())[:, None, :3]
        r = origin + path(0.0)
        return found + mu * (r / norm(r)[..., None] ** 3 - origin / norm(origin)[..., None] ** 3)

    def line_load_n_per_m(self, xi: np.ndarray, t: np.ndarray) -> np.ndarray:
        """ρ (x_tt − g) − ∂(T t)/∂s."""
        s, ds = (1 - xi) * self.length_m(t), 0.004 * self.case.rope[0]
        inertia = self._unbalanced(lambda dt: self._material(s, t + dt), t)
        return (
            self.case.rope[1] * inertia
            + _difference(lambda d: self._pull_n(s + d, t)[0], _FIRST, ds) / ds
        )

    def end_loads_n(self, t: np.ndarray) -> np.ndarray:
        """On the two bodies. The first loses what it pays out, and recoils from it."""
        (full_m, density, _), xi, length_m = self.case.rope, np.array([0.0, 1.0]), self.length_m(t)
        pull_n, tangent = self._pull_n((1 - xi) * length_m, t)
        masses_kg = [each.mass_kg for each in self.case.bodies] + density * (full_m - length_m) * (
            1 - xi
        )
        speed = self.length_m(t + 1j * _TINY).imag / _TINY
        loads = masses_kg[..., None] * self._unbalanced(lambda dt: self.place_m(xi, t + dt), t)
        loads[:, 0] += density * speed**2 * tangent[:, 0] - pull_n[:, 0]
        loads[:, 1] += pull_n[:, 1]
        return loads


def _loads(motion: Motion) -> object:
    """The forcing in the kernel's places, as a spline that is far finer than any error sought."""
    from scipy.interpolate import make_interp_spline

    mesh, places = motion.case.mesh, motion.case.places
    t, dense_s = np.linspace(0, _END_S, 120)[:, None], np.linspace(0, _END_S, 2000)
    along = (
        motion.line_load_n_per_m(mesh.places(mesh.load).ravel(), t) * motion.length_m(t)[..., None]
    )
    along = along.reshape(t.size, mesh.elements, -1, 3) * mesh.load.weights[:, None]
    columns = np.zeros((t.size, places.reel))
    columns[:, places.vectors] = mesh.integrals(
        mesh.load.values, along.transpose(1, 2, 0, 3)
    ).transpose(1, 0, 2)
    for turn, load in zip(places.turn, motion.end_loads_n(t).transpose(1, 0, 2), strict=True):
        columns[:, turn + 3 : turn + 6] = load
    return spline(dense_s, make_interp_spline(t[:, 0], columns, k=7)(dense_s))


def _solve(motion: Motion, loads: object, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The computed places at the mesh's Gauss points, and the exact ones."""
    case, time_s = motion.case, np.linspace(0, _END_S, _SAMPLES)
    mesh, places, dense_s = case.mesh, case.places, np.linspace(0, _END_S, 2000)
    start = launch(
        case, {at.LENGTH: spline(dense_s, motion.length_m(dense_s))} if motion.payout else {}
    )

    def shape(t: float) -> np.ndarray:
        found = motion.place_m(mesh.nodes + 1j * _TINY, np.array(t))
        return mesh.shape(found.real, found.imag / _TINY)

    for shift, own in (
        (0, shape(0)),
        (places.speeds, _difference(shape, _FIRST, _TICK_S) / _TICK_S),
    ):
        start.state[shift + places.vectors] = own
        for turn, node in zip(places.turn, (0, -mesh.stride), strict=True):
            start.state[shift + turn + 3 :][:3] = own[node]
    flight = Flight(start, time_s[1], step_s, 1.0)
    flight.machine.tabulate({at.LOAD: loads})
    rule, rows = mesh.rule(*gauss(4)), np.vstack([rows for _, rows in flight.rows(time_s)])
    found = mesh.at(rule.values, Samples(start, time_s, rows).shape)
    return found, motion.place_m(mesh.places(rule), time_s[:, None, None])


def orders(errors: list[np.ndarray], axis: Axis, formal: int, name: str) -> dict[str, Estimate]:
    """Errors on ever finer levels, the order between the last two, and what it should be."""
    parts = Axis("component", ("U", "V", "W"))
    return {
        f"{name}_error": Estimate(np.array(errors), "m", axes=(axis, parts)),
        f"{name}_order": Estimate(np.log2(errors[-2] / errors[-1]), "", axes=(parts,)),
        f"formal_{name}_order": Estimate(np.full(3, formal), "", axes=(parts,)),
    }


def order_outputs(name: str, against: str) -> dict[str, Output]:
    """What `orders` gives."""
    return {
        f"{name}_error": Output(Estimate, "m", f"The rms, {against}"),
        f"{name}_order": Output(Estimate, "", "Observed between the two finest levels"),
        f"formal_{name}_order": Output(Estimate, "", "What theory gives"),
    }


def rms(difference: np.ndarray) -> np.ndarray:
    """Of each component."""
    return np.sqrt((difference.reshape(-1, 3) ** 2).mean(0))


@step(
    "manufactured-solution",
    role="model",
    outputs=order_outputs("space", "from the exact motion")
    | order_outputs("time", "on four elements, from a run with far shorter steps"),
    heavy=True,
)
def manufactured_solution(
    tether: Annotated[Tether, FromSystem("tether")],
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    orbit: Annotated[Orbit | None, FromSystem("orbit")] = None,
    element: Element = "cubic",
    levels: Annotated[int, Param("Of 2, 4, 8 … elements", at_least=2, at_most=7)] = 5,
    payout: Annotated[
        float, Param("By which share the length swings", at_least=0, at_most=0.02)
    ] = 0.0,
) -> Outputs:
    """The top-level model's order of convergence, on a motion that a forcing makes exact.

    The bodies are taken as points and the Earth as a sphere, for 2π seconds. Errors are given along
    inertial x, y and z, which lie within 2 degrees of U, V and W.
    """
    plain = Tether(
        tether.length_m,
        tether.line_density_kg_per_m,
        tether.stiffness_n,
        ends=tether.ends,
        axial_damping_s=tether.axial_damping_s,
    )
    if payout and tether.axial_damping_s:
        raise InputError(
            "the model leaves a small term out of the damping during payout; use no damping"
        )
    base = Case.of(
        plain, bodies, mesh_of(2, True), ("attitude",), orbit=orbit, environment=Environment(),
        start=Start(stretch="none"), payout=Payout("prescribed") if payout else None,
    )  # fmt: skip
    check(base)
    counts, in_space, in_time = [2 ** (n + 1) for n in range(levels)], [], []
    steps_s = [_END_S / (_SAMPLES - 1) / 2**n for n in range(4)]
    for count in counts:
        motion = Motion(replace(base, mesh=mesh_of(count, element == "cubic")), payout)
        loads = _loads(motion)
        in_space.append(rms(np.subtract(*_solve(motion, loads, _STEP_S))))
        if count == 4:
            finest = _solve(motion, loads, steps_s[-1] / 8)[0]
            in_time = [rms(_solve(motion, loads, step_s)[0] - finest) for step_s in steps_s]
    formal = 4 if element == "cubic" else 2
    return orders(in_space, Axis("elements", tuple(counts)), formal, "space") | orders(
        in_time, Axis("time step", tuple(steps_s), "s"), 4, "time"
    )
