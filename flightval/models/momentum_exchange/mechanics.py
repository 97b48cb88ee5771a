"""What these models share: two equal arms, and the choice of correct or published mechanics."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

from flightval.core.errors import InputError
from flightval.core.steps import Configured, Param
from flightval.models import pair

Mechanics = Annotated[
    Literal["correct", "published"],
    Param("'published' is the form behind McKenzie's figures, which breaks conservation"),
]
RIGID_ARMS = (
    *("point masses", "straight tether", "inextensible tether", "mirror symmetry"),
    *("no drag", "no current", "no damping", "no root bending"),
)


def assuming(*names: str) -> Callable[[Configured], Iterable[str]]:
    """These assumptions, and the published form's if it is chosen."""
    return lambda arguments: (
        (*names, "spin energy counted twice") if arguments["mechanics"] == "published" else names
    )


def arm_and_payload(
    length_m: float, masses_kg: dict[str, float], ends: tuple[str, str] | None
) -> tuple[float, float]:
    """The tether runs from tip to tip, so an arm is half of it."""
    return length_m / 2, sum(pair.in_order(masses_kg, ends)) / 2


def equal_payloads(arguments: Configured) -> None:
    """Refuse a rotor that is out of balance. The slack leaves room to vary one mass."""
    first, second = pair.in_order(arguments["masses_kg"], arguments["ends"])
    if isinstance(first, float) and isinstance(second, float) and abs(first / second - 1) > 0.01:
        raise InputError(
            f"the two payloads must be equal, but weigh {first:g} and {second:g} kg; "
            "use 'top-level' for a rotor that is out of balance"
        )


def root_tension_n(arm_m: Any, payload_kg: float, density_kg_per_m: Any, pull_per_s2: Any) -> Any:
    """At the hub, if each kilogram is pulled outward by `pull_per_s2` times its radius."""
    return pull_per_s2 * arm_m * (payload_kg + density_kg_per_m * arm_m / 2)
