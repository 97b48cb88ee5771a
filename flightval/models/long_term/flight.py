"""The step that follows a pair's orbit, libration, stretch and temperature over months."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from flightval.core.clock import Clock, Instant
from flightval.core.errors import InputError, Problem, located
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment import earth
from flightval.environment.solar_indices import DAY_S
from flightval.models import pair
from flightval.models.long_term.circuit import Circuit
from flightval.models.long_term.tracking import MEAN_ORBIT
from flightval.models.system import Body, Environment, Orbit, Tether

_PER_SWING = 16.18  # not whole, so that the samples of a day come near every peak
_RUNAWAY = 6  # times the first rate of swing; beyond it the samples would miss half turns
_LONGEST_S = 3653 * DAY_S
_NOWHERE = Environment()


def _assumes(arguments: Configured) -> Iterator[str]:
    tether, environment = arguments["tether"], arguments["environment"] or _NOWHERE
    yield from ("point masses", "straight tether", "uniform stretch", "quasi-static stretch")
    yield from ("linear gravity gradient", "constant length", "no root bending")
    if environment.zonal_degree <= 2 and arguments["tesseral"] == "none":
        yield "no harmonics beyond J2" if environment.zonal_degree == 2 else "spherical gravity"
    off = {
        "no drag": environment.air is None,
        "no current": arguments["circuit"] is None and not tether.current_a,
        "no damping": not tether.axial_damping_s,
        "inextensible tether": tether.stiffness_n is None,
        "dipole field": environment.magnetic_field and environment.magnetic_field.model == "dipole",
    }
    yield from (name for name, assumed in off.items() if assumed)


def _check(arguments: Configured) -> None:
    tether, environment = arguments["tether"], arguments["environment"] or _NOWHERE
    pair.two_masses(arguments)
    if tether.helix:
        raise InputError("it has no helix; set that in a [case.NAME] for the models that do")
    air, field, circuit = environment.air, environment.magnetic_field, arguments["circuit"]
    modelled_air = air is not None and air.density_kg_per_m3 is None
    lit = {f"'{name}'": arguments[name] for name in ("sunlight", "thermal")}
    dated = lit | {
        "the air": modelled_air,
        "IGRF": field and field.model == "IGRF",
        "a tilted dipole": field and field.tilt_rad,
        "'tesseral'": arguments["tesseral"] != "none",
        "'sun_and_moon'": arguments["sun_and_moon"],
        "'circuit'": circuit,
    }
    for key, given, users in (
        ("environment.epoch", environment.epoch, dated),
        ("environment.magnetic_field", field, {"a current": circuit or tether.current_a}),
        ("environment.air, with no 'density'", modelled_air, {"'indices'": arguments["indices"]}),
        ("tether.diameter", tether.diameter_m, lit | {"the air": air, "'circuit'": circuit}),
    ):
        for name, used in users.items():
            if used and not given:
                raise InputError(f"{name} needs system.{key}; add it")
    if environment.epoch:
        with located("system.environment.epoch"):
            Instant.from_utc(environment.epoch)


@step(
    "long-term",
    role="model",
    outputs=MEAN_ORBIT
    | {
        "pitch_amplitude": Output(Series, "deg", "The largest in the window round each time"),
        "roll_amplitude": Output(Series, "deg", "The same"),
        "lifetime": Output(Estimate, "d", "Until it sinks to `lowest`; NaN if it does not"),
        "pitch": Output(Series, "deg", "From the vertical, positive forward, unwrapped"),
        "roll": Output(Series, "deg", "Towards the orbit's normal"),
        "tension": Output(Series, "N", "The mean along the tether"),
        "strain": Output(Series, "", "Elastic"),
        "distance": Output(Series, "m", "Between the two bodies"),
        "temperature": Output(Series, "K", "Of the tether"),
        "current": Output(Series, "A", "At the emitter, from the first body to the second"),
        "emf": Output(Series, "V", "In the same sense"),
        "density": Output(Series, "kg/m3", "Of the air at the mass centre"),
        "osculating_axis": Output(Series, "m", "The semi-major axis, not averaged"),
        "position": Output(Series, "m", "Of the mass centre", "inertial"),
        "velocity": Output(Series, "m/s", "Of the mass centre", "inertial"),
    },
    assumes=_assumes,
    check=_check,
    heavy=True,
)
def long_term(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    tether: Annotated[Tether, FromSystem("tether")],
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    orbit: Annotated[Orbit, FromSystem("orbit")],
    duration_s: Annotated[float, Param("Of the run", "s", above=0, at_most=_LONGEST_S)],
    environment: Annotated[Environment | None, FromSystem("environment")] = None,
    pitch_rad: pair.Pitch = 0.0,
    roll_rad: pair.Roll = 0.0,
    pitch_rate_rad_per_s: pair.PitchRate = 0.0,
    roll_rate_rad_per_s: pair.RollRate = 0.0,
    strain: Annotated[
        float | None, Param("At the start; by default in balance", above=-1, at_most=1)
    ] = None,
    flow: Annotated[
        Literal["drag coefficient", "molecular"],
        Param("Air pushes along the stream, or by each surface's accommodation"),
    ] = "drag coefficient",
    indices: Annotated[
        Series | None, Param("F10.7, its mean and Ap by date, in place of the air's constants")
    ] = None,
    tesseral: Annotated[
        Literal["none", "EGM96", "Lanoix"], Param("Harmonics 2,2 and 3,1; Lanoix's lack the sines")
    ] = "none",
    sun_and_moon: Annotated[bool, Param("Whether they attract")] = False,
    sunlight: Annotated[bool, Param("Whether it presses")] = False,
    thermal: Annotated[bool, Param("Whether the tether's temperature is followed")] = False,
    circuit: Annotated[Circuit | None, Param("If the tether draws a current")] = None,
    lowest_m: Annotated[
        float, Param("The run ends this far above the equator's radius", "m", at_least=100e3)
    ] = 150e3,
    window_s: Annotated[float, Param("Between mean elements and amplitudes", "s", above=0)] = DAY_S,
    interval_s: Annotated[
        float | None, Param("Between samples; by default a sixteenth of a swing", "s", above=0)
    ] = None,
    precision: Annotated[
        float, Param("Of the orbit in one step, as a share", at_least=1e-14, at_most=1e-10)
    ] = 1e-12,
) -> Outputs:
    """Orbit, libration, stretch and temperature of a pair on a straight tether, over months.

    Air, zonal gravity and the magnetic field are those of [system.environment]. Stretch follows a
    Kelvin-Voigt law if the tether has a stiffness.
    """
    from flightval.models.long_term import elements, history, march, packing
    from flightval.models.long_term import layout as at

    environment = environment or _NOWHERE
    mu = environment.gravity_parameter_m3_per_s2
    epoch = Instant.from_utc(environment.epoch) if environment.epoch else None
    names = pair.in_order({name: name for name in masses_kg}, tether.ends)
    masses = pair.Dumbbell(*pair.in_order(masses_kg, names), line_density_kg_per_m * length_m)
    centre, axis, rate = pair.swinging(
        orbit, mu, pitch_rad, roll_rad, pitch_rate_rad_per_s, roll_rate_rad_per_s
    )
    if orbit.of is not None:
        if orbit.of not in names:
            raise InputError(f"system.orbit.of must be {names[0]!r} or {names[1]!r}")
        offset_m = (masses.centre - names.index(orbit.of)) * length_m * axis
        centre += np.concatenate([offset_m, np.cross(rate, offset_m)])
    radius_m, axis_m = math.hypot(*centre[:3]), orbit.semi_major_axis_m or 0
    pair.mean_motion_rad_per_s(axis_m, mu)
    if min(axis_m * (1 - orbit.eccentricity), radius_m) <= earth.RADIUS_M + lowest_m:
        raise InputError(
            f"the perigee is not above 'lowest', {lowest_m / 1e3:g} km; raise the orbit"
        )
    period_s, fastest = elements.pace(centre, mu)
    swing = max(2 * fastest, math.hypot(*rate) + fastest)

    c = packing.gravity(mu, environment.zonal_degree, tesseral, epoch)
    c[[at.FLOOR, at.SUN_AND_MOON, at.SUNLIGHT]] = earth.RADIUS_M + lowest_m, sun_and_moon, sunlight
    c[at.FASTEST] = _RUNAWAY * swing
    c[at.STRETCH] = packing.stretch_form(tether, masses.effective_kg, 2 * swing)
    packing.put_vehicle(
        c, tether, (bodies[names[0]], bodies[names[1]]), masses, flow == "molecular"
    )
    packing.put_circuit(c, tether, circuit)
    if thermal:
        packing.put_heat(c, tether, masses.tether_kg)
    time_s, marks = history.times_s(
        duration_s, window_s, interval_s or math.tau / swing / _PER_SWING
    )
    if epoch and (sun_and_moon or sunlight or thermal or circuit):
        margin_s = elements.ORBITS * period_s
        c = packing.with_sky(c, epoch, -margin_s, duration_s + margin_s)
    c = packing.with_field(c, environment, epoch)

    gradient = mu / radius_m**3 * (3 * (axis @ centre[:3] / radius_m) ** 2 - 1)
    load = masses.effective_kg * length_m / (tether.stiffness_n or math.inf)
    balance = load * (rate @ rate + gradient)
    if balance >= 0.5:
        raise InputError("the tether would stretch to twice its length; check its stiffness")
    if strain is not None and c[at.STRETCH] == at.RIGID:
        raise InputError("this tether is stiff enough to count as rigid; leave 'strain' out")
    strain = balance / (1 - balance) if strain is None else strain
    state = np.concatenate([centre, axis, (1 + strain) ** 2 * rate, [strain, 0, c[at.REFERENCE]]])
    # Attitude and heat need fewer digits than an orbit, whose errors add up along the track.
    scale = [radius_m, radius_m * fastest, 1e3, 1e3 * swing]
    stretch = 1e4 * max(load * swing**2, 1e-9)
    scale = [*np.repeat(scale, 3), stretch, stretch * length_m * 100 * swing, 1e8]
    clock = Clock(epoch=epoch)
    weather = march.Weather(environment.air, clock, indices) if environment.air else None
    problems = history.forecasts(indices, clock, duration_s)
    if time_s[1] * swing > math.pi:
        message = "'interval' is over half a swing, so pitch and the amplitudes may be wrong"
        problems += (Problem("coarse", 1, message),)
    rows = march.march(c, state, time_s, np.array(scale), precision, weather)
    return history.outputs(c, time_s, marks, rows, pitch_rad, clock, problems)
