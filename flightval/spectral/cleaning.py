"""How the record is weighed: spikes set aside, and channels brought to like noise."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from flightval.spectral.fit import Fit
from flightval.spectral.lines import Target, Work
from flightval.spectral.samples import Samples

_NEIGHBOURS = 15
_SIGMAS = 6.0
_MOST_SHARE = 0.1
_LEFTOVER_DEGREE = 8
# Places at which to sample a long record. An even stride could fall in step with a line.
_SCATTERED = np.sort(np.random.default_rng(0).random(4096))
# Beside a modulated line, what has less than this share of its energy is part of it.
SATELLITE = 0.01


def first_target(samples: Samples) -> Target:
    """Each channel centred and scaled to at most 1, so that no unit can overflow."""
    thinned = samples.values[:, :: len(samples) // 1024 | 1]
    offset = np.sort(thinned, axis=1)[:, thinned.shape[1] // 2, None]
    scale = np.abs(samples.values - offset).max(axis=1)
    return Target(samples, samples.weight, np.diag(1 / scale), offset, Work(samples))


def without_spikes(fit: Fit) -> Target | None:
    """A new target, if there are new spikes or the fit now explains old ones."""
    target, weight = fit.target, fit.target.samples.weight
    whole = fit if target.weight is weight else fit.on(replace(target, weight=weight))
    target.work.add(2000 * whole.residual.size)
    spikes = _spikes(whole.residual, target.rounding)
    if np.array_equal(spikes, np.flatnonzero(target.weight == 0)):
        return None
    weight = weight.copy()
    weight[spikes] = 0
    return replace(target, weight=weight)


def without_leftovers(fit: Fit) -> Target | None:
    """A new target, if a modulated line is modulated a little differently in each channel.

    The lines share one envelope, so the differences would otherwise be taken for more lines.
    """
    target = fit.target
    for line, energy in zip(fit.lines, fit.energies, strict=True):
        if line.swell > 1 and len(target.y) > 1:
            whole = replace(target, weight=np.ones(len(target.samples)))
            basis = legendre.legvander(target.samples.x, _LEFTOVER_DEGREE).T * whole.wave(line)
            basis = basis if target.samples.signed else np.vstack([basis.real, basis.imag])
            target.work.add(1000 * basis.size)
            factors = np.linalg.lstsq((basis * target.weight).T, fit.residual.T, rcond=1e-6)[0]
            leftover = factors.T @ basis
            taken = float(np.sum(np.abs(leftover * target.weight) ** 2))
            if fit.misfit / 10 < taken < SATELLITE * energy:
                offset = target.offset + np.linalg.solve(target.mixing, leftover)
                absorbed = (*target.absorbed, (line.cycles, taken / energy))
                return replace(target, offset=offset, absorbed=absorbed)
    return None


def balanced(fit: Fit) -> Target | None:
    """A new target, if the channels' residuals are correlated or unlike in size.

    Its channels are the residual's principal axes, so that their noise is independent. A quiet
    axis is amplified only a little, or the model's own small errors there would rule the fit.
    """
    target, residual = fit.target, fit.residual
    if len(residual) == 1:
        return None
    present = (residual @ residual.conj().T).real / target.count
    present += np.eye(len(present)) * target.rounding
    unmixing = np.linalg.inv(target.mixing)
    size = np.abs(unmixing).max(axis=1)
    covariance = unmixing / size[:, None] @ present @ (unmixing / size[:, None]).T
    spread = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    mixing = (axes / np.sqrt(np.maximum(variances, 0.2))).T / (spread * size)
    spread = np.sqrt(present.diagonal())
    correlation = np.abs(np.tril(present / np.outer(spread, spread), -1)).max()
    if correlation < 0.2 and np.linalg.cond(mixing @ unmixing) < 1.2:
        return None
    return replace(target, mixing=mixing / np.linalg.norm(mixing @ unmixing, 2))


def _spikes(residual: np.ndarray, least_variance: float) -> np.ndarray:
    """Indices of the samples that are spikes in any channel of a residual.

    A spike is far out on both the record's scale and its neighbours', so a loud stretch is none.
    """
    size = residual.shape[1]
    found, picks = [np.zeros(0, np.intp)], (_SCATTERED * size).astype(np.intp)
    for row in (*residual.real, *residual.imag) if np.iscomplexobj(residual) else residual:
        thinned = np.sort(np.abs(row if size < 2 * _SCATTERED.size else row[picks]))
        # The upper quantile keeps the scale above zero when a coarse sensor mostly reads the same.
        sigma = max(thinned[thinned.size // 2] / 0.6745, thinned[int(thinned.size * 0.9)] / 2.5)
        sigma = max(sigma, np.sqrt(least_variance))
        suspects = np.flatnonzero(np.abs(row) > _SIGMAS * sigma)
        width = min(2 * _NEIGHBOURS + 1, size)
        for block in np.array_split(suspects, suspects.size // 50_000 + 1) if suspects.size else ():
            first = np.clip(block - _NEIGHBOURS, 0, size - width)
            around = row[first[:, None] + np.arange(width)]
            centre = np.median(around, axis=1)
            spread = np.quantile(np.abs(around - centre[:, None]), 0.68, axis=1)
            found.append(block[np.abs(row[block] - centre) > _SIGMAS * np.maximum(spread, sigma)])
    spikes = np.unique(np.concatenate(found))
    return spikes if spikes.size <= _MOST_SHARE * size else spikes[:0]
