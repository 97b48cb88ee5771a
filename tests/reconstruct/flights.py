"""Simulated flights with known truth, integrated by scipy and not by the code under test."""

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
