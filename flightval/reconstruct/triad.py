"""A three-axis sensor, which reads gain @ mounting @ vector + offset."""

from dataclasses import dataclass, field

import numpy as np

from flightval.reconstruct.attitudes import skew, turn_rad, turned

MOUNTING, OFFSET, GAIN, SIZE = slice(0, 3), slice(3, 6), slice(6, 13), 13
_ONE = np.eye(3)
# The gain is symmetric: each axis's own, the skew of each pair, and one that all axes share.
SHAPES = np.array(
    [
        *(np.outer(each, each) for each in _ONE),
        *(
            np.outer(_ONE[i], _ONE[j]) + np.outer(_ONE[j], _ONE[i])
            for i, j in ((0, 1), (0, 2), (1, 2))
        ),
        _ONE,
    ]
)


@dataclass
class Triad:
    """Its calibration so far, and the prior: `nominal` mounting, no offset and a gain of one.

    `mounting` turns the smoother's axes into the sensor's, and mirrors them if those are
    left-handed. The readings have been divided by `scale`.
    """

    mounting: np.ndarray
    nominal: np.ndarray
    offset: np.ndarray
    prior_sigma: np.ndarray
    scale: float = 1.0
    gains: np.ndarray = field(default_factory=lambda: np.zeros(len(SHAPES)))
    covariance: np.ndarray | None = None  # of a calibration made beforehand

    @property
    def gain(self) -> np.ndarray:
        """The symmetric matrix."""
        return _ONE + np.tensordot(self.gains, SHAPES, 1)

    @property
    def matrix(self) -> np.ndarray:
        """From the vector to the reading."""
        return self.gain @ self.mounting

    @property
    def prior_mean(self) -> np.ndarray:
        """The way back to the prior."""
        return np.concatenate([turn_rad(self.mounting.T @ self.nominal), -self.offset, -self.gains])

    def _by_parameter(self) -> np.ndarray:
        """The slope of `matrix` by each parameter."""
        by_turn = self.matrix @ skew(_ONE)
        return np.concatenate([by_turn, np.zeros((3, 3, 3)), SHAPES @ self.mounting])

    def slopes(self, vectors: np.ndarray) -> np.ndarray:
        """Of the readings by the parameters: samples x 3 x 13."""
        slopes = (vectors @ self._by_parameter().transpose(2, 1, 0).reshape(3, -1)).reshape(
            -1, 3, SIZE
        )
        slopes[:, :, OFFSET] = _ONE
        return slopes

    def shrinking(self, covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The slope of the log-likelihood that is lost by fitting the vectors with the parameters.

        Fitted together, a larger gain always pays, since it lets a smaller and so smoother motion
        explain the readings. This is the term that integrating over the motion adds (Laplace).
        """
        summed = (weights.T @ covariance.reshape(-1, 9)).reshape(3, 3, 3)
        return -np.einsum("pij,ijk,ik->p", self._by_parameter(), summed, self.matrix)

    def correct(self, change: np.ndarray) -> None:
        """Apply small changes to the parameters."""
        self.mounting = self.mounting @ turned(change[MOUNTING])
        self.offset = self.offset + change[OFFSET]
        self.gains = self.gains + change[GAIN]

    def calibrated(self, readings: np.ndarray) -> np.ndarray:
        """The vectors behind some readings."""
        return (readings - self.offset) @ np.linalg.inv(self.matrix).T
