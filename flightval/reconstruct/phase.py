"""Smoothing an angle whose rate wanders, read on a dial that is off centre and out of round."""

import numpy as np

from flightval.reconstruct.kalman import Linear, Pass
from flightval.reconstruct.samples import noise_sigma
from flightval.reconstruct.smoothing import Channel, smooth

_HARMONICS = np.array([1, 2, 4])  # an offset; unequal gains, to first and to second order
_DISTORTION_RAD = np.tile([0.05, 0.1, 0.01], 2)


class _Dial:
    """Reads the true angle plus a few harmonics of it."""

    def __init__(self, time_s: np.ndarray, read_rad: np.ndarray, sigma_rad: float) -> None:
        self.step_s, self.read_rad = np.diff(time_s), read_rad
        self.states = np.stack([read_rad, np.zeros_like(read_rad)], axis=1)
        self.distortion_rad = np.zeros(_DISTORTION_RAD.size)
        self.channels = [Channel("phase", np.arange(time_s.size), sigma_rad, stated=False)]
        self.transition = np.tile(np.eye(2), (self.step_s.size, 1, 1))
        self.transition[:, 0, 1] = self.step_s
        self.rounds = 0

    def linearised(self) -> Linear:
        if self.rounds < 8:  # at first the angle holds the noise, which its harmonics would fit
            angles = np.outer(self.states[:, 0], _HARMONICS)
            self.harmonics = np.hstack([np.cos(angles), np.sin(angles)])
        self.rounds += 1
        angle, rate = self.states.T
        return Linear(
            self.step_s,
            self.transition,
            np.stack([rate[:-1] * self.step_s - np.diff(angle), -np.diff(rate)], axis=1),
            self.channels[0].rows,
            np.tile([1.0, 0.0], (angle.size, 1)),
            self.harmonics,
            self.read_rad - angle - self.harmonics @ self.distortion_rad,
            np.concatenate([[0, 0], -self.distortion_rad]),
            np.concatenate([[10, 10 / self.step_s.min()], _DISTORTION_RAD]),
        )

    def correct(self, found: Pass, variance: np.ndarray) -> None:
        self.states += found.states
        self.distortion_rad += found.parameters


def smooth_phase(time_s: np.ndarray, read_rad: np.ndarray) -> tuple[np.ndarray, ...]:
    """The angle and its rate (samples x 2), their sigmas, and the harmonics of the angle."""
    sigma_rad = max(noise_sigma(read_rad), 1e-6)
    dial = _Dial(time_s, read_rad, sigma_rad)
    found = smooth(dial, sigma_rad**2 / (3 * np.median(dial.step_s)) ** 3, (0,))
    variance = np.maximum(np.diagonal(found.covariance, axis1=1, axis2=2), 0)
    return dial.states, np.sqrt(variance), dial.harmonics
