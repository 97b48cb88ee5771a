"""A user's own model, a Python function or an outside command, as a step of a study."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Any

from pydantic import Field

from flightval.core import documents
from flightval.core.errors import InputError, located, unknown
from flightval.core.paths import existing_file
from flightval.core.steps import Output, Outputs, Param, Step
from flightval.core.units import convert, looks_like_quantity, parse_unit, split_quantity
from flightval.study.configure import Configurer
from flightval.study.external_call import Attachment, Declared, Program, call
from flightval.study.file import Duration, StepTable
from flightval.study.jobs import StepJob
from flightval.study.settings import Group, Number, leaves

USE = "external"
MOST_BYTES = 50_000_000


class ExternalTable(documents.Section):
    """The keys of a step with use = "external"."""

    function: Annotated[str | None, Field(pattern=r"^.+\.py:\w+$")] = None
    command: Annotated[tuple[str, ...] | None, Field(min_length=1)] = None
    files: tuple[str, ...] = ()
    time_limit: Duration = 600.0
    assumes: tuple[str, ...] = ()
    inputs: dict[str, Any] = Field(default_factory=dict)
    outputs: Annotated[dict[str, Declared], Field(min_length=1)]


def _external(
    program: Annotated[Program, Param("What to run")],
    inputs: Annotated[dict[str, float], Param("Its parameters")],
) -> Outputs:
    return call(program, inputs)


@dataclass(frozen=True)
class ExternalJob(StepJob):
    """It carries its files with it, so that a worker needs none of the user's."""

    assumes: tuple[str, ...] = ()

    @cached_property
    def step(self) -> Step:
        outputs = self.settings.members["program"].outputs
        return Step(USE, _external, "model", _promised(outputs), self.assumes, None, True)

    def uses(self) -> Iterable[str]:
        return ()


def _promised(outputs: Mapping[str, Declared]) -> dict[str, Output]:
    return {name: declared.output for name, declared in outputs.items()}


def external_outputs(table: StepTable, *, allowed: bool) -> dict[str, Output]:
    """What the step will return, once the user has let the study run code."""
    own = documents.check(ExternalTable, table.model_extra)
    if not allowed:
        raise InputError(
            f"it runs {own.function or ' '.join(own.command or ())!r}. A study is data, so that "
            "needs --allow-external; give it only for a study that you trust"
        )
    return _promised(own.outputs)


def external_job(name: str, table: StepTable, system: Group, configurer: Configurer) -> ExternalJob:
    """The job, with each input a parameter like any other."""
    place, folder = f"step.{name}", configurer.folder
    with located(place):
        own = documents.check(ExternalTable, table.model_extra)
        if (own.function is None) == (own.command is None):
            raise InputError("give either a 'function' or a 'command'")
        listed = [*own.files, *([own.function.rpartition(":")[0]] if own.function else [])]
        # Any word of a command that names a file beside the study is part of the model.
        listed += [word for word in own.command or () if _is_beside(word, folder)]
        files = _attachments(listed, folder)
        fitted_to = configurer.catalogue.fitted_to(table.fitted_to)
    numbers, units = {}, {}
    for key, written in own.inputs.items():
        numbers[key], units[key] = _input(written, f"{place}.inputs.{key}", system, configurer)
    program = Program(own.function, own.command, files, units, own.outputs, own.time_limit)
    with located(f"{place}.command"):
        program.check_placeholders()
    settings = Group(dict, {"program": program, "inputs": Group(dict, numbers)})
    return ExternalJob(name, USE, settings, fitted_to, table.title, table.case, own.assumes)


def _input(
    written: Any, address: str, system: Group, configurer: Configurer
) -> tuple[Number, tuple[str, str]]:
    """The parameter, with its own unit and the one that the model wants."""
    more = dict(written) if isinstance(written, dict) else {"value": written}
    unit, value = more.pop("unit", None), more.get("value")
    with located(address):
        if unit is not None:
            parse_unit(str(unit))
        if isinstance(value, str) and value.startswith("system."):
            numbers = (leaf for leaf in leaves(system) if isinstance(leaf, Number))
            shared = {re.sub(r"^case\.[^.]+", "system", each.address): each for each in numbers}
            if value not in shared:
                raise unknown("key", value, shared)
            if len(more) > 1:
                raise InputError(f"only 'unit' goes with {value}; say the rest in [system]")
            number, own = shared[value], shared[value].about.unit or ""
            convert(1.0, own, own if unit is None else unit)
            return number, (own, own if unit is None else unit)
        if unit is None and isinstance(value, str) and not looks_like_quantity(value):
            unit = configurer.catalogue.resolve(value).output.unit or ""
        elif unit is None:
            unit = split_quantity(value)[1]
    return configurer.setting(float, Param("An input of the model", unit), more, address), (
        unit,
        unit,
    )


def _is_beside(word: str, folder: Path) -> bool:
    path = PureWindowsPath(word)  # which reads the paths of every system
    try:
        return not path.anchor and ".." not in path.parts and (folder / word).is_file()
    except (OSError, ValueError):  # too long to be a file's name
        return False


def _attachments(names: Iterable[str], folder: Path) -> tuple[Attachment, ...]:
    found, total = {}, 0
    for name in names:
        inside = PurePosixPath(name.replace("\\", "/"))
        if inside.is_absolute() or ".." in inside.parts or ":" in name:
            raise InputError(f"{name!r} must lie in the study's folder, or below it")
        path = existing_file(folder / inside)
        total += path.stat().st_size
        if total > MOST_BYTES:
            raise InputError(
                f"its files are larger than {MOST_BYTES:,} bytes; install them instead"
            )
        data, executable = path.read_bytes(), bool(path.stat().st_mode & 0o100)
        found[str(inside)] = Attachment(
            str(inside), hashlib.sha256(data).hexdigest(), executable, data
        )
    return tuple(found.values())
