"""The study's one description of the vehicle, so that every model is given the same case.

Every key is optional here. A step names the ones that it needs, and the study is refused if one
of those is missing.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

from flightval.core.errors import InputError
from flightval.core.steps import Param
from flightval.environment import earth

Vector = tuple[float, float, float]


def _share(doc: str) -> Param:
    return Param(doc, at_least=0, at_most=1)


@dataclass(frozen=True)
class Surface:
    """How a surface meets air and light."""

    normal_accommodation: Annotated[float, _share("Of the air's normal momentum")] = 1.0
    tangential_accommodation: Annotated[float, _share("Of its tangential momentum")] = 1.0
    absorptivity: Annotated[float, _share("Share of sunlight absorbed")] = 1.0
    specular: Annotated[float, _share("Share of sunlight mirrored; the rest is scattered")] = 0.0
    emissivity: Annotated[float | None, _share("In the infrared")] = None
    infrared_absorptivity: Annotated[float | None, _share("By default the emissivity")] = None


@dataclass(frozen=True)
class Helix:
    """The set that a wire keeps from its spool, which makes it a soft spring near slack."""

    constant_n: Annotated[float, Param("K in T = K x / √(l² − x²)", "N", above=0)]
    tension_n: Annotated[float, Param("Above this the wire is straight", "N", above=0)] = 0.5


@dataclass(frozen=True)
class Tether:
    """The tether between the two bodies."""

    length_m: Annotated[float | None, Param("Unstretched length", "m", above=0)] = None
    line_density_kg_per_m: Annotated[float | None, Param("Mass per length", "kg/m", above=0)] = None
    stiffness_n: Annotated[float | None, Param("Axial stiffness EA", "N", above=0)] = None
    tension_n: Annotated[float | None, Param("Steady tension", "N", at_least=0)] = None
    ends: Annotated[
        tuple[str, str] | None, Param("The first body and the second; by default as written")
    ] = None
    axial_damping_s: Annotated[
        float, Param("Kelvin-Voigt time c in T = EA (ε + c dε/dt)", "s", at_least=0)
    ] = 0.0
    helix: Annotated[Helix | None, Param("Its helical set, if it has one")] = None
    despun: Annotated[bool, Param("Whether bearings keep it from spinning with the bodies")] = False
    diameter_m: Annotated[float | None, Param("Outer diameter", "m", above=0)] = None
    drag_coefficient: Annotated[float, Param("In flow across it", at_least=0)] = 2.2
    conductivity_s_per_m: Annotated[float | None, Param("Electrical", "S/m", above=0)] = None
    current_a: Annotated[float, Param("Current from the first body to the second", "A")] = 0.0
    strength_pa: Annotated[float | None, Param("Ultimate stress", "Pa", above=0)] = None
    surface: Annotated[Surface | None, Param("Its surface")] = None
    specific_heat: Annotated[float | None, Param("Of its material", "J/(kg K)", above=0)] = None
    expansion_per_k: Annotated[float, Param("Thermal strain per kelvin", "1/K")] = 0.0
    reference_temperature_k: Annotated[
        float | None, Param("At which it has its stated length", "K", above=0)
    ] = None


@dataclass(frozen=True)
class Root:
    """The short bent piece where the tether leaves a body: a rotational spring and damper."""

    stiffness_n_m_per_rad: Annotated[
        float | None, Param("Moment per angle, k_R T L", "N m/rad", at_least=0)
    ] = None
    length_m: Annotated[
        float | None, Param("Or the bent length l, for a stiffness EA d² / 16 l", "m", above=0)
    ] = None
    damping_s: Annotated[float, Param("Kelvin-Voigt time of bending", "s", at_least=0)] = 0.0


@dataclass(frozen=True)
class Booms:
    """Equal radial booms, evenly spaced in the plane of the mass centre, the first along x."""

    length_m: Annotated[float | None, Param("Length of one boom", "m", above=0)] = None
    line_density_kg_per_m: Annotated[float | None, Param("Mass per length", "kg/m", above=0)] = None
    bending_stiffness_n_m2: Annotated[float | None, Param("EI", "N m2", above=0)] = None
    count: Annotated[int, Param("How many", at_least=2, at_most=8)] = 4
    root_radius_m: Annotated[float, Param("From the spin axis to a root", "m", at_least=0)] = 0.0
    damping_s: Annotated[float, Param("Kelvin-Voigt time of bending", "s", at_least=0)] = 0.0


@dataclass(frozen=True)
class Body:
    """One end body. It spins about its own z axis, which points from the first body to the second.

    A body with no inertia is a point mass.
    """

    mass_kg: Annotated[
        float | None, Param("Mass with booms, once the tether's length is out", "kg", above=0)
    ] = None
    inertia_kg_m2: Annotated[
        Vector | None, Param("Moments about x, y and z, straight booms included", "kg m2", above=0)
    ] = None
    attachment_m: Annotated[
        Vector | None, Param("From the mass centre to the tether's root, in body axes", "m")
    ] = None
    spin_hz: Annotated[float | None, Param("Spin rate about z", "Hz")] = None
    booms: Annotated[Booms | None, Param("Its booms, if it has any")] = None
    products_kg_m2: Annotated[
        Vector, Param("The entries xy, xz and yz of the inertia tensor", "kg m2")
    ] = (0.0, 0.0, 0.0)
    wheel_momentum_n_m_s: Annotated[
        float, Param("Of a wheel at constant speed, relative to the body", "N m s")
    ] = 0.0
    wheel_axis: Annotated[Vector, Param("The wheel's axis, in body axes")] = (0.0, 0.0, 1.0)
    root: Annotated[Root | None, Param("Bending of the tether where it leaves this body")] = None
    drag_area_m2: Annotated[float | None, Param("Mean area facing the flow", "m2", above=0)] = None
    drag_coefficient: Annotated[float, Param("On that area", at_least=0)] = 2.2
    shape: Annotated[
        Literal["prism", "cylinder", "sphere"] | None, Param("Outline; a prism is square")
    ] = None
    width_m: Annotated[float | None, Param("Side or diameter, across z", "m", above=0)] = None
    height_m: Annotated[float | None, Param("Extent along z", "m", above=0)] = None
    surface: Annotated[Surface | None, Param("Its surface")] = None


@dataclass(frozen=True)
class Spool:
    """The reel that pays the tether out, with its brake."""

    body: Annotated[str | None, Param("The body that carries it; by default the first")] = None
    inertia_kg_m2: Annotated[float | None, Param("About its axis", "kg m2", above=0)] = None
    radius_m: Annotated[float | None, Param("Of the winding when full", "m", above=0)] = None
    core_radius_m: Annotated[
        float | None, Param("When empty; by default the radius does not change", "m", above=0)
    ] = None
    capacity_m: Annotated[float | None, Param("Tether on it when full", "m", above=0)] = None
    axis: Annotated[Vector, Param("About which it pays out, in body axes")] = (0.0, 0.0, 1.0)
    brake_torque_n_m: Annotated[float | None, Param("While it slips", "N m", at_least=0)] = None
    brake_ripple: Annotated[float, _share("Amplitude of the torque's ripple, as a share")] = 0.0
    ripples_per_turn: Annotated[int, Param("Cycles of that ripple in a turn", at_least=1)] = 1
    locked_stiffness_n_per_m: Annotated[
        float | None, Param("Along the tether, while it holds; by default rigid", "N/m", above=0)
    ] = None
    locked_damping_n_s_per_m: Annotated[
        float | None, Param("The damper beside that spring", "N s/m", above=0)
    ] = None


@dataclass(frozen=True)
class Hub:
    """What carries the motor between two arms, or holds the spokes of a web."""

    mass_kg: Annotated[float | None, Param("Without arms or web", "kg", above=0)] = None


@dataclass(frozen=True)
class Web:
    """A flat web between spokes from the hub, with a mass at each tip and a robot for each."""

    spokes: Annotated[int, Param("How many", at_least=3, at_most=24)] = 3
    spoke_length_m: Annotated[float | None, Param("Hub to tip", "m", above=0)] = None
    mass_kg: Annotated[float | None, Param("Of the whole web", "kg", at_least=0)] = None
    tip_mass_kg: Annotated[float | None, Param("At the end of one spoke", "kg", above=0)] = None
    robot_mass_kg: Annotated[float, Param("Of one robot", "kg", at_least=0)] = 0.0
    edge_stiffness_n_m_per_rad: Annotated[
        float | None, Param("Against a sector's opening past its share", "N m/rad", at_least=0)
    ] = None
    spin_rad_per_s: Annotated[float | None, Param("At the start", "rad/s")] = None
    asymmetry_rad: Annotated[
        float, Param("The first spoke's lead, and the last's lag, at the start", "rad")
    ] = 0.0


@dataclass(frozen=True)
class Orbit:
    """Osculating elements at time zero."""

    semi_major_axis_m: Annotated[float | None, Param("Semi-major axis", "m", above=0)] = None
    eccentricity: Annotated[float, Param("Eccentricity", at_least=0, at_most=0.99)] = 0.0
    inclination_rad: Annotated[float, Param("Inclination", "rad", at_least=0, at_most=math.pi)] = (
        0.0
    )
    node_rad: Annotated[float, Param("Right ascension of the ascending node", "rad")] = 0.0
    perigee_rad: Annotated[float, Param("Argument of perigee", "rad")] = 0.0
    anomaly_rad: Annotated[float, Param("True anomaly", "rad")] = 0.0
    of: Annotated[
        str | None, Param("The body that they describe; by default the whole system's mass centre")
    ] = None


@dataclass(frozen=True)
class Arc:
    """A suborbital flight, by one state of the system's mass centre as seen from the site."""

    time_s: Annotated[float, Param("When the state holds", "s")]
    position_m: Annotated[Vector, Param("East, north and up from the site", "m")]
    velocity_m_per_s: Annotated[Vector, Param("East, north and up, over the ground", "m/s")]


@dataclass(frozen=True)
class Site:
    """The tracking station, on WGS 84. East, north and up are counted from it."""

    latitude_rad: Annotated[
        float | None, Param("Geodetic latitude", "rad", at_least=-math.pi / 2, at_most=math.pi / 2)
    ] = None
    longitude_rad: Annotated[float | None, Param("Longitude, east positive", "rad")] = None
    height_m: Annotated[float | None, Param("Height above the ellipsoid", "m")] = None


@dataclass(frozen=True)
class Air:
    """NRLMSISE-00 at constant solar and geomagnetic activity, or air of one density."""

    solar_flux: Annotated[
        float, Param("F10.7 of the day before, in solar flux units", at_least=50, at_most=400)
    ] = 150.0
    mean_solar_flux: Annotated[
        float | None, Param("Its 81-day mean; by default the same", at_least=50, at_most=300)
    ] = None
    geomagnetic_index: Annotated[float, Param("Daily Ap", at_least=0, at_most=400)] = 15.0
    density_kg_per_m3: Annotated[
        float | None, Param("One density everywhere, in place of the model", "kg/m3", above=0)
    ] = None


@dataclass(frozen=True)
class MagneticField:
    """The Earth's field: IGRF at the epoch, or a centred dipole that turns with the Earth."""

    model: Annotated[Literal["IGRF", "dipole"], Param("Which of the two")] = "IGRF"
    degree: Annotated[int, Param("Highest degree of IGRF", at_least=1, at_most=13)] = 13
    moment_t_m3: Annotated[float, Param("Of the dipole", "T m3", above=0)] = 8e15
    tilt_rad: Annotated[float, Param("Of the dipole's northern end from the pole", "rad")] = 0.0
    longitude_rad: Annotated[float, Param("East longitude of that end", "rad")] = 0.0


@dataclass(frozen=True)
class Environment:
    """What acts from outside. With an orbit or an arc the Earth attracts; all else is asked for."""

    epoch: Annotated[
        str | None, Param('Time zero in UTC, as "1996-06-20T10:34:00"; IGRF and the air need it')
    ] = None
    uniform_gravity_m_per_s2: Annotated[
        float | None, Param("Gravity along −z, for a test on the ground", "m/s2", above=0)
    ] = None
    gravity_parameter_m3_per_s2: Annotated[float, Param("The Earth's GM", "m3/s2", above=0)] = (
        earth.MU_M3_PER_S2
    )
    zonal_degree: Annotated[
        int, Param("Highest zonal harmonic: 2 for J2, 0 for none", at_least=0, at_most=9)
    ] = 0
    air: Annotated[Air | None, Param("The air, if it drags")] = None
    magnetic_field: Annotated[MagneticField | None, Param("The magnetic field, if needed")] = None


@dataclass(frozen=True)
class System:
    """The table [system]."""

    tether: Annotated[Tether | None, Param("The tether")] = None
    body: Annotated[dict[str, Body], Param("The bodies, by name")] = field(default_factory=dict)
    site: Annotated[Site | None, Param("The tracking station")] = None
    spool: Annotated[Spool | None, Param("The reel and its brake")] = None
    hub: Annotated[Hub | None, Param("The middle of a motorised tether or a web")] = None
    web: Annotated[Web | None, Param("A space-web")] = None
    orbit: Annotated[Orbit | None, Param("The orbit")] = None
    arc: Annotated[Arc | None, Param("Or a suborbital arc")] = None
    environment: Annotated[Environment | None, Param("Gravity, air and magnetic field")] = None


def root_stiffness_n_m_per_rad(root: Root | None, tether: Tether) -> float:
    """The root's spring: as given, or that of a solid round wire bent over `root.length_m`."""
    if root is None:
        return 0.0
    if (root.stiffness_n_m_per_rad is None) == (root.length_m is None):
        raise InputError("a body's root needs either 'stiffness' or 'length'; give one of the two")
    if root.length_m is None:
        return root.stiffness_n_m_per_rad or 0.0
    if tether.stiffness_n is None or tether.diameter_m is None:
        raise InputError("a root given by its length needs system.tether.stiffness and diameter")
    return tether.stiffness_n * tether.diameter_m**2 / (16 * root.length_m)
