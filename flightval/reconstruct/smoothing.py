"""A nonlinear smoother that tunes itself: how rough the motion is, and how noisy each sensor.

Each round linearises about the last solution, smooths, and moves every noise level towards its
greatest marginal likelihood (the update of Fellner and Schall). Wild samples lose their weight.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.reconstruct.kalman import Linear, Pass, solve
from flightval.reconstruct.roughness import Roughness
from flightval.reconstruct.samples import robust_sigma

_MOST_ROUNDS = 120
_WARY_ROUNDS = 4  # until the noise levels are roughly right, samples are judged against each other
_PATIENT_ROUNDS = 20
_DOUBTED, _WILD = 4.0, 5.0  # in sigmas: where a sample starts to lose weight, and is counted
_SETTLED = 0.05  # in log-likelihood, where 0.5 is one sigma
_NEAR = 3.0  # the same, near enough to look for a change of roughness
_CORRELATED = 0.3


@dataclass(frozen=True)
class Channel:
    """Measurements that share a noise level. A `stated` sigma is raised if need be, never cut.

    Any other may be cut to `least`.
    """

    name: str
    rows: np.ndarray
    sigma: np.ndarray | float
    stated: bool
    least: float = 0.0

    @property
    def lowest(self) -> float:
        """The least logarithm of the factor on the variance."""
        return 0.0 if self.stated else 2 * np.log(max(self.least / np.median(self.sigma), 0.01))


class Model(Protocol):
    """A motion and its measurements, with a current solution."""

    channels: list[Channel]

    def linearised(self) -> Linear:
        """The problem for small changes to the current solution."""

    def correct(self, found: Pass, variance: np.ndarray) -> None:
        """Apply such changes, which were found with these variances of the measurements."""


@dataclass(frozen=True)
class Smoothed:
    """The uncertainty of the model's solution, and the noise levels that it was found with.

    The roughness changes at the nodes `changes`, and lends the motion `freedom` degrees of freedom.
    """

    covariance: np.ndarray
    parameter_covariance: np.ndarray
    strength: np.ndarray
    variance: np.ndarray
    changes: np.ndarray
    freedom: float
    log_likelihood: float
    problems: tuple[Problem, ...]


def smooth(model: Model, first_strength: float, groups: tuple[int, ...]) -> Smoothed:
    """Bring `model` to its solution, from a density of driving noise that errs on the high side.

    Rates with the same number in `groups` are driven equally hard.
    """
    channels, problem = model.channels, model.linearised()
    rough = Roughness(first_strength, groups, problem.step_s.size)
    own, inflation = np.empty(problem.residual.size), _first_inflation(problem.residual, channels)
    floor = np.array([each.lowest for each in channels])
    noise = floor.clip(0)
    haste, last = np.ones(1), np.zeros(1)
    for done in range(_MOST_ROUNDS):
        strength, scales = rough.strength(), np.exp(noise / 2)
        for channel, scale in zip(channels, scales, strict=True):
            own[channel.rows] = (channel.sigma * scale) ** 2
        variance = own * inflation
        found = _pass(model.linearised() if done else problem, variance, strength)
        model.correct(found, variance)

        precision = np.maximum(found.precision, 1e-9 / variance)
        score = found.surprise / precision / np.sqrt(own + np.maximum(1 / precision - variance, 0))
        evidence = np.hstack([rough.evidence(found), _evidence(found, variance, channels)])
        used, expected = np.maximum(evidence, 1e-9)
        levels = np.append(rough.levels, noise)
        lowest = np.append(np.tile(rough.lowest, len(rough.levels)), floor)
        change = np.clip(np.log(used / expected), np.maximum(lowest - levels, -5), 5)
        if done < _WARY_ROUNDS:  # the first misfits are the start's, and not the sensors'
            change[-noise.size :] *= [not each.stated for each in channels]
        gain = np.abs((used - expected) * change).max() / 2
        judged = score.copy()
        if done < _WARY_ROUNDS:
            for channel in channels:
                judged[channel.rows] /= np.clip(robust_sigma(score[channel.rows]), 0.1, None)
        before, inflation = inflation, _inflation(judged / _DOUBTED)
        if done > _PATIENT_ROUNDS:  # two samples can take turns at making each other look wild
            inflation = np.sqrt(before * inflation)
        steady = np.square(1 / before - 1 / inflation).sum() < 0.04 + 1e-5 * score.size
        settled = done > _WARY_ROUNDS and gain < _SETTLED and steady and _moved(found) < 0.3

        haste = np.where(change * last > 0, np.minimum(haste * 1.5, 4), 1)
        haste[-noise.size :] = 1
        levels, last = np.maximum(levels + np.clip(haste * change, -5, 5), lowest), change
        rough.levels, noise = (
            levels[: -noise.size].reshape(-1, rough.lowest.size),
            levels[-noise.size :],
        )
        if _WARY_ROUNDS < done < _MOST_ROUNDS // 2 and gain < _NEAR and rough.split(found):
            haste, last, settled = np.ones(1), np.zeros(1), False
        if settled:
            break

    problems = list(_findings(channels, scales, score))
    if not settled:
        message = f"the smoother still moved after {_MOST_ROUNDS} rounds; try a shorter window"
        problems.append(Problem("not settled", 1, message))
    return Smoothed(
        found.covariance,
        found.parameter_covariance,
        strength,
        variance,
        rough.starts[1:],
        float(found.expected.sum()),
        found.log_likelihood,
        tuple(problems),
    )


def _pass(problem: Linear, variance: np.ndarray, strength: np.ndarray) -> Pass:
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        found = solve(problem, variance, strength)
        if np.isfinite(found.states).all():
            return found
    raise InputError(
        "the smoother found no motion that fits; check the units and axes, state the sensors' "
        "sigmas, or try a shorter 'window'"
    )


def _inflation(excess: np.ndarray) -> np.ndarray:
    return np.clip(np.abs(excess), 1, 1e6) ** 4


def _first_inflation(residual: np.ndarray, channels: list[Channel]) -> np.ndarray:
    """For samples so wild that one pass with them would ruin the start."""
    excess = np.empty(residual.size)
    for channel in channels:
        off = np.abs(residual[channel.rows])
        excess[channel.rows] = off / np.maximum(np.quantile(off, 0.8), channel.sigma) / 10
    return _inflation(excess)


def _moved(found: Pass) -> float:
    """The rms of the last correction, in sigmas, for the part of the state that moved most."""
    variance = np.maximum(np.diagonal(found.covariance, axis1=1, axis2=2), 1e-300)
    return float(np.sqrt((found.states**2 / variance).mean(axis=0).max()))


def _evidence(found: Pass, variance: np.ndarray, channels: list[Channel]) -> np.ndarray:
    """For each channel's noise, the degrees of freedom that it used and that it should have."""
    used, expected = found.surprise**2 * variance, found.precision * variance
    return np.array([(used[each.rows].sum(), expected[each.rows].sum()) for each in channels]).T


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
