"""The tables and keys of a study file. The parameters of steps are checked in `configure`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from flightval.core.clock import Window
from flightval.core.documents import Section
from flightval.core.errors import InputError, located
from flightval.core.lineage import Origin
from flightval.core.units import parse_quantity
from flightval.validation.comparison import Scope, Tolerance
from flightval.validation.maps import Mark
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


def _duration(written: Any) -> float:
    seconds = parse_quantity(written, "s")
    if seconds <= 0:
        raise InputError(f"it must be above 0 s, not {written!r}")
    return seconds


def _power_of_two(count: int) -> int:
    if count & (count - 1):
        raise InputError(
            f"a Sobol sequence is even only at a power of two; use {1 << count.bit_length()}"
        )
    return count


def check_name(name: str) -> None:
    """A name must leave references to it unambiguous."""
    if not re.fullmatch(r"[^\W\d][\w-]*", name):
        raise InputError("a name starts with a letter and holds only letters, digits, _ and -")


# `Any` under a validator keeps pydantic from taking these dataclasses apart.
_Window = Annotated[Any, BeforeValidator(Window.parse)]
Duration = Annotated[float, BeforeValidator(_duration)]
_Switch = Annotated[bool, Field(strict=True)]
_Seed = Annotated[int, Field(strict=True, ge=0)]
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
    range: Annotated[list[Any] | None, Field(min_length=2, max_length=2)] = None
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
    case: str | None = None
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


class UncertaintyTable(Section):
    """[uncertainty], and the key of that name in a claim or a sweep: how u is worked out."""

    inputs: Literal["sensitivity", "qmc", "sobol", "none"] = "sensitivity"
    samples: Annotated[int, Field(strict=True, ge=16, le=16384), AfterValidator(_power_of_two)] = (
        128
    )
    seed: _Seed = 0
    refine: _Switch = True

    def under(self, *others: "UncertaintyTable") -> "UncertaintyTable":
        """With the keys that later tables set in place of its own."""
        stated = (each.model_dump(exclude_unset=True) for each in others)
        return self.model_copy(update={k: v for table in stated for k, v in table.items()})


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
    required: _Switch = True
    expect: Verdict | None = None
    remove_mean: _Switch = False
    horizon: Duration | None = None
    block: Duration | None = None
    growth_factor: Annotated[float, Field(strict=True, gt=1)] = Scope.growth_factor
    uncertainty: UncertaintyTable = UncertaintyTable()

    @property
    def scope(self) -> Scope:
        options = self.remove_mean, self.horizon, self.block, self.growth_factor
        return Scope(self.window, self.band, self.only, *options)


class AxisTable(Section):
    """One swept parameter: a list of `values`, or `points` from `start` to `end`."""

    key: str
    values: Annotated[list[Any] | None, Field(min_length=1)] = None
    start: Any = None
    end: Any = None
    points: Annotated[int | None, Field(strict=True, ge=2)] = None
    scale: Literal["linear", "log"] = "linear"


class MarkTable(Section):
    """A flight or a test that the map should show."""

    label: str
    at: list[Any]

    def placed(self, units: list[str]) -> Mark:
        """On axes with these units."""
        with located(f"mark {self.label!r}"):
            if len(self.at) != len(units):
                raise InputError(f"'at' needs one value for each of the {len(units)} axes")
            return Mark(self.label, tuple(map(parse_quantity, self.at, units)))


class SweepTable(Section):
    """[sweep.NAME]: claims judged again over a range of parameters."""

    claims: _Names
    axis: Annotated[list[AxisTable], Field(min_length=1, max_length=12)]
    title: str = ""
    method: Literal["grid", "sample", "adaptive", "list"] = "grid"
    samples: Annotated[int, Field(strict=True, ge=1)] = 256
    seed: _Seed = 0
    coarse: Annotated[int, Field(strict=True, ge=2)] = 9
    marks: list[MarkTable] = Field(default_factory=list)
    uncertainty: UncertaintyTable = UncertaintyTable()


class FigureTable(Section):
    """[[figure]]: values for the report to draw."""

    title: Annotated[str, Field(min_length=1)]
    values: Annotated[_Names, Field(max_length=12)]
    caption: str = ""
    kind: Literal["plot", "trace", "spectrum", "time-frequency"] = "plot"
    scale: Literal["linear", "log"] = "linear"
    window: _Window = None
    marks: list[MarkTable] = Field(default_factory=list)


class StudyFile(Section):
    """The whole file. Claims are checked one by one, so that an error can name its claim."""

    title: str = ""
    description: str = ""
    system: dict[str, Any] = Field(default_factory=dict)
    case: dict[str, dict[str, Any]] = Field(default_factory=dict)
    data: dict[str, DataTable] = Field(default_factory=dict)
    step: dict[str, dict[str, Any]] = Field(default_factory=dict)
    fit: dict[str, FitTable] = Field(default_factory=dict)
    uncertainty: UncertaintyTable = UncertaintyTable()
    sweep: dict[str, SweepTable] = Field(default_factory=dict)
    claim: list[dict[str, Any]] = Field(default_factory=list)
    figure: list[FigureTable] = Field(default_factory=list)
