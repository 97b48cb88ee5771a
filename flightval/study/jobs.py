"""The nodes of a study's graph: reading a record, listing published figures, calling a step."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flightval.core.clock import Clock
from flightval.core.errors import InputError
from flightval.core.lineage import Footprint, Footprints, Lineage, Origin, union, weakest
from flightval.core.steps import Output, Outputs, Step
from flightval.core.values import Estimate, Modes, Series, Value
from flightval.study.references import Ref
from flightval.study.registry import code_version, find_step
from flightval.study.settings import Group, Link, Number, build, leaves, with_numbers

Inputs = Mapping[str, Outputs]


@dataclass(frozen=True)
class Job:
    """One node. Its `repr` says all that decides its result, and so goes into the cache's key."""

    name: str

    section = ""  # its table in the study
    heavy = False
    on_client = False  # it needs the user's files

    def refs(self) -> Iterable[Ref]:
        """The values that it needs."""
        return ()

    def numbers(self) -> Iterable[Number]:
        """The real parameters that its result depends on."""
        return ()

    def with_numbers(self, change: Callable[[Number], Number]) -> "Job":
        """The same job with other parameters."""
        return self

    def identity(self) -> str:
        """What the jobs after it depend on."""
        return repr(self) + self.code()

    def uses(self) -> Iterable[str]:
        """The registered steps that it calls."""
        return ()

    def code(self) -> str:
        """The version of the code that it runs, as installed here."""
        return code_version() + "".join(map(code_version, self.uses()))

    def extent(self) -> str:
        """What decides which outputs it has, but not their values."""
        return ""

    def run(self, inputs: Inputs) -> Outputs:
        """Do the work, given the outputs of the nodes that it refers to."""
        raise NotImplementedError

    @property
    def place(self) -> str:
        """Where a message sends the user."""
        return f"{self.section}.{self.name}"


def _basis(refs: Iterable[Ref], inputs: Inputs) -> Footprints:
    return union(ref.get(inputs).lineage.basis for ref in refs)


@dataclass(frozen=True)
class PublishedJob(Job):
    """The figures of a data set."""

    sha256: str
    values: Outputs = field(repr=False)

    section = "data"
    on_client = True

    def run(self, inputs: Inputs) -> Outputs:
        return {n: replace(value, name=f"{self.name}.{n}") for n, value in self.values.items()}


@dataclass(frozen=True)
class ReadJob(Job):
    """The channels of a record that the study uses."""

    sha256: str
    profile_sha256: tuple[str, ...]
    time: str | None
    origin: Origin
    fitted_to: tuple[Ref, ...]
    path: Path = field(repr=False)
    profile: Path | None = field(repr=False)
    # Asking for one more channel leaves the results from the others valid.
    channels: tuple[str, ...] = field(repr=False, default=())

    section = "data"
    on_client = True

    def refs(self) -> Iterable[Ref]:
        return self.fitted_to

    def extent(self) -> str:
        return repr(self.channels)

    def run(self, inputs: Inputs) -> Outputs:
        from flightval.ingest.record import open_record

        record = open_record(self.path, self.profile, time=self.time)
        found = record.read(self.channels) if self.channels else {}
        if record.file.sha256 != self.sha256:
            raise InputError(f"{self.path} changed during the run; run again")
        fitted_to = _basis(self.fitted_to, inputs)
        return {
            channel: replace(
                series,
                name=f"{self.name}.{channel}",
                origin=self.origin,
                lineage=replace(series.lineage, fitted_to=fitted_to),
            )
            for channel, series in found.items()
        }


@dataclass(frozen=True)
class StepJob(Job):
    """A step, with its settings."""

    use: str
    settings: Group
    fitted_to: tuple[Ref, ...] = ()
    title: str = field(default="", repr=False)
    case: str | None = field(default=None, repr=False)

    section = "step"

    @property
    def step(self) -> Step:
        """Looked up by name, so that a worker uses its own copy of the code."""
        return find_step(self.use).step

    @property
    def heavy(self) -> bool:  # type: ignore[override]
        return self.step.heavy

    def uses(self) -> Iterable[str]:
        return (self.use,)

    def refs(self) -> Iterable[Ref]:
        return [ref for leaf in leaves(self.settings) for ref in leaf.refs] + [*self.fitted_to]

    def numbers(self) -> Iterator[Number]:
        return (leaf for leaf in leaves(self.settings) if isinstance(leaf, Number))

    def links(self) -> list[Ref]:
        """The whole values that it works on."""
        found = (leaf for leaf in leaves(self.settings) if isinstance(leaf, Link))
        return [link.source for link in found if not link.about.times_only]

    def sources(self) -> list[Ref]:
        """The estimates that set its parameters."""
        return [number.source for number in self.numbers() if number.source]

    def with_numbers(self, change: Callable[[Number], Number]) -> "StepJob":
        return replace(self, settings=with_numbers(self.settings, change))

    def origin(self, origin_of: Callable[[Ref], Origin]) -> Origin:
        """The origin of its outputs, from that of its inputs."""
        linked, others = [*map(origin_of, self.links())], [*map(origin_of, self.sources())]
        if self.step.role == "sensor model" or "simulated" in linked + others:
            return "simulated"
        return "model" if self.step.is_model else weakest(linked or others)

    def run(self, inputs: Inputs) -> Outputs:
        step = self.step
        arguments = build(self.settings, lambda leaf: leaf.get(inputs))
        returned, promised = step.function(**arguments), step.returns(arguments)
        if not isinstance(returned, Mapping) or set(returned) != set(promised):
            raise TypeError(f"{self.use} must return a dict with the keys {list(promised)}")

        given = [ref.get(inputs) for ref in self.links() + self.sources()]
        basis = union(value.lineage.basis for value in given)
        declared = [*self.fitted_to, *(ref for n in self.numbers() for ref in n.fitted_to)]
        replaced = [number.inherits.get(inputs) for number in self.numbers() if number.inherits]
        fitted_to = union(
            [_basis(declared, inputs), *(value.lineage.fitted_to for value in given + replaced)]
        )
        origin = self.origin(lambda ref: ref.get(inputs).origin)
        reported = {problem for value in given for problem in value.problems}

        outputs = {}
        for name, output in promised.items():
            value = _as_declared(returned[name], output, f"the output {name!r} of {self.use}")
            if step.is_model:
                # A model stands for itself, and whatever it was given has set it up. A sensor
                # model only passes the truth on.
                own = Footprint(self.place, name, getattr(value, "clock", Clock()))
                set_from = () if step.role == "sensor model" else basis
                lineage = Lineage((own,), union([fitted_to, set_from]))
            else:
                lineage = _narrowed(value.lineage, basis, fitted_to)
            outputs[name] = replace(
                value,
                name=f"{self.name}.{name}",
                origin=weakest([origin, value.origin]),
                lineage=lineage,
                problems=tuple(each for each in value.problems if each not in reported),
            )
        return outputs


def _as_declared(value: Any, output: Output, what: str) -> Value:
    """The study was checked against the declaration, so the value must keep to it."""
    if not isinstance(value, output.kind):
        raise TypeError(f"{what} must be a {output.kind.__name__}, not a {type(value).__name__}")
    if output.unit is not None and isinstance(value, Series | Estimate):
        try:
            value = value.to(output.unit)
        except InputError:
            raise TypeError(f"{what} must be in {output.unit!r}, not {value.unit!r}") from None
    if output.frame and isinstance(value, Series | Estimate | Modes):
        if value.frame not in ("", output.frame):
            raise TypeError(f"{what} must be in the frame {output.frame!r}, not {value.frame!r}")
        value = replace(value, frame=output.frame)
    return value


def _narrowed(own: Lineage, given: Footprints, fitted_to: Footprints) -> Lineage:
    """A step may say which part of an input it used. One that it is silent on counts whole."""
    named = {(each.source, each.channel) for each in own.basis}
    rest = tuple(each for each in given if (each.source, each.channel) not in named)
    return Lineage(own.basis + rest, fitted_to, tuple(part + rest for part in own.parts))
