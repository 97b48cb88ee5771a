"""The times at which a smoother holds its state, and the order of its measurements."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError, Problem
from flightval.core.values import Series


@dataclass(frozen=True)
class Nodes:
    """Every time of a measurement or an output, and more where the steps would be too long.

    `shown` are the nodes that make the output.
    """

    time_s: np.ndarray
    shown: np.ndarray
    problems: tuple[Problem, ...]

    def of(self, time_s: np.ndarray) -> np.ndarray:
        """The nodes at some of those times."""
        return np.searchsorted(self.time_s, time_s)


def lay_nodes(
    measured_s: Iterable[np.ndarray], at: Series | None, clock: Clock, longest_s: float, most: int
) -> Nodes:
    """The output is at the times of `at` that the measurements span, or else at their own."""
    shown_s = time_s = np.unique(np.concatenate(list(measured_s)))
    problems: tuple[Problem, ...] = ()
    if at is not None:
        asked_s, span = np.unique(at.time_s + at.clock.offset_s(clock)), Window(*time_s[[0, -1]])
        shown_s = asked_s[(asked_s >= time_s[0]) & (asked_s <= time_s[-1])]
        if not shown_s.size:
            raise InputError(f"no time of 'at' lies within the measurements, from {span}")
        if beyond := asked_s.size - shown_s.size:
            problems = (Problem("outside", beyond, f"times of 'at' lie beyond {span}"),)
        time_s = np.union1d(time_s, shown_s)
    step_s = np.diff(time_s)
    parts = np.maximum(np.ceil(step_s / longest_s), 1)
    if parts.sum() >= most:
        raise InputError(
            f"following the record and its gaps takes {parts.sum():,.0f} steps, and the limit is "
            f"{most:,}; give a shorter 'window'"
        )
    interval = np.repeat(np.arange(parts.size), parts.astype(int))
    within = np.arange(interval.size) - (np.cumsum(parts) - parts)[interval]
    time_s = np.append(time_s[interval] + within * (step_s / parts)[interval], time_s[-1])
    return Nodes(time_s, np.searchsorted(time_s, shown_s), problems)


def order_rows(nodes: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Given the nodes of each channel's samples: the node of each row, and each channel's rows."""
    every = np.concatenate(nodes)
    order = np.argsort(every, kind="stable")
    rows = np.empty_like(order)
    rows[order] = np.arange(order.size)
    return every[order], np.split(rows, np.cumsum([each.size for each in nodes])[:-1])
