"""Least-squares fits of lines and a trend, at the observed times only.

Amplitudes are solved for at each step (Golub and Pereyra's variable projection, 1973).
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from flightval.spectral.lines import BRIEF, Line, Target
from flightval.spectral.samples import Samples


def solve(matrix: np.ndarray, right: np.ndarray, damping: float = 1e-14) -> np.ndarray:
    """Solve normal equations, with as much more damping as it takes if they are singular."""
    if not matrix.size:
        return right
    diagonal = np.abs(matrix.diagonal()) + 1e-200
    while damping < 1e6:
        damped = matrix.copy()
        damped.flat[:: len(matrix) + 1] += damping * diagonal
        _, solution, failed = dposv(damped, right)
        if not failed:
            return solution
        damping *= 100
    return np.zeros_like(right)


class Fit:
    """The best amplitudes and trend for given lines, and how the misfit varies with the lines."""

    def __init__(
        self, target: Target, lines: Sequence[Line], trend: int, like: "Fit | None" = None
    ) -> None:
        self.target, self.lines, self.trend = target, tuple(lines), trend
        self.layout: _Layout = like.layout if like else _Layout(target, self.lines, trend)
        order, linear = self.layout.order, self.layout.linear
        products = target.products(lines, trend).take(order, 0).take(order, 1)
        self.gram = products[:linear, :linear]
        solution = solve(self.gram, products[:linear, linear:])
        rest = products[linear:, linear:] - products[linear:, :linear] @ solution
        slopes = len(rest) - len(target.y)
        self.coefficients, self._absorbed = solution[:, slopes:], solution[:, :slopes]
        self._curvature, self._pull = rest[:slopes, :slopes], rest[:slopes, slopes:]
        self.misfits = rest.diagonal()[slopes:]
        self.misfit = float(self.misfits.sum())

    @property
    def amplitudes(self) -> np.ndarray:
        """Complex, lines x channels of the target."""
        pairs = self.coefficients[: 2 * len(self.lines)]
        return pairs[0::2] + 1j * pairs[1::2]

    @property
    def raw_amplitudes(self) -> np.ndarray:
        """Complex, lines x channels of the record, in its units."""
        return self.amplitudes @ np.linalg.inv(self.target.mixing).T

    @property
    def freedom(self) -> float:
        """Each channel's degrees of freedom."""
        taken = self.layout.linear + self.layout.owner.size / len(self.target.y)
        return self.target.count - taken

    @cached_property
    def chain(self) -> np.ndarray:
        """Channels x parameters x derivative rows: each parameter's effect on each channel."""
        layout = self.layout
        effect = self.amplitudes[layout.owner].T * layout.turn
        chain = np.zeros((len(effect), layout.owner.size, len(self._pull)))
        each = np.arange(layout.owner.size)
        chain[:, each, layout.row], chain[:, each, layout.row + 1] = effect.real, effect.imag
        return chain

    @cached_property
    def information(self) -> np.ndarray:
        """J'J of the lines' parameters in each channel, with amplitudes and trend left free."""
        return self.chain @ self._curvature @ self.chain.transpose(0, 2, 1)

    @property
    def gradient(self) -> np.ndarray:
        """J'r."""
        return np.einsum("cpr,rc->p", self.chain, self._pull)

    @property
    def compensation(self) -> np.ndarray:
        """Channels x coefficients x parameters: how far the first fall as a parameter rises."""
        return self._absorbed @ self.chain.transpose(0, 2, 1)

    @cached_property
    def inverse_gram(self) -> np.ndarray:
        """The covariance of the coefficients in unit noise, with the lines held."""
        return solve(self.gram, np.eye(len(self.gram)))

    @cached_property
    def residual(self) -> np.ndarray:
        """Weighted, channels x samples."""
        target, waves = self.target, 2 * len(self.lines)
        factors = self.coefficients.T
        if target.samples.signed:
            trend = factors[:, waves : waves + self.trend] + 1j * factors[:, waves + self.trend :]
            paired = self.amplitudes.T[:, :, None] * np.array([1, -1j])
            factors = np.hstack([paired.reshape(len(trend), waves), trend])
        residual = np.empty_like(target.y)
        for run, rows in target.blocks(self.lines, [0] * len(self.lines), self.trend):
            np.subtract(target.y[:, run], factors @ rows, out=residual[:, run])
        return residual

    def on(self, target: Target) -> "Fit":
        """The same curve, held against samples that are weighted otherwise."""
        other = copy.copy(self)
        other.target = target
        other.__dict__.pop("residual", None)
        return other

    def energy(self, members: Sequence[int]) -> float:
        """The sum of squares of the sum of some lines."""
        rows = [2 * k + part for k in members for part in (0, 1)]
        return float(
            (self.coefficients[rows] * (self.gram[rows][:, rows] @ self.coefficients[rows])).sum()
        )

    @cached_property
    def energies(self) -> list[float]:
        """The sum of squares of each line."""
        return [self.energy([k]) for k in range(len(self.lines))]

    def loss(self, k: int) -> np.ndarray:
        """The rise in each channel's misfit without line k, the others' frequencies held."""
        pair = slice(2 * k, 2 * k + 2)
        coefficients = self.coefficients[pair]
        return (coefficients * solve(self.inverse_gram[pair, pair], coefficients)).sum(axis=0)

    def isolating(self, members: Sequence[int]) -> Target:
        """A target from which all other lines have been subtracted."""
        target, part = copy.copy(self.target), self.part(members)
        target.__dict__["y"] = self.residual + (part if target.samples.signed else part.real)
        return target

    def part(self, members: Sequence[int]) -> np.ndarray:
        """The sum of some lines: complex, weighted, channels x samples."""
        total = np.zeros(self.target.y.shape, complex)
        for k in members:
            total += self.amplitudes[k][:, None] * self.target.wave(self.lines[k])
        return total

    def moved(self, step: np.ndarray) -> "Fit":
        """The fit with the lines' parameters changed by `step`."""
        change = np.zeros(len(self._pull))
        change[self.layout.row + (self.layout.turn != 1)] = step
        terms, lines, start = change.view(complex), [], 0
        # No line may lose more than a neper in a sample, nor leave the band of uneven times.
        samples = self.target.samples
        fastest, highest = samples.steps / 2, math.inf if samples.even else samples.steps * 1.6
        for line in self.lines:
            exponent = line.exponent + terms[start : start + line.degree]
            first = complex(exponent[0])
            if abs(first.real) > fastest or abs(first.imag) > highest:
                exponent[0] = complex(
                    *np.clip([first.real, first.imag], [-fastest, -highest], [fastest, highest])
                )
            lines.append(Line(exponent, line.centre, line.swell))
            start += line.degree
        return Fit(self.target, lines, self.trend, like=self)


class _Layout:
    """Which rows of the products are which, and which line and term each parameter belongs to."""

    def __init__(self, target: Target, lines: Sequence[Line], trend: int) -> None:
        slopes: list[int] = []
        waves, parameters, row = [], [], 0
        for k, line in enumerate(lines):
            for j in range(line.degree):
                place = len(slopes) + 2 * j
                parameters += [(k, j, place, 0)] * (j < line.swell) + [(k, j, place, 1)]
            waves += [row, row + 1]
            slopes += range(row + 2, row + 2 + 2 * line.degree)
            row += 2 + 2 * line.degree
        end = row + trend * (2 if target.samples.signed else 1)
        self.linear = len(waves) + end - row
        self.order = np.array([*waves, *range(row, end), *slopes, *range(end, end + len(target.y))])
        self.owner, self.term, self.row, imaginary = np.array(parameters, int).reshape(-1, 4).T
        self.turn = np.where(imaginary, 1j, 1)


def settled(fit: Fit, noise: Sequence[float]) -> bool:
    """Whether a further step would gain little beside each line's `noise` variance."""
    if not fit.lines:
        return True
    gains = solve(fit.information.sum(axis=0), fit.gradient, 1e-9) * fit.gradient
    return bool((np.abs(np.bincount(fit.layout.owner, gains)) < 0.02 * np.array(noise)).all())


def refine(
    target: Target, lines: Sequence[Line], trend: int, noise: Sequence[float], steps: int = 30
) -> Fit:
    """Levenberg-Marquardt, until the steps are small beside each line's `noise` variance."""
    fit, damping = Fit(target, [_tidied(line, target.samples) for line in lines], trend), 1e-9
    levels = np.array(noise)[fit.layout.owner]
    for _ in range((steps if target.work.spent < 1.2 else 1) if lines else 0):
        gradient = fit.gradient
        step = solve(fit.information.sum(axis=0), gradient, damping)
        if not np.abs(np.bincount(fit.layout.owner, step * gradient / levels)).max() > 2e-3:
            break
        # The misfit is quadratic only within a line's width, so no step goes further.
        widths = np.array([line.width if line.swell == 1 else 1 for line in fit.lines])
        reach = np.abs(step) / widths[fit.layout.owner] ** (fit.layout.term + 1)
        trial = fit.moved(step * min(1.0, 2.5 / reach[fit.layout.term < 2].max()))
        if trial.misfit < fit.misfit + target.rounding:
            stalled = damping > 1e-4 and fit.misfit - trial.misfit < 0.01 * levels.min()
            fit, damping = trial, damping / 10
            if stalled:
                break
        else:
            damping = max(damping * 10, 1e-2)
    tidy = [_tidied(line, target.samples) for line in fit.lines]
    changed = any(new is not old for new, old in zip(tidy, fit.lines, strict=True))
    return Fit(target, tidy, trend) if changed else fit


def _tidied(line: Line, samples: Samples) -> Line:
    """The alias of a line that lies in the band, expanded about the time at which it is loud."""
    rate = samples.span_s / samples.step_s
    if samples.even and abs(line.cycles) > rate / 2:
        exponent = line.exponent.copy()
        exponent[0] -= 1j * math.pi * rate * round(line.cycles / rate)
        line = replace(line, exponent=exponent)
    if line.cycles < 0 and not samples.signed:
        line = replace(line, exponent=line.exponent.conj())
    if line.degree == 1 and (abs(line.decay) > BRIEF) != (line.centre != 0):
        return Line.plain(line.cycles, line.decay)
    return line
