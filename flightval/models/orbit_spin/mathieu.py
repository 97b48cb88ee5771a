"""Four cosines for the out-of-plane angle of a fast-spinning tether, from Mathieu's equation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from flightval.core.errors import InputError


@dataclass(frozen=True)
class FourTerms:
    """For β_zz + (a + 2b cos 2z) β = 0, with z the mean angle turned. Rates are per τ."""

    a: float
    b: float
    exponent: float
    weights: np.ndarray
    rates: np.ndarray

    def phasors(self, start: float, start_rate: float) -> np.ndarray:
        """Each term's complex amplitude, from β and β′ where the tether is vertical."""
        return self.weights * complex(
            start / self.weights.sum(), -start_rate / (self.weights @ self.rates)
        )

    def at(self, tau: np.ndarray, start: float, start_rate: float) -> np.ndarray:
        """β at those times."""
        return (np.exp(1j * np.outer(tau, self.rates)) @ self.phasors(start, start_rate)).real


def four_terms(h: float, sense: float) -> FourTerms:
    """Ellis's approximation, meant for h above about 25."""
    if h <= 3:
        raise InputError(f"the tether librates (h = {h:.4g}); this model needs a spin, h above 3")
    k, root, pi = special.ellipk(3 / h), math.sqrt(h), math.pi
    nome = math.exp(-pi * special.ellipkm1(3 / h) / k)
    a = 4 * k**2 / pi**2 + 16 * nome / (1 + nome) ** 2
    a += sense * 4 * k / (pi * root) - 8 * k**2 / (pi**2 * h)
    b = 8 * k * nome / (pi * root * (1 + nome)) * (pi * root / (k * (1 + nome)) + sense)
    cosine = math.inf
    if a > 0 and a != 1:
        turn = pi * math.sqrt(a)
        cosine = math.cos(turn) + pi * b**2 * math.sin(turn) / (4 * math.sqrt(a) * (a - 1))
    if abs(cosine) >= 1:
        raise InputError(
            f"at h = {h:.4g} the four-term series has no real frequency; it needs a faster spin"
        )
    exponent = math.acos(cosine) / pi
    far, near, above = (b / (a - (2 * j + exponent) ** 2) for j in (-2, -1, 1))
    rest = 1 - far * near
    weights = np.array([far * near, -near, rest, -above * rest])
    rates = pi * root / (2 * k) * (exponent + np.array([-4, -2, 0, 2]))
    return FourTerms(a, b, exponent, weights, rates)
