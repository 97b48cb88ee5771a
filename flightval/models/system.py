"""The study's one description of the vehicle, so that every model is given the same case.

Every key is optional here. A step names the ones that it needs, and the study is refused if one
of those is missing.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated

from flightval.core.steps import Param

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Tether:
    """The tether between the two bodies."""

    length_m: Annotated[float | None, Param("Unstretched length", "m", above=0)] = None
    line_density_kg_per_m: Annotated[float | None, Param("Mass per length", "kg/m", above=0)] = None
    stiffness_n: Annotated[float | None, Param("Axial stiffness EA", "N", above=0)] = None
    tension_n: Annotated[float | None, Param("Steady tension", "N", at_least=0)] = None


@dataclass(frozen=True)
class Booms:
    """Four equal radial booms, rooted on the spin axis in the plane of the mass centre."""

    length_m: Annotated[float | None, Param("Length of one boom", "m", above=0)] = None
    line_density_kg_per_m: Annotated[float | None, Param("Mass per length", "kg/m", above=0)] = None
    bending_stiffness_n_m2: Annotated[float | None, Param("EI", "N m2", above=0)] = None


@dataclass(frozen=True)
class Body:
    """One end body. It spins about its own z axis."""

    mass_kg: Annotated[float | None, Param("Mass, booms included", "kg", above=0)] = None
    inertia_kg_m2: Annotated[
        Vector | None, Param("Moments about x, y and z, straight booms included", "kg m2", above=0)
    ] = None
    attachment_m: Annotated[
        Vector | None, Param("From the mass centre to the tether's root, in body axes", "m")
    ] = None
    spin_hz: Annotated[float | None, Param("Spin rate about z", "Hz")] = None
    booms: Annotated[Booms | None, Param("Its booms, if it has any")] = None


@dataclass(frozen=True)
class Site:
    """The tracking station, on WGS 84. East, north and up are counted from it."""

    latitude_rad: Annotated[
        float | None, Param("Geodetic latitude", "rad", at_least=-math.pi / 2, at_most=math.pi / 2)
    ] = None
    longitude_rad: Annotated[float | None, Param("Longitude, east positive", "rad")] = None
    height_m: Annotated[float | None, Param("Height above the ellipsoid", "m")] = None


@dataclass(frozen=True)
class System:
    """The table [system]."""

    tether: Annotated[Tether | None, Param("The tether")] = None
    body: Annotated[dict[str, Body], Param("The bodies, by name")] = field(default_factory=dict)
    site: Annotated[Site | None, Param("The tracking station")] = None
