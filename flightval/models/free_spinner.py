"""A body that nothing turns."""

from typing import Annotated

from flightval.core.errors import InputError
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate


@step(
    "free-spinner",
    role="model",
    outputs={
        "spin": Output(Estimate, "Hz", "At any later or earlier time"),
        "period": Output(Estimate, "s", "Of one turn"),
    },
    assumes=("no external torque", "no tether", "rigid bodies", "principal-axis spin"),
)
def free_spinner(
    spin_hz: Annotated[float, FromSystem("body.{body}.spin")],
    body: Annotated[str, Param("The body, by its name in [system.body]")],
) -> Outputs:
    """A rigid body spinning about a principal axis, free of torque.

    It keeps its angular momentum, and so its rate. Against a flight, the error measures the
    torques that were left out, and tells how long one measurement of the spin stays good.
    """
    if spin_hz == 0:
        raise InputError(f"system.body.{body}.spin is zero, so the body has no period")
    return {"spin": Estimate(abs(spin_hz), "Hz"), "period": Estimate(1 / abs(spin_hz), "s")}
