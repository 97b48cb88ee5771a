"""Mean elements of an orbit, by averaging the motion that gravity alone would give.

The model and a flight's record go through the same average, so that they can be compared: J2
swings the osculating semi-major axis by kilometres, and every theory removes that differently.
"""

import math

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError
from flightval.core.values import Estimate, Series, Value
from flightval.environment import earth
from flightval.environment.solar_indices import DAY_S
from flightval.mechanics.ode import integrate
from flightval.models.long_term import kernel
from flightval.models.long_term import layout as at

ORBITS = 3  # under a window of cos⁴ a period that is 0.3 % off leaves 1e-5 of the swing
_PER_ORBIT = 24
_ROUND = 1e-4  # below this eccentricity or sine of inclination, perigee or node means little


def osculating(states: np.ndarray, mu: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of rows of position and velocity: semi-major axes, eccentricity vectors and unit normals."""
    place, velocity = states[..., :3], states[..., 3:6]
    radius, momentum = np.linalg.norm(place, axis=-1), np.cross(place, velocity)
    return (
        1 / (2 / radius - (velocity**2).sum(-1) / mu),
        np.cross(velocity, momentum) / mu - place / radius[..., None],
        momentum / np.linalg.norm(momentum, axis=-1, keepdims=True),
    )


def node_and_arguments(normal: np.ndarray, *vectors: np.ndarray) -> tuple[float, list[float]]:
    """The node, which is 0 on the equator, and the angle from it to each vector in the plane."""
    node = math.atan2(normal[0], -normal[1]) if math.hypot(*normal[:2]) > 1e-12 else 0.0
    line = np.array([math.cos(node), math.sin(node), 0])
    ahead = np.cross(normal, line) / np.linalg.norm(normal)
    return node, [math.atan2(each @ ahead, each @ line) for each in vectors]


def pace(state: np.ndarray, mu: float) -> tuple[float, float]:
    """The orbit's period, and its fastest angular rate, in rad/s."""
    axis_m, vector, _ = osculating(state, mu)
    e = float(np.linalg.norm(vector))
    if not (e < 1 and axis_m * (1 - e) > 0.9 * earth.RADIUS_M):
        raise InputError(
            "a state is not on an orbit round the Earth; give inertial position and velocity"
        )
    n = math.sqrt(mu / axis_m**3)
    return math.tau / n, n * math.sqrt((1 + e) / (1 - e) ** 3)


def coast(c: np.ndarray, state: np.ndarray, time_s: np.ndarray, precision: float) -> np.ndarray:
    """States at times that rise or fall from that of `state`."""
    c, sense = c.copy(), 1 if time_s[-1] > time_s[0] else -1
    c[at.SENSE] = sense
    scale = np.repeat(np.linalg.norm(state[:6].reshape(2, 3), axis=1), 3)
    return integrate(kernel.coasting, state[:6], c, sense * time_s, scale, tolerance=precision)


def _average(c: np.ndarray, time_s: float, state: np.ndarray) -> list[float]:
    period_s, fastest = pace(state, c[at.MU])
    half = math.ceil(ORBITS / 2 * _PER_ORBIT * fastest * period_s / math.tau)
    ahead_s = np.linspace(0, ORBITS / 2 * period_s, half + 1)
    before, after = (coast(c, state, time_s + sense * ahead_s, 1e-10) for sense in (-1, 1))
    axis_m, vector, normal = osculating(np.vstack([before[:0:-1], after]), c[at.MU])
    weights = np.cos(np.linspace(-math.pi / 2, math.pi / 2, axis_m.size)) ** 4
    weights /= weights.sum()
    inclination, vector = weights @ np.arccos(normal[:, 2].clip(-1, 1)), weights @ vector
    node, (perigee,) = node_and_arguments(weights @ normal, vector)
    return [weights @ axis_m, float(np.linalg.norm(vector)), inclination, node, perigee]


def _unwrapped(angle: np.ndarray, time_s: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """In degrees. Across a long gap, whole turns are counted by the rate that is expected."""
    expected = np.concatenate([[0], np.cumsum(np.diff(time_s) * (rate[1:] + rate[:-1]) / 2)])
    return np.degrees(np.unwrap(angle % math.tau - expected) + expected)


def mean_orbit(
    c: np.ndarray,
    time_s: np.ndarray,
    states: np.ndarray,
    clock: Clock,
    known_m: np.ndarray | None = None,
) -> dict[str, Value]:
    """The outputs that `long-term` and `mean-orbit` share. `known_m` is a mean axis to keep."""
    rows = [_average(c, *each) for each in zip(time_s, states, strict=True)]
    axis_m, e, inclination, node, perigee = np.array(rows).T
    axis_m = axis_m if known_m is None else known_m
    k = 1.5 * earth.J2 * (earth.RADIUS_M / (axis_m * (1 - e * e))) ** 2
    k *= np.sqrt(c[at.MU] / axis_m**3) * (c[at.DEGREE] >= 2)
    inclined = np.sin(inclination) > _ROUND
    node = _unwrapped(node, time_s, -k * np.cos(inclination) * inclined)
    perigee = _unwrapped(perigee, time_s, k * (2 - 2.5 * np.sin(inclination) ** 2))
    histories = {
        "semi_major_axis": (axis_m, "m"),
        "fall": (axis_m[0] - axis_m, "m"),
        "eccentricity": (e, ""),
        "apogee": (axis_m * (1 + e), "m"),
        "inclination": (np.degrees(inclination), "deg"),
        "node": (node, "deg"),
        "perigee": (perigee, "deg"),
    }
    found: dict[str, Value] = {
        name: Series(time_s, *each, clock=clock) for name, each in histories.items()
    }
    for name, values, unit, defined in (
        ("decay_rate", -axis_m, "m/d", True),
        ("node_rate", node, "deg/d", inclined.all()),
        ("perigee_rate", perigee, "deg/d", inclined.all() and e.min() > _ROUND),
    ):
        rate = (values[-1] - values[0]) / (time_s[-1] - time_s[0]) * DAY_S
        found[name] = Estimate(rate if defined else math.nan, unit)
    return found
