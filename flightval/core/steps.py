"""The step protocol: a pure function with typed, documented parameters and named outputs.

    @step("pendulum", role="model", outputs={"period": Output(Estimate, "s", "Of small swings")})
    def pendulum(length_m: Annotated[float, Param("Pivot to bob", "m", above=0)]) -> Outputs:
        '''The period of a simple pendulum.'''
        return {"period": Estimate(math.tau * math.sqrt(length_m / 9.81), "s")}

A study writes ``length = "2 ft"``; the function is given ``length_m=0.6096``.
"""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Annotated, Any, Literal

from flightval.core.values import Value

Outputs = Mapping[str, Value]
Role = Literal["analysis", "reconstruction", "model", "top-level model", "sensor model"]
REQUIRED: Any = inspect.Parameter.empty


@dataclass(frozen=True)
class Param:
    """Documents a parameter, and gives the unit that the function wants it in.

    The type is a number, text, a `Literal`, a `Window`, a kind of value, a dataclass of such
    fields, or a tuple, dict or optional of those. An `np.ndarray` has a `shape`, with -1 for any
    length. A value is converted to `unit` if one is given.
    """

    doc: str
    unit: str | None = None
    _: KW_ONLY
    shape: tuple[int, ...] = ()
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    resolution: bool = False  # a mesh or a step, which refinement may change
    times_only: bool = False  # only the times of this series are used, so it is no fit to it


@dataclass(frozen=True)
class FromSystem:
    """Takes a parameter from the study's [system]: one key, or a whole table.

    "{body}" in the path stands for the step's parameter of that name.
    """

    path: str


@dataclass(frozen=True)
class Output:
    """What a step will return under one name. A unit of None is known only after the run."""

    kind: type[Value]
    unit: str | None = None
    doc: str = ""
    frame: str = ""


@dataclass(frozen=True)
class Parameter:
    """One argument of a step, or one field of a dataclass, as a study sees it."""

    name: str
    type: Any
    about: Param | FromSystem
    default: Any

    @property
    def key(self) -> str:
        """The name in a study, which lacks the unit: `speed_m_per_s` is written `speed`."""
        unit = self.about.unit if isinstance(self.about, Param) else None
        suffix = re.sub(r"^1?/", "per ", unit or "").replace("/", " per ").lower().split()
        return self.name.removesuffix("_" + "_".join(suffix))


@cache
def parameters(owner: Any) -> tuple[Parameter, ...]:
    """The parameters of a function, or the fields of a dataclass. `X | None` is given as `X`."""
    hints, found = typing.get_type_hints(owner, include_extras=True), []
    factories = {
        each.name: each.default_factory
        for each in (dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ())
        if each.default_factory is not dataclasses.MISSING
    }
    for name, signature in inspect.signature(owner).parameters.items():
        hint = hints.get(name)
        kind, *marks = typing.get_args(hint) if typing.get_origin(hint) is Annotated else [hint]
        about = next((mark for mark in marks if isinstance(mark, Param | FromSystem)), None)
        if about is None:
            raise TypeError(f"{owner.__name__}: annotate {name} as Annotated[type, Param('doc')]")
        if typing.get_origin(kind) in (typing.Union, types.UnionType):
            options = [each for each in typing.get_args(kind) if each is not type(None)]
            kind = options[0] if len(options) == 1 else kind
        default = factories[name]() if name in factories else signature.default
        found.append(Parameter(name, kind, about, default))
    return tuple(found)


# A step's arguments as known before the run, by their Python names. One that comes from another
# step is given as that step's `Output`.
Configured = Mapping[str, Any]


@dataclass(frozen=True)
class Step:
    """A registered function. Calling it calls the function."""

    name: str
    function: Callable[..., Outputs]
    role: Role
    outputs: Mapping[str, Output]
    assumes: Iterable[str] | Callable[[Configured], Iterable[str]]
    check: Callable[[Configured], None] | None
    heavy: bool

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    @property
    def doc(self) -> str:
        """The function's docstring."""
        return inspect.getdoc(self.function) or ""

    def returns(self, arguments: Configured) -> dict[str, Output]:
        """Its outputs: all, or those listed by its parameter `outputs`, if it has one."""
        default = next((p.default for p in parameters(self.function) if p.name == "outputs"), None)
        listed = arguments.get("outputs", default)
        if not isinstance(listed, list | tuple):
            return dict(self.outputs)
        return {name: output for name, output in self.outputs.items() if name in listed}

    @property
    def is_model(self) -> bool:
        """Whether it predicts, where other steps process what they are given."""
        return self.role.endswith("model")


def step(
    name: str,
    *,
    outputs: Mapping[str, Output],
    role: Role = "analysis",
    assumes: Iterable[str] | Callable[[Configured], Iterable[str]] = (),
    check: Callable[[Configured], None] | None = None,
    heavy: bool = False,
) -> Callable[[Callable[..., Outputs]], Step]:
    """Make a function a step, which studies call with ``use = name``.

    `assumes` names a model's assumptions, or works them out from its arguments. `check` may refuse
    a combination of arguments with an `InputError` before any work starts. `heavy` marks work that
    is long and releases the GIL, and so gains from threads. A random step takes a `seed`.
    One whose outputs are costly takes a tuple `outputs`, and returns only those that it lists.
    """

    def register(function: Callable[..., Outputs]) -> Step:
        if role not in typing.get_args(Role):
            raise TypeError(f"{name}: role must be one of {typing.get_args(Role)}")
        parameters(function)  # a missing annotation should fail on import, not in a study
        return Step(name, function, role, dict(outputs), assumes, check, heavy)

    return register
