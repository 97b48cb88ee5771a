"""Motions that are known in closed form, and the order of an integrator on a free motion."""

import math
from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Series
from flightval.environment import earth
from flightval.models import pair
from flightval.models.system import Body, Orbit, Tether, Vector
from flightval.models.top_level.settings import End, Start
from flightval.models.top_level.step import Element, Without, top_level
from flightval.models.top_level.verification.manufactured import order_outputs, orders, rms

_At = Annotated[Series, Param("Predict at the times of this series", times_only=True)]
_XYZ = ("x", "y", "z")


@step(
    "kepler-orbit",
    role="model",
    outputs={"position": Output(Series, "m", "From the Earth's centre", "inertial")},
    assumes=("point masses", "no tether", "spherical gravity", "no drag", "no current"),
)
def kepler_orbit(
    at: _At, orbit: Annotated[Orbit, FromSystem("orbit")], mu: pair.Mu = earth.MU_M3_PER_S2
) -> Outputs:
    """A point on an ellipse, by Kepler's equation."""
    from scipy.spatial.transform import Rotation

    if orbit.semi_major_axis_m is None:
        raise InputError("it needs 'semi_major_axis' in [system.orbit]; add it")
    a, e, root = orbit.semi_major_axis_m, orbit.eccentricity, math.sqrt(1 - orbit.eccentricity**2)
    first = math.atan2(root * math.sin(orbit.anomaly_rad), e + math.cos(orbit.anomaly_rad))
    mean = (first - e * math.sin(first) + pair.mean_motion_rad_per_s(a, mu) * at.time_s) % math.tau
    angle = np.full_like(mean, math.pi)  # from here Newton's method always converges
    for _ in range(30):
        angle -= (angle - e * np.sin(angle) - mean) / (1 - e * np.cos(angle))
    turn = Rotation.from_euler("ZXZ", [orbit.node_rad, orbit.inclination_rad, orbit.perigee_rad])
    found = turn.apply(a * np.column_stack([np.cos(angle) - e, root * np.sin(angle), 0 * angle]))
    return {"position": Series(at.time_s, found, "m", clock=at.clock, components=_XYZ)}


@step(
    "free-rigid-body",
    role="model",
    outputs={"rate": Output(Series, "rad/s", "Its angular velocity", "body")},
    assumes=("rigid bodies", "no tether", "no external torque", "no damping"),
)
def free_rigid_body(
    at: _At,
    body: Annotated[str, Param("By its name in [system.body]")],
    inertia_kg_m2: Annotated[Vector, FromSystem("body.{body}.inertia")],
    rate_rad_per_s: Annotated[Vector, Param("At time zero, about the principal axes", "rad/s")],
) -> Outputs:
    """The tumbling of a body that is free of torque, by Jacobi's elliptic functions."""
    from scipy.special import ellipj, ellipkinc

    inertia, rate = np.array(inertia_kg_m2, float), np.array(rate_rad_per_s, float)
    if np.unique(inertia).size < 3 or np.count_nonzero(rate) < 2:
        raise InputError("it needs three different moments, and a rate about two axes or more")
    energy, square = inertia @ rate**2, inertia**2 @ rate**2
    order = np.argsort(inertia)
    order = order if square > energy * inertia[order[1]] else order[::-1]  # it circles the last
    (a, b, c), (p, q, r) = inertia[order], rate[order]
    below, above = energy * c - square, square - energy * a
    sizes = np.sqrt([below / (a * (c - a)), below / (b * (c - b)), above / (c * (c - a))])
    parameter = (b - a) * below / ((c - b) * above)
    handed = np.linalg.det(np.eye(3)[order]) * np.sign(r * (c - a))
    speed = handed * math.sqrt((c - b) * above / (a * b * c))
    phase = ellipkinc(math.atan2(q / sizes[1], p / sizes[0]), parameter)
    sn, cn, dn, _ = ellipj(phase + speed * at.time_s, parameter)
    found = np.empty((len(at), 3))
    found[:, order] = np.column_stack([cn, sn, np.sign(r) * dn]) * sizes
    return {"rate": Series(at.time_s, found, "rad/s", clock=at.clock, components=_XYZ)}


@step(
    "integrator-order",
    role="model",
    outputs=order_outputs("time", "of the nodes, from a run with far shorter steps"),
    heavy=True,
)
def integrator_order(
    tether: Annotated[Tether, FromSystem("tether")],
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    duration_s: Annotated[float, Param("Of each run", "s", above=0)],
    time_step_s: Annotated[float, Param("The longest, which is halved three times", "s", above=0)],
    start: Annotated[Start, Param("As in the step 'top-level'")],
    first: Annotated[End | None, Param("Likewise")] = None,
    integrator: Annotated[
        Literal["implicit", "symplectic", "verlet"], Param("Likewise")
    ] = "implicit",
    element: Element = "cubic",
    without: Without = (),
) -> Outputs:
    """The top-level model's order in time, on four elements that move freely in empty space."""
    interval_s = duration_s / 10
    steps_s = [interval_s / max(1, round(interval_s / time_step_s)) / 2**n for n in (0, 1, 2, 3, 6)]
    *shapes, finest = (
        top_level(
            tether, bodies, outputs=("deflection",), duration_s=duration_s, interval_s=interval_s,
            start=start, first=first or End(), without=without, element=element, elements=4,
            integrator=integrator, time_step_s=step_s,
        )["deflection"].values
        for step_s in steps_s
    )  # fmt: skip
    axis = Axis("time step", tuple(steps_s[:-1]), "s")
    return orders(
        [rms(each - finest) for each in shapes], axis, 2 if integrator == "verlet" else 4, "time"
    )
