"""A magnetometer's offset and gain from the size of the field alone, with no attitude."""

from dataclasses import dataclass

import numpy as np

from flightval.core.errors import InputError
from flightval.reconstruct.fitting import alike_for
from flightval.reconstruct.samples import robust_sigma, unit_vectors
from flightval.reconstruct.triad import SHAPES

_MOST_ROUNDS = 60


@dataclass(frozen=True)
class Ellipsoid:
    """Readings are scale (gain @ field + offset). `covariance` is of the offset, then the gains."""

    scale: float
    offset: np.ndarray
    gains: np.ndarray
    covariance: np.ndarray
    prior_sigma: np.ndarray
    residual: np.ndarray

    @property
    def gain(self) -> np.ndarray:
        """The symmetric matrix."""
        return np.eye(3) + np.tensordot(self.gains, SHAPES, 1)

    def calibrated(self, readings: np.ndarray) -> np.ndarray:
        """The field behind some readings."""
        return (readings / self.scale - self.offset) @ np.linalg.inv(self.gain)


def fit_ellipsoid(
    readings: np.ndarray,
    size: np.ndarray,
    scale: float | None,
    gain_sigma: float,
    offset_sigma: float | None,
) -> Ellipsoid:
    """Make the calibrated readings as long as `size`, which is about one.

    A spinner's readings lie near one circle, which leaves the offset along the axis open. Along
    such a direction the prior decides, and the covariance says so.
    """
    offset = _centre(readings, size, scale, offset_sigma)
    free = scale is None
    scale = scale or float(np.median(np.linalg.norm(readings - offset, axis=1) / size))
    if not scale > 0:
        raise InputError("the field reads zero throughout; check the channels")
    readings, offset = readings / scale, offset / scale
    reach = max(1.0, float(np.linalg.norm(offset))) if offset_sigma is None else offset_sigma
    prior = np.array([reach] * 3 + [gain_sigma] * 3 + [gain_sigma / 2] * 3 + [free]).clip(1e-9)
    found = np.append(offset, np.zeros(len(SHAPES)))
    for _ in range(_MOST_ROUNDS):
        off, slopes = _misfit(readings, size, found)
        noise = max(robust_sigma(off), 1e-7)
        weights = 1 / np.maximum(np.abs(off) / (4 * noise), 1) ** 2 / noise
        slopes, off = _without_noise(slopes * weights[:, None] * prior, prior), off * weights
        root = _covariance_root(slopes)
        in_sigmas = root.T @ (slopes.T @ off - found / prior)
        change = root @ in_sigmas
        found += prior * change / max(1, 5 * np.abs(prior * change).max())
        if in_sigmas @ in_sigmas < 1e-3:
            break
    # What the ellipsoid leaves is seldom white, and errors that are alike do not average out.
    root = prior[:, None] * _covariance_root(slopes / np.sqrt(alike_for(off)))
    residual = _misfit(readings, size, found)[0]
    return Ellipsoid(scale, found[:3], found[3:], root @ root.T, prior, residual)


def _covariance_root(slopes: np.ndarray) -> np.ndarray:
    """With a unit prior, which the squared slopes of a very clean record would round away."""
    return np.linalg.inv(np.linalg.qr(np.vstack([slopes, np.eye(slopes.shape[1])]), mode="r"))


def _misfit(readings: np.ndarray, size: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each reading's distance from the ellipsoid, and how the parameters would close it."""
    inverse = np.linalg.inv(np.eye(3) + np.tensordot(found[3:], SHAPES, 1))
    field = (readings - found[:3]) @ inverse
    along = unit_vectors(field)
    stretch = np.linalg.norm(along @ inverse, axis=1)
    normal = along @ inverse / stretch[:, None]
    by_gain = (normal[:, :, None] * along[:, None]).reshape(-1, 9) @ SHAPES.reshape(-1, 9).T
    off = (np.linalg.norm(field, axis=1) - size) / stretch
    return off, np.hstack([normal, by_gain * size[:, None]])


def _without_noise(slopes: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Drop the directions in which the slopes vary no more than the readings' noise makes them.

    Fitted along those, the ellipsoid would flatten on to the circle.
    """
    scaled = slopes / spread
    strengths, axes = np.linalg.eigh(scaled.T @ scaled / len(slopes))
    return (scaled @ axes * (strengths > 9)) @ axes.T * spread


def _centre(
    readings: np.ndarray, size: np.ndarray, scale: float | None, offset_sigma: float | None
) -> np.ndarray:
    """Of the sphere through the readings. Across a thin ring, it is the choice nearest to zero."""
    if offset_sigma is not None and offset_sigma < 0.2:
        return np.zeros(3)
    middle = np.median(readings, axis=0)
    reach = np.linalg.norm(readings - middle, axis=1)
    tame = reach <= 3 * np.quantile(reach, 0.9)
    readings, size = readings[tame], size[tame]
    mean = readings.mean(axis=0)
    spreads, axes = np.linalg.eigh(np.cov(readings.T))
    wide = spreads > 0.03 * spreads[-1]
    if wide.sum() < 2:
        return np.zeros(3)
    flat = (readings - mean) @ axes[:, wide]
    sizes = size**2 if wide.all() else np.ones(size.size)
    *centre, square = np.linalg.lstsq(np.column_stack([2 * flat, sizes]), (flat**2).sum(axis=1))[0]
    offset = mean + axes[:, wide] @ centre
    if wide.all():
        return offset
    height = offset @ axes[:, 0]
    if scale is not None:
        radius2 = square + np.sum(np.square(centre))
        height = np.copysign(np.sqrt(max(np.mean(scale * size) ** 2 - radius2, 0)), height)
    return offset - height * axes[:, 0]
