"""The mean orbit of a flight, from two-line elements or any other record of its state."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from flightval.core.clock import Instant, Window
from flightval.core.errors import InputError, Problem, located
from flightval.core.lineage import Lineage, union
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.environment import earth
from flightval.environment.solar_indices import DAY_S
from flightval.models.pair import Mu

MOST_STATES = 50_000
MEAN_ORBIT = {
    "semi_major_axis": Output(Series, "m", "Mean, as all these elements are"),
    "fall": Output(Series, "m", "Of the semi-major axis since the start"),
    "eccentricity": Output(Series, "", "The length of the mean eccentricity vector"),
    "apogee": Output(Series, "m", "From the Earth's centre"),
    "inclination": Output(Series, "deg", "To the equator"),
    "node": Output(Series, "deg", "Unwrapped, from between 0 and 360 deg"),
    "perigee": Output(Series, "deg", "Its argument, likewise"),
    "decay_rate": Output(Estimate, "m/d", "From the start to the end, as are the next two"),
    "node_rate": Output(Estimate, "deg/d", "NaN on the equator"),
    "perigee_rate": Output(Estimate, "deg/d", "NaN there, and on a circle"),
}
_EARTH_FIXED = ("ITRF", "ECEF", "EARTH-FIXED", "GEO", "EAST-NORTH-UP", "TDR", "GRC")
_OLDEST_S = 3 * DAY_S  # drag is left out on the way from a state to the epoch
_Position = Annotated[Series, Param("Inertial, with z along the Earth's axis", "m")]
_Velocity = Annotated[Series, Param("At the same times", "m/s")]
_Degree = Annotated[int, Param("Of zonal gravity; SGP4's is 4", at_least=0, at_most=9)]


def _states(position: Series, velocity: Series) -> tuple[np.ndarray, np.ndarray]:
    """Which samples to use, in order of time, and their rows of position and velocity."""
    shapes = {position.values.shape, velocity.values.shape}
    if shapes != {(len(position), 3)} or (position.time_s != velocity.time_s).any():
        raise InputError("'position' and 'velocity' must be vectors of three, at the same times")
    if position.frame.upper().startswith(_EARTH_FIXED):
        raise InputError(f"{position.name} is in {position.frame}; give it in an inertial frame")
    states = np.hstack([position.values, velocity.values])
    known = np.flatnonzero(np.isfinite(states).all(axis=1))[::-1]
    kept = known[np.unique(position.time_s[known], return_index=True)[1]]
    return kept, states[kept]


@step("mean-orbit", role="reconstruction", outputs=MEAN_ORBIT)
def mean_orbit(
    position: _Position,
    velocity: _Velocity,
    semi_major_axis: Annotated[
        Series | None, Param("The record's own mean one, which two-line elements need", "m")
    ] = None,
    window: Annotated[Window | None, Param("The part to use")] = None,
    interval_s: Annotated[
        float | None, Param("Use only the first state in each", "s", above=0)
    ] = None,
    degree: _Degree = 4,
    mu: Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Mean elements at each state of a record, defined as those of `long-term` are."""
    from flightval.models.long_term import elements, packing

    given = [each.between(window) for each in (position, velocity, semi_major_axis) if each]
    if len(given) < 2:
        raise InputError("'position' or 'velocity' has no samples")
    position, (kept, states) = given[0], _states(*given[:2])
    dropped = len(position) - kept.size
    if interval_s and kept.size:
        slots = (position.time_s[kept] - position.time_s[kept[0]]) / interval_s
        first = np.unique(np.floor(slots + 1e-9), return_index=True)[1]
        kept, states = kept[first], states[first]
    if not 2 <= kept.size <= MOST_STATES:
        raise InputError(
            f"it takes 2 to {MOST_STATES:,} states at different times, and {position.name} has "
            f"{kept.size:,}; choose another 'window' or 'interval'"
        )
    if not all(np.array_equal(each.time_s, position.time_s) for each in given):
        raise InputError("'semi_major_axis' must have the times of 'position'")
    axis_m = given[2].values[kept] if semi_major_axis else None
    c = packing.gravity(mu, degree)
    with located(position.name or "position"):
        found = elements.mean_orbit(c, position.time_s[kept], states, position.clock, axis_m)
    counted = {
        "dropped": (dropped, "states are missing, or repeat a later one's time"),
        "rough axis": (
            kept.size * (position.frame == "TEME" and axis_m is None),
            "states from SGP4 may miss the mean axis by 15 km times the eccentricity; "
            "give 'semi_major_axis' too",
        ),
    }
    problems = tuple(Problem(kind, *each) for kind, each in counted.items() if each[0])
    lineage = Lineage(union(each.lineage.basis for each in given))
    return {name: replace(each, problems=problems, lineage=lineage) for name, each in found.items()}


@step(
    "starting-orbit",
    role="reconstruction",
    outputs={
        "semi_major_axis": Output(Estimate, "m", "Osculating, as all these elements are"),
        "eccentricity": Output(Estimate, "", "For system.orbit.eccentricity"),
        "inclination": Output(Estimate, "deg", "To the equator"),
        "node": Output(Estimate, "deg", "Right ascension of the ascending node"),
        "perigee": Output(Estimate, "deg", "Its argument"),
        "anomaly": Output(Estimate, "deg", "True"),
    },
)
def starting_orbit(
    position: _Position,
    velocity: _Velocity,
    epoch: Annotated[str, FromSystem("environment.epoch")],
    degree: _Degree = 4,
    mu: Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """Elements for [system.orbit], from the state of a record that is nearest to the epoch."""
    from flightval.models.long_term import elements, packing

    kept, states = _states(position, velocity)
    time_s, wanted_s = position.time_s[kept], position.clock.seconds(Instant.from_utc(epoch))
    if not (np.abs(time_s - wanted_s) <= _OLDEST_S).any():
        raise InputError(
            f"{position.name} has no state within {_OLDEST_S / DAY_S:g} days of {epoch}; "
            "move system.environment.epoch"
        )
    nearest = np.abs(time_s - wanted_s).argmin()
    state, from_s = states[nearest], time_s[nearest]
    elements.pace(state, mu)
    if abs(wanted_s - from_s) > 1e-6:
        span_s = np.array([0, wanted_s - from_s])
        state = elements.coast(packing.gravity(mu, degree), state, span_s, 1e-12)[-1]
    axis_m, vector, normal = elements.osculating(state, mu)
    node, (perigee, latitude) = elements.node_and_arguments(normal, vector, state[:3])
    angles = {"inclination": math.acos(normal[2]), "node": node, "perigee": perigee}
    angles["anomaly"] = latitude - perigee
    found = {name: (math.degrees(each) % 360, "deg") for name, each in angles.items()}
    found |= {"semi_major_axis": (float(axis_m), "m"), "eccentricity": (math.hypot(*vector), "")}
    used = Lineage(union([position.lineage.basis, velocity.lineage.basis]))
    lineage = used.during(position.clock, (from_s - 1e-3, from_s + 1e-3))
    return {name: Estimate(*each, lineage=lineage) for name, each in found.items()}
