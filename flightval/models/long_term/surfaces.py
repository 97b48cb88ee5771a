"""How air and light push on a tether and its end bodies, averaged over their spin.

A stream along v gives F = P (c₁ Ap v + c₂ Av + c₃ App), with Lanoix's three shape factors. A part
is a row of numbers: the areas of its side, its ends and a sphere, then c₁, c₂ and c₃ for air, and
again for light. Air's c₂ is still to be multiplied by the speed of re-emission over the stream's.
"""

import math

import numpy as np
from numba import njit

from flightval.core.errors import InputError
from flightval.mechanics.triples import Triple, dot, mix
from flightval.models.system import Body, Surface

WIDTH = 9


def _part(areas_m2: Triple, surface: Surface | None, drag_coefficient: float | None) -> np.ndarray:
    surface = surface or Surface()
    normal, tangential = surface.normal_accommodation, surface.tangential_accommodation
    air = (tangential, normal, 2 - normal - tangential)
    if drag_coefficient is not None:
        air = (drag_coefficient / 2, 0, 0)
    scattered = 1 - surface.absorptivity - surface.specular
    if scattered < -1e-9:
        raise InputError("a surface's 'absorptivity' and 'specular' add up to more than 1")
    return np.array(
        [*areas_m2, *air, 1 - surface.specular, 2 / 3 * scattered, 2 * surface.specular]
    )


def tether_part(area_m2: float, surface: Surface | None, drag: float | None) -> np.ndarray:
    """For that diameter times length. With no `drag` coefficient, the flow is molecular."""
    return _part((area_m2, 0, 0), surface, drag)


def body_part(body: Body, molecular: bool) -> np.ndarray:
    """By its shape; or else as a sphere of its drag area; or else it feels nothing."""
    areas_m2 = (0.0, 0.0, body.drag_area_m2 or 0.0)
    if body.shape:
        if body.drag_area_m2:  # the top-level model would take the other of the two
            raise InputError("give a body its 'shape' or its 'drag_area', not both")
        if body.width_m is None or (body.height_m is None and body.shape != "sphere"):
            raise InputError(f"a {body.shape} needs its 'width', and a 'height' unless a sphere")
        side_m2, disc_m2 = body.width_m * (body.height_m or 0), math.pi * body.width_m**2 / 4
        areas_m2 = {
            "prism": (4 / math.pi * side_m2, body.width_m**2, 0.0),
            "cylinder": (side_m2, disc_m2, 0.0),
            "sphere": (0.0, 0.0, disc_m2),
        }[body.shape]
    return _part(areas_m2, body.surface, None if molecular else body.drag_coefficient)


@njit(cache=True, error_model="numpy")
def push_m2(
    stream: Triple, axis: Triple, areas_m2: Triple, c1: float, c2: float, c3: float
) -> Triple:
    """Force over pressure, for a unit stream and the tether's unit direction."""
    side, end, ball = areas_m2
    along = dot(stream, axis)
    across = math.sqrt(max(1 - along * along, 0.0))
    sideways = side * (c2 * math.pi / 4 + c3 * 2 / 3 * across)  # times the stream's normal part
    facing = c1 * (side * across + end * abs(along)) + ball * (c1 + c2 * 2 / 3 + c3 / 2)
    return mix(facing + sideways, stream, along * (end * (c2 + c3 * abs(along)) - sideways), axis)


def facing_area_m2(part: np.ndarray, pitch_rad: float) -> float:
    """What a level stream meets, if the tether is pitched by that much."""
    return float(part[:3] @ [abs(math.cos(pitch_rad)), abs(math.sin(pitch_rad)), 1])
