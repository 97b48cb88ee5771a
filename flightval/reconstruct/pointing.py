"""The angle between two directions against time: coning, or a tether's lean."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.sampling import interpolate
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Series
from flightval.reconstruct.samples import angle_between, lineage_of, usable


@step("direction-angle", outputs={"angle": Output(Series, "deg", "From 0 to 180")})
def direction_angle(
    direction: Annotated[Series, Param("A vector of any length")],
    against: Annotated[
        Series | None, Param("Another, in the same axes; by default the first's first sample")
    ] = None,
    window: Annotated[Window | None, Param("The part to look at")] = None,
) -> Outputs:
    """How far a direction lies from another, or from where it started."""
    direction = usable(direction, "the direction", (3,), window)
    other = direction.values[:1]
    if against is not None:
        if direction.frame and against.frame and direction.frame != against.frame:
            raise InputError(
                f"the two are in different axes, {direction.frame} and {against.frame}"
            )
        against = usable(against, "the other direction", (3,), clock=direction.clock)
        other = interpolate(against.time_s, against.values, direction.time_s)
        if not np.isfinite(other).all(axis=1).any():
            raise InputError("the two directions share no time; check their clocks and the window")
    pointing = direction.values.any(axis=1) & other.any(axis=1)
    angle_deg = np.where(pointing, np.degrees(angle_between(direction.values, other)), np.nan)
    angle = Series(
        direction.time_s,
        angle_deg,
        "deg",
        clock=direction.clock,
        problems=direction.problems,
        lineage=lineage_of(direction, against),
    )
    return {"angle": angle}
