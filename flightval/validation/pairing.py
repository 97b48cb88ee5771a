"""Which predicted mode answers to which measured line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# A line that agrees with nothing is still shown beside a free one this near, as a share of its
# frequency. It is not validated either way; the pair only says by how much.
_NEAR = 0.25


@dataclass(frozen=True)
class Match:
    """A measured line's partner, and the free lines on either side that could replace one."""

    predicted: int
    by_label: bool
    predicted_rivals: tuple[int, ...] = ()
    measured_rivals: tuple[int, ...] = ()


def pair_lines(
    measured_hz: np.ndarray,
    measured_labels: Sequence[str],
    predicted_hz: np.ndarray,
    predicted_labels: Sequence[str],
    reach_hz: np.ndarray,
) -> dict[int, Match]:
    """Pair one to one: by label where both sides have one, or else by frequency.

    `reach_hz` (measured x predicted) is how far apart two lines may be and still perhaps agree.
    """
    from scipy.optimize import linear_sum_assignment

    places = {label: j for j, label in enumerate(predicted_labels) if label}
    by_label = {i: places[label] for i, label in enumerate(measured_labels) if label in places}
    # Two labels that differ name different modes, however close they lie.
    allowed = ~np.outer([*map(bool, measured_labels)], [*map(bool, predicted_labels)]).astype(bool)
    apart_hz = np.abs(predicted_hz[None, :] - measured_hz[:, None])
    agreeing = allowed & (apart_hz <= reach_hz)
    near = allowed & (apart_hz <= _NEAR * np.abs(measured_hz)[:, None])

    def free(candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = np.ones(len(measured_hz), bool), np.ones(len(predicted_hz), bool)
        rows[list(partner)] = columns[list(partner.values())] = False
        return candidates & rows[:, None], candidates & columns[None, :]

    def assign(candidates: np.ndarray) -> None:
        candidates = np.logical_and(*free(candidates))
        if candidates.any():
            # Squares keep the lines in order; the price of a non-pair makes as many as can be.
            cost = (apart_hz / (apart_hz[candidates].max() or 1.0)) ** 2
            rows, columns = linear_sum_assignment(np.where(candidates, cost, candidates.size + 1))
            partner.update(
                (int(i), int(j)) for i, j in zip(rows, columns, strict=True) if candidates[i, j]
            )

    partner = dict(by_label)
    assign(agreeing)
    measured_free, predicted_free = free(agreeing)
    # A twin at the same frequency would give the same result, so it is no rival.
    contested = {
        i: Match(
            j,
            False,
            tuple(np.flatnonzero(predicted_free[i] & ~_same(predicted_hz, j)).tolist()),
            tuple(np.flatnonzero(measured_free[:, j] & ~_same(measured_hz, i)).tolist()),
        )
        for i, j in partner.items()
        if i not in by_label
    }
    assign(near)
    return {i: contested.get(i, Match(j, i in by_label)) for i, j in partner.items()}


def _same(frequency_hz: np.ndarray, index: int) -> np.ndarray:
    return np.isclose(frequency_hz, frequency_hz[index], rtol=1e-9, atol=0)
