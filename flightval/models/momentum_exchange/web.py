"""A spinning web on spokes, with robots that crawl over it."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Category, Estimate, Series
from flightval.models.momentum_exchange.mechanics import Mechanics, assuming

_Path = Literal["rim", "outward", "spiral", "tip", "hub"]
_Paths = Annotated[tuple[_Path, ...], Param("Of the robots: one for all, or one for each spoke")]
_Duration = Annotated[float, Param("Of the robots' walk, and of the run", "s", above=0)]
_Divisions = Annotated[int, Param("Cuts across each sector", at_least=0, at_most=200)]
_Length = Annotated[float, FromSystem("web.spoke_length")]
_Stiffness = Annotated[float, FromSystem("web.edge_stiffness")]
_Spokes = Annotated[int, FromSystem("web.spokes")]
_Hub = Annotated[float, FromSystem("hub.mass")]
_ASSUMES = assuming(
    *("point masses", "planar motion", "straight tether", "inextensible tether"),
    *("constant length", "no gravity", "no drag", "no current", "no damping"),
)
_FACTORS = ("web mass", "tip mass", "robot mass", "asymmetry", "spin")
_SAMPLES = 2001


def sector_points(divisions: int) -> np.ndarray:
    """The centroids of a sector's equal triangles, as weights on its two tips."""
    count = divisions + 1
    corners = [(i, j) for i in range(count) for j in range(count - i)]
    inverted = [(i + 1 / 3, j + 1 / 3) for i, j in corners if i + j < divisions]
    return (np.array(corners + inverted) + 1 / 3) / count


@dataclass(frozen=True)
class _Design:
    web_kg: float
    tip_kg: float
    robot_kg: float
    asymmetry_rad: float
    spin_rad_per_s: float
    hub_kg: float
    spokes: int
    length_m: float
    stiffness_n_m: float
    duration_s: float
    paths: tuple[str, ...]
    divisions: int
    mechanics: str

    @property
    def total_kg(self) -> float:
        return self.hub_kg + self.spokes * (self.tip_kg + self.robot_kg) + self.web_kg

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        from flightval.mechanics.ode import integrate
        from flightval.models.momentum_exchange import web_kernel

        count, (a, b) = self.spokes, sector_points(self.divisions).T
        sector_kg = self.web_kg / count
        paths = self.paths * count if len(self.paths) == 1 else self.paths
        constants = np.array(
            [
                *(self.length_m, self.stiffness_n_m, self.mechanics == "published"),
                *(self.total_kg, self.robot_kg, self.tip_kg + 2 * sector_kg * a.mean()),
                *(self.tip_kg + 2 * sector_kg * (a * a).mean(), sector_kg * (a * b).mean()),
                *(self.duration_s, *map(web_kernel.PATHS.index, paths)),
            ]
        )
        state = np.append(math.tau * np.arange(count) / count, np.zeros(count))
        state[[0, count - 1]] += self.asymmetry_rad, -self.asymmetry_rad
        form = web_kernel.energy_form(0.0, state, constants)
        matrix = web_kernel.mass_matrix(form, state, constants)
        state[count:] = matrix @ [*[self.spin_rad_per_s] * count, 1]
        scale = np.repeat([1, np.abs(state[count:]).max() + matrix[0, 0] / self.duration_s], count)
        time_s = np.linspace(0, self.duration_s, _SAMPLES)
        return time_s, integrate(
            web_kernel.web, state, constants, time_s, scale, recorded=count + 3
        )


def _one_path_each(arguments: Configured) -> None:
    if len(arguments["paths"]) not in (1, arguments["spokes"]):
        raise InputError(f"paths: give one, or one for each of the {arguments['spokes']} spokes")


@step(
    "space-web",
    role="model",
    outputs={
        "offset": Output(Series, "m", "Of the mass centre from the hub"),
        "start_offset": Output(Estimate, "m", "Of the mass centre from the hub"),
        "largest_offset": Output(Estimate, "m", "Over the run"),
        "folded_offset": Output(Estimate, "m", "With all spokes on one line, robots at the tips"),
        "stability": Output(Category, doc="'unstable' if the offset passes `limit`"),
        "sectors": Output(Series, "deg", "The angle from each spoke to the next"),
        "spin": Output(Series, "rad/s", "Mean of the spokes"),
        "momentum": Output(Series, "N m s", "The true angular momentum about the mass centre"),
        "start_momentum": Output(Estimate, "N m s", "Angular, about the mass centre"),
        "final_momentum": Output(Estimate, "N m s", "The same, at the end"),
        "energy": Output(Series, "J", "The true energy; walking robots do work"),
    },
    assumes=_ASSUMES,
    check=_one_path_each,
)
def space_web(
    web_kg: Annotated[float, FromSystem("web.mass")],
    tip_kg: Annotated[float, FromSystem("web.tip_mass")],
    robot_kg: Annotated[float, FromSystem("web.robot_mass")],
    asymmetry_rad: Annotated[float, FromSystem("web.asymmetry")],
    spin_rad_per_s: Annotated[float, FromSystem("web.spin")],
    hub_kg: _Hub,
    spokes: _Spokes,
    length_m: _Length,
    stiffness_n_m: _Stiffness,
    duration_s: _Duration,
    paths: _Paths = ("rim",),
    divisions: _Divisions = 2,
    mechanics: Mechanics = "correct",
    limit_m: Annotated[float, Param("The largest offset that is stable", "m", above=0)] = 10.0,
) -> Outputs:
    """How far a spinning web's mass centre wanders from its hub while robots crawl.

    Each robot starts from its own spoke. It walks the 'rim' to the next tip, goes 'outward' from
    the hub, makes one 'spiral' outward, or stays at the 'tip' or the 'hub'.
    """
    design = _Design(
        *(web_kg, tip_kg, robot_kg, asymmetry_rad, spin_rad_per_s, hub_kg, spokes, length_m),
        *(stiffness_n_m, duration_s, paths, divisions, mechanics),
    )
    time_s, rows = design.run()
    offset_m, momentum, energy_j = rows[:, -3:].T
    sectors = np.diff(rows[:, :spokes], append=rows[:, :1] + math.tau)
    crossed = int((sectors < 0).any(axis=1).sum())
    message = "samples have two spokes that passed through each other; contact is left out"
    problems = (Problem("folded", crossed, message),) if crossed else ()
    folded_kg = spokes * (tip_kg + robot_kg) + 2 * web_kg / 3
    stable = "stable" if offset_m.max() <= limit_m else "unstable"
    return {
        "offset": Series(time_s, offset_m, "m", problems=problems),
        "start_offset": Estimate(offset_m[0], "m"),
        "largest_offset": Estimate(offset_m.max(), "m", problems=problems),
        "folded_offset": Estimate(length_m * folded_kg / design.total_kg, "m"),
        "stability": Category(stable, ("stable", "unstable")),
        "sectors": Series(time_s, np.degrees(sectors), "deg"),
        "spin": Series(time_s, rows[:, 2 * spokes : 3 * spokes].mean(axis=1), "rad/s"),
        "momentum": Series(time_s, momentum, "N m s"),
        "start_momentum": Estimate(momentum[0], "N m s"),
        "final_momentum": Estimate(momentum[-1], "N m s"),
        "energy": Series(time_s, energy_j, "J"),
    }


@step(
    "factorial-effects",
    outputs={"effects": Output(Estimate, None, "Labelled 'a', 'b', 'a × b' and so on")},
)
def factorial_effects(
    cells: Annotated[Estimate, Param("Low before high, with the first factor changing fastest")],
    factors: Annotated[tuple[str, ...], Param("Their names")] = _FACTORS,
) -> Outputs:
    """Effects of a full two-level factorial: the mean where a sign is high, less where low."""
    count, values = len(factors), cells.value.ravel()
    if not count or values.size != 2**count:
        raise InputError(f"{count} factors need {2**count} cells, but there are {values.size}")
    for _ in factors:  # Yates's algorithm
        low, high = values.reshape(-1, 2).T
        values = np.concatenate([high + low, high - low])
    labels = tuple(
        " × ".join(name for bit, name in enumerate(factors) if term >> bit & 1)
        for term in range(1, values.size)
    )
    effects = values[1:] / 2 ** (count - 1)
    return {"effects": Estimate(effects, cells.unit, axes=(Axis("term", labels),))}


def _levels(doc: str, unit: str, **limits: Any) -> Param:
    return Param(f"Low and high {doc}", unit, **limits)


@step(
    "web-factorial",
    role="model",
    outputs={
        "cells": Output(Estimate, "m", "Largest offsets, labelled '-----', '+----' and so on"),
        "effects": Output(Estimate, "m", "Labelled 'web mass', 'web mass × spin' and so on"),
    },
    assumes=_ASSUMES,
    check=_one_path_each,
    heavy=True,
)
def web_factorial(
    web_masses_kg: Annotated[tuple[float, float], _levels("mass of the web", "kg", at_least=0)],
    tip_masses_kg: Annotated[tuple[float, float], _levels("mass of a tip", "kg", above=0)],
    robot_masses_kg: Annotated[tuple[float, float], _levels("mass of a robot", "kg", at_least=0)],
    asymmetries_rad: Annotated[tuple[float, float], _levels("asymmetry", "rad")],
    spins_rad_per_s: Annotated[tuple[float, float], _levels("spin", "rad/s")],
    hub_kg: _Hub,
    spokes: _Spokes,
    length_m: _Length,
    stiffness_n_m: _Stiffness,
    duration_s: _Duration,
    paths: _Paths = ("rim",),
    divisions: _Divisions = 2,
    mechanics: Mechanics = "correct",
) -> Outputs:
    """Which design choices move a web's mass centre: 32 runs of `space-web`, and their effects."""
    shared = (hub_kg, spokes, length_m, stiffness_n_m, duration_s, paths, divisions, mechanics)
    levels = (spins_rad_per_s, asymmetries_rad, robot_masses_kg, tip_masses_kg, web_masses_kg)
    designs = (_Design(e, d, c, b, a, *shared) for a, b, c, d, e in itertools.product(*levels))
    labels = tuple("".join(signs[::-1]) for signs in itertools.product("-+", repeat=len(levels)))
    offsets_m = [design.run()[1][:, -3].max() for design in designs]
    cells = Estimate(offsets_m, "m", axes=(Axis(", ".join(_FACTORS), labels),))
    return {"cells": cells, **factorial_effects(cells)}
