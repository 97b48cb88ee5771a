"""Making a fit simpler: fewer lines, fewer terms, or one line in place of a cluster."""

import math
from itertools import combinations

import numpy as np

from flightval.spectral.cleaning import SATELLITE
from flightval.spectral.envelope import merged
from flightval.spectral.fit import Fit, refine
from flightval.spectral.lines import clusters
from flightval.spectral.scan import Scan
from flightval.spectral.state import HIGHEST_DEGREE, State, without

# A cluster that one drifting line describes but for this share of its energy (3 % in amplitude)
# may be that line seen through a changing gain.
_GENTLE = 1e-3


def unite(state: State, final: bool) -> bool:
    """Replace a cluster by one modulated line, where that is the better description."""
    fit = state.fit
    for members in sorted(clusters(fit.lines), key=fit.energy, reverse=True):
        if state.spent > 1.2:
            break
        # Slower lines have no envelope that could be told from their wave.
        members = [k for k in members if abs(fit.lines[k].cycles) > 2.5 * fit.lines[k].width]
        allowance = _distrust(state, members, final) if len(members) > 1 else None
        if allowance is None:
            continue
        seeds = [merged(fit, members, degree, degree) for degree in (2, 4, HIGHEST_DEGREE)]
        others = without(fit.lines, *members)
        options = [state.refit([*others, line], steps=8) for line, lost in seeds if lost < 0.05]
        if math.isinf(allowance):
            most = fit.misfit * (1 + state.price / fit.target.count)
            most += 2 * SATELLITE * fit.energy(members)
            options = [each for each in options if each.misfit < most]
        if options and state.choose(options, fit.lines[members[0]], allowance):
            if any(fit.lines[k].swell > 1 for k in members):
                state.refused.append(state.fit.lines[-1])  # or it would be split again
            return True
    return False


def untangle(state: State) -> bool:
    """Seed afresh two lines that have met, and cancel to imitate two that lie apart."""
    fit, start = state.fit, state.scan
    for pair in combinations(range(len(fit.lines)), 2):
        first, second = (fit.lines[k] for k in pair)
        if first.gap(second) > 0.5 or first.degree + second.degree == 2:
            continue
        lines = without(fit.lines, *pair)
        trial = Fit(fit.target, lines, fit.trend)
        for _ in pair:
            lines = [*trial.lines, Scan(trial).strongest().line]
            trial = refine(fit.target, lines, fit.trend, start.floor.variances(lines), 12)
        if state.choose([trial], first, allowance=-1):
            return True
    return False


def _distrust(state: State, members: list[int], final: bool) -> float | None:
    """How much worse one line may fit than this cluster, and still be preferred to it."""
    fit = state.fit
    main, *rest = (fit.lines[k] for k in sorted(members, key=lambda k: -fit.energies[k]))
    gaps = [main.gap(line) for line in rest]
    # Only a pair in clean noise is believed when it differs so little from one line.
    untidy = len(rest) > 1 or main.degree > 1 or (final and not state.scan.floor.white)
    if main.swell > 1 and sum(fit.energies[k] for k in members) < (1 + SATELLITE) * max(
        fit.energies[k] for k in members
    ):
        return math.inf
    if untidy and min(gaps) < 1.5 and merged(fit, members, 2, 1)[1] < _GENTLE:
        return math.inf
    # Lines that share a frequency, or are far larger than their sum, only shape an envelope.
    if min(gaps) < 0.15 or sum(fit.energies[k] for k in members) > 300 * fit.energy(members):
        return 3 * state.price
    return 0.0 if untidy or rest[0].degree > 1 else None


def prune(state: State) -> None:
    """Drop lines and terms that no longer earn their price."""
    while state.fit.lines and (simpler := _simpler(state)):
        state.scan = Scan(simpler)


def _simpler(state: State) -> Fit | None:
    fit = state.fit
    levels = [state.scan.level(k) for k in range(len(fit.lines))]
    scores = [level.significance(fit.loss(k)) for k, level in enumerate(levels)]
    # Each further term lets a line follow the noise a little better.
    scores = [
        s - 2 * (n.degree + max(n.swell, 1) - 2) for s, n in zip(scores, fit.lines, strict=True)
    ]
    if min(scores) < state.price:
        return state.refit(without(fit.lines, int(np.argmin(scores))))
    trials = []
    for members in clusters(fit.lines):
        # Its neighbours may be able to take a line's place.
        if len(members) > 1:
            k = min(members, key=lambda k: scores[k])
            trials.append((k, without(fit.lines, k)))
    for k, line in enumerate(fit.lines):
        if line.degree > 1:
            lower = line.with_degree(line.degree - 1, min(line.swell, line.degree - 1))
            trials.append((k, [*without(fit.lines, k), lower]))
    for k, lines in trials:
        if state.spent > 1.4:
            break
        trial = state.refit(lines, steps=8)
        if state.cost(trial, fit, levels[k]) < state.cost(fit, fit, levels[k]):
            return trial
    return None
