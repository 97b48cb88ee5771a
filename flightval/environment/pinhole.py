"""A pinhole camera. Its axes are x right, y down and z along the line of sight."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pinhole:
    """Pixel (0, 0) is the centre of the top left pixel. `fov_rad` spans the width, edge to edge.

    The picture of a `mirrored` camera is swapped left for right, so that its x axis points left.
    """

    width: int
    height: int
    fov_rad: float
    mirrored: bool = False

    @property
    def focal_px(self) -> float:
        """The focal length, in pixels."""
        return self.width / 2 / math.tan(self.fov_rad / 2)

    @property
    def centre_px(self) -> np.ndarray:
        """Where the line of sight meets the picture."""
        return np.array([self.width - 1, self.height - 1]) / 2

    @property
    def _scale_px(self) -> np.ndarray:
        return np.array([-1 if self.mirrored else 1, 1]) * self.focal_px

    def pixels(self, directions: np.ndarray) -> np.ndarray:
        """Where directions in camera axes appear; NaN for those behind the camera."""
        depth = np.where(directions[..., 2:] > 0, directions[..., 2:], np.nan)
        return self.centre_px + self._scale_px * directions[..., :2] / depth

    def slopes_px(self, directions: np.ndarray) -> np.ndarray:
        """The derivatives of `pixels`: 2 x 3 for each direction."""
        depth = directions[..., 2:, None]
        flat = np.eye(2, 3) - directions[..., :2, None] / depth * np.array([0.0, 0.0, 1.0])
        return self._scale_px[:, None] * flat / depth

    def directions(self, pixels: np.ndarray) -> np.ndarray:
        """Unit vectors in camera axes."""
        plane = (pixels - self.centre_px) / self._scale_px
        rays = np.concatenate([plane, np.ones_like(plane[..., :1])], axis=-1)
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def shows(self, pixels: np.ndarray) -> np.ndarray:
        """Which pixels lie in the picture."""
        return (np.abs(pixels - self.centre_px) <= self.centre_px + 0.5).all(axis=-1)
