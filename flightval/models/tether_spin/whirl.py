"""Small coning of a spinning body on a string: the matrices, in space and on a hanging rig.

The complex coordinates, in axes that spin with the body, are the tilt of the spin axis, the
string's sine modes and, last, the see-saw of the booms.
"""

import math
from dataclasses import dataclass

import numpy as np

from flightval.core.values import Mode
from flightval.mechanics.gyroscopic import eigenmodes
from flightval.models.tether_spin.spinner import (
    Spinner,
    end_slopes_per_m,
    mean_deflections,
    odd_numbers,
)

_ROUNDING = 1e-9  # of the fastest root; the eigen-solver gives few digits of a slower growth


@dataclass(frozen=True)
class String:
    """The tether's part of the matrices, over the tilt and the sine modes of these `numbers`."""

    numbers: np.ndarray
    mass: np.ndarray
    stiffness: np.ndarray
    root_angle: np.ndarray  # per unit of each coordinate


def _bordered(corner: float, edge: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.block([[corner, edge], [edge[:, None], rest]])


def mirrored_string(case: Spinner, count: int) -> String:
    """Half of a tether between two bodies that move as mirror images."""
    n, mass_kg, arm_m = odd_numbers(count), case.half_kg, case.arm_m
    return String(
        n,
        mass_kg * _bordered(arm_m**2, arm_m * mean_deflections(n), np.eye(count)),
        np.diag([case.tension_n * arm_m, *(mass_kg * (n * case.string_rad_per_s) ** 2)]),
        np.r_[-1.0, end_slopes_per_m(n, case.length_m)],
    )


def hanging_string(case: Spinner, count: int, gravity_m_per_s2: float) -> String:
    """A vertical tether, pinned at the top, where it has the case's tension."""
    n, arm_m, length_m = np.arange(1.0, count + 1), case.arm_m, case.length_m
    weight_n_per_m, mass_kg = case.line_density_kg_per_m * gravity_m_per_s2, 2 * case.half_kg
    weight_n, m = weight_n_per_m * length_m, n[:, None]
    apart = np.where((n + m) % 2 == 1, n**2 - m**2, np.inf)
    sag = np.diag((n * math.pi) ** 2 / 2) + 4 * n * m * (n**2 + m**2) / apart**2
    stiffness = _bordered(
        (case.tension_n - weight_n) * arm_m + (case.tension_n - weight_n / 2) * arm_m**2 / length_m,
        weight_n_per_m * arm_m * mean_deflections(n),
        np.diag(case.tension_n * (n * math.pi) ** 2 / length_m) - weight_n_per_m * sag,
    )
    mass = mass_kg * _bordered(arm_m**2 / 3, arm_m * math.sqrt(2) / (n * math.pi), np.eye(count))
    return String(n, mass, stiffness, np.r_[-1 - arm_m / length_m, end_slopes_per_m(n, length_m)])


def matrices(
    case: Spinner, string: String, drag_per_s: float = 0.0, pivot_n_m_s: float = 0.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """M, D + iG and K + iN. `drag_per_s` is of a medium at rest, over the tether's density."""
    spin, size = case.spin_rad_per_s, len(string.mass)
    root = case.root_n_m * np.outer(string.root_angle, string.root_angle)
    rigid, tilt = string.mass.copy(), np.zeros((size, size))
    rigid[0, 0] += case.transverse_kg_m2
    tilt[0, 0] = 1.0
    # A damper at rest pushes a fixed shape round, as seen from spinning axes.
    at_rest = drag_per_s * string.mass + case.despun * case.root_damping_s * root
    damping = drag_per_s * string.mass + case.root_damping_s * root + pivot_n_m_s * tilt
    gyroscopic = 2 * spin * rigid - case.momentum_n_m_s * tilt
    stiffness = string.stiffness + root - spin**2 * rigid + case.momentum_n_m_s * spin * tilt
    found = rigid, damping + 1j * gyroscopic, stiffness + 1j * spin * at_rest
    if (boom := case.boom) is None:
        return found
    mass, velocity, position = (np.pad(each, (0, 1)) for each in found)
    mass[0, -1] = mass[-1, 0] = boom.modal_kg_m2 * boom.coupling
    position[0, -1] = position[-1, 0] = mass[0, -1] * spin**2
    mass[-1, -1] = boom.modal_kg_m2
    velocity[-1, -1] = boom.modal_kg_m2 * boom.damping_s * boom.rest_rad2_per_s2
    position[-1, -1] = boom.modal_kg_m2 * (boom.rest_rad2_per_s2 + boom.stiffening * spin**2)
    return mass, velocity, position


def labelled_roots(
    case: Spinner, string: String, drag_per_s: float = 0.0, pivot_n_m_s: float = 0.0
) -> dict[str, complex]:
    """The roots s of motions exp(s t), in spinning axes, named by what moves most in each."""
    mass, velocity, position = matrices(case, string, drag_per_s, pivot_n_m_s)
    found = eigenmodes(mass, velocity, position)
    # A slow growth comes from the mode's own balance of power, which is exactly 0 without damping.
    m, d, g, n = (
        (found.shapes.conj() * (each @ found.shapes)).sum(axis=0).real
        for each in (mass, velocity.real, velocity.imag, position.imag)
    )
    rates = found.roots.imag
    slow = np.abs(found.roots.real) < _ROUNDING * np.abs(found.roots).max()
    weight = 2 * m * rates + g
    growth = np.divide(-d * rates - n, weight, found.roots.real.copy(), where=slow & (weight != 0))
    pairs = (growth + 1j * rates)[found.pairs()]
    labels = ["nutation", "spin"]
    labels += [f"lateral {n:.0f} {way}" for n in string.numbers for way in ("forward", "backward")]
    if case.boom is not None:
        labels += ["boom lower", "boom upper"]
        pairs[-1] = sorted(pairs[-1], key=lambda root: abs(root.imag))
    return dict(zip(labels, pairs.ravel().tolist(), strict=True))


def as_modes(roots: dict[str, complex]) -> tuple[Mode, ...]:
    """As a sensor on the body sees them."""
    return tuple(
        Mode(
            root.imag / math.tau,
            label=label,
            decay_per_s=0.0 - root.real,
            flags=("unstable",) if root.real > 0 else (),
        )
        for label, root in roots.items()
    )
