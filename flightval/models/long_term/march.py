"""Following a pair for months, a stretch at a time, with the air worked out ahead of it.

NRLMSISE-00 is not compiled into the equations. Before each stretch it is tabulated along the path
that gravity alone would give, with its slope in height. A stretch that strays from that path is
done again, shorter.
"""

import math
from dataclasses import dataclass

import numpy as np

from flightval.core.clock import Clock
from flightval.core.values import Series
from flightval.environment.atmosphere import air_at
from flightval.environment.solar_indices import DAY_S, indices_at
from flightval.mechanics.ode import integrate
from flightval.models.long_term import elements, kernel, packing
from flightval.models.long_term import layout as at
from flightval.models.system import Air

_GAS_J_PER_MOL_K = 8.314462618
_OXYGEN_KG_PER_MOL = 0.016
_PER_ORBIT = 24
_LONGEST_S = 4 * DAY_S
_STRAY_M, _STRAY_HEIGHT_M = 50e3, 3e3  # density changes by 1 % at most, beyond the slope
_LEAST_RISE_M = 2e3  # for a slope from single precision


@dataclass(frozen=True)
class Weather:
    """The air of a run: constant indices, or a record of them."""

    air: Air
    clock: Clock
    record: Series | None = None

    def indices(self, time_s: np.ndarray) -> np.ndarray | tuple:
        """F10.7, its mean and Ap."""
        if self.record is not None:
            return indices_at(self.record, self.clock, time_s)[0]
        air = self.air
        return air.solar_flux, air.mean_solar_flux or air.solar_flux, air.geomagnetic_index

    def rows(self, time_s: np.ndarray, position_m: np.ndarray, length_m: float) -> np.ndarray:
        """The table of the air along a path."""
        radius_m = np.linalg.norm(position_m, axis=1)
        if self.air.density_kg_per_m3 or self.clock.epoch is None:
            density = np.full(time_s.size, self.air.density_kg_per_m3)
            higher, molar, rise_m = density, np.full(time_s.size, _OXYGEN_KG_PER_MOL), 1.0
        else:
            indices, rise_m = self.indices(time_s), max(length_m / 4, _LEAST_RISE_M)
            density, molar = air_at(self.clock.epoch, time_s, position_m, indices)
            above_m = position_m * (1 + rise_m / radius_m[:, None])
            higher, _ = air_at(self.clock.epoch, time_s, above_m, indices)
        emission = np.sqrt(math.pi * _GAS_J_PER_MOL_K / (2 * molar))
        return np.column_stack(
            [np.log(density), radius_m, np.log(higher / density) / rise_m, emission]
        )


def with_air(
    c: np.ndarray, weather: Weather, state: np.ndarray, start_s: float, end_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The constants with the air between two times, and where the path that it holds on ends."""
    turns = (end_s - start_s) * elements.pace(state, c[at.MU])[1] / math.tau
    time_s = np.linspace(start_s, end_s, max(4, math.ceil(turns * _PER_ORBIT) + 1))
    path_m = elements.coast(c, state, time_s, 1e-9)[:, :3]
    rows = weather.rows(time_s, path_m, c[at.LENGTH])
    return packing.with_table(c, at.AIR_AT, time_s, rows), path_m[-1]


def march(
    c: np.ndarray,
    state: np.ndarray,
    time_s: np.ndarray,
    scale: np.ndarray,
    precision: float,
    weather: Weather | None,
) -> np.ndarray:
    """A row for each time, or fewer if the pair comes down."""
    longest = max(1, int(_LONGEST_S / (time_s[1] - time_s[0])))
    pieces, done, count = [], 0, max(1, longest // 32)
    while done < time_s.size - 1:
        part_s, known, expected_m = time_s[done : done + count + 1], c, None
        if weather:
            known, expected_m = with_air(c, weather, state, part_s[0], part_s[-1])
        rows = integrate(
            kernel.flying, state, known, part_s, scale, recorded=at.RECORDED, tolerance=precision
        )
        stray, fell = 0.0, len(rows) < part_s.size
        if expected_m is not None:
            height_m = np.linalg.norm(rows[-1, :3]) - np.linalg.norm(expected_m)
            stray = max(
                math.dist(rows[-1, :3], expected_m) / _STRAY_M, abs(height_m) / _STRAY_HEIGHT_M
            )
            if (stray > 1 or fell) and part_s.size > 2:
                count = (part_s.size - 1) // 2
                continue
        pieces.append(rows[1:] if done else rows)
        if fell:
            break
        state, done = rows[-1, : at.STATES], done + len(rows) - 1
        count = min(2 * count, longest) if stray < 0.2 else count
    return np.concatenate(pieces)
