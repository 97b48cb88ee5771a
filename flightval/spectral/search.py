"""The blind search: propose a line from the residual, refit all, keep what the noise cannot be."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtri

from flightval.spectral.cleaning import (
    SATELLITE,
    balanced,
    first_target,
    without_leftovers,
    without_spikes,
)
from flightval.spectral.envelope import merged, split, tracked
from flightval.spectral.lines import Fit, Line, Target, clusters, refine, settled, solve
from flightval.spectral.noise import Level
from flightval.spectral.samples import Samples
from flightval.spectral.scan import Candidate, Scan

MOST_LINES = 32
FALSE_ALARM = 0.01
# What each freedom must earn, as a chi-square. A line's own price depends on the record's length.
_DRIFT_PRICE = 18.0
_TERM_PRICE = 8.0
_HIGHEST_DEGREE = 8
_HIGHEST_TREND = 8
_MOST_FAILURES = 6
# A cluster that one drifting line describes but for this share of its energy (3 % in amplitude)
# may be that line seen through a changing gain.
_GENTLE = 1e-3
# A peak with this share of the residual may have raised the floor that it is held against.
_DOMINANT = 0.1


def line_price(target: Target) -> float:
    """The chi-square that noise passes somewhere in the spectrum about once in 1/FALSE_ALARM."""
    # The 6 pays for the search over decay, and between the bins.
    price = 2 * math.log(target.count / FALSE_ALARM) + 6
    return float(chdtri(2 * len(target.y), math.exp(-price / 2)))


def fee(lines: Sequence[Line], price: float) -> float:
    """The price of these lines' freedoms. Two plain lines cost less than a modulated one."""
    return sum(
        price * (1 + (line.swell > 1))
        + (_DRIFT_PRICE - _TERM_PRICE) * (line.degree > 1)
        + _TERM_PRICE * (line.degree + line.swell - 2)
        for line in lines
    )


def search(samples: Samples, band: tuple[float, float]) -> tuple[Scan, bool]:
    """Find the lines in `band`, in cycles per record, and those outside that would disturb them.

    The second result tells whether the search stopped at its limit of lines.
    """
    return _Search(samples, band).run()


def trend_only(samples: Samples) -> Scan:
    """The start of a search: a straight trend, with spikes set aside and channels balanced."""
    return _Search(samples, (0, 0)).scan


def _without(lines: Sequence[Line], *indices: int) -> list[Line]:
    return [line for k, line in enumerate(lines) if k not in indices]


class _Search:
    def __init__(self, samples: Samples, band: tuple[float, float]) -> None:
        self.band, self.scan = band, Scan(Fit(first_target(samples), [], 2))
        self.price = line_price(self.fit.target)
        self.refused: list[Line] = []
        self.leapt: list[Line] = []
        self.failures = 0
        self._reweigh()

    @property
    def fit(self) -> Fit:
        return self.scan.fit

    def run(self) -> tuple[Scan, bool]:
        most = min(MOST_LINES, self.fit.target.count // 8)
        for _ in range(3 * MOST_LINES):
            if len(self.fit.lines) >= most:
                self._prune()
            moves = (self._leap, self._grow, self._bend, self._sweep)
            if len(self.fit.lines) >= most or not any(move() for move in moves):
                break
            self._reweigh()
        exhausted = len(self.fit.lines) >= most and bool(self._candidates())
        self._prune()
        while self._unite(final=True):
            self._reweigh()
            self._prune()
        self._settle()
        return self.scan, exhausted

    def _refit(self, lines: Sequence[Line], trend: int | None = None, steps: int = 20) -> Fit:
        """Fit new lines. Old ones far from any change are at first held, which saves much time."""
        fit, floor = self.fit, self.scan.floor
        trend = fit.trend if trend is None else trend
        changed = set(lines) ^ set(fit.lines)
        far = [line for line in lines if changed and all(line.apart(c) > 10 for c in changed)]
        if len(far) >= 4 and trend == fit.trend:
            target = fit.isolating([k for k, line in enumerate(fit.lines) if line not in far])
            moving = [line for line in lines if line not in far]
            moved = iter(refine(target, moving, trend, floor.variances(moving), steps).lines)
            lines, steps = [line if line in far else next(moved) for line in lines], 1
        return refine(fit.target, lines, trend, floor.variances(lines), steps)

    def _reweigh(self) -> None:
        for renew in (without_leftovers, *[without_spikes] * 3, balanced):
            if target := renew(self.fit):
                self.scan = Scan(Fit(target, self.fit.lines, self.fit.trend))
                if self.fit.lines:
                    self.scan = Scan(self._refit(self.fit.lines))
        self._settle()

    def _settle(self) -> None:
        """A fit stops at the noise that was known before it. Go on if that has since fallen."""
        for _ in range(4):
            if settled(self.fit, self.scan.floor.variances(self.fit.lines)):
                return
            before, self.scan = self.fit, Scan(self._refit(self.fit.lines))
            if self.fit.misfit > before.misfit / 2:
                return

    def _leap(self) -> bool:
        """Fit dominant peaks on trust, and keep them if the floor then falls away from the first.

        In a short or clean record, the floor is the leakage of the very lines that are sought.
        """
        start, first = self.scan, self.scan.strongest()
        if first.gain < _DOMINANT * self.fit.misfit or first.significance < self.price / 2:
            return False
        if any(each.line.gap(first.line) < 1 for each in self._candidates()[:1]):
            return False
        if any(first.line.gap(old) < 1 for old in self.leapt):
            return False
        peak, k = first, len(self.fit.lines)
        for _ in range(min(10, self.fit.target.count // 8 - k)):
            self.scan = Scan(self._refit([*self.fit.lines, peak.line]))
            self._settle()
            if self.scan.level(k).significance(self.fit.loss(k)) > self.price:
                self.leapt = []
                return True
            peak = self.scan.strongest()
            if peak.gain < _DOMINANT * self.fit.misfit or peak.significance < self.price / 2:
                break
        self.scan = start
        self.leapt.append(first.line)
        return False

    def _cost(self, fit: Fit, closest: Fit, level: Level) -> float:
        trend = _TERM_PRICE * fit.trend * len(fit.misfits)
        return (
            level.significance(fit.misfits - closest.misfits) + fee(fit.lines, self.price) + trend
        )

    def _choose(self, options: Sequence[Fit], near: Line, allowance: float) -> bool:
        """Adopt the best option, unless it costs `allowance` more than the present fit."""
        closest = min([self.fit, *options], key=lambda each: each.misfit)
        scan = self.scan if closest is self.fit else Scan(closest)
        level = scan.floor.at(near)
        best = min(options, key=lambda each: self._cost(each, closest, level))
        if self._cost(best, closest, level) > self._cost(self.fit, closest, level) + allowance:
            return False
        self.scan = scan if best is closest else Scan(best)
        return True

    def _candidates(self) -> list[Candidate]:
        # The bar is lower here: a peak grows when its decay is fitted, and the floor falls.
        found = self.scan.candidates(self.price - 8, self.band)
        found = [c for c in found if not any(c.line.near(old) for old in self.refused)]
        # Strongest first, as leakage is never that; but doubtful peaks wait for the clear ones.
        clear = max((each.significance for each in found), default=0) / 3
        return sorted(found, key=lambda each: each.significance < clear)

    def _grow(self) -> bool:
        """Explain the strongest peak of the residual, if there is one."""
        if self.failures >= _MOST_FAILURES or not (candidates := self._candidates()):
            return False
        first, fit = candidates[0], self.fit
        hosts = [k for k, line in enumerate(fit.lines) if first.line.near(line)]
        k = max(hosts, key=lambda k: fit.energies[k], default=-1)
        modulated = bool(hosts) and fit.lines[k].swell > 1
        part_of_host = modulated and first.gain < SATELLITE * fit.energies[k]
        options = [] if part_of_host else [self._refit([*fit.lines, *self._far_apart(candidates)])]
        if hosts:
            options += self._rivals(k, first)
        if abs(first.line.cycles) < fit.trend / 2 + first.line.width:
            trends = range(fit.trend + 1, min(fit.trend + 3, _HIGHEST_TREND) + 1)
            options += [self._refit(fit.lines, trend) for trend in trends]

        if not (options and self._choose(options, first.line, allowance=4)):
            self.refused.append(fit.lines[k] if part_of_host else first.line)
            self.failures += 1
        elif len(self.fit.lines) > len(fit.lines) and first.significance < 10 * self.price:
            # A doubtful line stays for now, as its neighbours may be what raises the noise.
            newest = len(self.fit.lines) - 1
            clear = self.scan.level(newest).significance(self.fit.loss(newest)) > self.price
            self.failures = max(self.failures - 1, 0) if clear else self.failures + 1
        if hosts:
            self._unite(final=False)
        return True

    def _far_apart(self, candidates: list[Candidate]) -> list[Line]:
        """The first candidate, and other clear ones that cannot be leakage, to save rounds."""
        chosen = [candidates[0].line]
        if any(chosen[0].near(line) for line in self.fit.lines) or abs(chosen[0].cycles) < 8:
            return chosen
        for each in candidates[1:]:
            clear = each.significance > 3 * self.price and each.gain > candidates[0].gain / 30
            if clear and all(each.line.apart(old) > 20 for old in (*self.fit.lines, *chosen)):
                chosen.append(each.line)
        return chosen[: max(1, min(4, MOST_LINES - len(self.fit.lines)))]

    def _rivals(self, k: int, peak: Candidate) -> Iterator[Fit]:
        """Other readings of a peak beside line k: that the line is two, or that it drifts."""
        host, others = self.fit.lines[k], _without(self.fit.lines, k)
        if host.degree <= 2 and host.swell == 1:
            yield self._refit([*others, *split(host)])
        for degree in range(host.degree + 1, min(host.degree + 2, _HIGHEST_DEGREE) + 1):
            bent = host.with_degree(degree, degree if host.swell > 1 else 1)
            yield self._refit([*others, bent], steps=8)
        if peak.gain > self.fit.energies[k] / 10 and host.swell == 1:
            members = next(group for group in clusters(self.fit.lines) if k in group)
            yield from self._along_ridge(members, host.cycles)

    def _along_ridge(self, members: list[int], cycles: float) -> Iterator[Fit]:
        """Fits in which one sweeping line takes the place of `members`."""
        fit = self.fit
        for segments in (8, 32):
            if line := tracked(fit, members, cycles, segments):
                trial = Fit(fit.target, [*_without(fit.lines, *members), line], fit.trend)
                if trial.misfit < fit.misfit:
                    yield self._refit(trial.lines)

    def _sweep(self) -> bool:
        """Look for a line that sweeps so far that it passes for a hump in the noise."""
        for cycles in self.scan.floor.humps() if self.failures < 2 * _MOST_FAILURES else ():
            members = [k for k, line in enumerate(self.fit.lines) if 0.5 < line.cycles / cycles < 2]
            members = [k for k in members if self.fit.lines[k].width > 2]
            options = list(self._along_ridge(members, cycles))
            if options and self._choose(options, Line.plain(cycles, 0), -2 * self.price):
                self.refused, self.failures = [], 0
                return True
        return False

    def _unite(self, final: bool) -> bool:
        """Replace a cluster by one modulated line, where that is the better description."""
        fit = self.fit
        for members in clusters(fit.lines):
            allowance = self._distrust(members, final) if len(members) > 1 else None
            if allowance is None:
                continue
            seeds = [merged(fit, members, degree, degree) for degree in (2, 4, _HIGHEST_DEGREE)]
            others = _without(fit.lines, *members)
            options = [self._refit([*others, line], steps=8) for line, lost in seeds if lost < 0.05]
            if options and self._choose(options, fit.lines[members[0]], allowance):
                if any(fit.lines[k].swell > 1 for k in members):
                    self.refused.append(self.fit.lines[-1])  # or it would be split again
                return True
        return False

    def _distrust(self, members: list[int], final: bool) -> float | None:
        """How much worse one line may fit than this cluster, and still be preferred to it."""
        fit = self.fit
        main, *rest = (fit.lines[k] for k in sorted(members, key=lambda k: -fit.energies[k]))
        gaps = [main.gap(line) for line in rest]
        # Only a pair in clean noise is believed when it differs so little from one line.
        untidy = len(rest) > 1 or main.degree > 1 or (final and not self.scan.floor.white)
        if main.swell > 1 and sum(fit.energies[k] for k in members) < (1 + SATELLITE) * max(
            fit.energies[k] for k in members
        ):
            return math.inf
        if untidy and min(gaps) < 1.5 and merged(fit, members, 2, 1)[1] < _GENTLE:
            return math.inf
        # Lines that share a frequency, or are far larger than their sum, only shape an envelope.
        if min(gaps) < 0.15 or sum(fit.energies[k] for k in members) > 300 * fit.energy(members):
            return 3 * self.price
        return 0.0 if untidy or rest[0].degree > 1 else None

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
        if max(scores) < _DRIFT_PRICE:
            return False
        k = steady[int(np.argmax(scores))]
        bent = self._refit([*_without(fit.lines, k), free[k]])
        if self.scan.level(k).significance(fit.misfits - bent.misfits) < _DRIFT_PRICE:
            return False
        self.scan = Scan(bent)
        return True

    def _prune(self) -> None:
        """Drop lines and terms that no longer earn their price."""
        while self.fit.lines and (simpler := self._simpler()):
            self.scan = Scan(simpler)

    def _simpler(self) -> Fit | None:
        fit = self.fit
        levels = [self.scan.level(k) for k in range(len(fit.lines))]
        scores = [level.significance(fit.loss(k)) for k, level in enumerate(levels)]
        if min(scores) < self.price:
            return self._refit(_without(fit.lines, int(np.argmin(scores))))
        trials = []
        for members in clusters(fit.lines):
            # Its neighbours may be able to take a line's place.
            if len(members) > 1:
                k = min(members, key=lambda k: scores[k])
                trials.append((k, _without(fit.lines, k)))
        for k, line in enumerate(fit.lines):
            if line.degree > 1:
                lower = line.with_degree(line.degree - 1, min(line.swell, line.degree - 1))
                trials.append((k, [*_without(fit.lines, k), lower]))
        for k, lines in trials:
            trial = self._refit(lines, steps=8)
            if self._cost(trial, fit, levels[k]) < self._cost(fit, fit, levels[k]):
                return trial
        return None
