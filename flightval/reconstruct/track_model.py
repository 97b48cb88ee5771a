"""A point mass seen from a station: gravity, an unknown push, and three biased measurements."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from flightval.core.values import Series
from flightval.environment import earth
from flightval.reconstruct.attitudes import skew
from flightval.reconstruct.kalman import Linear, Pass
from flightval.reconstruct.nodes import Nodes, order_rows
from flightval.reconstruct.samples import noise_sigma, rounding_sigma
from flightval.reconstruct.smoothing import Channel

NAMES = ("range", "azimuth", "elevation")
_NEAREST_M = 1e-2  # angles mean nothing at the station, nor does azimuth overhead


@dataclass(frozen=True)
class Gravity:
    """J2 gravity in a station's turning axes, given the Earth's centre and pole in them."""

    centre_m: np.ndarray
    pole: np.ndarray

    def acceleration(self, position_m: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """For 3 x n arrays."""
        out_m, turning = position_m - self.centre_m[:, None], self._turning()
        square_m2, north_m = np.einsum("in,in->n", out_m, out_m), self.pole @ out_m
        bulge = 1.5 * earth.J2 * earth.RADIUS_M**2 / square_m2
        pull = -earth.MU_M3_PER_S2 / (square_m2 * np.sqrt(square_m2))
        return (
            pull * (1 + bulge * (1 - 5 * north_m**2 / square_m2)) * out_m
            + 2 * pull * bulge * north_m * self.pole[:, None]
            - turning @ (2 * velocity + turning @ out_m)
        )

    def _turning(self) -> np.ndarray:
        return skew(earth.SPIN_RAD_PER_S * self.pole)

    def transition(self, position_m: np.ndarray, step_s: np.ndarray) -> np.ndarray:
        """To first order in the gradient and the Coriolis term."""
        out_m = position_m - self.centre_m
        square_m2, h = (out_m**2).sum(axis=1)[:, None, None], step_s[:, None, None]
        gradient = 3 * out_m[:, :, None] * out_m[:, None] / square_m2 - np.eye(3)
        gradient *= earth.MU_M3_PER_S2 / square_m2**1.5 * h
        one, coriolis = np.eye(3), -2 * self._turning() * h
        return np.block(
            [
                [one + gradient * h / 2, h * (one + coriolis / 2 + gradient * h / 6)],
                [gradient, one + coriolis + gradient * h / 2],
            ]
        )


class Track:
    """The state is east, north, up and their rates. The parameters are the three biases."""

    def __init__(
        self,
        nodes: Nodes,
        measured: list[Series],
        sigmas: list[float | None],
        bias_sigmas: np.ndarray,
        gravity: Gravity | None,
    ) -> None:
        self.step_s, self.gravity = np.diff(nodes.time_s), gravity
        self.at = [nodes.of(each.time_s) for each in measured]
        self.node, rows = order_rows(self.at)
        self.read = [each.values for each in measured]
        self.biases, self.bias_sigmas = np.zeros(3), np.maximum(bias_sigmas, 1e-12)
        self.by_bias, self.shrinking = np.zeros((self.node.size, 3)), 0.0

        self.channels, guess = [], []
        for index, (each, sigma) in enumerate(zip(measured, sigmas, strict=True)):
            self.by_bias[rows[index], index] = 1
            level, smooth = _despiked(each.values, angle=index == 1)
            stated = sigma if sigma is not None else each.sigma
            noise = max(noise_sigma(level), 1e-9 if index else 1e-4) if stated is None else stated
            self.channels.append(
                Channel(NAMES[index], rows[index], noise, stated is not None, rounding_sigma(level))
            )
            guess.append(np.interp(nodes.time_s, each.time_s, smooth))
        distance_m, azimuth, elevation = guess
        flat = np.cos(elevation)
        sight = np.stack([flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation)], 1)
        self.states = np.hstack([distance_m[:, None] * sight, np.zeros_like(sight)])

        if gravity:
            self.transition = gravity.transition(self.states[:-1, :3], self.step_s)
        else:
            self.transition = np.eye(6) + np.eye(6, k=3) * self.step_s[:, None, None]
        noises = [np.median(each.sigma) for each in self.channels]
        noise_m = max(noises[0], np.median(distance_m) * noises[2])
        interval_s = np.median(np.diff(measured[0].time_s))
        self.first_strength = float(noise_m**2 / (3 * interval_s) ** 3 + 100 * interval_s)

    def coasted(self) -> np.ndarray:
        """Each state one step on, by the Runge-Kutta-Nyström rule of the fourth order."""
        h, position, velocity = self.step_s, self.states[:-1, :3].T, self.states[:-1, 3:].T
        if self.gravity is None:
            return np.vstack([position + h * velocity, velocity]).T
        position, velocity, pull = position.copy(), velocity.copy(), self.gravity.acceleration
        a = pull(position, velocity)
        b = pull(position + h / 2 * velocity + h**2 / 8 * a, velocity + h / 2 * a)
        c = pull(position + h * velocity + h**2 / 2 * b, velocity + h * b)
        moved = position + h * velocity + h**2 / 6 * (a + 2 * b)
        return np.vstack([moved, velocity + h / 6 * (a + 4 * b + c)]).T

    def linearised(self) -> Linear:
        by_state, residual = np.zeros((self.node.size, 6)), np.empty(self.node.size)
        for index, channel in enumerate(self.channels):
            predicted, slopes = _seen(self.states[self.at[index], :3].T, index)
            off = self.read[index] - self.biases[index] - predicted
            residual[channel.rows] = (off + np.pi) % (2 * np.pi) - np.pi if index else off
            by_state[channel.rows, :3] = slopes.T
        return Linear(
            self.step_s,
            self.transition,
            np.ascontiguousarray(self.coasted() - self.states[1:]),
            self.node,
            by_state,
            self.by_bias,
            residual,
            np.append(np.zeros(6), self.bias_sigmas**2 * [self.shrinking, 0, 0] - self.biases),
            np.append(np.repeat([1e8, 1e5], 3), self.bias_sigmas),
        )

    def correct(self, found: Pass, variance: np.ndarray) -> None:
        self.states += found.states
        self.biases += found.parameters
        # A shorter range makes the angles' motion smaller and so smoother, which a joint fit would
        # prefer. This is the term that integrating over the motion adds (Laplace).
        self.shrinking = 0.0
        for channel, at in zip(self.channels[1:], self.at[1:], strict=True):
            leverage = 1 - (found.precision * variance)[channel.rows]
            self.shrinking -= leverage @ (1 / (np.linalg.norm(self.states[at, :3], axis=1) + 1))


def _seen(position_m: np.ndarray, which: int) -> tuple[np.ndarray, np.ndarray]:
    """Range, azimuth or elevation, and its slopes."""
    east, north, up = position_m
    flat_m2 = np.maximum(east**2 + north**2, _NEAREST_M**2)
    if which == 1:
        return np.arctan2(east, north), np.array([north, -east, 0 * up]) / flat_m2
    square_m2 = flat_m2 + up**2
    if which == 0:
        return np.sqrt(square_m2), position_m / np.sqrt(square_m2)
    flat_m = np.sqrt(flat_m2)
    slopes = np.array([-east * up, -north * up, flat_m2]) / (flat_m * square_m2)
    return np.arctan2(up, flat_m), slopes


def _despiked(values: np.ndarray, *, angle: bool) -> tuple[np.ndarray, np.ndarray]:
    """The record without jumps of a whole turn, and its running median."""
    if not angle:
        return values, median_filter(values, 7, mode="mirror")
    sine, cosine = (median_filter(f(values), 7, mode="mirror") for f in (np.sin, np.cos))
    smooth = np.unwrap(np.arctan2(sine, cosine))
    return smooth + (values - smooth + np.pi) % (2 * np.pi) - np.pi, smooth
