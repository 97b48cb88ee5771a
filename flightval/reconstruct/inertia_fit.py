"""Fitting Euler's equations to measured rates, piece by piece, each from its own first rate."""

from dataclasses import dataclass

import numpy as np

from flightval.mechanics.rigid_rates import free_rates
from flightval.reconstruct.attitudes import skew
from flightval.reconstruct.fitting import least_covariance

# The tensor's zz entry is one. The parameters are xx, yy, xy, xz and yz, then three decay rates.
_ENTRIES = np.zeros((6, 3, 3))
for _index, (_i, _j) in enumerate(((0, 0), (1, 1), (0, 1), (0, 2), (1, 2), (2, 2))):
    _ENTRIES[_index, _i, _j] = _ENTRIES[_index, _j, _i] = 1
_SPHERE = np.array([1.0, 1, 0, 0, 0, 0, 0, 0])
_PIECE_RAD = 25.0  # a tumble near the middle axis forgets its start, so pieces are short
_FEWEST_IN_PIECE = 16
_MOST_ROUNDS = 50


@dataclass(frozen=True)
class Fit:
    """The parameters and their covariance, and the rates that they give."""

    found: np.ndarray
    covariance: np.ndarray
    rates: np.ndarray


def tensor(found: np.ndarray) -> np.ndarray:
    """The inertia that the parameters stand for."""
    return np.tensordot(np.append(found[:5], 1), _ENTRIES, 1)


def fit_inertia(
    parts: list[tuple[np.ndarray, np.ndarray]], drag: bool, start: np.ndarray | None = None
) -> Fit:
    """To the times and rates of unbroken flights."""
    time_s, read = (np.concatenate(each) for each in zip(*parts, strict=True))
    speed = float(np.sqrt((read**2).sum(axis=1).mean()))
    starts, done = np.zeros(0, int), 0
    for own_s, _ in parts:
        count = max(int(min(np.ptp(own_s) * speed / _PIECE_RAD, own_s.size / _FEWEST_IN_PIECE)), 1)
        starts, done = (
            np.append(starts, done + np.arange(count) * own_s.size // count),
            done + own_s.size,
        )

    def squares(rates: np.ndarray) -> float:
        return float(np.nan_to_num(np.minimum(np.abs(rates - read), 1e100) ** 2, nan=1e200).sum())

    if start is None:
        start = min(
            (_SPHERE, *_guesses(parts, speed)),
            key=lambda each: squares(
                free_rates(time_s, starts, read[starts], tensor(each), each[5:])
            ),
        )
    # Unequal drag on two axes looks like a product of inertia, so it is held to what is likely.
    decay_sigma = (0.5 if drag else 1e-9) / max(np.ptp(own_s) for own_s, _ in parts)
    with np.errstate(over="ignore", invalid="ignore"):  # a step that runs away is halved
        return _refined(time_s, read, starts, start, decay_sigma)


def _guesses(parts: list[tuple[np.ndarray, np.ndarray]], speed: float) -> list[np.ndarray]:
    """Over any span, I Δw + ∫ w × I w = 0, which is linear in the tensor."""
    rows = []
    for time_s, rates in parts:
        momenta = np.einsum("pij,nj->nip", _ENTRIES, rates)
        turning = skew(rates) @ momenta
        steps = (turning[1:] + turning[:-1]) / 2 * np.diff(time_s)[:, None, None]
        total = momenta + np.cumsum(np.concatenate([0 * steps[:1], steps]), axis=0)
        lag = int(np.clip(1.5 / speed / np.median(np.diff(time_s)), 1, time_s.size // 2))
        rows.append((total[lag:] - total[:-lag]).reshape(-1, 6))
    design, found = np.vstack(rows), []
    for columns in ([0, 1, 2, 3, 4, 5], [0, 1, 5]):
        entries = np.zeros(6)
        entries[columns] = np.linalg.eigh(design[:, columns].T @ design[:, columns])[1][:, 0]
        if abs(entries[5]) > 1e-6 and _possible(
            guess := np.append(entries[:5] / entries[5], [0] * 3)
        ):
            found.append(guess)
    return found


def _possible(found: np.ndarray) -> bool:
    """Errors may carry a thin body's moments somewhat past the triangle inequality."""
    least, middle, most = np.linalg.eigvalsh(tensor(found))
    return bool(least > 1e-5 * most and most - middle < 5 * least)


def _refined(
    time_s: np.ndarray, read: np.ndarray, starts: np.ndarray, found: np.ndarray, decay_sigma: float
) -> Fit:
    """Gauss-Newton, with each piece's first rate solved for apart from the shared parameters."""

    def rates(found: np.ndarray, first: np.ndarray) -> np.ndarray:
        return free_rates(time_s, starts, first, tensor(found), found[5:])

    size = max(1.0, *found[:2])
    prior = np.repeat([3 * size, 0.5 * size, decay_sigma], [2, 3, 3])
    first, piece = read[starts], np.searchsorted(starts, np.arange(time_s.size), "right") - 1
    nudge, now = 1e-6 * np.abs(read).max(), rates(found, first)
    for _ in range(_MOST_ROUNDS):
        by_first = (
            np.stack([rates(found, first + nudge * each) - now for each in np.eye(3)], 2) / nudge
        )
        moves = np.repeat([1e-7 * size, 0.1 * nudge], [5, 3])
        shared = np.stack([rates(found + each, first) - now for each in np.diag(moves)], 2) / moves
        both = np.concatenate([shared, (read - now)[..., None]], axis=2)
        own = np.linalg.pinv(np.add.reduceat(by_first.mT @ by_first, starts))
        own = own @ np.add.reduceat(by_first.mT @ both, starts)
        left = (both - by_first @ own[piece]).reshape(-1, 9)
        noise = max(float(np.sqrt(np.mean((read - now) ** 2))), 1e-3 * nudge)

        def cost(found: np.ndarray, rates: np.ndarray, noise: float = noise) -> float:
            return ((read - rates) ** 2).sum() / noise**2 + (((found - _SPHERE) / prior) ** 2).sum()

        design = np.vstack([left[:, :8] * prior / noise, np.eye(8)])
        change = (
            prior
            * np.linalg.lstsq(design, np.append(left[:, 8] / noise, (_SPHERE - found) / prior))[0]
        )
        before = cost(found, now)
        for share in 0.5 ** np.arange(12):
            tried = found + share * change, first + share * (own[..., 8] - own[..., :8] @ change)
            if _possible(tried[0]) and cost(tried[0], then := rates(*tried)) < before:
                (found, first), now = tried, then
                break
        if before - cost(found, now) < 1e-3:
            break
    return Fit(found, least_covariance(left[:, :8], read - now, prior), now)
