"""Attitudes as series, and their errors.

A quaternion is w, x, y, z, and turns body axes into inertial ones. An error is a small rotation
vector in body axes; a series holds its covariance as that of the quaternion.
"""

from typing import Any

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.reconstruct.samples import INERTIAL, WXYZ, usable


def skew(vectors: np.ndarray) -> np.ndarray:
    """Matrices for which skew(a) @ b is a × b."""
    matrices = np.zeros((*vectors.shape, 3))
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        matrices[..., k, j], matrices[..., j, k] = vectors[..., i], -vectors[..., i]
    return matrices


def turned(vectors_rad: np.ndarray) -> np.ndarray:
    """The matrices of rotation vectors."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(np.array(vectors_rad, float)).as_matrix()


def turn_rad(matrices: np.ndarray) -> np.ndarray:
    """The rotation vectors of matrices, at most half a turn long."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(matrices, assume_valid=True).as_rotvec()


def nearest_rotation(matrices: np.ndarray) -> np.ndarray:
    """Of sum(outer(b, a)), the rotation that best turns each a into its b (Wahba's problem)."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.linalg.det(left @ right)[..., None]
    return left @ right


def matrices_of(attitude: Series) -> np.ndarray:
    """Body to inertial axes, for a series with no gaps."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(attitude.values.copy(), scalar_first=True).as_matrix()


def usable_attitude(
    attitude: Series,
    what: str,
    window: Window | None = None,
    clock: Clock | None = None,
    least: int = 1,
) -> Series:
    """Its whole samples, once they are known to be quaternions in our order."""
    attitude = usable(attitude, what, (4,), window, clock=clock, least=least)
    if sorted(attitude.components) == list(WXYZ) and attitude.components != WXYZ:
        order = ", ".join(attitude.components)
        raise InputError(f"{what} is in the order {order}; list its columns as w, x, y, z")
    if np.abs(np.linalg.norm(attitude.values, axis=1) - 1).max() > 0.02:
        raise InputError(f"{what} must hold quaternions of length one, as w, x, y, z")
    return attitude


def _by_error(quaternions: np.ndarray) -> np.ndarray:
    """Twice the change in each quaternion, for a small rotation about each body axis."""
    w, vector = quaternions[:, 0, None, None], quaternions[:, 1:]
    return np.concatenate([-vector[:, None], w * np.eye(3) + skew(vector)], axis=1)


def attitude_series(
    time_s: np.ndarray, matrices: np.ndarray, covariance_rad2: np.ndarray, **fields: Any
) -> Series:
    """Quaternions that never jump in sign. A matrix of NaN is a missing sample."""
    from scipy.spatial.transform import Rotation

    known, quaternions = np.isfinite(matrices[:, 0, 0]), np.full((len(time_s), 4), np.nan)
    if known.any():
        found = Rotation.from_matrix(matrices[known], assume_valid=True).as_quat(scalar_first=True)
        flips = np.cumsum((found[1:] * found[:-1]).sum(axis=1) < 0)
        quaternions[known] = found * np.append(1, (-1) ** flips)[:, None]
    covariance = mapped(_by_error(quaternions) / 2, covariance_rad2)
    return Series(
        time_s, quaternions, "", frame=INERTIAL, components=WXYZ, covariance=covariance, **fields
    )


def error_covariance(attitude: Series) -> np.ndarray | None:
    """Of the error in body axes, in rad². From sigmas alone it is the same about every axis."""
    if attitude.covariance is not None:
        return mapped(2 * _by_error(attitude.values).mT, attitude.covariance)
    if attitude.sigma is not None:
        return 4 / 3 * (attitude.sigma**2).sum(axis=1)[:, None, None] * np.eye(3)
    return None


def attitude_at(attitude: Series, at_s: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Matrices and error covariances between the samples; NaN outside them and in gaps."""
    time_s, matrices = attitude.time_s, matrices_of(attitude)
    place = interpolate(time_s, np.arange(time_s.size), at_s)
    left = np.nan_to_num(place).astype(int)
    right, share = np.minimum(left + 1, time_s.size - 1), (place - left)[:, None]
    between_rad = np.nan_to_num(share) * turn_rad(matrices[left].mT @ matrices[right])
    found = matrices[left] @ turned(between_rad) + 0 * share[..., None]
    covariance = error_covariance(attitude)
    return found, None if covariance is None else interpolate(time_s, covariance, at_s)


def error_rad(attitude: Series, truth: Series) -> np.ndarray:
    """The rotation from each attitude to the true one at the same time, in body axes."""
    return turn_rad(matrices_of(attitude).mT @ matrices_of(truth))


def mapped(slopes: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The covariance of a linear function. Rounding never makes a variance negative."""
    result = slopes @ covariance @ slopes.mT
    index = np.arange(result.shape[-1])
    result[..., index, index] = np.maximum(result[..., index, index], 0)
    return result


def apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)
