"""A search's present fit, the price of each freedom, and how a better fit is adopted."""

import math
from collections.abc import Sequence

from scipy.special import chdtri

from flightval.spectral.cleaning import balanced, first_target, without_leftovers, without_spikes
from flightval.spectral.fit import Fit, refine, settled
from flightval.spectral.lines import Line, Target
from flightval.spectral.noise import Level
from flightval.spectral.samples import Samples
from flightval.spectral.scan import Scan

FALSE_ALARM = 0.01
# What each freedom must earn, as a chi-square. A line's own price depends on the record's length.
DRIFT_PRICE = 18.0
TERM_PRICE = 8.0
HIGHEST_DEGREE = 8


def line_price(target: Target) -> float:
    """The chi-square that noise passes somewhere in the spectrum about once in 1/FALSE_ALARM."""
    # The 6 pays for the search over decay, and between the bins.
    price = 2 * math.log(target.count / FALSE_ALARM) + 6
    return float(chdtri(2 * len(target.y), math.exp(-price / 2)))


def fee(lines: Sequence[Line], price: float) -> float:
    """The price of these lines' freedoms. Two plain lines cost less than a modulated one."""
    return sum(
        price * (1 + (line.swell > 1))
        + (DRIFT_PRICE - TERM_PRICE) * (line.degree > 1)
        + TERM_PRICE * (line.degree + line.swell - 2)
        for line in lines
    )


def without(lines: Sequence[Line], *indices: int) -> list[Line]:
    """All but these lines."""
    return [line for k, line in enumerate(lines) if k not in indices]


class State:
    """It starts from a straight trend, with spikes set aside and channels balanced."""

    def __init__(self, samples: Samples) -> None:
        self.scan = Scan(Fit(first_target(samples), [], 2))
        self.price = line_price(self.fit.target)
        self.refused: list[Line] = []
        self.reweigh()

    @property
    def fit(self) -> Fit:
        """The best so far."""
        return self.scan.fit

    @property
    def spent(self) -> float:
        """The share of the allowed work that has been done."""
        return self.fit.target.work.spent

    def refit(self, lines: Sequence[Line], trend: int | None = None, steps: int = 20) -> Fit:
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

    def reweigh(self) -> None:
        """Judge spikes and the balance of the channels again, by the present residual."""
        for renew in (without_leftovers, *[without_spikes] * 3, balanced):
            if target := renew(self.fit):
                self.scan = Scan(Fit(target, self.fit.lines, self.fit.trend))
                if self.fit.lines:
                    self.scan = Scan(self.refit(self.fit.lines))
        self.settle()

    def settle(self) -> None:
        """A fit stops at the noise that was known before it. Go on if that has since fallen."""
        for _ in range(4):
            if settled(self.fit, self.scan.floor.variances(self.fit.lines)):
                return
            before, self.scan = self.fit, Scan(self.refit(self.fit.lines))
            if self.fit.misfit > before.misfit / 2:
                return

    def cost(self, fit: Fit, closest: Fit, level: Level) -> float:
        """The misfit beyond that of the `closest` fit, as a chi-square, and all prices."""
        trend = TERM_PRICE * fit.trend * len(fit.misfits)
        return (
            level.significance(fit.misfits - closest.misfits) + fee(fit.lines, self.price) + trend
        )

    def choose(self, options: Sequence[Fit], near: Line, allowance: float) -> bool:
        """Adopt the best option, unless it costs `allowance` more than the present fit."""
        closest = min([self.fit, *options], key=lambda each: each.misfit)
        scan = self.scan if closest is self.fit else Scan(closest)
        level = scan.floor.at(near)
        best = min(options, key=lambda each: self.cost(each, closest, level))
        if self.cost(best, closest, level) > self.cost(self.fit, closest, level) + allowance:
            return False
        self.scan = scan if best is closest else Scan(best)
        return True
