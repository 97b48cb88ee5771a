"""Finding where a force record falls to its true zero, as when the tether is cut."""

from dataclasses import dataclass

import numpy as np

from flightval.reconstruct.samples import noise_sigma

_STEP_SIGMAS = 8.0
_LEAST_SAMPLES = 20
_LEAST_FALLS = 5  # how long the quiet end must last, in times allowed for the fall
_DRIFT = 0.05  # the zero may wander by this share of the step


@dataclass(frozen=True)
class Release:
    """The load vanished between `before_s` and `after_s`, and all is quiet from `quiet_s`."""

    before_s: float
    after_s: float
    quiet_s: float


def find_release(time_s: np.ndarray, values: np.ndarray, fall_s: float) -> Release | None:
    """The sudden step after which nothing more happens, in any unit and with any offset.

    A recoiling wire keeps a small tension, which it approaches gradually; that is no release.
    """
    from scipy.ndimage import median_filter

    values = values.reshape(time_s.size, -1)
    if time_s.size < 2 * _LEAST_SAMPLES:
        return None
    fall_s = max(fall_s, 3 * float(np.median(np.diff(time_s))))
    last = max(int((time_s > time_s[-1] - _LEAST_FALLS * fall_s).sum()), _LEAST_SAMPLES)
    floor = np.maximum(1e-6 * np.ptp(values, axis=0), 1e-30)
    noise = np.maximum([noise_sigma(column) for column in values[-last:].T], floor)
    scaled = median_filter(values / noise, size=(5, 1), mode="mirror")  # a wild sample is no step

    later = np.minimum(np.searchsorted(time_s, time_s + fall_s), time_s.size - 1)
    change = np.linalg.norm(scaled[later] - scaled, axis=1)
    moving = np.flatnonzero(change > _STEP_SIGMAS)
    if not moving.size or time_s.size - later[moving[-1]] < last:
        return None
    end = moving[-1]
    start, quiet = np.searchsorted(time_s, time_s[end] - fall_s), later[end]
    zero = np.median(scaled[quiet:], axis=0)
    load = np.linalg.norm(scaled - zero, axis=1)
    step = float(load[start : end + 1].max())
    if np.sqrt(np.mean(load[quiet:] ** 2)) > max(np.sqrt(values.shape[1]), _DRIFT * step):
        return None
    if load[np.searchsorted(time_s, time_s[start] - fall_s)] > 1.5 * step:
        return None  # it was falling as fast before, so the tether only went slack
    held = start + np.flatnonzero(load[start:quiet] > step / 2)[-1]
    return Release(float(time_s[held]), float(time_s[held + 1]), float(time_s[quiet]))
