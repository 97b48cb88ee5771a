"""The blind search: propose a line from the residual, refit all, keep what the noise cannot be."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightval.spectral.cleaning import SATELLITE
from flightval.spectral.envelope import split, tracked
from flightval.spectral.fit import Fit, solve
from flightval.spectral.lines import Line, clusters
from flightval.spectral.samples import Samples
from flightval.spectral.scan import Candidate, Scan
from flightval.spectral.simplify import prune, unite, untangle
from flightval.spectral.state import DRIFT_PRICE, HIGHEST_DEGREE, State, without

MOST_LINES = 32
_HIGHEST_TREND = 8
_MOST_FAILURES = 6
# A peak with this share of the residual may have raised the floor that it is held against.
_DOMINANT = 0.1


class Searched(NamedTuple):
    """The last fit; whether a limit stopped the search; the first fit that left under 5 %."""

    scan: Scan
    exhausted: bool
    early: Fit | None


def search(samples: Samples, band: tuple[float, float]) -> Searched:
    """Find the lines in `band`, in cycles per record, and those outside that would disturb them."""
    return _Search(samples, band).run()


class _Search(State):
    def __init__(self, samples: Samples, band: tuple[float, float]) -> None:
        super().__init__(samples)
        self.band = band
        self.leapt: list[Line] = []
        self.swept: dict[int, float] = {}
        self.failures = self.hump_tries = 0

    def run(self) -> Searched:
        early = None
        most, crowded = min(MOST_LINES, self.fit.target.count // 8), False
        for _ in range(3 * MOST_LINES):
            if len(self.fit.lines) >= most and not crowded:
                crowded = True
                prune(self)
            if self.spent > 1:
                break
            moves = (self._leap, self._grow, self._bend, self._sweep)
            if len(self.fit.lines) >= most or not any(move() for move in moves):
                break
            self.reweigh()
            if early is None and sum(self.fit.energies) > 20 * self.fit.misfit:
                early = self.fit
        at_limit = len(self.fit.lines) >= most or self.spent > 1
        exhausted = at_limit and (self.spent > 1 or bool(self._candidates()))
        if at_limit and unite(self, final=True):  # while there is work left for it
            self.reweigh()
        prune(self)
        for _ in range(MOST_LINES // 4):
            if self.spent > 1.2 or not (untangle(self) or unite(self, final=True)):
                break
            self.reweigh()
            prune(self)
        self.settle()
        if self.hump_tries:
            self._candidates()  # so that the scan knows of the humps
        return Searched(self.scan, exhausted, early)

    def _leap(self) -> bool:
        """Fit dominant peaks on trust, and keep them if the floor then falls away from the first.

        In a short or clean record, the floor is the leakage of the very lines that are sought.
        """
        start, first = self.scan, self.scan.strongest()
        if not self._dominates(first):
            return False
        if any(each.line.gap(first.line) < 1 for each in self._candidates()[:1]):
            return False
        if any(first.line.gap(old) < 1 for old in self.leapt):
            return False
        peak, k = first, len(self.fit.lines)
        for _ in range(min(10, self.fit.target.count // 8 - k)):
            self.scan = Scan(self.refit([*self.fit.lines, peak.line]))
            self.settle()
            if self.scan.significance(k) > self.price:
                self.leapt = []
                return True
            peak = self.scan.strongest()
            if self.spent > 1 or not self._dominates(peak):
                break
        self.scan = start
        self.leapt.append(first.line)
        return False

    def _dominates(self, peak: Candidate) -> bool:
        return peak.gain > _DOMINANT * self.fit.misfit and peak.significance > self.price / 2

    def _candidates(self) -> list[Candidate]:
        # The bar is lower here: a peak grows when its decay is fitted, and the floor falls.
        found = self.scan.candidates(self.price - 8, self.band)
        found = [c for c in found if not any(c.line.near(old) for old in self.refused)]
        # A sweeping line starts as a hump too, so humps get a chance or two.
        found = [c for c in found if not (c.on_hump and self.hump_tries >= 2)]
        # Strongest first, as leakage is never that; but doubtful peaks wait for the clear ones.
        clear = max((each.significance for each in found), default=0) / 3
        return sorted(found, key=lambda each: each.significance < clear)

    def _grow(self) -> bool:
        """Explain the strongest peak of the residual, if there is one."""
        if self.failures >= _MOST_FAILURES or not (candidates := self._candidates()):
            return False
        first, fit = candidates[0], self.fit
        self.hump_tries += first.on_hump
        hosts = [k for k, line in enumerate(fit.lines) if first.line.near(line)]
        k = max(hosts, key=lambda k: fit.energies[k], default=-1)
        modulated = bool(hosts) and fit.lines[k].swell > 1
        part_of_host = modulated and first.gain < SATELLITE * fit.energies[k]
        options = [] if part_of_host else [self.refit([*fit.lines, *self._far_apart(candidates)])]
        if hosts:
            options += self._rivals(k, first)
        elif first.on_hump:
            options += self._along_ridge([], first.line.cycles)
        if abs(first.line.cycles) < fit.trend / 2 + first.line.width:
            trends = range(fit.trend + 1, min(fit.trend + 3, _HIGHEST_TREND) + 1)
            options += [self.refit(fit.lines, trend) for trend in trends]

        if not (options and self.choose(options, first.line, allowance=4)):
            self.refused.append(fit.lines[k] if part_of_host else first.line)
            self.failures += 1
        elif len(self.fit.lines) > len(fit.lines) and first.significance < 10 * self.price:
            # A doubtful line stays for now, as its neighbours may be what raises the noise.
            newest = len(self.fit.lines) - 1
            clear = self.scan.significance(newest) > self.price
            self.failures = max(self.failures - 1, 0) if clear else self.failures + 1
            self.hump_tries -= first.on_hump and clear
        if hosts:
            unite(self, final=False)
        return True

    def _far_apart(self, candidates: list[Candidate]) -> list[Line]:
        """The first candidate, and other clear ones that cannot be leakage, to save rounds."""
        chosen = [candidates[0].line]
        if any(chosen[0].near(line) for line in self.fit.lines) or abs(chosen[0].cycles) < 8:
            return chosen
        for each in candidates[1:]:
            clear = each.significance > 3 * self.price and each.gain > candidates[0].gain / 30
            if (
                clear
                and not each.on_hump
                and all(each.line.apart(old) > 20 for old in (*self.fit.lines, *chosen))
            ):
                chosen.append(each.line)
        return chosen[: max(1, min(4, MOST_LINES - len(self.fit.lines)))]

    def _rivals(self, k: int, peak: Candidate) -> Iterator[Fit]:
        """Other readings of a peak beside line k: that the line is two, or that it drifts."""
        host, others = self.fit.lines[k], without(self.fit.lines, k)
        if host.degree <= 2 and host.swell == 1:
            yield self.refit([*others, *split(host)])
        for degree in range(host.degree + 1, min(host.degree + 2, HIGHEST_DEGREE) + 1):
            bent = host.with_degree(degree, degree if host.swell > 1 else 1)
            yield self.refit([*others, bent], steps=8)
        if peak.gain > self.fit.energies[k] / 10 and host.swell == 1:
            members = next(group for group in clusters(self.fit.lines) if k in group)
            yield from self._along_ridge(members, host.cycles)

    def _along_ridge(self, members: list[int], cycles: float) -> Iterator[Fit]:
        """Fits in which one sweeping line takes the place of `members`."""
        fit = self.fit
        for segments in (8, 32):
            if line := tracked(fit, members, cycles, segments):
                trial = Fit(fit.target, [*without(fit.lines, *members), line], fit.trend)
                if trial.misfit < fit.misfit:
                    yield self.refit(trial.lines, steps=8)

    def _sweep(self) -> bool:
        """Look for a line that sweeps so far that it passes for a hump in the noise."""
        for cycles in self.scan.floor.humps() if self.failures < 2 * _MOST_FAILURES else ():
            if self.swept.get(round(cycles), math.inf) < 1.25 * self.fit.misfit:
                continue  # little has changed since it was tried
            self.swept[round(cycles)] = self.fit.misfit
            members = [k for k, line in enumerate(self.fit.lines) if 0.5 < line.cycles / cycles < 2]
            members = [k for k in members if self.fit.lines[k].width > 2]
            options = list(self._along_ridge(members, cycles))
            before = self.scan
            if options and self.choose(options, Line.plain(cycles, 0), -2 * self.price):
                if self.scan.significance(len(self.fit.lines) - 1) > 2 * self.price:
                    self.refused, self.failures = [], 0
                    return True
                self.scan = before
        return False

    def _bend(self) -> bool:
        """Let a line drift if that pays, though it has left no clear peak in the residual."""
        fit = self.fit
        steady = [k for k, line in enumerate(fit.lines) if line.degree == 1]
        if not steady:
            return False
        free = [line.with_degree(max(line.degree, 2), line.swell) for line in fit.lines]
        wide = Fit(fit.target, free, fit.trend)
        information, gradient = wide.information.sum(axis=0), wide.gradient
        new = np.isin(wide.layout.owner, steady) & (wide.layout.term == 1)
        shared = information[~new][:, new]
        absorbed = solve(information[~new][:, ~new], shared)
        left = information.diagonal()[new] - (shared * absorbed).sum(axis=0)
        gains = (gradient[new] - gradient[~new] @ absorbed) ** 2 / np.maximum(left, 1e-300)
        scores = [
            self.scan.level(k).significance(gain / len(fit.misfits))
            for k, gain in zip(steady, gains, strict=True)
        ]
        if max(scores) < DRIFT_PRICE:
            return False
        k = steady[int(np.argmax(scores))]
        bent = self.refit([*without(fit.lines, k), free[k]])
        if self.scan.level(k).significance(fit.misfits - bent.misfits) < DRIFT_PRICE:
            return False
        self.scan = Scan(bent)
        return True
