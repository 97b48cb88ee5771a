"""The tables and keys of a study file. The parameters of steps are checked in `configure`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from flightval.core.clock import Window
from flightval.core.documents import Section
from flightval.core.errors import InputError
from flightval.core.lineage import Origin
from flightval.core.units import parse_quantity
from flightval.validation.comparison import Scope, Tolerance
from flightval.validation.verdicts import Verdict

SCHEMA = 1
MOST_LEVELS = 12

Kind = Literal["validation", "verification", "comparison"]


def _band(written: Any) -> tuple[float, float]:
    if not isinstance(written, list) or len(written) != 2:
        raise InputError(f'{written!r} is not a band; write ["0.1 Hz", "2 Hz"]')
    low, high = (parse_quantity(each, "Hz") for each in written)
    if low >= high:
        raise InputError("a band must end above its start")
    return low, high


def _under(written: str) -> str:
    parts = [part.strip() for part in written.split("/") if part.strip()]
    if len(parts) > MOST_LEVELS:
        raise InputError(f"the hierarchy has at most {MOST_LEVELS} levels")
    return " / ".join(parts)


def _listed(written: Any) -> Any:
    return written if isinstance(written, list) else [written]


def _fitted(written: Any) -> Any:
    return [{"data": each} if isinstance(each, str) else each for each in _listed(written)]


def check_name(name: str) -> None:
    """A name must leave references to it unambiguous."""
    if not re.fullmatch(r"[^\W\d][\w-]*", name):
        raise InputError("a name starts with a letter and holds only letters, digits, _ and -")


# `Any` under a validator keeps pydantic from taking these dataclasses apart.
_Window = Annotated[Any, BeforeValidator(Window.parse)]
_Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]


class FittedTo(Section):
    """Data that something was fitted to outside the study, or chosen with sight of."""

    data: str
    window: _Window = None


_FittedTo = Annotated[tuple[FittedTo, ...], BeforeValidator(_fitted)]


class NumberTable(Section):
    """A parameter with more to say than its value."""

    value: Any
    sigma: Any = None
    source: str = ""
    fitted_to: _FittedTo = ()


class DataTable(Section):
    """[data.NAME]: a file, or a data set."""

    file: str | None = None
    dataset: str | None = None
    profile: str | None = None
    time: str | None = None
    origin: Origin | None = None
    fitted_to: _FittedTo = ()


class StepTable(Section):
    """[step.NAME]. Its other keys are the step's parameters."""

    model_config = ConfigDict(extra="allow")

    use: str
    title: str = ""
    fitted_to: _FittedTo = ()


class _Scoped(Section):
    window: _Window = None
    band: Annotated[tuple[float, float] | None, BeforeValidator(_band)] = None
    only: _Names = ()

    @property
    def scope(self) -> Scope:
        return Scope(self.window, self.band, self.only)


class FitTable(_Scoped):
    """[fit.NAME]: parameters to be set by least squares."""

    vary: _Names
    prediction: str
    referent: str


class ClaimTable(_Scoped):
    """[[claim]]."""

    name: Annotated[str, Field(min_length=1)]
    under: Annotated[str, AfterValidator(_under)] = ""
    model: str = ""
    kind: Kind = "validation"
    prediction: str | None = None
    referent: str | None = None
    untested: str = ""
    metric: str | None = None
    tolerance: Annotated[Any, BeforeValidator(Tolerance.parse)] = None
    reason: str = ""
    required: Annotated[bool, Field(strict=True)] = True
    expect: Verdict | None = None


class StudyFile(Section):
    """The whole file. Claims are checked one by one, so that an error can name its claim."""

    title: str = ""
    description: str = ""
    system: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, DataTable] = Field(default_factory=dict)
    step: dict[str, dict[str, Any]] = Field(default_factory=dict)
    fit: dict[str, FitTable] = Field(default_factory=dict)
    claim: list[dict[str, Any]] = Field(default_factory=list)
