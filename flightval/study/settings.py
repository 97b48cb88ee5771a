"""A step's arguments between the study file and the call.

They form a tree. Its leaves are constants, `Number`s that a fit or a sensitivity run may replace,
and `Link`s to other steps' values.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flightval.core.errors import InputError, located
from flightval.core.steps import Output, Outputs, Param
from flightval.core.values import Estimate, Series, Value
from flightval.study.references import Ref

# The `repr` of these classes goes into the cache's key, so what cannot change a result is left out.


def check_range(value: float, about: Param) -> None:
    """Refuse a number that the parameter cannot take."""
    if not math.isfinite(value):
        raise InputError(f"it must be a finite number, not {value}")
    if about.above is not None and value <= about.above:
        words, limit = "above", about.above
    elif about.at_least is not None and value < about.at_least:
        words, limit = "at least", about.at_least
    elif about.at_most is not None and value > about.at_most:
        words, limit = "at most", about.at_most
    else:
        return
    unit = f" {about.unit}" if about.unit else ""
    raise InputError(f"it must be {words} {limit:g}{unit}, not {value:g}{unit}")


@dataclass(frozen=True)
class Number:
    """One numeric parameter, in the unit that the step wants: a `value`, or a `source` for one."""

    address: str
    about: Param
    value: float | None = None
    source: Ref | None = None
    fitted_to: tuple[Ref, ...] = ()
    inherits: Ref | None = None  # a value that it replaces, whose `fitted_to` still holds
    whole: bool = False
    shift: float = 0.0  # added to a source's value
    reach: tuple[float, float] | None = None  # the ends of its range, from its value
    sigma: float | None = field(default=None, repr=False)
    relative_sigma: float | None = field(default=None, repr=False)  # if written in per cent
    note: str = field(default="", repr=False)
    written: bool = field(default=True, repr=False)  # or else it is the step's default

    @property
    def refs(self) -> tuple[Ref, ...]:
        """Every value that it needs."""
        return tuple(filter(None, (self.source, self.inherits, *self.fitted_to)))

    def estimate(self, inputs: Mapping[str, Outputs]) -> tuple[float, float | None]:
        """Its value and sigma. A sigma or range written in the study overrides the source's."""
        if self.source is None:
            assert self.value is not None
            return self.value, self.sigma
        found = self.source.get(inputs)
        if not isinstance(found, Estimate) or found.value.size != 1:
            raise InputError(f"'{self.source}' is not a single number; pick one with [label]")
        found = found.to(self.about.unit or "")
        sigma = self.sigma
        if sigma is None and self.reach is None and found.sigma is not None:
            sigma = None if math.isnan(found.sigma.item()) else found.sigma.item()
        return found.value.item() + self.shift, sigma

    def get(self, inputs: Mapping[str, Outputs]) -> float:
        """The argument."""
        try:
            value = self.estimate(inputs)[0]
            check_range(value, self.about)
        except InputError as error:
            raise InputError(f"{self.address}: {error}") from None
        return value


@dataclass(frozen=True)
class Changes:
    """One case of a study: parameters replaced by `values`, and then moved by `shifts`."""

    values: Mapping[str, float] = field(default_factory=dict)
    shifts: Mapping[str, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.values or self.shifts)

    def apply(self, number: Number) -> Number:
        """The number in this case."""
        if number.address in self.values:
            value = self.values[number.address]
            value = round(value) if number.whole else value
            # Whoever replaces a fitted value has seen the data that it was fitted to.
            inherits = number.inherits or number.source
            number = replace(number, value=value, source=None, inherits=inherits)
            if number.relative_sigma is not None:
                number = replace(number, sigma=abs(value) * number.relative_sigma)
        if shift := self.shifts.get(number.address):
            if number.source:
                return replace(number, shift=shift)
            return replace(number, value=(number.value or 0.0) + shift)
        return number


@dataclass(frozen=True)
class Link:
    """A whole value from a data table or another step."""

    address: str
    about: Param
    source: Ref
    output: Output = field(repr=False)

    @property
    def refs(self) -> tuple[Ref, ...]:
        """Every value that it needs."""
        return (self.source,)

    def get(self, inputs: Mapping[str, Outputs]) -> Value:
        """The argument."""
        value = self.source.get(inputs)
        if self.about.times_only and isinstance(value, Series):
            # The samples are withheld, so that the promise not to look at them cannot be broken.
            return Series(value.time_s, np.full(len(value), np.nan), clock=value.clock)
        if self.about.unit is not None and isinstance(value, Series | Estimate):
            with located(self.address):
                return value.to(self.about.unit)
        return value


@dataclass(frozen=True)
class Group:
    """A dataclass, dict, tuple or array of settings."""

    kind: Any
    members: dict[Any, Any]


Leaf = Number | Link


def leaves(setting: Any) -> Iterator[Leaf]:
    """The numbers and links in a tree of settings."""
    if isinstance(setting, Group):
        for member in setting.members.values():
            yield from leaves(member)
    elif isinstance(setting, Number | Link):
        yield setting


def with_numbers(setting: Any, change: Callable[[Number], Number]) -> Any:
    """The same tree with `change` applied to each number."""
    if isinstance(setting, Group):
        members = {key: with_numbers(each, change) for key, each in setting.members.items()}
        return Group(setting.kind, members)
    return change(setting) if isinstance(setting, Number) else setting


def build(setting: Any, leaf: Callable[[Leaf], Any]) -> Any:
    """The Python object that a tree stands for, with `leaf` giving each number and link."""
    if not isinstance(setting, Group):
        return leaf(setting) if isinstance(setting, Number | Link) else setting
    members = {key: build(each, leaf) for key, each in setting.members.items()}
    if setting.kind is tuple:
        return tuple(members.values())
    if setting.kind is np.ndarray:
        return np.array(list(members.values()))
    return members if setting.kind is dict else setting.kind(**members)


def configured(setting: Any) -> Any:
    """The arguments as far as they are known before the run."""

    def known(leaf: Leaf) -> Any:
        if isinstance(leaf, Link):
            return leaf.output
        return Output(Estimate, leaf.about.unit or "") if leaf.value is None else leaf.value

    return build(setting, known)
