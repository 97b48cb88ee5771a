"""Controllers for the top-level model. A law is a function; a step hands it over with its gains.

    @control.law("hold-roll")
    def hold_roll(time_s, sensed, states, constants, command, rates):
        command[control.SECOND_FORCE + 1] = -constants[0] * sensed[control.ROLL_RATE]
        return True

numba compiles it. It fills `command`, which starts at zero, and the `rates` of its own `states`.
Returning False stops the run with an error.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np

from flightval.core.errors import InputError, unknown
from flightval.core.values import Table
from flightval.models.top_level import layout

# Places in `sensed`, in SI. Pitch is unwrapped, and DISTANCE is the chord's.
PITCH, ROLL, ORBIT_RATE = layout.PITCH, layout.ROLL, layout.ORBIT_RATE
PITCH_RATE, ROLL_RATE = layout.PITCH_RATE, layout.ROLL_RATE
DISTANCE, DISTANCE_RATE = layout.DISTANCE, layout.DISTANCE_RATE
LENGTH, LENGTH_RATE, RADIUS = layout.PAID_OUT, layout.PAYOUT_RATE, layout.RADIUS
FIRST_RATE, SECOND_RATE = layout.RATES, layout.RATES + 3
FIRST_ATTITUDE, SECOND_ATTITUDE = layout.ORIENTATIONS, layout.ORIENTATIONS + 4
# Places in `command`: forces on the chord's axes, torques in body axes, and what is added to the
# current and to the tension of the brake or the tension law.
FIRST_FORCE, SECOND_FORCE = layout.FORCES, layout.FORCES + 3
FIRST_TORQUE, SECOND_TORQUE = layout.TORQUES, layout.TORQUES + 3
CURRENT, TENSION = layout.CURRENT, layout.TENSION

Law = Callable[..., bool]
_LAWS: dict[str, Law] = {}
_COMPILED: dict[Law, Any] = {}
_LOCK = threading.Lock()


def law(name: str) -> Callable[[Law], Law]:
    """Register a law. It is compiled when first flown."""
    return lambda function: _LAWS.update({name: function}) or function


def controller(
    name: str,
    constants: Sequence[float] | np.ndarray = (),
    states: Sequence[float] | np.ndarray = (),
    fastest_per_s: float = 0.0,
    *,
    held: bool = False,
    refusal: str = "",
) -> Table:
    """The value that `top-level` takes as its `controller`; `states` are those at the start.

    No step is longer than 1 / `fastest_per_s`. A `held` law is asked once a step, and may write its
    states in place. `refusal` is the message if the law returns False.
    """
    rows = [(f"law {name}", held), ("fastest", fastest_per_s), (f"refusal {refusal}", 0)]
    rows += [*(("constant", each) for each in constants), *(("state", each) for each in states)]
    roles, values = zip(*rows, strict=True)
    return Table({"role": np.array(roles), "value": np.array(values, float)})


@law("none")
def _idle(
    time_s: float, sensed: Any, states: Any, constants: Any, command: Any, rates: Any
) -> bool:
    return True


@dataclass(frozen=True)
class Controller:
    """What `controller` packed."""

    name: str = "none"
    constants: tuple[float, ...] = ()
    states: tuple[float, ...] = ()
    fastest_per_s: float = 0.0
    held: bool = False
    refusal: str = ""

    @classmethod
    def unpack(cls, table: Table | None) -> "Controller":
        """From the value."""
        if table is None:
            return cls()
        roles, values = (table.columns.get(name, np.zeros(0)) for name in ("role", "value"))
        if min(roles.size, values.size) < 3 or not str(roles[0]).startswith("law "):
            raise InputError("'controller' must be the output of a controller's step")
        states = tuple(values[roles == "state"])
        if len(states) > layout.MOST_CONTROL_STATES:
            raise InputError(f"a controller has at most {layout.MOST_CONTROL_STATES} states")
        name, refusal = (str(roles[i]).partition(" ")[2] for i in (0, 2))
        return cls(
            name, tuple(values[roles == "constant"]), states, values[1], bool(values[0]), refusal
        )

    def compiled(self) -> Any:
        """The law, ready for the kernel."""
        from numba import njit

        from flightval.models.top_level.kernel import LAW

        if self.name not in _LAWS:  # a worker may not have met the package that holds it
            for point in metadata.entry_points(group="flightval.steps"):
                point.load()
        if self.name not in _LAWS:
            raise unknown("control law", self.name, _LAWS)
        function = _LAWS[self.name]
        with _LOCK:
            if function not in _COMPILED:
                on_disk = function.__code__.co_filename.endswith(".py")
                compile_ = njit(LAW, cache=on_disk, nogil=True, error_model="numpy")
                _COMPILED[function] = compile_(function)
        return _COMPILED[function]
