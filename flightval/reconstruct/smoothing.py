"""A nonlinear smoother that tunes itself: how rough the motion is, and how noisy each sensor.

Each round linearises about the last solution, smooths, and moves every noise level towards its
greatest marginal likelihood (the update of Fellner and Schall). Wild samples lose their weight.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flightval.core.errors import Problem
from flightval.reconstruct.kalman import Linear, Pass, solve
from flightval.reconstruct.samples import robust_sigma

_MOST_ROUNDS = 60
_WARY_ROUNDS = 4  # until the noise levels are roughly right, samples are judged against each other
_DOUBTED, _WILD = 4.0, 5.0  # in sigmas: where a sample starts to lose weight, and is counted
_SETTLED = 0.05  # in log-likelihood, where 0.5 is one sigma
_CORRELATED = 0.3


@dataclass(frozen=True)
class Channel:
    """Measurements that share a noise level. A `stated` sigma is raised if need be, never cut."""

    name: str
    rows: np.ndarray
    sigma: np.ndarray | float
    stated: bool


class Model(Protocol):
    """A motion and its measurements, with a current solution."""

    channels: list[Channel]

    def linearised(self) -> Linear:
        """The problem for small changes to the current solution."""

    def correct(self, states: np.ndarray, parameters: np.ndarray) -> None:
        """Apply such changes."""


@dataclass(frozen=True)
class Smoothed:
    """The uncertainty of the model's solution. `scales` multiply the channels' sigmas."""

    covariance: np.ndarray
    parameter_covariance: np.ndarray
    strength: np.ndarray
    scales: np.ndarray
    wild: np.ndarray
    problems: tuple[Problem, ...]


def smooth(model: Model, strength: np.ndarray, *, alike: bool = False) -> Smoothed:
    """Bring `model` to its solution, from a `strength` of driving noise that errs on the high side.

    With `alike`, all rates are driven equally hard.
    """
    channels, rates = model.channels, strength.size
    count = sum(each.rows.size for each in channels)
    own, inflation = np.empty(count), np.ones(count)
    levels = np.concatenate([np.log(strength), np.zeros(len(channels))])
    lowest = np.concatenate([levels[:rates] - 60, [0 if c.stated else -9 for c in channels]])
    haste, last = np.ones(levels.size), np.zeros(levels.size)
    for done in range(_MOST_ROUNDS):
        strength, scales = np.exp(levels[:rates]), np.exp(levels[rates:] / 2)
        for channel, scale in zip(channels, scales, strict=True):
            own[channel.rows] = (channel.sigma * scale) ** 2
        variance = own * inflation
        found = solve(model.linearised(), variance, strength)
        model.correct(found.states, found.parameters)

        precision = np.maximum(found.precision, 1e-9 / variance)
        score = found.surprise / precision / np.sqrt(own + np.maximum(1 / precision - variance, 0))
        used, expected = _evidence(found, variance, channels, alike)
        change = np.clip(np.log(used / expected), np.maximum(lowest - levels, -5), 5)
        gain = np.abs((used - expected) * change).max() / 2
        judged = score.copy()
        if done < _WARY_ROUNDS:
            for channel in channels:
                judged[channel.rows] /= np.clip(robust_sigma(score[channel.rows]), 0.1, None)
        before, inflation = inflation, np.clip(np.abs(judged) / _DOUBTED, 1, 100) ** 4
        steady = np.abs(1 / before - 1 / inflation).max() < 0.2 and _moved(found) < 0.3
        if settled := done > _WARY_ROUNDS and gain < _SETTLED and steady:
            break
        haste = np.where(change * last > 0, np.minimum(haste * 1.5, 4), 1)
        haste[rates:] = 1
        levels, last = np.maximum(levels + np.clip(haste * change, -5, 5), lowest), change

    problems = list(_findings(channels, scales, score))
    if not settled:
        message = f"the smoother still moved after {_MOST_ROUNDS} rounds; try a shorter window"
        problems.append(Problem("not settled", 1, message))
    wild = np.abs(score) > _WILD
    spreads = found.covariance, found.parameter_covariance
    return Smoothed(*spreads, strength, scales, wild, tuple(problems))


def _moved(found: Pass) -> float:
    """The rms of the last correction, in sigmas, for the part of the state that moved most."""
    variance = np.maximum(np.diagonal(found.covariance, axis1=1, axis2=2), 1e-300)
    return float(np.sqrt((found.states**2 / variance).mean(axis=0).max()))


def _evidence(
    found: Pass, variance: np.ndarray, channels: list[Channel], alike: bool
) -> np.ndarray:
    """For each noise level, the degrees of freedom that it used and that it should have."""
    driving = np.array([found.used, found.expected])
    if alike:
        driving[:] = driving.sum(axis=1, keepdims=True)
    each = np.array([found.surprise**2, found.precision]) * variance
    measuring = np.array([each[:, channel.rows].sum(axis=1) for channel in channels]).T
    return np.maximum(np.hstack([driving, measuring]), 1e-9)


def _findings(channels: list[Channel], scales: np.ndarray, score: np.ndarray) -> Iterator[Problem]:
    for channel, scale in zip(channels, scales, strict=True):
        own = score[channel.rows]
        tame = own[np.abs(own) <= _WILD]
        if tame.size < own.size:
            message = f"{channel.name}: samples over {_WILD:g} sigma off were given little weight"
            yield Problem("outlier", own.size - tame.size, message)
        if channel.stated and scale > 1.2 + 3 / np.sqrt(2 * own.size):
            message = f"{channel.name} scatters {scale:.3g} times as much as stated, which was used"
            yield Problem("sigma raised", 1, message)
        if tame[1:] @ tame[:-1] > (_CORRELATED + 3 / np.sqrt(own.size)) * (tame @ tame):
            message = f"{channel.name}: successive errors are alike, so the sigmas are too small"
            yield Problem("correlated errors", 1, message)
