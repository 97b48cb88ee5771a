"""Getting a sensor's series ready for a reconstruction."""

from dataclasses import replace

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage, union
from flightval.core.values import Series

XYZ = ("x", "y", "z")
WXYZ = ("w", *XYZ)
INERTIAL = "inertial"


def usable(
    series: Series,
    what: str,
    shape: tuple[int, ...] = (),
    window: Window | None = None,
    *,
    clock: Clock | None = None,
    least: int = 1,
) -> Series:
    """The whole samples in a window, on `clock`, in rising time and with no time twice.

    The result's problems say what was left out. Of samples that share a time the first is kept.
    """
    if series.values.shape[1:] != shape or np.iscomplexobj(series.values):
        need = f"{shape[0]} real components" if shape else "one real number"
        have = " x ".join(map(str, series.values.shape[1:])) or "1"
        raise InputError(
            f"{what} needs {need} in each sample, but {series.name or 'it'} has {have}"
        )
    if clock is not None and (offset_s := series.clock.offset_s(clock)):
        series = replace(series, time_s=series.time_s + offset_s, clock=clock)
    series = series.between(window)
    whole = np.flatnonzero(np.isfinite(series.values.reshape(len(series), -1)).all(axis=1))
    keep = whole[np.unique(series.time_s[whole], return_index=True)[1]]
    if keep.size < least:
        raise InputError(f"{what} has {keep.size} whole samples, and at least {least} are needed")
    dropped = (
        Problem("missing", len(series) - whole.size, f"{what}: incomplete samples were left out"),
        Problem("repeated time", whole.size - keep.size, f"{what}: only the first sample was used"),
    )
    return replace(
        series,
        time_s=series.time_s[keep],
        values=series.values[keep],
        sigma=None if series.sigma is None else series.sigma[keep],
        covariance=None if series.covariance is None else series.covariance[keep],
        problems=tuple(each for each in dropped if each.count),
    )


def lineage_of(*inputs: Series | None) -> Lineage:
    """The data behind all of these."""
    return Lineage(union(each.lineage.basis for each in inputs if each is not None))


def robust_sigma(deviations: np.ndarray) -> float:
    """The standard deviation of normal errors about zero, from their median size."""
    return 1.4826 * float(np.median(np.abs(deviations)))


def noise_sigma(values: np.ndarray) -> float:
    """White noise on a smooth scalar record, from third differences. It is never zero."""
    rough = np.abs(np.diff(values, 3)) / np.sqrt(20)
    if not rough.size:
        return float(np.std(values)) or 1.0
    # A coarsely quantised record has a median of zero, and the median alone wastes samples.
    least, scale = 1e-9 * float(np.ptp(np.quantile(values, [0.05, 0.95]))), robust_sigma(rough)
    if np.mean(rough <= least) > 0.2:
        scale = max(scale, np.quantile(rough, 0.9) / 1.645)
    return max(float(np.sqrt(np.mean(rough[rough <= 4 * scale] ** 2))), least, 1e-30)


def rounding_sigma(values: np.ndarray) -> float:
    """The error of rounding, for a record so coarse that its readings often repeat; else zero."""
    steps = np.abs(np.diff(values))
    moving = steps[steps > 1e-9 * np.median(np.abs(values))]
    return float(moving.min() / np.sqrt(12)) if 8 < moving.size < 0.8 * steps.size else 0.0


def runs(marked: np.ndarray) -> np.ndarray:
    """The first index of each run of True, and the one after its last: runs x 2."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """The directions of vectors along the last axis."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def written(direction: np.ndarray) -> str:
    """A direction, for a message."""
    return "({:.3f}, {:.3f}, {:.3f})".format(*direction)


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Exact for small angles too."""
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1))


def axes_about(axis: np.ndarray) -> np.ndarray:
    """Rows of a right-handed frame whose third axis is `axis`."""
    third = unit_vectors(axis)
    second = unit_vectors(np.cross(third, np.eye(3)[np.argmin(np.abs(third) - np.eye(3)[0] / 2)]))
    return np.array([np.cross(second, third), second, third])
