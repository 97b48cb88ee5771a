"""The equations of motion, with vectors in place of angles so that no attitude is singular."""

import math

import numpy as np

from flightval.environment import sky
from flightval.mechanics.ode import right_hand_side
from flightval.mechanics.triples import cross, dot, mix, put, scaled, take, unit
from flightval.models.long_term import forces
from flightval.models.long_term import layout as at
from flightval.models.long_term.electrodynamics import current_load


@right_hand_side
def coasting(time_s: float, state: np.ndarray, c: np.ndarray, out: np.ndarray) -> bool:
    """The mass centre alone, under gravity alone."""
    sense = c[at.SENSE]
    pull = forces.gravity_m_per_s2(c, sense * time_s, take(state, at.POSITION))
    put(out, at.POSITION, scaled(sense, take(state, at.VELOCITY)))
    put(out, at.VELOCITY, scaled(sense, pull))
    return True


@right_hand_side
def flying(time_s: float, state: np.ndarray, c: np.ndarray, out: np.ndarray) -> bool:
    """Orbit, swing, stretch and temperature, until it sinks to the floor or spins too fast."""
    place, velocity = take(state, at.POSITION), take(state, at.VELOCITY)
    axis, strain, kelvin = unit(take(state, at.DIRECTION)), state[at.STRAIN], state[at.TEMPERATURE]
    free = c[at.LENGTH] * (1 + c[at.EXPANSION] * (kelvin - c[at.REFERENCE]))
    length, radius = free * (1 + strain), math.sqrt(dot(place, place))
    inertia, span = (length / c[at.LENGTH]) ** 2, scaled(length, axis)
    turning = scaled(1 / inertia, cross(take(state, at.MOMENTUM), axis))

    force, lever, rays = forces.NOTHING, forces.NOTHING, forces.NOTHING
    heat = current = emf = density = 0.0
    if c[at.AIR_AT]:
        wind, sweep = forces.wind_m_per_s(place, velocity), scaled(length, turning)
        force, lever, heat, density = forces.air_load(c, time_s, place, wind, span, sweep, kelvin)
    if c[at.SKY_AT]:
        sun = forces.heavenly_body_m(c, 0, time_s)
        rays, flux = scaled(-1.0, unit(sun)), sky.SUNLIGHT_W_PER_M2 * sky.AU_M**2 / dot(sun, sun)
        lit = sky.lit_fraction(place[0], place[1], place[2], sun[0], sun[1], sun[2])
        if c[at.SUNLIGHT] and lit:
            push, moment = forces.light_load(c, rays, flux * lit, axis)
            force, lever = mix(1.0, force, 1.0, push), mix(1.0, lever, 1.0, moment)
        if c[at.CAPACITY]:
            heat += forces.radiant_heat_w(c, place, axis, rays, flux, lit, kelvin)
    if c[at.FIELD_AT]:
        push, moment, current, emf = current_load(c, time_s, place, velocity, span, turning, rays)
        force, lever = mix(1.0, force, 1.0, push), mix(1.0, lever, 1.0, moment)
    warming = (heat + c[at.WIRE] * current**2) / c[at.CAPACITY] if c[at.CAPACITY] else 0.0

    # What parts the two ends, over their distance: gravity's gradient and the loads.
    gradient, held = c[at.MU] / radius**3, c[at.EFFECTIVE] * length
    parting = mix(3 * gradient * dot(axis, place) / radius**2, place, -gradient, axis)
    parting = mix(1.0, parting, 1 / held, lever)
    tension = held * (dot(turning, turning) + dot(parting, axis))
    creep = acceleration = 0.0
    if c[at.STRETCH] == at.CREEP:
        creep = (tension / c[at.STIFFNESS] - strain) / c[at.DAMPING]
    elif c[at.STRETCH] == at.BOUNCE:
        growth = c[at.LENGTH] * c[at.EXPANSION] * warming
        creep = (state[at.LENGTH_RATE] - growth * (1 + strain)) / free
        pull = max(0.0, c[at.STIFFNESS] * (strain + c[at.DAMPING] * creep)) if strain > 0 else 0.0
        acceleration, tension = (tension - pull) / c[at.EFFECTIVE], pull

    put(out, at.POSITION, velocity)
    gravity = forces.gravity_m_per_s2(c, time_s, place)
    put(out, at.VELOCITY, mix(1.0, gravity, 1 / c[at.MASS], force))
    put(out, at.DIRECTION, turning)
    put(out, at.MOMENTUM, scaled(inertia, cross(axis, parting)))
    out[at.STRAIN], out[at.LENGTH_RATE], out[at.TEMPERATURE] = creep, acceleration, warming
    out[at.DISTANCE], out[at.TENSION], out[at.DENSITY] = length, tension, density
    out[at.CURRENT], out[at.EMF] = current, emf
    return radius > c[at.FLOOR] and dot(turning, turning) < c[at.FASTEST] ** 2
