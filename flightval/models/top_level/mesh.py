"""Equal elements over ξ from 0 to 1: linear with lumped mass, or cubic Hermite.

A shape is a row of vectors: the nodes' positions, each followed in a cubic mesh by the slope over
one element.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np


def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


@dataclass(frozen=True)
class Rule:
    """Points within one element, their weights in ξ, and the basis there with its slope in ξ."""

    places: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True)
class Mesh:
    """So many elements, of one kind."""

    elements: int
    cubic: bool

    @property
    def stride(self) -> int:
        """Vectors to a node."""
        return 2 if self.cubic else 1

    @property
    def vectors(self) -> int:
        """In a shape."""
        return self.stride * (self.elements + 1)

    @cached_property
    def nodes(self) -> np.ndarray:
        """Their ξ."""
        return np.linspace(0, 1, self.elements + 1)

    def rule(self, x: np.ndarray, weights: np.ndarray) -> Rule:
        """The basis at the places x of an element."""
        values, slopes = [1 - x, x], [0 * x - 1, 0 * x + 1]
        if self.cubic:
            rise = x * x * (3 - 2 * x)
            values = [1 - rise, x * (1 - x) ** 2, rise, x * x * (x - 1)]
            slopes = [6 * x * (x - 1), (1 - x) * (1 - 3 * x), 6 * x * (1 - x), x * (3 * x - 2)]
        count = self.elements
        return Rule(x, weights / count, np.transpose(values), count * np.transpose(slopes))

    @cached_property
    def middle(self) -> Rule:
        """One point to an element."""
        return self.rule(np.array([0.5]), np.ones(1))

    @cached_property
    def stress(self) -> Rule:
        """Where tension is taken."""
        return self.rule(*gauss(4)) if self.cubic else self.middle

    @cached_property
    def load(self) -> Rule:
        """Where mass and loads are taken. At the nodes, that lumps them."""
        return self.stress if self.cubic else self.rule(np.array([0.0, 1.0]), np.full(2, 0.5))

    def places(self, rule: Rule) -> np.ndarray:
        """Elements x points: their ξ."""
        return self.nodes[:-1, None] + rule.places / self.elements

    @cached_property
    def members(self) -> np.ndarray:
        """Elements x basis: the vectors of each."""
        return self.stride * np.arange(self.elements)[:, None] + np.arange(2 * self.stride)

    def at(self, basis: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """... x elements x points x 3, from shapes and a rule's values or slopes."""
        return basis @ shapes[..., self.members, :]

    def integrals(self, basis: np.ndarray, weighted: np.ndarray) -> np.ndarray:
        """For each vector, the sum of its basis times `weighted` (elements x points x ...)."""
        total = np.zeros((self.vectors, *weighted.shape[2:]))
        np.add.at(total, self.members, np.einsum("qj,eq...->ej...", basis, weighted))
        return total

    @cached_property
    def mean(self) -> np.ndarray:
        """The weights that give a shape's mean."""
        return self.integrals(self.load.values, np.tile(self.load.weights, (self.elements, 1)))

    def root_weights(self, end: int, modes: int) -> np.ndarray:
        """The weights that give the slope at one end, of the chord and the first sine modes."""
        rule = self.rule(*gauss(6 + 2 * modes // self.elements))
        angles = np.pi * (self.places(rule) - end)
        kernel = 1 + 2 * np.cos(np.multiply.outer(angles, np.arange(1, modes + 1))).sum(-1)
        return self.integrals(rule.slopes, rule.weights * kernel)

    def shape(self, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """From the positions at the nodes, and the slopes in ξ there."""
        if not self.cubic:
            return values
        return np.stack([values, slopes / self.elements], axis=1).reshape(self.vectors, -1)

    @cached_property
    def line(self) -> np.ndarray:
        """The shape of ξ itself, as a column."""
        return self.shape(self.nodes[:, None], np.ones((self.elements + 1, 1)))

    @cached_property
    def level(self) -> np.ndarray:
        """The shape of 1, as a column."""
        return self.shape(np.ones((self.elements + 1, 1)), np.zeros((self.elements + 1, 1)))


mesh_of = lru_cache(32)(Mesh)
