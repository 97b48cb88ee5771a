"""Large coning of a spinning body on a tether: a run, what follows from it, and where it ends."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightval.core.errors import InputError
from flightval.models.system import Vector
from flightval.models.tether_spin.spinner import (
    Spinner,
    end_slopes_per_m,
    mean_deflections,
    odd_numbers,
)


@dataclass(frozen=True)
class Motion:
    """What the nonlinear model knows beyond the linear one. `count` is of odd string modes."""

    case: Spinner
    inertia_kg_m2: Vector
    attachment_m: tuple[float, ...]
    stiffness_n: float
    axial_damping_s: float
    count: int

    def constants(self) -> list[float]:
        """For the compiled equations."""
        case, boom = self.case, self.case.boom
        found = [*self.inertia_kg_m2, *self.attachment_m, case.wheel_n_m_s, case.tension_n]
        found += [case.length_m, case.half_kg, self.stiffness_n, self.axial_damping_s]
        found += [case.root_n_m, case.root_damping_s, not case.despun, self.count]
        if boom is None:
            return found + [0.0] * 6
        found += [boom.count, boom.each_kg_m2, boom.rest_rad2_per_s2, boom.damping_s]
        return [*found, boom.coupling, boom.stiffening]

    def run(self, attitude: np.ndarray, rate_rad_per_s: np.ndarray, time_s: np.ndarray) -> "Run":
        """From a straight tether and straight booms, both at rest."""
        from flightval.mechanics.ode import integrate
        from flightval.models.tether_spin.coning_rates import RECORDED, rates

        booms = self.case.boom.count if self.case.boom else 0
        state = np.r_[attitude, rate_rad_per_s, np.zeros(4 * self.count + 6 * booms)]
        rows = integrate(
            rates, state, self.constants(), time_s, 1e-3, recorded=RECORDED, tolerance=1e-11
        )
        if len(rows) < len(time_s):
            raise InputError(
                f"the body turned upside down at {time_s[len(rows)]:.6g} s, where this model is "
                "singular; end the run before that"
            )
        return Run(self, rows)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=-1)


@dataclass(frozen=True)
class Run:
    """Each property has one row for each time."""

    motion: Motion
    rows: np.ndarray

    @cached_property
    def rotation(self) -> np.ndarray:
        """Body to inertial."""
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(self.rows[:, :4], scalar_first=True).as_matrix()

    @property
    def rate_rad_per_s(self) -> np.ndarray:
        """In body axes."""
        return self.rows[:, 4:7]

    @property
    def tension_n(self) -> np.ndarray:
        """Below zero where a real tether would be slack."""
        return self.rows[:, -2]

    @property
    def torque_n_m(self) -> np.ndarray:
        """Of the tether, about the spin axis."""
        return self.rows[:, -1]

    @property
    def coning_rad(self) -> np.ndarray:
        """From the tether's line to the spin axis."""
        axis = self.rotation[:, :, 2]
        return np.arctan2(np.hypot(axis[:, 0], axis[:, 1]), axis[:, 2])

    @property
    def nutation_rad(self) -> np.ndarray:
        """From the spin axis to the body's own angular momentum."""
        held, flapping = self._body_momentum
        return off_axis_rad(held + flapping + [0, 0, self.motion.case.wheel_n_m_s])

    @property
    def midspan_m(self) -> np.ndarray:
        """How far the middle of the tether is from its line."""
        middle = math.sqrt(2) * (-1.0) ** np.arange(self.motion.count)
        return np.abs(self._string[0] @ middle + self._root[0])

    @property
    def slope(self) -> np.ndarray:
        """The tether's, as an rms over its length."""
        waves = odd_numbers(self.motion.count) * math.pi / self.motion.case.length_m
        return np.linalg.norm(self._string[0] * waves, axis=1)

    @property
    def energy_j(self) -> np.ndarray:
        """Of one body and half the tether, without the wheel's own."""
        motion, case = self.motion, self.motion.case
        (places, speeds), (_, root_speed) = self._string, self._root
        n, axis = odd_numbers(motion.count), self.rotation[:, :, 2]
        lean_m = motion.attachment_m[2] - self.rotation[:, 2] @ motion.attachment_m
        strain = 2 * lean_m / case.length_m + self.slope**2 / 2
        angle = places @ end_slopes_per_m(n, case.length_m) - axis[:, 0] - 1j * axis[:, 1]
        held, flapping = self._body_momentum
        twice = _dot(self.rate_rad_per_s, held + 2 * flapping) + case.root_n_m * np.abs(angle) ** 2
        twice += case.length_m * strain * (case.tension_n + motion.stiffness_n * strain / 2)
        twice += self._over_tether(root_speed, speeds).real
        if boom := case.boom:
            bend, flap = self._booms
            each = _dot(flap, flap) + boom.rest_rad2_per_s2 * _dot(bend, bend)
            twice += boom.each_kg_m2 * each.sum(axis=1)
        return twice / 2

    @property
    def momentum_n_m_s(self) -> np.ndarray:
        """Of one body and half the tether, about the tether's line."""
        own = sum(self._body_momentum) + np.array([0, 0, self.motion.case.wheel_n_m_s])
        return (
            _dot(self.rotation[:, 2], own) + self._over_tether(self._root[0], self._string[0]).imag
        )

    def _over_tether(self, root: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """The integral over the tether's mass of a field's conjugate times the velocity."""
        speeds, root_speed = self._string[1], self._root[1]
        mean = mean_deflections(odd_numbers(self.motion.count))
        total = root.conj() * (root_speed + speeds @ mean) + modes.conj() @ mean * root_speed
        return self.motion.case.half_kg * (total + _dot(modes.conj(), speeds))

    @cached_property
    def _string(self) -> tuple[np.ndarray, np.ndarray]:
        parts = self.rows[:, 7 : 7 + 4 * self.motion.count]
        return parts[:, 0::4] + 1j * parts[:, 1::4], parts[:, 2::4] + 1j * parts[:, 3::4]

    @cached_property
    def _root(self) -> tuple[np.ndarray, np.ndarray]:
        across, root = self.rotation[:, 0] + 1j * self.rotation[:, 1], self.motion.attachment_m
        return across @ root, _dot(across, np.cross(self.rate_rad_per_s, root))

    @cached_property
    def _booms(self) -> tuple[np.ndarray, np.ndarray]:
        parts = self.rows[:, 7 + 4 * self.motion.count : -2].reshape(len(self.rows), -1, 6)
        return parts[..., :3], parts[..., 3:]

    @cached_property
    def _body_momentum(self) -> tuple[np.ndarray, np.ndarray]:
        """With the booms held as they are bent, and from their flapping."""
        held, boom = self.rate_rad_per_s * self.motion.inertia_kg_m2, self.motion.case.boom
        if boom is None:
            return held, np.zeros_like(held)
        (bend, flap), w = self._booms, self.rate_rad_per_s[:, None]
        round_rad = math.tau * np.arange(boom.count) / boom.count
        axes = np.column_stack([np.cos(round_rad), np.sin(round_rad), 0 * round_rad])
        along, with_bend = _dot(w, axes)[..., None], _dot(w, bend)[..., None]
        more = _dot(bend, bend)[..., None] * (w - boom.stiffening * (w - along * axes))
        more -= with_bend * bend + boom.coupling * (with_bend * axes + along * bend)
        flapping = np.cross(boom.coupling * axes + bend, flap)
        return held + boom.each_kg_m2 * more.sum(1), boom.each_kg_m2 * flapping.sum(1)


def off_axis_rad(vectors: np.ndarray) -> np.ndarray:
    """From the z axis, whichever way along it the vectors point."""
    return np.arctan2(np.hypot(vectors[:, 0], vectors[:, 1]), np.abs(vectors[:, 2]))
