"""Seven synthetic cases with their Cramér-Rao bounds, shared by the tests and the benchmark."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter

import flightval


@dataclass(frozen=True)
class Case:
    """Sum of A exp(-d t/N) cos(2 pi (f + bins/N) t + phase), t = 0..N-1, and noise."""

    number: int
    name: str
    frequencies: tuple = (0.05, 0.12, 0.31)
    amplitudes: tuple = (1, 0.7, 0.5)
    decays: tuple = (1, 2, 3)
    sigma: float = 0.1
    bins: tuple | float = 0
    pole: float = 0
    gaps: bool = False
    drift_bins: float = 0
    match_bins: float = 1
    rate_hz: float = 1
    scale: float = 1


CASES = (
    Case(0, "separated"),
    Case(1, "pair", (0.1, 0.1), (1, 1), (0.5, 0.5), 0.02, bins=(0, 0.5), match_bins=0.25),
    Case(2, "weak", (0.1, 0.1), (1, 0.01), (1, 1), 0.01, bins=(0, 10)),
    Case(3, "gaps", gaps=True),
    Case(4, "red", pole=0.9),
    Case(5, "noise", (), (), ()),
    Case(6, "drift", (0.1,), (1,), (1,), drift_bins=2),
)


@dataclass(frozen=True)
class Trial:
    case: Case
    size: int
    t: np.ndarray
    y: np.ndarray
    frequencies: np.ndarray
    waves: np.ndarray

    def bounds(self):
        """The least standard deviation of each frequency."""
        slopes = self.waves * self.t
        jacobian = np.vstack(
            [-2 * np.pi * slopes.imag, slopes.real, self.waves.real, self.waves.imag]
        )
        jacobian = lfilter([1, -self.case.pole], 1, jacobian)
        variances = np.linalg.inv(jacobian @ jacobian.T).diagonal()
        return self.case.sigma * np.sqrt(variances[: len(self.frequencies)])

    def find(self):
        return flightval.find_modes(self.t / self.case.rate_hz, self.y * self.case.scale).modes


def draw(case, index, size=2000):
    rng = np.random.default_rng([2026, case.number, size, index])
    t = np.arange(float(size))
    frequencies = np.array(case.frequencies) + (np.array(case.bins) + rng.uniform(-0.5, 0.5)) / size
    phases = rng.uniform(0, 2 * np.pi, len(frequencies))
    noise = lfilter([1], [1, -case.pole], case.sigma * rng.standard_normal(size))
    turns = np.outer(frequencies, t) + case.drift_bins * (t / size) ** 2 / 2
    exponent = 1j * (2 * np.pi * turns + phases[:, None]) - np.outer(case.decays, t / size)
    waves = np.array(case.amplitudes)[:, None] * np.exp(exponent)
    keep = np.ones(size, bool)
    for j in range(8 if case.gaps else 0):
        start = j * size // 8 + rng.integers(1, size // 10)
        keep[start : start + size // 40] = False
    y = waves.real.sum(axis=0) + noise
    middle = frequencies + case.drift_bins / size * (size - 1) / size / 2
    return Trial(case, size, t[keep], y[keep], middle, waves[:, keep])


@dataclass(frozen=True)
class Score:
    ratio: float  # rms of the frequency error over its bound
    missed: float  # share of the modes
    false: float  # modes a record
    coverage: float  # of the 95 % intervals
    matched: int


def trials(case, indices, size=2000):
    """With no size, each trial is of a case that is varied anew."""
    for index in indices:
        own, steps = (case, size) if size else varied(case, index)
        yield draw(own, index, steps)


def score(case, indices, size=2000):
    errors, covered, false, lines = [], [], 0, 0
    for trial in trials(case, indices, size):
        case, size, lines = trial.case, trial.size, lines + len(trial.frequencies)
        modes, bounds = trial.find(), trial.bounds()
        found = np.array([mode.frequency_hz for mode in modes]) / case.rate_hz
        apart = np.abs(found[:, None] - trial.frequencies)
        near = apart * size < case.match_bins
        pairs = zip(*linear_sum_assignment(np.where(near, apart, 1)), strict=True)
        pairs = [(i, j) for i, j in pairs if near[i, j]]
        errors += [apart[i, j] / bounds[j] for i, j in pairs]
        covered += [
            apart[i, j] * case.rate_hz < 1.96 * modes[i].frequency_sigma_hz for i, j in pairs
        ]
        false += len(modes) - len(pairs)
    missed = 1 - len(errors) / lines
    ratio = np.sqrt(np.mean(np.square(errors)))
    return Score(ratio, missed, false / len(indices), np.mean(covered), len(errors))


def share_with_a_mode(case, indices, size=2000):
    return np.mean([bool(trial.find()) for trial in trials(case, indices, size)])


def share_with_the_right_drift(case, indices, size=2000):
    """One mode, with its rate within 5 % and its middle frequency within a twentieth of a bin."""
    right = []
    for trial in trials(case, indices, size):
        case, size, modes = trial.case, trial.size, trial.find()
        rate = case.drift_bins * (case.rate_hz / size) ** 2
        right.append(
            len(modes) == 1
            and abs(modes[0].drift_hz_per_s / rate - 1) < 0.05
            and abs(modes[0].frequency_hz / case.rate_hz - trial.frequencies[0]) * size < 0.05
        )
    return np.mean(right)


def varied(case, index):
    """The like of a case at other frequencies, rates, scales and counts; and a record length."""
    rng = np.random.default_rng([7, case.number, index])
    size = int(rng.choice([500, 1000, 2000, 4000]))
    units = {"rate_hz": 10 ** rng.uniform(-3, 4), "scale": 10 ** rng.uniform(-9, 9)}
    count = 1 if case.number in (1, 2, 6) else int(rng.integers(1, 9))
    frequencies = rng.uniform(0.025, 0.46, count)
    while count > 1 and np.diff(np.sort(frequencies)).min() * size < 10:
        frequencies = rng.uniform(0.025, 0.46, count)
    if case.number in (0, 3, 4):
        units["amplitudes"] = tuple(rng.uniform(0.5, 1, count))
        units["decays"] = tuple(rng.uniform(1, 3, count))
    # The noise keeps each line as far above it as at 2,000 samples.
    sigma = case.sigma * np.sqrt(size / 2000)
    frequencies = tuple(np.resize(frequencies, len(units.get("decays", case.decays))))
    return replace(case, frequencies=frequencies, sigma=sigma, **units), size
