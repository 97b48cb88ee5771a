"""From [system] to the numbers that the compiled equations read."""

import math

import numpy as np

from flightval.core.clock import Instant
from flightval.core.errors import InputError
from flightval.environment import magnetic, sky
from flightval.environment.tesseral import TERMS
from flightval.models import pair
from flightval.models.long_term import layout as at
from flightval.models.long_term.circuit import Circuit
from flightval.models.long_term.surfaces import WIDTH, body_part, tether_part
from flightval.models.system import Body, Environment, Surface, Tether

_SKY_INTERVAL_S = 6 * 3600.0  # a cubic then places the Moon to 1e-6
_ROOM_K = 293.0
_NEGLIGIBLE = 0.01  # share of the stretch that the ends' inertia may cause, and be left out
_STIFF = 300  # a bounce this many times as fast as the swing neither moves nor damps it


def with_table(c: np.ndarray, slot: int, time_s: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The constants, with rows for even times at their end."""
    joined = np.concatenate([c, [time_s[0], time_s[1] - time_s[0], time_s.size], rows.ravel()])
    joined[slot] = c.size
    return joined


def gravity(
    mu: float, degree: int, tesseral: str = "none", epoch: Instant | None = None
) -> np.ndarray:
    """The constants of the Earth's attraction, with all else off."""
    c = np.zeros(at.HEAD)
    c[[at.MU, at.DEGREE, at.SENSE]] = mu, degree, 1
    c[at.TESSERAL : at.TESSERAL + 4] = TERMS[tesseral]
    c[at.GREENWICH] = sky.greenwich_rad(epoch) if epoch else 0.0
    return c


def with_sky(c: np.ndarray, epoch: Instant, start_s: float, end_s: float) -> np.ndarray:
    """The constants, with the Sun and the Moon between two times."""
    time_s = np.arange(start_s - _SKY_INTERVAL_S, end_s + 3 * _SKY_INTERVAL_S, _SKY_INTERVAL_S)
    return with_table(c, at.SKY_AT, time_s, sky.sun_and_moon_m(epoch, time_s))


def with_field(c: np.ndarray, environment: Environment, epoch: Instant | None) -> np.ndarray:
    """The constants, with the magnetic field if there is one."""
    field = environment.magnetic_field
    if field is None:
        return c
    if field.model == "IGRF" and epoch:
        terms = magnetic.igrf_terms(epoch, field.degree)
    else:
        terms = magnetic.dipole_terms(field.moment_t_m3, field.tilt_rad, field.longitude_rad)
    joined = np.concatenate([c, terms])
    joined[at.FIELD_AT] = c.size
    return joined


def stretch_form(tether: Tether, effective_kg: float, swing_rad_per_s: float) -> int:
    """The cheapest equation of stretch that is right to 1 %. The others would be stiff."""
    if tether.stiffness_n is None or tether.length_m is None:
        return at.RIGID
    bounce = math.sqrt(tether.stiffness_n / (effective_kg * tether.length_m))
    lag = tether.axial_damping_s * swing_rad_per_s
    if bounce > _STIFF * swing_rad_per_s and lag < 1 / 30:
        return at.RIGID
    overdamped = tether.axial_damping_s * bounce > 2
    slight = (swing_rad_per_s / bounce) ** 2 < _NEGLIGIBLE * math.hypot(1, lag)
    return at.CREEP if overdamped and slight else at.BOUNCE


def put_vehicle(
    c: np.ndarray, tether: Tether, ends: tuple[Body, Body], masses: pair.Dumbbell, molecular: bool
) -> None:
    """Masses, the tether's law and the three surfaces."""
    c[[at.MASS, at.EFFECTIVE, at.CENTRE]] = masses.total_kg, masses.effective_kg, masses.centre
    c[[at.LENGTH, at.STIFFNESS]] = tether.length_m, tether.stiffness_n or 0
    c[[at.DAMPING, at.DIAMETER]] = tether.axial_damping_s, tether.diameter_m or 0
    c[at.REFERENCE] = tether.reference_temperature_k or _ROOM_K
    drag = None if molecular else tether.drag_coefficient
    c[at.LINE : at.LINE + WIDTH] = tether_part(c[at.DIAMETER] * c[at.LENGTH], tether.surface, drag)
    for i, (start, body) in enumerate(zip((at.FIRST, at.SECOND), ends, strict=True)):
        c[start : start + WIDTH] = body_part(body, molecular)
        c[at.COLLECTORS + i] = c[start : start + 3] @ [math.pi, 2, 4]


def put_heat(c: np.ndarray, tether: Tether, tether_kg: float) -> None:
    """What the tether's temperature depends on."""
    surface = tether.surface or Surface()
    if not (tether.specific_heat and surface.emissivity and tether_kg):
        raise InputError(
            "'thermal' needs line_density, specific_heat and surface.emissivity in [system.tether]"
        )
    if tether.expansion_per_k and tether.reference_temperature_k is None:
        raise InputError("system.tether.expansion needs 'reference_temperature' beside it")
    c[[at.CAPACITY, at.EXPANSION]] = tether_kg * tether.specific_heat, tether.expansion_per_k
    c[[at.EMISSIVITY, at.ABSORPTIVITY]] = surface.emissivity, surface.absorptivity
    infrared = surface.infrared_absorptivity
    c[at.INFRARED] = surface.emissivity if infrared is None else infrared


def put_circuit(c: np.ndarray, tether: Tether, circuit: Circuit | None) -> None:
    """The current: driven at the tether's own, or drawn from the plasma."""
    if tether.conductivity_s_per_m and tether.diameter_m:
        section_m2 = math.pi * tether.diameter_m**2 / 4
        c[at.WIRE] = c[at.LENGTH] / (tether.conductivity_s_per_m * section_m2)
    if circuit is None:
        c[[at.CIRCUIT, at.MOST]] = at.DRIVEN if tether.current_a else at.OPEN, tether.current_a
        return
    if tether.current_a:
        raise InputError("give either 'circuit' or system.tether.current")
    if abs(circuit.ripple_a) > (circuit.limit_a or 0):
        raise InputError("circuit.ripple needs a 'limit' that is at least as large")
    collectors = c[at.COLLECTORS + (not circuit.reversible) : at.COLLECTORS + 2]
    if circuit.kind == "insulated" and not collectors.all():
        raise InputError("a body that collects electrons needs a 'shape', or a 'drag_area'")
    night = circuit.night_electrons_per_m3
    c[at.CIRCUIT] = at.BARE if circuit.kind == "bare" else at.INSULATED
    c[at.NOON] = circuit.electrons_per_m3
    c[at.MIDNIGHT] = circuit.electrons_per_m3 if night is None else night
    c[[at.LOAD, at.PLASMA]] = circuit.load_ohm, circuit.electron_temperature_k
    c[[at.MOST, at.RIPPLE]] = circuit.limit_a or math.inf, circuit.ripple_a
    c[[at.CUT, at.REVERSIBLE]] = circuit.cut_rad or 0, circuit.reversible
