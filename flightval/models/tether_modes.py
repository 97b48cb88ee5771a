"""Closed-form modes of a taut tether: along it, and across it."""

import math
from typing import Annotated

from flightval.core.errors import InputError
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Mode, Modes

_Length = Annotated[float, FromSystem("tether.length")]
_Density = Annotated[float, FromSystem("tether.line_density")]
_Count = Annotated[int, Param("How many wave modes", at_least=1, at_most=200)]
_STEADY = ("small motion", "no damping", "constant length", "no gravity", "no drag", "no current")
_HELD = ("constant tension", "constant spin", "fixed tether ends", "rigid bodies")


def _two_ends(arguments: Configured) -> None:
    if len(arguments["masses_kg"] or ()) not in (0, 2):
        raise InputError("the bounce mode needs the mass of exactly two bodies in [system.body]")


@step(
    "rod-modes",
    role="model",
    outputs={"modes": Output(Modes, "Hz", "'bounce', then 'wave 1', 'wave 2' and so on")},
    assumes=(*_STEADY, "point masses", "light tether", "straight tether"),
    check=_two_ends,
)
def rod_modes(
    length_m: _Length,
    line_density_kg_per_m: _Density,
    stiffness_n: Annotated[float, FromSystem("tether.stiffness")],
    masses_kg: Annotated[dict[str, float] | None, FromSystem("body.*.mass")] = None,
    count: _Count = 3,
) -> Outputs:
    """Stretch modes of a tether between two heavy bodies.

    Waves lie at n √(EA/ρ) / 2L. If the bodies' masses are given, they also bounce on the tether
    at √(EA / (L m)) / 2π, with m their reduced mass. Spin shifts none of these.
    """
    first_hz = math.sqrt(stiffness_n / line_density_kg_per_m) / (2 * length_m)
    modes = [Mode(n * first_hz, label=f"wave {n}") for n in range(1, count + 1)]
    if masses_kg:
        reduced_kg = 1 / sum(1 / mass_kg for mass_kg in masses_kg.values())
        bounce_hz = math.sqrt(stiffness_n / (length_m * reduced_kg)) / math.tau
        modes.insert(0, Mode(bounce_hz, label="bounce"))
    return {"modes": Modes(tuple(modes))}


@step(
    "string-modes",
    role="model",
    outputs={
        "modes": Output(Modes, "Hz", "'lateral 1 forward', 'lateral 1 backward', …", frame="body")
    },
    assumes=(*_STEADY, *_HELD, "no root bending"),
)
def string_modes(
    length_m: _Length,
    line_density_kg_per_m: _Density,
    tension_n: Annotated[float, FromSystem("tether.tension")],
    spin_hz: Annotated[float, FromSystem("body.{body}.spin")],
    body: Annotated[str, Param("The body from which the modes are seen")],
    count: _Count = 3,
) -> Outputs:
    """Sideways modes of a taut string, as a sensor on a spinning body sees them.

    Mode n whirls either way at n √(T/ρ) / 2L, and so shows at ± that frequency less the spin.
    """
    first_hz = math.sqrt(tension_n / line_density_kg_per_m) / (2 * length_m)
    modes = tuple(
        Mode(sign * n * first_hz - abs(spin_hz), label=f"lateral {n} {sense}")
        for n in range(1, count + 1)
        for sign, sense in ((1, "forward"), (-1, "backward"))
    )
    return {"modes": Modes(modes, signed=True)}
