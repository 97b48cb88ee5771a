"""The reference of each step and of [system], worked out from their annotations."""

import dataclasses
import typing
from collections.abc import Iterator
from typing import Any

import numpy as np

from flightval.core.assumptions import briefly
from flightval.core.steps import REQUIRED, Param, Parameter, parameters
from flightval.models.system import System
from flightval.study.configure import is_table
from flightval.study.registry import Registered

_NAMES = {float: "number", int: "integer", bool: "true or false", str: "text", np.ndarray: "list"}


def _type_name(kind: Any) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Literal:
        return " or ".join(f'"{each}"' for each in arguments)
    if origin is tuple:
        count = "" if arguments[-1] is ... else f"{len(arguments)} × "
        return f"list of {count}{_type_name(arguments[0])}"
    if origin is dict:
        return f"table of {_type_name(arguments[1])}"
    return _NAMES.get(kind) or getattr(kind, "__name__", str(kind))


def _rows(key: str, kind: Any, about: Param, default: Any) -> Iterator[dict[str, Any]]:
    """One row for each key, going down into tables."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (dict, tuple) and is_table(inner := arguments[origin is dict]):
        kind, key = inner, f"{key}.NAME" if origin is dict else f"{key}[N]"
    if is_table(kind):
        for each in parameters(kind):
            yield from _rows(f"{key}.{each.key}", each.type, _own(each), each.default)
        return
    yield {
        "key": key,
        "type": _type_name(kind),
        "unit": about.unit,
        "required": default is REQUIRED,
        "default": None if default is REQUIRED else default,
        "doc": about.doc,
        "resolution": about.resolution,
    }


def _own(parameter: Parameter) -> Param:
    return typing.cast(Param, parameter.about)


def _system_rows() -> list[dict[str, Any]]:
    return list(_rows("system", System, Param(""), None))


def describe_system() -> dict[str, Any]:
    """The keys of [system]."""
    return {
        "name": "system",
        "doc": "The case that all models share.",
        "parameters": _system_rows(),
    }


def _parameter_rows(parameter: Parameter) -> Iterator[dict[str, Any]]:
    if isinstance(parameter.about, Param):
        yield from _rows(parameter.key, parameter.type, parameter.about, parameter.default)
        return
    parts = ["system", *parameter.about.path.split(".")]
    for row in _system_rows():
        key = row["key"].split(".")
        if len(key) >= len(parts) and all(
            k in (p, "NAME") for k, p in zip(key, parts, strict=False)
        ):
            required = parameter.default is REQUIRED and len(key) == len(parts)
            yield row | {"key": ".".join(parts + key[len(parts) :]), "required": required}


def describe_step(found: Registered) -> dict[str, Any]:
    """All that is known of a step before it is configured."""
    step = found.step
    return {
        "name": step.name,
        "role": step.role,
        "package": found.package,
        "summary": step.doc.partition("\n")[0],
        "doc": step.doc,
        "parameters": [row for each in parameters(step.function) for row in _parameter_rows(each)],
        "outputs": [
            dataclasses.asdict(output) | {"name": name, "kind": output.kind.__name__}
            for name, output in step.outputs.items()
        ],
        "assumes": None if callable(step.assumes) else briefly(step.assumes),
    }
