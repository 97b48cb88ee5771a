"""How hard a motion is driven: one level for each rate, in each of a few stretches of time.

A burn, a jolt and a coast differ by many orders, and one level for all would blur the first two
and trust the last too little. The stretches are found in the data.
"""

import numpy as np

from flightval.reconstruct.kalman import Pass

_MOST_STRETCHES = 12
_SPLIT = 30.0  # twice the log-likelihood that a new stretch has to gain
_FEWEST_STEPS = 3


class Roughness:
    """`levels` holds the logarithms of the densities: stretches x groups of rates."""

    def __init__(self, strength: float, groups: tuple[int, ...], steps: int) -> None:
        self.steps, self.starts = steps, np.array([0])
        self.members = np.eye(max(groups) + 1)[list(groups)]
        self.levels = np.full((1, max(groups) + 1), np.log(strength))
        self.lowest = self.levels[0] - 60

    def strength(self) -> np.ndarray:
        """For each step and rate."""
        lengths = np.diff(self.starts, append=self.steps)
        return np.repeat(np.exp(self.levels) @ self.members.T, lengths, axis=0)

    def evidence(self, found: Pass) -> np.ndarray:
        """The degrees of freedom that each level used, and that it should have."""
        sums = np.array([np.add.reduceat(a, self.starts) for a in (found.used, found.expected)])
        return (sums @ self.members).reshape(2, -1)

    def split(self, found: Pass) -> bool:
        """Cut each stretch in two where the noise that it uses changes most, if that is clear."""
        used, expected = found.used @ self.members, np.maximum(found.expected, 0) @ self.members
        cuts = []
        for start, end in zip(self.starts, [*self.starts[1:], self.steps], strict=True):
            if end - start >= 2 * _FEWEST_STEPS:
                gain = _gain(used[start:end], expected[start:end])
                gain = gain[_FEWEST_STEPS - 1 : -_FEWEST_STEPS]
                if gain.max() > _SPLIT:
                    cuts.append((gain.max(), start + _FEWEST_STEPS + gain.argmax()))
        best = [at for _, at in sorted(cuts, reverse=True)[: _MOST_STRETCHES - self.starts.size]]
        starts = np.sort(np.array([*self.starts, *best]))
        self.levels = self.levels[np.searchsorted(self.starts, starts, "right") - 1]
        self.starts = starts
        return bool(best)


def _gain(used: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of a cut after each step, taking each side's use as chi-squared on what it should use."""

    def cost(squares: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        # One borrowed degree of freedom keeps a side with hardly any from deciding.
        return (freedom + 1) * np.log((squares + 1) / (freedom + 1))

    squares, freedom = np.cumsum(used, axis=0), np.cumsum(expected, axis=0)
    rest = cost(squares[-1] - squares, freedom[-1] - freedom)
    return (cost(squares[-1], freedom[-1]) - cost(squares, freedom) - rest).sum(axis=1)
