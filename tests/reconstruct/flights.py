"""Simulated flights with known truth, integrated by scipy and not by the code under test."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flightval import Series
from flightval.environment import earth
from flightval.mechanics.point_mass import coast
from flightval.reconstruct.attitudes import attitude_series

SITE = (np.radians(65.13), np.radians(-147.48), 200.0)


def arc(time_s, push=0.0, rng=None):
    """Position and velocity on an arc that crosses north. `push` is a white acceleration."""
    site_m, axes = earth.site_position_m(*SITE), earth.local_axes(*SITE[:2])
    start = np.append(site_m + [20e3, 150e3, 330e3] @ axes, [-150, 1150, 2700] @ axes)
    states = coast(earth.gravity_m_per_s2, earth.SPIN_RAD_PER_S, start, time_s)
    states = np.hstack([(states[:, :3] - site_m) @ axes.T, states[:, 3:] @ axes.T])
    if push:
        step_s = time_s[1] - time_s[0]
        kicks = rng.normal(0, push * step_s**0.5, (time_s.size, 3))
        velocity = np.cumsum(kicks, axis=0)
        states += np.hstack([np.cumsum(velocity - kicks / 2, axis=0) * step_s, velocity])
    return states


def tracked(time_s, position_m, rng, bias_m=0.0, spoilt=False):
    """Range to 50 m and angles to 0.05 deg; if `spoilt`, with drop-outs and wild samples."""
    east, north, up = position_m.T
    flat = np.hypot(east, north)
    read = np.array([np.hypot(flat, up) + bias_m, np.arctan2(east, north), np.arctan2(up, flat)])
    sigmas = np.array([[50], [np.radians(0.05)], [np.radians(0.05)]])
    read += sigmas * rng.normal(size=read.shape)
    if spoilt:
        read += sigmas * (rng.random(read.shape) < 0.03) * rng.normal(0, 300, read.shape)
        for row in read:
            start = rng.integers(10, row.size - 40)
            row[start : start + 30] = np.nan
    read[1] %= 2 * np.pi
    return [Series(time_s, *each) for each in zip(read, ("m", "rad", "rad"), strict=True)]


def tumble(time_s, inertia, rate, start=None, torque=None):
    """Attitudes and body rates. `torque(time_s, body to inertial, rate)` is in body axes."""
    inertia = np.array(inertia, float)

    def rates(now_s, state):
        (x, y, z, w), (a, b, c) = state[:4], state[4:]
        h = inertia * state[4:]
        moment = np.array([h[1] * c - h[2] * b, h[2] * a - h[0] * c, h[0] * b - h[1] * a])
        if torque:
            moment += torque(now_s, Rotation.from_quat(state[:4]), state[4:])
        turning = [w * a + y * c - z * b, w * b + z * a - x * c, w * c + x * b - y * a]
        return np.concatenate([np.array([*turning, -x * a - y * b - z * c]) / 2, moment / inertia])

    first = np.append((start or Rotation.identity()).as_quat(), rate)
    run = solve_ivp(rates, time_s[[0, -1]], first, "DOP853", time_s, rtol=1e-9, atol=1e-11)
    return Rotation.from_quat(run.y[:4].T), run.y[4:].T


def fixes(time_s, attitudes, rng, sigma_deg=(0.125, 0.125, 0.5)):
    """A camera's attitudes, with their covariance."""
    sigma = np.radians(sigma_deg)
    seen = attitudes * Rotation.from_rotvec(sigma * rng.normal(size=(len(time_s), 3)))
    return attitude_series(time_s, seen.as_matrix(), np.diag(sigma**2))


def _pull(_, attitude, rate):
    """A tether along the inertial z axis, on an arm along the body's."""
    x, y, _ = attitude.as_matrix()[2]
    return 1.5 * np.array([-y, x, 0.0])


# Inertia, first rate, first attitude, torque, duration, and the intervals of the fast sensors and
# of the camera.
BODIES = {
    "tethered": ((38.6, 38.6, 49.1), (0.017, 0, 0.528), (0.02, 0, 0), _pull, 300, 0.2, 1.0),
    "slowing": (
        (9, 9.3, 2),
        (0.2, 0, 4.0),
        (0.9, 0.3, 0),
        lambda t, a, w: -0.02 * w,
        40,
        0.04,
        0.2,
    ),
    "tumbling": ((3, 4, 6), (0.1, 0.8, 0.1), (0.5, -1, 2), None, 60, 0.05, 0.5),
}


@dataclass(frozen=True)
class Flight:
    """The truth. The field, in µT, lies near the inertial z axis, turns and weakens."""

    time_s: np.ndarray
    attitudes: Rotation
    rates: np.ndarray
    inertia: tuple
    reference: Series
    camera: np.ndarray

    def sensors(self, names, rng, turned=True, offset_ut=30.0):
        """Arguments of the smoother, and the true calibrations."""
        given, true = {}, {}
        if "camera" in names:
            rows = self.camera[rng.random(self.camera.size) < 0.8]
            given["fixes"] = fixes(self.time_s[rows], self.attitudes[rows], rng)
        field = self.attitudes.inv().apply(self.reference.values.copy())
        for name, key, vectors, unit, gain, offset, noise in (
            ("gyro", "rate_rad_per_s", self.rates, "rad/s", 0.01, 0.01, 0.003),
            ("field", "field", field, "uT", 0.03, offset_ut, 0.03),
        ):
            if name in names:
                mounting = Rotation.random(rng=rng) if turned and given else Rotation.identity()
                gains, bias = np.diag(rng.normal(1, gain, 3)), rng.normal(0, offset, 3)
                read = mounting.apply(vectors) @ gains + rng.normal(bias, noise, vectors.shape)
                given[key] = Series(self.time_s, read, unit)
                true[name] = mounting.as_matrix(), gains, bias
        return given, true


@cache
def flight(name, steady=False, turn_rad=0.05):
    inertia, rate, start, torque, duration_s, step_s, camera_s = BODIES[name]
    time_s = np.arange(0, duration_s, step_s)
    attitudes, rates = tumble(time_s, inertia, rate, Rotation.from_rotvec(start), torque)
    share = time_s / duration_s * (not steady)
    field = Rotation.from_euler("yx", np.outer(share, [turn_rad, 0]) + np.array([0, 0.01])).apply(
        [0, 0, 1]
    )
    reference = Series(time_s, field * (48 - 8 * share[:, None]), "uT")
    camera = np.arange(0, time_s.size, round(camera_s / step_s))
    return Flight(time_s, attitudes, rates, inertia, reference, camera)
