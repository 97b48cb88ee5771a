"""References such as "rod.modes" or "force.z": what they name before the run, and after it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from flightval.core.clock import Window
from flightval.core.errors import InputError, located, unknown
from flightval.core.steps import Output, Outputs
from flightval.core.units import convert
from flightval.core.values import Estimate, Modes, Series, Value
from flightval.study.file import FittedTo

if TYPE_CHECKING:
    from flightval.ingest.record import Record


@dataclass(frozen=True)
class Ref:
    """One output of one data table, step or fit; or a part of it."""

    node: str
    output: str
    selector: str | None = None
    window: Window | None = None

    def __str__(self) -> str:
        selector = "" if self.selector is None else f"[{self.selector}]"
        return f"{self.node}.{self.output}{selector}" + (f", {self.window}" if self.window else "")

    def get(self, inputs: Mapping[str, Outputs]) -> Value:
        """The value, from the outputs of the nodes that have run."""
        value = inputs[self.node][self.output]
        with located(f"{self.node}.{self.output}"):
            value = value if self.selector is None else value.pick(self.selector)
            return value.between(self.window) if isinstance(value, Series) else value


@dataclass(frozen=True)
class Port:
    """What is known of a reference before the run."""

    ref: Ref
    output: Output
    unit_is_final: bool  # if so, None means that nobody stated a unit
    value: Value | None = None  # a published figure is known whole

    def check_kind(self, kind: type[Value]) -> None:
        """Refuse a value of another kind."""
        if not issubclass(self.output.kind, kind):
            have = self.output.kind.__name__
            raise InputError(f"'{self.ref}' is of the kind {have}, but {kind.__name__} is needed")

    def check_unit(self, unit: str | None) -> None:
        """Refuse a value that cannot be converted to `unit`."""
        if self.unit_is_final and self.output.kind in (Series, Estimate):
            with located(f"wrong unit in '{self.ref}'"):
                convert(1.0, self.output.unit, unit)


@dataclass
class Catalogue:
    """Everything that a study can refer to. It notes which channels have been asked for."""

    records: dict[str, "Record"] = field(default_factory=dict)
    published: dict[str, Outputs] = field(default_factory=dict)
    computed: dict[str, Mapping[str, Output]] = field(default_factory=dict)
    on_request: dict[str, Mapping[str, Output]] = field(default_factory=dict)
    channels: dict[str, set[str]] = field(default_factory=dict)

    def resolve(self, text: object) -> Port:
        """What "node.output" or "node.output[part]" refers to."""
        if not isinstance(text, str):
            raise InputError(f'{text!r} is not a reference; write one such as "rod.modes"')
        node, _, rest = text.strip().partition(".")
        if node in self.records:
            with located(f"data.{node}"):
                channel = self.records[node].describe(rest)
                if channel.timeline is None:
                    raise InputError(f"no time was found for {rest!r}; name its column in 'time'")
            self.channels.setdefault(node, set()).add(rest)
            return Port(Ref(node, rest), Output(Series, channel.unit, frame=channel.frame), True)

        outputs = self.published.get(node, self.computed.get(node))
        if outputs is None:
            raise unknown("data or step", node, [*self.records, *self.published, *self.computed])
        part = re.fullmatch(r"(.+?)\[([^\[\]]+)\]", rest)
        ref = Ref(node, part[1], part[2]) if part and rest not in outputs else Ref(node, rest)
        if ref.output not in outputs:
            if ref.output in self.on_request.get(node, ()):
                raise InputError(f"add {ref.output!r} to step.{node}.outputs to have it kept")
            raise unknown("output", f"{node}.{ref.output}", (f"{node}.{each}" for each in outputs))
        if node in self.computed:
            output = self.computed[node][ref.output]
            return Port(ref, output, output.unit is not None)
        value = ref.get(self.published)
        unit = "Hz" if isinstance(value, Modes) else getattr(value, "unit", None)
        return Port(ref, Output(type(value), unit, frame=getattr(value, "frame", "")), True, value)

    def fitted_to(self, declared: tuple[FittedTo, ...]) -> tuple[Ref, ...]:
        """The references of a `fitted_to` key."""
        refs = []
        for each in declared:
            with located("fitted_to"):
                port = self.resolve(each.data)
                if each.window:
                    port.check_kind(Series)
            refs.append(replace(port.ref, window=each.window))
        return tuple(refs)
