"""Steps: bench tests of a tether, reduced to its stiffness, its root and its damping.

Each parameter is a list, with a value for each run or one for all of them. A result is the mean of
the runs, with the standard error of that mean if there are several.
"""

import math
from typing import Annotated, Any

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate
from flightval.environment import earth

Runs = tuple[float, ...]

_MEASURES = "damping_ratios", "decrements", "losses"
_Lengths = Annotated[Runs, Param("Of the sample", "m", above=0)]
_Masses = Annotated[Runs, Param("Hung from it", "kg", above=0)]
_Frequencies = Annotated[Runs, Param("Of the free oscillation", "Hz", above=0)]
_Gravity = Annotated[float | None, FromSystem("environment.uniform_gravity")]
_Stiffness = Annotated[float, FromSystem("tether.stiffness")]
_Diameter = Annotated[float, FromSystem("tether.diameter")]

_AXIAL = {"stiffness": Output(Estimate, "N", "EA"), "runs": Output(Estimate, "N", "EA of each run")}
_ROOT = {
    "root_length": Output(Estimate, "m", "The bent length"),
    "root_stiffness": Output(Estimate, "N m/rad", "EA d² / 16 over that length"),
}


def _runs(**given: Runs) -> list[Any]:
    count = max(map(len, given.values()))
    for name, values in given.items():
        if not values or len(values) not in (1, count):
            raise InputError(
                f"{name!r} has {len(values)} values; give one, or one for each of the {count} runs"
            )
    return [np.broadcast_to(np.array(values, float), count) for values in given.values()]


def _mean(values: np.ndarray, unit: str) -> Estimate:
    sigma = values.std(ddof=1) / math.sqrt(values.size) if values.size > 1 else None
    return Estimate(values.mean(), unit, sigma=sigma)


def _axial(stiffness_n: np.ndarray) -> dict[str, Estimate]:
    return {"stiffness": _mean(stiffness_n, "N"), "runs": Estimate(stiffness_n, "N")}


@step("pull-test", outputs=_AXIAL)
def pull_test(
    lengths_m: _Lengths,
    loads_n: Annotated[Runs, Param("The change of load", "N", above=0)],
    extensions_m: Annotated[Runs, Param("The change of length that it makes", "m", above=0)],
) -> Outputs:
    """Axial stiffness from a static load: EA = F l / Δl."""
    length, load, extension = _runs(lengths=lengths_m, loads=loads_n, extensions=extensions_m)
    return _axial(load * length / extension)


@step("bounce-test", outputs=_AXIAL)
def bounce_test(
    lengths_m: _Lengths,
    masses_kg: _Masses,
    frequencies_hz: _Frequencies,
    line_density_kg_per_m: Annotated[float | None, FromSystem("tether.line_density")] = None,
) -> Outputs:
    """Axial stiffness from a mass that bounces on a sample: EA = ω² l (m + ρ l / 3)."""
    length, mass, hz = _runs(lengths=lengths_m, masses=masses_kg, frequencies=frequencies_hz)
    moving_kg = mass + (line_density_kg_per_m or 0.0) * length / 3
    return _axial((math.tau * hz) ** 2 * length * moving_kg)


@step("root-bend-test", outputs=_ROOT)
def root_bend_test(
    stiffness_n: _Stiffness,
    diameter_m: _Diameter,
    angles_rad: Annotated[
        Runs, Param("Of the clamp, from the vertical", "rad", above=0, at_most=math.pi / 2)
    ],
    drops_m: Annotated[Runs, Param("From the clamp down to where the bend ends", "m", above=0)],
) -> Outputs:
    """The root of a loaded sample in a tilted clamp, as a circular arc: l = drop θ / sin θ."""
    angle, drop = _runs(angles=angles_rad, drops=drops_m)
    bent_m = drop * angle / np.sin(angle)
    return {
        "root_length": _mean(bent_m, "m"),
        "root_stiffness": _mean(stiffness_n * diameter_m**2 / (16 * bent_m), "N m/rad"),
    }


@step(
    "root-pendulum-test",
    outputs=_ROOT | {"root_factor": Output(Estimate, "", "k_R of the pendulum, not of a flight")},
)
def root_pendulum_test(
    stiffness_n: _Stiffness,
    diameter_m: _Diameter,
    lengths_m: _Lengths,
    masses_kg: _Masses,
    frequencies_hz: _Frequencies,
    gravity_m_per_s2: _Gravity = None,
) -> Outputs:
    """The root of a clamped pendulum, from how much faster it swings: ω² = (1 + k_R) g / l."""
    length, mass, hz = _runs(lengths=lengths_m, masses=masses_kg, frequencies=frequencies_hz)
    gravity = gravity_m_per_s2 or earth.STANDARD_GRAVITY_M_PER_S2
    factor = (math.tau * hz) ** 2 * length / gravity - 1
    if (factor <= 0).any():
        raise InputError(
            f"run {factor.argmin() + 1} swings no faster than a pendulum with no root; "
            "check its length, which runs to the centre of the mass"
        )
    spring_n_m = factor * mass * gravity * length
    return {
        "root_length": _mean(stiffness_n * diameter_m**2 / (16 * spring_n_m), "m"),
        "root_stiffness": _mean(spring_n_m, "N m/rad"),
        "root_factor": _mean(factor, ""),
    }


def _check_decay(arguments: Configured) -> None:
    _one_measure(*(arguments[name] for name in _MEASURES))


@step(
    "decay-test",
    outputs={
        "damping": Output(Estimate, "s", "The Kelvin-Voigt time η"),
        "damping_ratio": Output(Estimate, "", "Of the test's oscillation"),
        "runs": Output(Estimate, "s", "η of each run"),
    },
    check=_check_decay,
)
def decay_test(
    frequencies_hz: _Frequencies,
    damping_ratios: Annotated[Runs | None, Param("Of critical", above=0, at_most=0.99)] = None,
    decrements: Annotated[
        Runs | None, Param("Or ln(first peak / last peak) over the cycles between", above=0)
    ] = None,
    losses: Annotated[
        Runs | None, Param("Or the share of energy lost in a cycle", above=0, at_most=0.999)
    ] = None,
    root_factor: Annotated[
        float | None, Param("k_R, for a pendulum in which only the root damps", above=0)
    ] = None,
) -> Outputs:
    """Material damping from a free decay: η = 2ζ/ω, times (1 + k_R)/k_R for a pendulum.

    It holds near the test's frequency; one η seldom fits modes far apart.
    """
    name, given = _one_measure(damping_ratios, decrements, losses)
    hz, ratio = _runs(frequencies=frequencies_hz, **{name: given})
    if name != "damping_ratios":
        decrement = ratio if name == "decrements" else -np.log1p(-ratio) / 2
        ratio = decrement / np.hypot(math.tau, decrement)
    undamped_rad_per_s = math.tau * hz / np.sqrt(1 - ratio**2)
    time_s = 2 * ratio / undamped_rad_per_s * (1 + 1 / (root_factor or math.inf))
    return {
        "damping": _mean(time_s, "s"),
        "damping_ratio": _mean(ratio, ""),
        "runs": Estimate(time_s, "s"),
    }


def _one_measure(*lists: Runs | None) -> tuple[str, Runs]:
    given = [(name, each) for name, each in zip(_MEASURES, lists, strict=True) if each is not None]
    if len(given) != 1:
        raise InputError("give one of 'damping_ratios', 'decrements' and 'losses'")
    return given[0]


@step("helix-test", outputs={"constant": Output(Estimate, "N", "For system.tether.helix")})
def helix_test(
    loads_n: Annotated[Runs, Param("Hung from a sample that was wound", "N", above=0)],
    diameters_m: Annotated[Runs, Param("Of its helix under that load", "m", above=0)],
    pitches_m: Annotated[Runs, Param("Of that helix", "m", above=0)],
) -> Outputs:
    """The helical set that a wire keeps from its spool: K = π T d / p."""
    load, diameter, pitch = _runs(loads=loads_n, diameters=diameters_m, pitches=pitches_m)
    return {"constant": _mean(math.pi * load * diameter / pitch, "N")}
