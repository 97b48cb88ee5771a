"""A step's arguments between the study file and the call.

They form a tree. Its leaves are constants, `Number`s that a fit or a sensitivity run may replace,
and `Link`s to other steps' values.
"""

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
    unit = f" {about.unit}" if about.unit else ""
    if not np.isfinite(value):
        raise InputError(f"it must be a finite number, not {value}")
    for limit, words, fits in (
        (about.above, "above", np.greater),
        (about.at_least, "at least", np.greater_equal),
        (about.at_most, "at most", np.less_equal),
    ):
        if limit is not None and not fits(value, limit):
            raise InputError(f"it must be {words} {limit:g}{unit}, not {value:g}{unit}")


@dataclass(frozen=True)
class Number:
    """One real parameter, in the unit that the step wants: a `value`, or a `source` for one."""

    address: str
    about: Param
    value: float | None = None
    source: Ref | None = None
    fitted_to: tuple[Ref, ...] = ()
    inherits: Ref | None = None  # a replaced figure, whose `fitted_to` still holds
    sigma: float | None = field(default=None, repr=False)
    note: str = field(default="", repr=False)

    @property
    def refs(self) -> tuple[Ref, ...]:
        """Every value that it needs."""
        return tuple(filter(None, (self.source, self.inherits, *self.fitted_to)))

    def estimate(self, inputs: Mapping[str, Outputs]) -> Estimate:
        """Its value and uncertainty. A sigma written in the study overrides the source's."""
        unit = self.about.unit or ""
        if self.source is None:
            return Estimate(self.value, unit, sigma=self.sigma)
        found = self.source.get(inputs)
        if not isinstance(found, Estimate) or found.value.size != 1:
            raise InputError(f"'{self.source}' is not a single number; pick one with [label]")
        found = (found.pick("0") if found.value.ndim else found).to(unit)
        return found if self.sigma is None else Estimate(found.value, unit, sigma=self.sigma)

    def get(self, inputs: Mapping[str, Outputs]) -> float:
        """The argument."""
        with located(self.address):
            value = float(self.estimate(inputs).value)
            check_range(value, self.about)
        return value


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
        return replace(setting, members=members)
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
