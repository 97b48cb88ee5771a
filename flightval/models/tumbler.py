"""A rigid body that tumbles."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.models.system import Vector

_MOST_RAD = 1e6
_LONGEST_RAD = 1e3


def _assumptions(arguments: Configured) -> Iterator[str]:
    yield from ("no tether", "rigid bodies")
    if arguments.get("decay_per_s") is None:
        yield "no external torque"


@step(
    "tumbler",
    role="model",
    outputs={"rate": Output(Series, "rad/s", "Angular velocity", frame="body")},
    assumes=_assumptions,
)
def tumbler(
    at: Annotated[Series, Param("Predict at the times of this series", times_only=True)],
    body: Annotated[str, Param("The body, by its name in [system.body]")],
    start_s: Annotated[float, Param("When the rate below holds, on that series' clock", "s")],
    rate_rad_per_s: Annotated[Vector, Param("About the body's x, y and z", "rad/s")],
    inertia_kg_m2: Annotated[Vector, FromSystem("body.{body}.inertia")],
    products_kg_m2: Annotated[Vector, FromSystem("body.{body}.products")] = (0.0, 0.0, 0.0),
    decay_per_s: Annotated[
        Vector | None, Param("How fast drag slows the rate about each axis", "1/s", at_least=0)
    ] = None,
    window: Annotated[Window | None, Param("The part of those times to predict")] = None,
) -> Outputs:
    """The rates of a rigid body by Euler's equations, free of torque or under a linear drag."""
    from flightval.mechanics.rigid_rates import free_rates

    xy, xz, yz = products_kg_m2
    inertia = np.diag(inertia_kg_m2) + np.array([[0, xy, xz], [xy, 0, yz], [xz, yz, 0]])
    if np.linalg.eigvalsh(inertia)[0] <= 0:
        raise InputError(f"the products of system.body.{body} are too large for its moments")
    time_s, speed = np.unique(at.between(window).time_s), float(np.linalg.norm(rate_rad_per_s))
    if np.abs(time_s - start_s).max() * speed > _MOST_RAD:
        raise InputError(
            f"the body turns over {_MOST_RAD:g} rad from 'start'; is it on this clock?"
        )
    rates = np.empty((time_s.size, 3))
    for side, sense in ((time_s < start_s, -1), (time_s >= start_s, 1)):
        lag_s = np.abs(time_s[side] - start_s)
        way_s = np.union1d(
            lag_s, np.arange(0, lag_s.max(initial=0) + 1e-9, _LONGEST_RAD / (speed + 1e-9))
        )
        found = free_rates(
            sense * way_s,
            np.array([0]),
            np.array([rate_rad_per_s]),
            inertia,
            np.array(decay_per_s or (0, 0, 0)),
        )
        rates[side] = found[np.searchsorted(way_s, lag_s)]
    components = ("x", "y", "z")
    return {"rate": Series(time_s, rates, "rad/s", clock=at.clock, components=components)}
