"""Settings of the four laws that hold a tether to a planar spin with thrusters on its second body.

They are written in the time τ = n t, so one set serves any orbit. The defaults are those that Ellis
tried on his top-level model.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np

from flightval.core.steps import Param

Law = Literal["trajectory", "energy", "sliding", "adaptive"]
Pair = tuple[float, float]

TRAJECTORY, ENERGY, SLIDING, ADAPTIVE = range(4)
# Places in the packed settings. From GAIN on each holds two numbers: in plane, then out of plane.
LAW, TARGET, MEAN_RATE, NOME = range(4)
GAIN, REACH, BOUND, LAYER, GROWTH, LEARNING, SETTINGS = range(4, 17, 2)
# Places in the memory. A sense of 0 marks a controller that has not begun.
SENSE, VERTICAL, LAST_TIME, LAST_ERROR, LEARNT, MEMORY = 0, 1, 2, 3, 5, 7

ONE_PER_CENT_AN_ORBIT = math.log(100) / math.tau


@dataclass(frozen=True)
class Control:
    """A law for the thrusters. Each pair of numbers is for the plane, then for out of it."""

    law: Annotated[Law, Param("What it holds, and how")]
    h: Annotated[float, Param("Of the wanted spin, in the sense of the start", above=3)]
    gain: Annotated[Pair, Param("Rates of decay, in units of the orbit's rate", above=0)] = (
        ONE_PER_CENT_AN_ORBIT,
        ONE_PER_CENT_AN_ORBIT,
    )
    reference: Annotated[
        Literal["natural", "constant spin"], Param("For 'trajectory': the motion to follow")
    ] = "natural"
    reach: Annotated[Pair, Param("For 'sliding': least speed towards the layer", above=0)] = (
        0.1 / math.tau,
        0.001 / math.tau,
    )
    bound: Annotated[Pair, Param("For 'sliding': the largest disturbance", at_least=0)] = (0.2, 0.2)
    layer: Annotated[Pair, Param("For both sliding laws: the error allowed", above=0)] = (
        1e-4,
        1e-5,
    )
    growth: Annotated[Pair, Param("For 'adaptive': a gain's rise with itself", at_least=0)] = (
        1e-4,
        1e-3,
    )
    learning: Annotated[Pair, Param("For 'adaptive': its rise with the error", above=0)] = (
        1.0,
        1.0,
    )

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """The settings and a fresh memory, as `laws` takes them."""
        from scipy import special

        mean_rate, nome = math.sqrt(self.h), 0.0
        if self.reference == "natural":
            quarter = special.ellipk(3 / self.h)
            mean_rate *= math.pi / (2 * quarter)
            nome = math.exp(-math.pi * special.ellipkm1(3 / self.h) / quarter)
        pairs = self.gain, self.reach, self.bound, self.layer, self.growth, self.learning
        head = [get_args(Law).index(self.law), self.h, mean_rate, nome]
        return np.concatenate([head, *pairs], dtype=float), np.zeros(MEMORY)

    def longest_step(self) -> float:
        """The longest τ for which a command may be held.

        Inside its layer a sliding law is a very high gain, which chatters if it is sampled more
        slowly. What 'adaptive' will learn is not known beforehand, so `bound` stands for it.
        """
        smooth = 1e-3 / max(math.sqrt(self.h) + 1, *self.gain)
        if self.law in ("trajectory", "energy"):
            return smooth
        in_plane = (self.reach[0] + 2 * self.bound[0] * math.sqrt(self.h)) / self.layer[0]
        return min(smooth, 1 / max(in_plane, (self.reach[1] + self.bound[1]) / self.layer[1]))
