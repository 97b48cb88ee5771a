"""Modes that are kept going by random forces, and telling them from free ones.

Such a mode is a hump in the spectrum. Taken for free motion it would be a cluster of sharp lines,
each with a small and false uncertainty.
"""

import math

import numpy as np

from flightval.core.values import Mode
from flightval.spectral.describe import Ranked, band_flags, is_mode, shape_of
from flightval.spectral.fit import Fit
from flightval.spectral.lines import clusters
from flightval.spectral.scan import Scan
from flightval.spectral.state import fee, line_price
from flightval.spectral.whittle import Model, Periodogram, find_resonances

# Random forcing leaves skirts beside a fitted line. One this far above its neighbourhood has none.
_COHERENT = 3e4
# Broader humps are taken for the colour of the noise: the first when the user expects forcing.
_MOST_DAMPING_ASKED, _MOST_DAMPING_UNASKED = 0.5, 0.25
_FEWEST_ORDINATES = 16
_FEWEST_CYCLES = 8  # for forcing to be told from free motion unasked


def forced_modes(fit: Fit, band: tuple[float, float]) -> list[Ranked]:
    """The resonances in what a fit has left."""
    data = Periodogram(fit.target, fit.residual)
    if data.power.size < _FEWEST_ORDINATES:
        return []
    model = find_resonances(data, band, line_price(fit.target))
    return [
        _mode(fit, model, r)
        for r in range(len(model.resonances))
        if _credible(model, r, _MOST_DAMPING_ASKED)
    ]


def reconsider(scan: Scan, band: tuple[float, float]) -> tuple[list[int], list[Ranked]]:
    """The lines that are better read as random forcing, and the forced modes."""
    fit, suspects = scan.fit, _suspects(scan)
    if not (suspects or scan.floor.humps() or scan.humped):
        return [], []
    data = Periodogram(fit.target, fit.isolating(suspects).y)
    if data.power.size < _FEWEST_ORDINATES:
        return [], []
    price = line_price(fit.target)
    model, rest = find_resonances(data, band, price), Periodogram(fit.target, fit.residual)
    if not len(model.resonances):
        return [], []
    owner = {
        k: np.argmax(model.peaks[:, np.argmin(np.abs(data.cycles - fit.lines[k].cycles))])
        for k in suspects
    }
    replaced, kept = [], []
    for r, (cycles, log_decay, _, _) in enumerate(model.resonances):
        reach = 3 * math.exp(log_decay) / math.tau + 4 * data.spacing
        members = [
            k for k in suspects if owner[k] == r and abs(fit.lines[k].cycles - cycles) < reach
        ]
        around = np.abs(data.cycles - cycles) < reach + 12 * data.spacing
        # Without the lines, a part of the hump or none of it may be left.
        others = np.maximum(model.mean - model.peaks[r], model.mean * 1e-9)
        left = [
            rest.deviance(others + share * model.peaks[r], around) + price * (share > 0)
            for share in (0, *np.geomspace(1e-4, 1, 14))
        ]
        as_lines = min(left) + fee([fit.lines[k] for k in members], price)
        if members and as_lines <= data.deviance(model.mean, around) + price:
            continue
        if not members and np.argmin(left) == 0:
            continue  # it only stood for part of a line that is kept
        if abs(cycles) > _FEWEST_CYCLES and _credible(model, r, _MOST_DAMPING_UNASKED):
            replaced += members
            kept.append(r)
    # A line on the skirts of a resonance must stand above them.
    for k, line in enumerate(fit.lines):
        at = np.argmin(np.abs(data.cycles - line.cycles))
        on_skirts = model.peaks[kept, at].sum() > model.mean[at] / 2
        level = model.mean[at] / data.transform[:, :, 0].size / (2 if data.signed else 1)
        if on_skirts and k not in replaced and fit.energies[k] < price * level:
            replaced.append(k)
    free = [k for k in range(len(fit.lines)) if k not in replaced]
    return replaced, [_mode(fit, model, r) for r in kept if not _pedestal(fit, free, model, r)]


def _suspects(scan: Scan) -> list[int]:
    fit, humps, found = scan.fit, scan.floor.humps(), []
    for members in clusters(fit.lines):
        for k in members:
            line, level = fit.lines[k], scan.level(k)
            on_hump = any(0.6 < line.cycles / hump < 1.6 for hump in humps)
            untidy = level.raised or line.degree > 1 or len(members) > 1 or on_hump
            coherent = fit.energy(members) > _COHERENT * level.variance.mean()
            if untidy and not coherent and is_mode(line, fit.target.samples):
                found.append(k)
    return found


def _credible(model: Model, r: int, most_damping: float) -> bool:
    """Whether a resonance is a peak with a known place, and no mere bend of the background."""
    cycles, decay = model.resonances[r, 0], math.exp(model.resonances[r, 1])
    at = int(np.argmin(np.abs(model.data.cycles - cycles)))
    reach = max(round((2 * decay / math.tau) / model.data.spacing), 3)
    sides = model.mean[[max(at - reach, 0), min(at + reach, model.mean.size - 1)]]
    return bool(
        decay < most_damping * math.hypot(decay, math.tau * cycles)
        and model.mean[at] > 1e-6 * model.mean.max()  # or it may be the taper's leakage
        and model.sigmas[r, 0] < abs(cycles) / 8
        and model.mean[max(at - 1, 0) : at + 2].max() > 1.3 * sides.max()
    )


def _pedestal(fit: Fit, free: list[int], model: Model, r: int) -> bool:
    """Whether a hump is only the foot of a far stronger line that jitters."""
    cycles, log_decay, log_variance, _ = model.resonances[r]
    energy, reach = math.exp(log_variance) * len(fit.target.samples), math.exp(log_decay) / 2 + 4
    return any(
        fit.lines[k].sweep[0] - reach < cycles < fit.lines[k].sweep[1] + reach
        and fit.energies[k] > 10 * energy
        for k in free
    )


def _mode(fit: Fit, model: Model, r: int) -> Ranked:
    samples, data = fit.target.samples, model.data
    (cycles, log_decay, log_variance, _), sigmas = model.resonances[r], model.sigmas[r]
    # The shape is the main direction of the cross-spectrum, where this resonance rules it.
    share = np.clip(model.peaks[r] / model.mean, 0, 1) ** 2
    cross = np.einsum("csb,dsb->cd", data.transform * share, data.transform.conj())
    direction = np.linalg.inv(fit.target.mixing) @ np.linalg.eigh(cross)[1][:, -1]
    amplitudes = direction * math.sqrt(math.exp(log_variance) * (1 if samples.signed else 2))
    amplitude, decay = float(np.abs(amplitudes).max()), math.exp(log_decay)
    reach = decay / math.tau + 1
    crowded = np.count_nonzero(np.abs(model.resonances[:, 0] - cycles) < reach) > 1
    mode = Mode(
        float(cycles / samples.span_s),
        float(sigmas[0] / samples.span_s),
        decay_per_s=decay / samples.span_s,
        decay_sigma_per_s=float(decay * sigmas[1] / samples.span_s),
        amplitude=amplitude,
        amplitude_sigma=float(amplitude * sigmas[2] / 2),
        shape=shape_of(amplitudes, samples),
        flags=("forced", *["unresolved"] * bool(crowded), *band_flags(cycles, cycles, 1, samples)),
    )
    return Ranked(mode, math.hypot(*np.abs(amplitudes)))
