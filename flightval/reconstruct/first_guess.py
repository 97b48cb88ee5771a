"""Rough rates, mountings and attitudes, from which the smoother can start."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from flightval.reconstruct.attitudes import apply, nearest_rotation, turn_rad, turned
from flightval.reconstruct.samples import unit_vectors
from flightval.reconstruct.turning import carry

_LEAN = 1e-3  # towards the nominal mounting and no offset, where the data leave a choice
_BLOCK_S, _BLOCK_RAD, _MOST_BLOCKS = 10.0, 4 * np.pi, 100


def columns_at(time_s: np.ndarray, values: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """Straight lines between the rows, across gaps too, and level beyond the ends."""
    return np.stack([np.interp(at_s, time_s, each) for each in values.T], axis=1)


def carried(time_s: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Attitudes from rates alone, in the axes of the first."""
    nothing = np.zeros_like(rates, order="C")
    return carry(np.eye(3), np.diff(time_s), rates.copy(), nothing, nothing)


def swept_rad(
    time_s: np.ndarray, matrices: np.ndarray, hint_rad_per_s: np.ndarray | None = None
) -> np.ndarray:
    """The rotation from each fix to the next, with the whole turns that its neighbours imply.

    Without a hint, the closest fixes must lie under half a turn apart.
    """
    step_s, between = np.diff(time_s), matrices[:-1].mT @ matrices[1:]
    swept, middle_s = np.zeros((step_s.size, 3)), time_s[:-1] + step_s / 2
    done, limit_s = np.zeros(step_s.size, bool), 1.5 * np.quantile(step_s, 0.1)
    while not done.all():
        new = ~done & (step_s <= limit_s)
        if done.any():
            # The mean rate of the known intervals nearest to each, over some times its length.
            spent_s = np.append(0, np.cumsum(step_s[done]))
            total = np.vstack([np.zeros(3), np.cumsum(swept[done], axis=0)])
            here_s = spent_s[np.searchsorted(middle_s[done], middle_s[new])]
            ends_s = [np.clip(here_s + side * limit_s, 0, spent_s[-1]) for side in (-2, 2)]
            first, last = (columns_at(spent_s, total, each) for each in ends_s)
            rate = (last - first) / (ends_s[1] - ends_s[0])[:, None]
        else:
            rate = np.zeros(3) if hint_rad_per_s is None else hint_rad_per_s
        expected = rate * step_s[new, None]
        swept[new] = expected + turn_rad(
            turned(-expected / 2) @ between[new] @ turned(-expected / 2)
        )
        done, limit_s = done | new, 2 * limit_s
    return swept


def stray_fixes(time_s: np.ndarray, swept: np.ndarray) -> np.ndarray:
    """Fixes that the motion would have to leave its way for, and come straight back from."""
    step_s = np.diff(time_s)[:, None]
    usual = median_filter(swept / step_s, (7, 1), mode="mirror") * step_s
    off_rad = np.linalg.norm(swept - usual, axis=1)
    far = off_rad > max(0.2, 8 * np.median(off_rad))
    return np.append(far, far[-1] and not far[-2:].all()) & np.append(
        far[0] and not far[:2].all(), far
    )


def pinned(time_s: np.ndarray, rough: np.ndarray, at: np.ndarray, fixes: np.ndarray) -> np.ndarray:
    """Attitudes that move as the `rough` ones do, but pass through the fixes."""
    needed = fixes @ rough[at].mT
    if len(at) == 1:
        return needed @ rough
    place = np.interp(time_s, time_s[at], np.arange(len(at)))
    left = np.minimum(place.astype(int), len(at) - 2)
    onward = turn_rad(needed[1:] @ needed[:-1].mT)[left] * (place - left)[:, None]
    return turned(onward) @ needed[left] @ rough


def missed_rad(rough: np.ndarray, fixes: np.ndarray) -> float:
    """By how much `rough` attitudes, taken at the fixes, usually miss the turn between two."""
    needed = fixes @ rough.mT
    return float(np.median(np.linalg.norm(turn_rad(needed[1:] @ needed[:-1].mT), axis=1)))


def rate_about_field(
    time_s: np.ndarray, rough: np.ndarray, fixes: np.ndarray, field: np.ndarray, reach: float
) -> float:
    """The steady rate about the field that `rough` attitudes lack, if uneven fixes show one.

    It is the one that best foretells each fix from the two before it.
    """
    needed = fixes @ rough.mT
    angles = turn_rad(needed) @ unit_vectors(field)
    apart_s, turns = (np.concatenate([a[n:] - a[:-n] for n in (1, 2)]) for a in (time_s, angles))
    nearest = np.argsort(apart_s)[:400]
    apart_s, turns = apart_s[nearest], turns[nearest]
    rates = np.linspace(-reach, reach, int(min(10 * reach * np.median(apart_s), 10_000)) * 2 + 3)
    agreement = np.cos(turns - np.outer(rates, apart_s)).mean(axis=1)
    best = np.argmax(agreement - 0.1 * np.abs(rates) / reach)  # of aliases, the slowest
    return float(rates[best]) if agreement[best] > 0.75 else 0.0


def gyro_mounting(by_gyro: np.ndarray, fixes: np.ndarray) -> np.ndarray:
    """From body to gyro axes, given both sensors' attitudes at the times of the fixes."""
    products = np.zeros((3, 3))
    for lag in (1, 3, 9)[: (len(fixes) > 1) + (len(fixes) > 12) + (len(fixes) > 36)]:
        # The sine of each angle along its axis, which whole turns do not change.
        between = [each[:-lag].mT @ each[lag:] for each in (by_gyro, fixes)]
        own, true = ((each - each.mT)[:, [2, 0, 1], [1, 2, 0]] for each in between)
        products += own.T @ true
    return _leaning(products, np.eye(3))


def _leaning(products: np.ndarray, towards: np.ndarray) -> np.ndarray:
    size = np.linalg.norm(products, axis=(-2, -1), keepdims=True)
    return nearest_rotation(products + (_LEAN * size + 1e-100) * towards)


@dataclass(frozen=True)
class FieldFit:
    """Readings are about mounting @ field in body axes + offset; `field` is inertial."""

    mounting: np.ndarray
    offset: np.ndarray
    field: np.ndarray


def blocks_of(time_s: np.ndarray, rates: np.ndarray) -> list[np.ndarray]:
    """Stretches short enough for a gyro's drift, and long enough to see the body turn."""
    angle_rad = np.cumsum(np.linalg.norm(rates, axis=1) * np.diff(time_s, prepend=time_s[0]))
    count = min(np.ptp(time_s) / _BLOCK_S, angle_rad[-1] / _BLOCK_RAD, time_s.size / 20)
    blocks = np.array_split(np.arange(time_s.size), max(int(count), 1))
    return blocks[:: len(blocks) // _MOST_BLOCKS + 1]


def fit_steady_field(
    matrices: np.ndarray, readings: np.ndarray, blocks: list[np.ndarray], nominal: np.ndarray | None
) -> FieldFit:
    """The mounting for which the field stands still in each block, and the first block's field.

    It is sought from each of the 24 ways to set a cube down, by alternating least squares. A
    left-handed sensor reads like a right-handed one in the opposite field.
    """
    mean_matrix, mean_reading = (
        np.array([each[rows].mean(axis=0) for rows in blocks]) for each in (matrices, readings)
    )
    kept = 1 - _LEAN**2
    products = np.array(
        [np.einsum("ni,nlj->ijl", readings[r], matrices[r]) / r.size for r in blocks]
    )
    products -= kept * np.einsum("bi,blj->bijl", mean_reading, mean_matrix)
    inverse = np.linalg.inv(np.eye(3) - kept * mean_matrix @ mean_matrix.mT)
    mountings = Rotation.create_group("O").as_matrix() if nominal is None else nominal[None]
    for _ in range(60):
        pulls = np.einsum("sij,bijl->sbl", mountings, products)
        fields = apply(inverse, pulls)
        if nominal is not None:
            break
        mountings = _leaning(np.einsum("bijl,sbl->sij", products, fields), np.eye(3) / 100)
    explained = (pulls * fields).sum(axis=(1, 2))
    best = np.argmax(explained * (1 + _LEAN / 100 * np.trace(mountings, axis1=1, axis2=2)))
    offsets = mean_reading - apply(mean_matrix.mT, fields[best]) @ mountings[best].T
    return FieldFit(mountings[best], np.median(offsets, axis=0), fields[best, 0])


def fit_known_field(
    vectors: np.ndarray, readings: np.ndarray, nominal: np.ndarray | None, scale: float | None
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Mounting, offset and scale from the field in body axes, and the share left unexplained."""
    ours, theirs = vectors - vectors.mean(axis=0), readings - readings.mean(axis=0)
    products = theirs.T @ ours
    options = (
        [nominal]
        if nominal is not None
        else [_leaning(products, np.eye(3)), -_leaning(-products, np.eye(3))]
    )
    fits = []
    for mounting in options:
        slope = scale or max(
            float((mounting * products).sum() / max((ours**2).sum(), 1e-300)), 1e-300
        )
        offset = readings.mean(axis=0) - slope * mounting @ vectors.mean(axis=0)
        left = ((theirs - slope * ours @ mounting.T) ** 2).sum() / max((theirs**2).sum(), 1e-300)
        fits.append((mounting, offset, slope, float(left)))
    return fits[-1] if fits[-1][3] < 0.7 * fits[0][3] else fits[0]


def along_field(
    time_s: np.ndarray,
    rates: np.ndarray,
    at: np.ndarray,
    seen: np.ndarray,
    known: np.ndarray,
    heading_rad: float,
) -> np.ndarray:
    """Attitudes that follow the rates and keep the field in its place, from a heading about it."""
    pairs = np.zeros((2, time_s.size, 3))
    pairs[:, at] = unit_vectors(np.array([seen, known]))
    start = carried(time_s[: at[:5][-1] + 1], rates[: at[:5][-1] + 1])[at[:5]]
    first = _leaning(pairs[1, at[:5]].T @ apply(start, pairs[0, at[:5]]), np.eye(3))
    return carry(
        turned(heading_rad * pairs[1, at[0]]) @ first, np.diff(time_s), rates.copy(), *pairs
    )
