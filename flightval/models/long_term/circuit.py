"""The electrical side of a conducting tether, as a study describes it."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from flightval.core.steps import Param


@dataclass(frozen=True)
class Circuit:
    """A tether that draws its current from the plasma. The first body emits the electrons."""

    kind: Annotated[
        Literal["insulated", "bare"], Param("Whether the second body collects, or the wire itself")
    ]
    electrons_per_m3: Annotated[float, Param("Density under the Sun", "1/m3", at_least=0)]
    night_electrons_per_m3: Annotated[
        float | None, Param("Opposite the Sun; by default the same", "1/m3", at_least=0)
    ] = None
    electron_temperature_k: Annotated[float, Param("Of the plasma", "K", above=0)] = 1000.0
    load_ohm: Annotated[float, Param("In series, at the emitter", "Ohm", at_least=0)] = 0.0
    limit_a: Annotated[float | None, Param("To which more load holds it", "A", above=0)] = None
    ripple_a: Annotated[
        float, Param("The limit gains this times the sine of 3 arguments of latitude", "A")
    ] = 0.0
    cut_rad: Annotated[
        float | None,
        Param(
            "Past this amplitude it flows only while it slows the swing",
            "rad",
            above=0,
            at_most=math.radians(85),
        ),
    ] = None
    reversible: Annotated[bool, Param("Whether the ends swap roles when the EMF reverses")] = False
