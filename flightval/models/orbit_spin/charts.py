"""Stability charts over the spin parameter h and the mass parameter γ. They hold in any orbit."""

from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate
from flightval.models.orbit_spin import planar, swing, transverse

Span = Annotated[tuple[float, float], Param("The lowest h and the highest", at_least=0)]
Backward = Annotated[bool, Param("Whether a spin is against the orbit")]

MOST_CELLS = 1_000_000


def _check(arguments: Configured) -> None:
    for key in ("h", "gamma"):
        low, high = arguments.get(key, (0, 1))
        if isinstance(low, float | int) and isinstance(high, float | int) and low >= high:
            raise InputError(f"{key!r} must run upwards")


@step(
    "pendular-chart",
    role="model",
    outputs={
        "growth": Output(Estimate, "", "Of a small roll in one orbit, against h; 1 if stable"),
        "edges": Output(Estimate, "", "h at the ends of each unstable band, as 'band 1, from'"),
    },
    assumes=(*swing.UNFORCED, *swing.STRAIGHT, "small out-of-plane angle"),
    check=_check,
)
def pendular_chart(
    h: Span,
    backward: Backward = False,
    points: Annotated[int, Param("Along h", at_least=2, at_most=100_000)] = 500,
) -> Outputs:
    """Where a swing or spin in the orbit plane is unstable out of it.

    Ever thinner bands crowd towards h = 3. One that holds none of the points is missed.
    """
    sense, grid = -1 if backward else 1, planar.scan(*h, points)
    motions = [planar.Planar.of(each, sense) for each in grid]
    growth = np.array([each.per_orbit(each.out_of_plane_trace()) for each in motions])
    bands = planar.unstable_bands(grid, growth > 1, sense)
    names = Axis("", tuple(f"band {each + 1}" for each in range(len(bands))))
    return {
        "growth": Estimate(growth, axes=(Axis("h", tuple(grid.tolist())),)),
        "edges": Estimate(bands, axes=(names, Axis("", ("from", "to")))),
    }


@step(
    "transverse-chart",
    role="model",
    outputs={
        name: Output(Estimate, "", "The fastest mode's growth in one orbit; NaN if all are stable")
        for name in ("in_plane", "out_of_plane")
    },
    assumes=transverse.assumes,
    check=_check,
    heavy=True,
)
def transverse_chart(
    h: Span,
    gamma: Annotated[
        tuple[float, float], Param("The lowest γ and the highest", at_least=0.01, at_most=1.999)
    ],
    form: transverse.Form = "coupled",
    backward: Backward = False,
    modes: transverse.Count = 4,
    points: Annotated[tuple[int, int], Param("Along h and along γ", at_least=2)] = (100, 200),
) -> Outputs:
    """Where the tether's sideways modes are unstable. A band thinner than a cell shows broken."""
    from flightval.models.orbit_spin import shapes

    if points[0] * points[1] > MOST_CELLS:
        raise InputError(f"a chart has at most {MOST_CELLS:,} cells; ask for fewer 'points'")
    spins, gammas = planar.scan(*h, points[0]), np.linspace(*gamma, points[1])
    roots = np.array([shapes.shapes(each, form == "coupled", modes).eigenvalues for each in gammas])
    growth = np.empty((2, *points))
    for row, each in enumerate(spins):
        motion = planar.Planar.of(each, -1 if backward else 1)
        by_mode = [shapes.traces(motion, column) for column in roots.T]
        growth[:, row] = motion.per_orbit(np.abs(by_mode).max(axis=0))
    growth[growth == 1] = np.nan
    axes = Axis("h", tuple(spins.tolist())), Axis("γ", tuple(gammas.tolist()))
    return {
        "in_plane": Estimate(growth[0], axes=axes),
        "out_of_plane": Estimate(growth[1], axes=axes),
    }
