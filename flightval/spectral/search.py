"""The blind search: propose a line from the residual, refit all, keep what the noise cannot be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from flightval.spectral.envelope import merged, split
from flightval.spectral.lines import Fit, Line, Target, refine, solve
from flightval.spectral.noise import Level, level_beside
from flightval.spectral.samples import Samples
from flightval.spectral.scan import Candidate, Scan
from flightval.spectral.spikes import find_spikes

MOST_LINES = 32
FALSE_ALARM = 0.01
# Lines within this many widths of each other may be one line that the model describes badly.
NEAR = 3.0
# What each freedom must earn, as a chi-square. A line's own price depends on the record's length.
_DRIFT_PRICE = 18.0
_TERM_PRICE = 8.0
_HIGHEST_DEGREE = 8
_HIGHEST_TREND = 8
_MOST_REFUSALS = 3


@dataclass(frozen=True)
class Found:
    """The outcome of a search. `exhausted` tells that it stopped at its limit."""

    fit: Fit
    scan: Scan
    levels: list[Level]
    exhausted: bool


def clusters(lines: Sequence[Line]) -> list[list[int]]:
    """The indices of the lines, in groups that are chained by nearness."""
    groups: list[list[int]] = []
    for k, line in enumerate(lines):
        near = [g for g in groups if any(_near(line, lines[other]) for other in g)]
        groups = [g for g in groups if g not in near] + [[*sorted(j for g in near for j in g), k]]
    return groups


def _near(a: Line, b: Line) -> bool:
    # A brief line overlaps many lasting ones without being confused with any.
    alike = max(a.width, b.width) < 8 * min(a.width, b.width)
    return alike and a.apart(b) < NEAR + (max(a.swell, b.swell) - 1) / 2


def search(samples: Samples, band: tuple[float, float], steady: bool = False) -> Found:
    """Find the lines in `band`, in cycles per record. `steady` lines may decay but not drift."""
    return _Search(samples, band, steady).run()


class _Search:
    def __init__(self, samples: Samples, band: tuple[float, float], steady: bool) -> None:
        self.samples, self.band, self.steady = samples, band, steady
        thinned = samples.values[:, :: len(samples) // 1024 | 1]
        offset = np.sort(thinned, axis=1)[:, thinned.shape[1] // 2]
        scale = np.abs(samples.values - offset[:, None]).max(axis=1)
        self._adopt(Fit(Target(samples, samples.weight, np.diag(1 / scale), offset), [], 2))
        # The 6 pays for the search over decay, and between the bins.
        self.price = 2 * math.log(self.fit.target.count / FALSE_ALARM) + 6
        if len(scale) > 1:
            self.price = float(chdtri(2 * len(scale), math.exp(-self.price / 2)))
        self.refused: list[Line] = []

    def run(self) -> Found:
        self._reweigh()
        most = min(MOST_LINES, self.fit.target.count // 8)
        for _ in range(3 * MOST_LINES):
            if len(self.fit.lines) >= most:
                self._prune()
            if len(self.fit.lines) >= most or not (self._grow() or self._bend()):
                break
            self._reweigh()
        exhausted = len(self.fit.lines) >= most and bool(self._candidates())
        self._prune()
        return Found(self.fit, self.scan, self._levels(), exhausted)

    def _adopt(self, fit: Fit) -> None:
        self.fit = fit
        self._scan: Scan | None = None
        self._known_levels: list[Level] = []

    @property
    def scan(self) -> Scan:
        self._scan = self._scan or Scan(self.fit)
        return self._scan

    def _levels(self) -> list[Level]:
        fit = self.fit
        if not self._known_levels:
            self._known_levels = [level_beside(fit, line, self.scan.floor) for line in fit.lines]
        return self._known_levels

    def _refit(self, lines: Sequence[Line], trend: int | None = None, steps: int = 30) -> Fit:
        quietest = float(np.exp(self.scan.floor.log_level.min()))
        trend = self.fit.trend if trend is None else trend
        return refine(self.fit.target, lines, trend, 1e-3 * quietest, steps)

    def _reweigh(self) -> None:
        """Set spikes aside, take back those that the fit now explains, and balance the channels."""
        for _ in range(3):
            fit, target = self.fit, self.fit.target
            residual, weight = fit.residual, self.samples.weight
            if target.weight is not weight:
                residual = fit.on(replace(target, weight=weight)).residual
            spikes = find_spikes(residual, target.rounding)
            if np.array_equal(spikes, np.flatnonzero(target.weight == 0)):
                break
            weight = weight.copy()
            weight[spikes] = 0
            self._retarget(replace(target, weight=weight))
        target, residual = self.fit.target, self.fit.residual
        if len(residual) > 1:
            variances, axes = np.linalg.eigh((residual @ residual.conj().T).real / target.count)
            variances = np.maximum(variances, max(target.rounding, 1e-8 * variances[-1]))
            if variances[-1] > 1.2 * variances[0]:
                balance = axes / np.sqrt(variances) @ axes.T
                self._retarget(replace(target, mixing=balance @ target.mixing))

    def _retarget(self, target: Target) -> None:
        self._adopt(Fit(target, self.fit.lines, self.fit.trend))
        if self.fit.lines:
            self._adopt(self._refit(self.fit.lines))

    def _candidates(self) -> list[Candidate]:
        # The bar is lower here: a peak grows when its decay is fitted, and the floor falls.
        found = self.scan.candidates(self.price - 8, self.band)
        return [c for c in found if all(c.line.apart(old) > 1.5 for old in self.refused)]

    def _grow(self) -> bool:
        """Explain the strongest peak of the residual, if there is one."""
        candidates = self._candidates()
        if not candidates or len(self.refused) >= _MOST_REFUSALS + len(self.fit.lines) // 2:
            return False
        first, fit = candidates[0], self.fit
        hosts = [k for k, line in enumerate(fit.lines) if _near(first.line, line)]
        options = [self._refit([*fit.lines, *self._far_apart(candidates)])]
        if hosts:
            options += self._rivals(options[0], hosts)
        if abs(first.line.cycles) < fit.trend / 2 + first.line.width:
            trends = range(fit.trend + 1, min(fit.trend + 3, _HIGHEST_TREND) + 1)
            options += [self._refit(fit.lines, trend) for trend in trends]

        closest = min(options, key=lambda each: each.misfit)
        scan = Scan(closest)
        level = scan.floor.at(first.line)
        best = min(options, key=lambda each: self._cost(each, closest, level))
        if self._cost(best, closest, level) > self._cost(fit, closest, level) + 4:
            self.refused.append(first.line)
            return True
        self._adopt(best)
        self._scan = scan if best is closest else None
        if hosts:
            self._unite()
        return True

    def _far_apart(self, candidates: list[Candidate]) -> list[Line]:
        """The first candidate, and other clear ones that cannot be leakage, to save rounds."""
        chosen = [candidates[0].line]
        if any(_near(chosen[0], line) for line in self.fit.lines) or abs(chosen[0].cycles) < 8:
            return chosen
        for each in candidates[1:]:
            clear = each.significance > 3 * self.price and each.gain > candidates[0].gain / 30
            if clear and all(each.line.apart(old) > 20 for old in (*self.fit.lines, *chosen)):
                chosen.append(each.line)
        return chosen[: max(1, min(4, MOST_LINES - len(self.fit.lines)))]

    def _rivals(self, added: Fit, hosts: list[int]) -> list[Fit]:
        """Other readings of a peak beside a known line: that it is two, or that it drifts."""
        fit, rivals = self.fit, []
        k = max(hosts, key=lambda k: fit.energies[k])
        host, others = fit.lines[k], [*fit.lines[:k], *fit.lines[k + 1 :]]
        if host.degree <= 2 and host.swell == 1:
            rivals.append(self._refit([*others, *split(host)]))
        if not self.steady and host.degree < _HIGHEST_DEGREE:
            for degree in range(host.degree + 1, min(host.degree + 2, _HIGHEST_DEGREE) + 1):
                bent = host.with_degree(degree, degree if host.swell > 1 else 1)
                rivals.append(self._refit([*others, bent], steps=12))
        return rivals

    def _fee(self, fit: Fit) -> float:
        """The price of a fit's freedoms. Two lines cost less than one modulated line."""
        fee = _TERM_PRICE * fit.trend * len(fit.misfits)
        for line in fit.lines:
            fee += self.price + _TERM_PRICE * (line.degree + line.swell - 2)
            fee += (line.degree > 1) * (_DRIFT_PRICE - _TERM_PRICE) + (line.swell > 1) * self.price
        return fee

    def _cost(self, fit: Fit, closest: Fit, level: Level) -> float:
        return level.significance(fit.misfits - closest.misfits) + self._fee(fit)

    def _unite(self) -> None:
        """Replace a cluster by one modulated line where that describes it better."""
        for members in [] if self.steady else clusters(self.fit.lines):
            fit = self.fit
            if len(members) < 2:
                continue
            # Lines that are far larger than their sum only cancel each other.
            parts = sum(fit.energies[k] for k in members)
            twins = len(members) == 2 and fit.lines[members[0]].gap(fit.lines[members[1]]) < 0.15
            twins = twins or parts > 300 * fit.energy(members)
            if len(members) == 2 and not twins and all(fit.lines[k].degree == 1 for k in members):
                continue
            others = [line for k, line in enumerate(fit.lines) if k not in members]
            options = []
            for degree in (2, 4, _HIGHEST_DEGREE):
                line, missed = merged(fit, members, degree, degree)
                if missed < 0.05:
                    options.append(self._refit([*others, line], steps=10))
            if not options:
                continue
            closest = min([fit, *options], key=lambda each: each.misfit)
            level = Scan(closest).floor.at(fit.lines[members[0]])
            best = min(options, key=lambda each: self._cost(each, closest, level))
            allowance = 3 * self.price if twins else 0
            if self._cost(best, closest, level) < self._cost(fit, closest, level) + allowance:
                self._adopt(best)
                return

    def _bend(self) -> bool:
        """Let a line drift if that pays, though it has left no clear peak in the residual."""
        fit = self.fit
        steady = [k for k, line in enumerate(fit.lines) if line.degree == 1]
        if self.steady or not steady:
            return False
        free = [line.with_degree(max(line.degree, 2), line.swell) for line in fit.lines]
        wide = Fit(fit.target, free, fit.trend)
        information, gradient = wide.information.sum(axis=0), wide.gradient
        new = np.isin(wide.layout.owner, steady) & (wide.layout.term == 1)
        shared = information[~new][:, new]
        absorbed = solve(information[~new][:, ~new], shared)
        left = information.diagonal()[new] - (shared * absorbed).sum(axis=0)
        gains = (gradient[new] - gradient[~new] @ absorbed) ** 2 / np.maximum(left, 1e-300)
        levels = self._levels()
        scores = [
            levels[k].significance(g / len(fit.misfits)) for k, g in zip(steady, gains, strict=True)
        ]
        if max(scores) < _DRIFT_PRICE:
            return False
        k = steady[int(np.argmax(scores))]
        bent = self._refit([*fit.lines[:k], free[k], *fit.lines[k + 1 :]])
        if levels[k].significance(fit.misfits - bent.misfits) < _DRIFT_PRICE:
            return False
        self._adopt(bent)
        return True

    def _prune(self) -> None:
        """Drop lines and terms that no longer earn their price."""
        while self.fit.lines and (simpler := self._simpler()):
            self._adopt(simpler)

    def _simpler(self) -> Fit | None:
        fit, levels = self.fit, self._levels()
        scores = [level.significance(fit.loss(k)) for k, level in enumerate(levels)]
        order = np.argsort(scores)
        if scores[order[0]] < self.price:
            return self._refit([line for k, line in enumerate(fit.lines) if k != order[0]])
        trials = []
        for members in clusters(fit.lines):
            # Its neighbours may be able to take a line's place.
            if len(members) > 1:
                k = min(members, key=lambda k: scores[k])
                trials.append((k, [*fit.lines[:k], *fit.lines[k + 1 :]]))
        for k, line in enumerate(fit.lines):
            if line.degree > 1:
                lower = line.with_degree(line.degree - 1, min(line.swell, line.degree - 1))
                trials.append((k, [*fit.lines[:k], lower, *fit.lines[k + 1 :]]))
        for k, lines in trials:
            trial = self._refit(lines, steps=10)
            if self._cost(trial, fit, levels[k]) < self._fee(fit):
                return trial
        return None
