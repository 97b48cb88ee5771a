"""Telling slow lines from a fit that only imitates a smooth record."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightval.spectral.describe import is_mode
from flightval.spectral.fit import Fit, refine
from flightval.spectral.lines import clusters
from flightval.spectral.scan import Scan
from flightval.spectral.state import line_price

_SLOW_CYCLES = 40.0
_ORDER = 4


def overfitted(scan: Scan) -> list[int]:
    """The lines that are no modes, though they stand above the floor."""
    return sorted({*_slow(scan), *_at_an_end(scan)})


def _at_an_end(scan: Scan) -> list[int]:
    """The brief lines that only round off the record's abrupt start or end."""
    fit = scan.fit
    brief = [k for k, n in enumerate(fit.lines) if n.width > 8 and is_mode(n, fit.target.samples)]
    if not brief or scan.floor.white:
        return []
    least = _unpredictable(fit, fit.residual) + line_price(fit.target) / 2
    return [k for k in brief if _unpredictable(fit, fit.isolating([k]).y) < least]


def _slow(scan: Scan) -> list[int]:
    """The slow lines that only imitate coloured noise or irregular motion.

    The floor cannot be measured below such lines, and they have emptied it beside them.
    """
    fit, crowd, reach = scan.fit, [], _SLOW_CYCLES
    for k in sorted(range(len(fit.lines)), key=lambda k: abs(fit.lines[k].cycles)):
        if abs(fit.lines[k].cycles) < reach:
            crowd.append(k)
            reach = max(reach, abs(fit.lines[k].cycles) + 6)
    if len(crowd) < (3 if scan.floor.white else 1):
        return []
    left, price = _unpredictable(fit, fit.residual), line_price(fit.target)
    # Enough lines can take all the colour out of a short record, so a white floor proves nothing.
    together = _unpredictable(fit, fit.isolating(crowd).y) - left
    if len(crowd) > 2 and together < price * len(crowd):
        return crowd
    if scan.floor.white:
        return []
    cancels = sum(fit.energies[k] for k in crowd) > 30 * fit.energy(crowd)
    ill_fitted = sum(scan.level(k).raised for k in crowd) > max(len(crowd) / 2, 4)
    if len(crowd) > 2 and (cancels or ill_fitted or not _predicts(scan, crowd)):
        return crowd
    groups = [[crowd[j] for j in group] for group in clusters([fit.lines[k] for k in crowd])]
    return [
        k
        for group in groups
        if _unpredictable(fit, fit.isolating(group).y) - left < 0.75 * price * len(group)
        for k in group
    ]


def _unpredictable(fit: Fit, rows: np.ndarray) -> float:
    """Twice the negative log-likelihood of rows as autoregressive noise, but for a constant."""
    samples, total = fit.target.samples, 0.0
    spans_s = samples.time_s[_ORDER:] - samples.time_s[:-_ORDER]
    whole = sliding_window_view(fit.target.weight > 0, _ORDER + 1).all(axis=1)
    whole &= spans_s <= max((_ORDER + 0.5) * samples.step_s, np.median(spans_s))
    for row in rows:
        runs = sliding_window_view(row, _ORDER + 1)[whole]
        runs = np.column_stack([np.ones(len(runs)), runs])
        variance = (
            abs(np.asarray(np.linalg.qr(runs, "r"))[-1, -1]) ** 2 + len(runs) * fit.target.rounding
        )
        total += len(runs) * (2 if samples.signed else 1) * math.log(variance)
    return total


def _predicts(scan: Scan, crowd: list[int]) -> bool:
    """Whether lines that are fitted without one end of the record foretell that end."""
    fit = scan.fit
    whole, lines = fit.isolating(crowd), [fit.lines[k] for k in crowd]
    energy = np.cumsum((np.abs(whole.y - fit.residual) ** 2).sum(axis=0))
    lost = 0.0
    for hidden in (energy < 0.2 * energy[-1], energy > 0.8 * energy[-1]):
        part = replace(whole, weight=whole.weight * ~hidden)
        part.__dict__["y"] = whole.y * ~hidden
        trial = refine(part, lines, 1, scan.floor.variances(lines), 12)
        error = (trial.on(whole).residual - fit.residual)[:, hidden]
        signal = (whole.y - fit.residual)[:, hidden]
        lost += min(float(np.linalg.norm(error) / (np.linalg.norm(signal) + 1e-300)), 1) ** 2 / 2
    return lost < 0.6
