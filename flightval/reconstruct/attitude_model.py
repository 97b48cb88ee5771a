"""A turning body and its sensors, linearised for the smoother.

The state is a small rotation and the rate, in axes near the principal ones. The rate follows
Euler's equations, a steady torque and a white one. The parameters are those of that law (with the
true principal axes), then each
three-axis sensor's, then a steady error across the reference field.
"""

from dataclasses import dataclass

import numpy as np

from flightval.reconstruct import triad
from flightval.reconstruct.attitudes import skew, turn_rad, turned
from flightval.reconstruct.kalman import Linear, Pass
from flightval.reconstruct.nodes import order_rows
from flightval.reconstruct.samples import axes_about, rounding_sigma, unit_vectors
from flightval.reconstruct.smoothing import Channel
from flightval.reconstruct.triad import Triad
from flightval.reconstruct.turning import linearise_motion, turn_by

_LAW = 9
_TRUSTED = 0.4  # the largest change of an angle or a calibration in one round
_FLATTEST = 1.2  # no body has a coefficient above one, but an error may carry it past
HELD = 1e-9  # a prior sigma that keeps a parameter where it is


@dataclass
class Readings:
    """A three-axis sensor's samples, at their nodes. A field has its `reference` at each."""

    name: str
    at: np.ndarray
    values: np.ndarray
    sigma: np.ndarray
    stated: bool
    triad: Triad
    reference: np.ndarray | None = None


@dataclass
class Fixes:
    """Attitudes at their nodes. `whitening` turns an error into three of unit variance."""

    at: np.ndarray
    matrices: np.ndarray
    whitening: np.ndarray
    stated: bool


@dataclass
class Motion:
    """The solution so far, and the priors of all but the sensors' own parameters."""

    step_s: np.ndarray
    matrices: np.ndarray
    rates: np.ndarray
    law: np.ndarray
    law_sigma: np.ndarray
    start_sigma: np.ndarray
    field_error_sigma: float


class Turning:
    """The model that `smooth` works on. Parameters that are `held` stay where they are."""

    def __init__(self, motion: Motion, sensors: list[Readings], fixes: Fixes | None) -> None:
        self.motion, self.sensors, self.fixes = motion, sensors, fixes
        self.first_law, self.field_error = motion.law.copy(), np.zeros(3)
        every: list[Readings | Fixes] = [*sensors, *([fixes] if fixes else [])]
        self.node, rows = order_rows([np.repeat(each.at, 3) for each in every])
        self.rows = [each.reshape(-1, 3) for each in rows]
        self.channels = [
            Channel(
                f"{each.name} {axis}",
                own[:, i],
                each.sigma[:, i],
                each.stated,
                rounding_sigma(each.values[:, i]),
            )
            for each, own in zip(sensors, self.rows, strict=False)
            for i, axis in enumerate("xyz")
        ]
        if fixes:
            self.channels += [
                Channel(f"the fixes about {axis}", self.rows[-1][:, i], 1.0, fixes.stated)
                for i, axis in enumerate("xyz")
            ]
        self.places = [
            slice(_LAW + i * triad.SIZE, _LAW + (i + 1) * triad.SIZE) for i in range(len(sensors))
        ]
        fields = [each.reference.mean(axis=0) for each in sensors if each.reference is not None]
        self.across_field = axes_about(fields[0] + 1e-12)[:2] if fields else np.empty((0, 3))
        self.prior_sigma = np.concatenate(
            [
                motion.law_sigma,
                *(each.triad.prior_sigma for each in sensors),
                [motion.field_error_sigma] * len(self.across_field),
            ]
        ).clip(HELD)
        self.held = np.zeros(self.prior_sigma.size, bool)
        self.shrinking, self.heading = np.zeros((2, self.prior_sigma.size))

    def first_strength(self) -> float:
        """Driving noise that lets the motion follow the best sensor within a few samples."""
        time_s, options = np.append(0, np.cumsum(self.motion.step_s)), []
        for each in self.sensors:
            interval_s = 3 * np.median(np.diff(time_s[each.at]))
            options.append(
                np.median(each.sigma) ** 2 / interval_s ** (1 if each.reference is None else 3)
            )
        if self.fixes and self.fixes.at.size > 1:
            weight = np.median((self.fixes.whitening**2).sum(axis=(1, 2))) / 3
            options.append(1 / weight / np.median(np.diff(time_s[self.fixes.at])) ** 3)
        return float(max(options))

    def groups(self) -> tuple[int, ...]:
        """The two axes across the spin share a noise level, since they swap places as it turns."""
        spin = (self.motion.rates**2).sum(axis=0).argmax()
        return tuple(int(axis == spin) for axis in range(3))

    def vectors(self, sensor: Readings) -> np.ndarray:
        """What it would see if it were perfect."""
        if sensor.reference is None:
            return self.motion.rates[sensor.at]
        field = sensor.reference + self.field_error
        return np.einsum("nji,nj->ni", self.motion.matrices[sensor.at], field)

    def predicted(self, sensor: Readings) -> np.ndarray:
        """What it would read."""
        return self.vectors(sensor) @ sensor.triad.matrix.T + sensor.triad.offset

    def linearised(self) -> Linear:
        motion, count = self.motion, self.node.size
        by_state, by_parameter = np.zeros((count, 6)), np.zeros((count, self.prior_sigma.size))
        residual, back = np.empty(count), np.zeros(self.prior_sigma.size)
        back[:_LAW] = self.first_law - motion.law
        for sensor, rows, place in zip(self.sensors, self.rows, self.places, strict=False):
            vectors, matrix = self.vectors(sensor), sensor.triad.matrix
            residual[rows] = sensor.values - vectors @ matrix.T - sensor.triad.offset
            by_parameter[rows, place] = sensor.triad.slopes(vectors)
            back[place] = sensor.triad.prior_mean
            if sensor.reference is None:
                by_state[rows, 3:] = matrix
            else:
                by_turn = (matrix @ skew(np.eye(3))).reshape(3, 9)
                by_state[rows, :3] = (vectors @ by_turn).reshape(-1, 3, 3)
                by_field = motion.matrices[sensor.at].reshape(-1, 3) @ matrix.T
                by_parameter[rows, -2:] = (self.across_field @ by_field.reshape(-1, 3, 3)).mT
                back[-2:] = -self.across_field @ self.field_error
        if fixes := self.fixes:
            off_rad = turn_rad(motion.matrices[fixes.at].mT @ fixes.matrices)
            residual[self.rows[-1]] = np.einsum("nij,nj->ni", fixes.whitening, off_rad)
            by_state[self.rows[-1], :3] = fixes.whitening
        back = np.where(self.held, 0, back + self.prior_sigma**2 * self.shrinking)
        transition, defect, drive = linearise_motion(
            motion.step_s, motion.matrices, motion.rates, motion.law
        )
        return Linear(
            motion.step_s,
            transition,
            defect,
            self.node,
            by_state,
            by_parameter,
            residual,
            np.append(np.zeros(6), back),
            np.append(motion.start_sigma, np.where(self.held, HELD, self.prior_sigma)),
            drive,
        )

    def correct(self, found: Pass, variance: np.ndarray) -> None:
        motion, states, parameters = self.motion, found.states, found.parameters
        largest = max(np.quantile(np.abs(states[:, :3]), 0.99), np.abs(parameters[6:]).max())
        share, heading = (
            min(_TRUSTED / (largest + 1e-300), 1),
            unit_vectors(parameters / self.prior_sigma),
        )
        if heading @ self.heading < -0.9 and np.abs(parameters / self.prior_sigma).max() > 0.3:
            share /= 2  # it is going straight back
        states, parameters, self.heading = share * states, share * parameters, heading
        for sensor, rows, place in zip(self.sensors, self.rows, self.places, strict=False):
            if sensor.reference is None:
                spread = found.own_covariance[sensor.at, 3:, 3:]
            else:
                across = skew(self.vectors(sensor))
                spread = across @ found.own_covariance[sensor.at, :3, :3] @ across.mT
                self.field_error = self.field_error + parameters[-2:] @ self.across_field
            self.shrinking[place] = sensor.triad.shrinking(spread, 1 / variance[rows])
            sensor.triad.correct(parameters[place])
        turn_by(motion.matrices, states)
        motion.rates += states[:, 3:]
        motion.law[:6] += parameters[:6]
        motion.law[6:] = turn_rad(turned(motion.law[6:]) @ turned(parameters[6:_LAW]))
        self.held[:3] |= np.abs(motion.law[:3]) > _FLATTEST
        motion.law[:3] = motion.law[:3].clip(-_FLATTEST, _FLATTEST)
