"""Resonances in the spectrum of a randomly forced record, by Whittle's likelihood.

The model is compared with the periodogram as the window and the gaps blur it (Sykulski, Olhede,
Guillaumin, Lilly and Early, "The debiased Whittle likelihood", 2019). Frequencies and decay
rates are per record, as for lines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from flightval.spectral.fit import solve
from flightval.spectral.lines import Target, Work
from flightval.spectral.samples import tukey

MOST_RESONANCES = 12
_LONGEST_SEGMENT = 2**15
_LEAST_DECAY = 0.1
_BACKGROUND_STIFFNESS = 0.3


class Periodogram:
    """The tapered periodogram of `rows`, summed over channels and averaged over segments."""

    def __init__(self, target: Target, rows: np.ndarray) -> None:
        samples, self.work = target.samples, Work(target.samples)
        grid, mask = (
            samples.on_grid(rows * samples.shares),
            samples.on_grid(target.weight[None] * samples.shares)[0],
        )
        segments = math.ceil(samples.steps / _LONGEST_SEGMENT)
        size = fft.prev_fast_len(mask.size // segments)
        taper = tukey(size, 0.2)
        window = mask[: size * segments].reshape(segments, size) * taper
        pieces = grid[:, : size * segments].reshape(len(rows), segments, size) * taper
        per_cell = samples.step_s / samples.cells_per_step / samples.span_s
        cycles = fft.fftfreq(size, per_cell)
        wanted = (np.abs(cycles) < samples.steps / 2 - 1) & (np.abs(cycles) > 1.2 * cycles[1])
        self.bins = np.flatnonzero(wanted & (samples.signed | (cycles > 0)))
        self.bins = self.bins[np.argsort(cycles[self.bins])]
        self.cycles, self.spacing, self.signed = cycles[self.bins], cycles[1], samples.signed
        energy = (window**2).sum()
        self.transform = fft.fft(pieces)[:, :, self.bins] / math.sqrt(energy)
        self.power = (np.abs(self.transform) ** 2).sum(axis=(0, 1)) + target.rounding
        self.lags = np.arange(size) * per_cell
        self.overlap = fft.irfft((np.abs(fft.rfft(window, 2 * size)) ** 2).sum(axis=0))[:size]
        self.overlap *= 2 / energy
        self.overlap[0] /= 2
        # The taper and the gaps make neighbouring ordinates repeat each other.
        kept = np.count_nonzero(target.weight) / samples.steps
        self.worth = segments * min(kept, 1) * np.mean(taper**2) ** 2 / np.mean(taper**4)

    def expected(self, covariances: Sequence[np.ndarray]) -> np.ndarray:
        """The mean periodograms of processes with these autocovariances, which may end early."""
        rows = np.zeros((len(covariances), self.lags.size), complex if self.signed else float)
        self.work.add(1000 * rows.size)
        for row, each in zip(rows, covariances, strict=True):
            row[: each.size] = (each if self.signed else each.real) * self.overlap[: each.size]
        return (fft.fft if self.signed else fft.rfft)(rows).real[:, self.bins]

    def deviance(self, mean: np.ndarray, among: np.ndarray | slice = slice(None)) -> float:
        """Twice the negative log-likelihood of a mean spectrum."""
        if not (mean[among] > 0).all():
            return math.inf
        return float(2 * self.worth * (np.log(mean[among]) + self.power[among] / mean[among]).sum())

    @cached_property
    def background(self) -> tuple[np.ndarray, np.ndarray]:
        """Tents whose sum is the logarithm of a background, and a penalty on its bends."""
        at, top = np.log(np.abs(self.cycles)), np.abs(self.cycles).max()
        knots = np.append(np.linspace(at.min(), math.log(top / 3), 4), np.log([0.7 * top, top]))
        knots = knots if top > 32 * self.spacing else knots[[0, -1]]
        tents = np.array([np.interp(at, knots, row) for row in np.eye(knots.size)])
        bends = np.diff(np.diff(np.eye(knots.size), axis=0) / np.diff(knots)[:, None], axis=0)
        penalty = _BACKGROUND_STIFFNESS * bends.T @ bends
        if self.signed:
            sides = [tents * (self.cycles > 0), tents * (self.cycles < 0)]
            return np.vstack(sides), np.kron(np.eye(2), penalty)
        return tents, penalty


@dataclass(frozen=True, eq=False)
class Model:
    """A smooth background, and resonances: rows of (cycles, ln decay, ln variance, skew).

    A resonance has the autocovariance variance (1 - i skew decay/w) exp((i w - decay) lag). The
    skew is 1 for an oscillator's displacement and -1 for its velocity.
    """

    data: Periodogram
    knots: np.ndarray
    resonances: np.ndarray

    @cached_property
    def _waves(self) -> list[np.ndarray]:
        """Each resonance's autocovariance without skew, up to the lag at which it has died."""
        waves = []
        for cycles, log_decay, log_variance, _ in self.resonances:
            decay = math.exp(log_decay)
            lags = self.data.lags[: np.searchsorted(self.data.lags, 30 / decay) + 1]
            waves.append(np.exp(log_variance + complex(-decay, math.tau * cycles) * lags))
        return waves

    @cached_property
    def _background(self) -> np.ndarray:
        return np.exp(self.knots @ self.data.background[0])

    @property
    def _leans(self) -> np.ndarray:
        return -1j * np.exp(self.resonances[:, 1]) / (math.tau * self.resonances[:, 0])

    @cached_property
    def _covariances(self) -> list[np.ndarray]:
        factors = 1 + self.resonances[:, 3] * self._leans
        return [wave * factor for wave, factor in zip(self._waves, factors, strict=True)]

    @property
    def _slopes(self) -> np.ndarray:
        """The derivatives of the mean spectrum in each resonance's four parameters."""
        rows = []
        for r, (cycles, log_decay, _, skew) in enumerate(self.resonances):
            whole, lean = self._covariances[r], self._waves[r] * self._leans[r]
            delayed = self.data.lags[: whole.size] * whole
            by_cycles = 1j * math.tau * delayed - skew * lean / cycles
            rows += [by_cycles, skew * lean - math.exp(log_decay) * delayed, whole, lean]
        return self.data.expected(rows)

    @cached_property
    def peaks(self) -> np.ndarray:
        """Each resonance's share of the mean spectrum."""
        return self.data.expected(self._covariances)

    @cached_property
    def mean(self) -> np.ndarray:
        """The mean spectrum."""
        total = np.zeros(self.data.lags.size, complex)
        for each in self._covariances:
            total[: each.size] += each
        return self._background + self.data.expected([total])[0]

    @cached_property
    def deviance(self) -> float:
        """Lower is better."""
        return self.data.deviance(self.mean) + self.knots @ self.data.background[1] @ self.knots

    @cached_property
    def scoring(self) -> tuple[np.ndarray, np.ndarray]:
        """The Fisher information and the score, for the knots and then the resonances."""
        tents, penalty = self.data.background
        rows = np.vstack([tents * self._background, self._slopes]) / self.mean
        information = self.data.worth * rows @ rows.T
        score = self.data.worth * rows @ (self.data.power / self.mean - 1)
        information[: len(tents), : len(tents)] += penalty
        score[: len(tents)] -= penalty @ self.knots
        return information, score

    @property
    def sigmas(self) -> np.ndarray:
        """The standard errors of `resonances`."""
        information = self.scoring[0]
        variances = solve(information, np.eye(len(information)), 1e-10).diagonal()
        return np.sqrt(np.abs(variances[self.knots.size :])).reshape(-1, 4)

    def moved(self, step: np.ndarray) -> "Model":
        """The model after a step, each part of which is kept to a safe size."""
        resonances, change = self.resonances.copy(), step[self.knots.size :].reshape(-1, 4)
        width = np.exp(resonances[:, 1]) / math.tau + self.data.spacing
        resonances[:, 0] += np.clip(change[:, 0], -width, width)
        resonances[:, 1:3] += np.clip(change[:, 1:3], -1, 1)
        resonances[:, 3] += change[:, 3]
        size = np.clip(np.abs(resonances[:, 0]), self.data.spacing, np.abs(self.data.cycles).max())
        resonances[:, 0] = np.copysign(size, self.resonances[:, 0])
        resonances[:, 1] = np.clip(
            resonances[:, 1], math.log(_LEAST_DECAY), np.log(math.tau * size)
        )
        return Model(self.data, self.knots + np.clip(step[: self.knots.size], -2, 2), resonances)


def _fitted(model: Model) -> Model:
    """Fisher scoring, damped."""
    damping = 1e-2
    for _ in range(60):
        trial = model.moved(solve(*model.scoring, damping))
        gain = model.deviance - trial.deviance
        if gain > 0:
            model, damping = trial, damping / 5
        else:
            damping = max(damping * 10, 1e-3)
        if 0 < gain < 0.05 or damping > 1e3 or model.data.work.spent > 1:
            break
    return model


def _proposal(model: Model, band: tuple[float, float]) -> tuple[float, np.ndarray]:
    """The run of ordinates that stands highest above the model, as a new resonance."""
    data, best = model.data, (0.0, np.zeros(4))
    ratios = np.append(0, np.cumsum(data.power / model.mean))
    for width in 2 ** np.arange(1, max(int(math.log2(data.power.size / 3)), 1) + 1):
        ratio = np.maximum((ratios[width:] - ratios[:-width]) / width, 1)
        cycles = (data.cycles[width - 1 :] + data.cycles[: 1 - width]) / 2
        gain = 2 * data.worth * width * (ratio - 1 - np.log(ratio))
        gain *= (np.abs(cycles) > width * data.spacing) * np.where(
            (band[0] <= cycles) & (cycles <= band[1]), 1, 0.1
        )
        k = int(np.argmax(gain))
        if gain[k] > best[0]:
            excess = (ratio[k] - 1) * model.mean[k : k + width].sum() / data.lags.size
            variance = excess * (1.5 if data.signed else 3)
            decay = 2 * width * data.spacing
            best = gain[k], np.array([cycles[k], math.log(decay), math.log(variance), 0])
    return best


def find_resonances(data: Periodogram, band: tuple[float, float], price: float) -> Model:
    """Add resonances while each lowers the deviance by more than `price`."""
    tents, penalty = data.background
    logs = np.log(data.power) + np.euler_gamma
    model = Model(data, solve(tents @ tents.T + penalty, tents @ logs), np.zeros((0, 4)))
    # The first peak is sought against the robust background, which the peaks have not yet raised.
    gain, seed = _proposal(model, band)
    best = _fitted(model)
    while gain > price / 3 and len(model.resonances) < min(MOST_RESONANCES, logs.size // 8):
        model = _fitted(Model(data, model.knots, np.vstack([model.resonances, seed])))
        if not model.deviance < best.deviance - price:
            break
        best = model
        if data.work.spent > 0.5:
            return best
        gain, seed = _proposal(model, band)
    # An early resonance may only have stood in for what later ones describe.
    for k in reversed(range(len(best.resonances) - 1)):
        rest = np.delete(best.resonances, k, axis=0)
        rest[:, 3] = 0
        if best.sigmas[k, 2] > 0.3:
            trial = _fitted(Model(data, best.knots, rest))
            best = trial if trial.deviance < best.deviance + price else best
    return best
