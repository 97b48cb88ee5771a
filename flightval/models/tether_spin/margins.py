"""Closed-form stability of a damped spinner, and the spins at which it is lost.

With damping that spins, the motion is stable exactly where the stiffness matrix is positive
definite. A margin is what remains of its tilt entry once all else has settled, over ω², so that
for a rigid free body it is C − A.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from flightval.models.tether_spin.spinner import Spinner, mean_deflections, odd_numbers
from flightval.models.tether_spin.whirl import String

_SCAN = 200  # points between two poles
_BESIDE = 1e-12  # how near a pole the scan goes


def short_margin_kg_m2(case: Spinner) -> float:
    """With the tether's modes left out: the design rule."""
    spin, boom = case.spin_rad_per_s, case.boom
    margin = case.axial_kg_m2 - case.transverse_kg_m2 - case.half_kg * case.arm_m**2
    margin += (case.tension_n * case.arm_m + case.root_n_m) / spin**2 + case.wheel_n_m_s / spin
    if boom is not None:
        rate2 = boom.rest_rad2_per_s2 + boom.stiffening * spin**2
        margin -= boom.modal_kg_m2 * (boom.coupling * spin) ** 2 / rate2
    return margin


def short_critical_rad_per_s(case: Spinner) -> float:
    """The lowest spin at which that margin turns negative; infinite if it never does."""
    rigid = case.axial_kg_m2 - case.transverse_kg_m2 - case.half_kg * case.arm_m**2
    times_spin2 = Polynomial([case.tension_n * case.arm_m + case.root_n_m, case.wheel_n_m_s, rigid])
    if (boom := case.boom) is not None:
        times_spin2 *= Polynomial([boom.rest_rad2_per_s2, 0, boom.stiffening])
        times_spin2 -= Polynomial([0, 0, 0, 0, boom.modal_kg_m2 * boom.coupling**2])
    roots = times_spin2.trim().roots().astype(complex)
    edges = [0.0, *sorted(float(r.real) for r in roots if r.imag == 0 and r.real > 0)]
    pieces = pairwise([*edges, 2 * edges[-1] + 1])
    return next((low for low, high in pieces if times_spin2((low + high) / 2) < 0), math.inf)


@dataclass(frozen=True)
class Margin:
    """The body's margin against spin, with a pole at each of the tether's critical spins.

    Mode k takes (ω² inertial_k − elastic_k)² / (ω² (pole_k² − ω²)) from the `base`.
    """

    base: Callable[[Any], Any]
    poles_rad_per_s: np.ndarray
    inertial: np.ndarray
    elastic: np.ndarray

    def full_kg_m2(self, spin: Any) -> Any:
        """With every mode, at one spin or at an array of them."""
        return self._with(spin, np.not_equal)

    def quasi_kg_m2(self, spin: Any) -> Any:
        """With only the modes that are still stable: the body's fate in the short term."""
        return self._with(spin, np.greater)

    def is_stable(self, spin: float) -> bool:
        """Whether body and tether both come to rest."""
        return bool(spin < self.poles_rad_per_s[0] and self.full_kg_m2(spin) > 0)

    def _with(self, spin: Any, kept: np.ufunc) -> Any:
        each, poles = np.asarray(spin)[..., None], self.poles_rad_per_s
        apart = np.where(kept(poles, each), (poles - each) * (poles + each), np.inf)
        return self.base(spin) - ((each * self.inertial - self.elastic / each) ** 2 / apart).sum(-1)

    def onsets_rad_per_s(self, top: float) -> list[float]:
        """Each spin below `top` at which the quasi-stability margin falls through zero."""
        poles = self.poles_rad_per_s[self.poles_rad_per_s < top]
        edges = [1e-6 * min(top, self.poles_rad_per_s[0]), *poles, top]
        spins = np.concatenate(
            [np.geomspace(a * (1 + _BESIDE), b * (1 - _BESIDE), _SCAN) for a, b in pairwise(edges)]
        )
        return falls_through_zero(self.quasi_kg_m2, spins)


def falls_through_zero(function: Callable[[Any], Any], grid: np.ndarray) -> list[float]:
    """Where a vectorised function stops being positive. The first point counts if it starts so."""
    from scipy.optimize import brentq

    positive = function(grid) > 0
    crossings = np.flatnonzero(positive[:-1] & ~positive[1:])
    found = [brentq(function, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-13) for i in crossings]
    return found if positive[0] else [0.0, *found]


def mirrored_margin(case: Spinner, count: int) -> Margin:
    """Tyc's closed form for two bodies in space. It drops the root's coupling between modes."""
    n = odd_numbers(count)
    rates, weight = n * case.string_rad_per_s, math.sqrt(case.half_kg) * mean_deflections(n)
    return Margin(
        lambda spin: short_margin_kg_m2(case.at(spin)),
        rates * math.sqrt(1 + 4 * case.root_factor),
        weight * case.arm_m,
        -weight * case.root_factor * case.length_m * rates**2,
    )


def string_margin(case: Spinner, string: String) -> Margin:
    """Of a rigid body on any string, from the string's own modes with the body held."""
    from scipy.linalg import eigh

    stiffness = string.stiffness + case.root_n_m * np.outer(string.root_angle, string.root_angle)
    squares, shapes = eigh(stiffness[1:, 1:], string.mass[1:, 1:])
    rigid = case.axial_kg_m2 - case.transverse_kg_m2 - string.mass[0, 0]
    return Margin(
        lambda spin: rigid + stiffness[0, 0] / spin**2 + case.wheel_n_m_s / spin,
        np.sqrt(squares),
        string.mass[0, 1:] @ shapes,
        stiffness[0, 1:] @ shapes,
    )
