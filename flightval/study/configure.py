"""From the tables of a study to the settings of its steps, led by the steps' own annotations."""

import dataclasses
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from flightval.core import documents
from flightval.core.clock import Window
from flightval.core.errors import InputError, located, unknown
from flightval.core.sigma import parse_sigma, relative_sigma
from flightval.core.steps import REQUIRED, FromSystem, Param, Parameter, parameters
from flightval.core.units import looks_like_quantity, parse_quantity
from flightval.core.values import Estimate, Value
from flightval.study.file import NumberTable
from flightval.study.references import Catalogue, Ref
from flightval.study.settings import Group, Link, Number, check_range


@dataclass(frozen=True)
class Configurer:
    """Reads settings. `replaced` holds the text that --set took away, by address."""

    catalogue: Catalogue
    replaced: Mapping[str, str]
    folder: Path

    def case(self, system: Group, written: dict[str, Any], over: dict[str, Any], at: str) -> Group:
        """[system], as `written`, with the keys of `over` laid on it. The rest stays shared."""
        return _shared(self.table(system.kind, _overlaid(written, over), at), system, over)

    def table(self, owner: Any, written: Any, address: str, reserved: Iterable[str] = ()) -> Group:
        """The fields of a dataclass, or those parameters of a function that are its own."""
        own = {p.key: p for p in parameters(owner) if isinstance(p.about, Param)}
        members = {}
        with located(address):
            if not isinstance(written, dict):
                raise InputError(f"it should be a table, not {written!r:.80}")
            for key in written:
                if key not in own:
                    raise _misplaced(owner, key) or unknown("key", key, [*own, *reserved])
            for key, parameter in own.items():
                if key not in written and parameter.default is REQUIRED:
                    doc = typing.cast(Param, parameter.about).doc
                    raise InputError(f"the key {key!r} is missing ({doc}); add it")
        for key, parameter in own.items():
            about, place, kind = (
                typing.cast(Param, parameter.about),
                f"{address}.{key}",
                parameter.type,
            )
            if key in written:
                members[parameter.name] = self.setting(kind, about, written[key], place)
            elif kind in (float, int) and parameter.default is not None:
                # A default has an address too, so that it can be swept, fitted or refined.
                number = Number(
                    place, about, kind(parameter.default), whole=kind is int, written=False
                )
                members[parameter.name] = number
            elif is_table(kind) and _is_plain_default(kind, parameter.default):
                members[parameter.name] = self.table(kind, {}, place)
        return Group(owner if dataclasses.is_dataclass(owner) else dict, members)

    def setting(self, kind: Any, about: Param, written: Any, address: str) -> Any:
        """One argument of type `kind`."""
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin is tuple:
            count = -1 if arguments[-1] is ... else len(arguments)
            rows = _rows(written, count, address)
            return Group(
                tuple,
                {
                    i: self.setting(arguments[i if count > 0 else 0], about, row, f"{address}[{i}]")
                    for i, row in enumerate(rows)
                },
            )
        if kind is np.ndarray:
            count, *rest = about.shape or (-1,)
            rows, inner = _rows(written, count, address), replace(about, shape=tuple(rest))
            members = {
                i: self.setting(kind if rest else float, inner, row, f"{address}[{i}]")
                for i, row in enumerate(rows)
            }
            return Group(np.ndarray, members)
        if origin is dict:
            if not isinstance(written, dict):
                raise InputError(f"{address}: it should be a table, not {written!r:.80}")
            items = written.items()
            return Group(
                dict, {k: self.setting(arguments[1], about, v, f"{address}.{k}") for k, v in items}
            )
        if is_table(kind):
            return self.table(kind, written, address)
        with located(address):
            return self._leaf(kind, about, written, address)

    def _leaf(self, kind: Any, about: Param, written: Any, address: str) -> Any:
        if kind is float:
            return self._number(about, written, address)
        if kind is Window:
            return Window.parse(written)
        if hasattr(kind, "from_study"):  # it names a file, relative to the study
            return kind.from_study(written, self.folder)
        if _is_value(kind):
            port = self.catalogue.resolve(written)
            port.check_kind(kind)
            if about.unit is not None:
                port.check_unit(about.unit)
            return Link(address, about, port.ref, port.output)
        try:
            value = pydantic.TypeAdapter(kind).validate_python(written, strict=True)
        except pydantic.ValidationError as failure:
            raise InputError(documents.explain(failure.errors()[0])) from None
        if kind is int:
            check_range(value, about)
            return Number(address, about, value, whole=True)
        return value

    def _number(self, about: Param, written: Any, address: str) -> Number:
        more = documents.check(
            NumberTable, written if isinstance(written, dict) else {"value": written}
        )
        unit, value, source = about.unit or "", None, None
        if (
            isinstance(more.value, str)
            and "." in more.value
            and not looks_like_quantity(more.value)
        ):
            port = self.catalogue.resolve(more.value)
            port.check_kind(Estimate)
            port.check_unit(unit)
            source = port.ref
            if port.value is not None:
                value, _ = Number(address, about, source=source).estimate(self.catalogue.published)
        else:
            value = parse_quantity(more.value, unit)
        if value is not None:
            check_range(value, about)
        return Number(
            address,
            about,
            value,
            source,
            self.catalogue.fitted_to(more.fitted_to),
            self._inherited(address),
            reach=_reach(more, value, about),
            sigma=None if more.sigma is None else parse_sigma(more.sigma, value, unit),
            relative_sigma=None if more.sigma is None else relative_sigma(more.sigma),
            note=more.source,
        )

    def _inherited(self, address: str) -> Ref | None:
        """Whoever changes a fitted figure has seen the data that it was fitted to."""
        old = self.replaced.get(address, "")
        if old.partition(".")[0] in self.catalogue.published:
            return self.catalogue.resolve(old).ref
        return None


def _has_keys(written: Any) -> bool:
    return isinstance(written, dict) and "value" not in written


def _overlaid(written: Any, over: Any) -> Any:
    if not (_has_keys(written) and _has_keys(over)):
        return over
    return written | {key: _overlaid(written.get(key), each) for key, each in over.items()}


def _shared(own: Any, system: Any, over: Any) -> Any:
    """What a case does not set keeps its address in [system], so that a fit or sweep reaches it."""
    if not (isinstance(own, Group) and isinstance(system, Group) and _has_keys(over)):
        return own
    keys = {} if own.kind is dict else {p.name: p.key for p in parameters(own.kind)}
    members = dict(own.members)
    for name, each in system.members.items():
        key = keys.get(name, name)
        members[name] = _shared(members[name], each, over[key]) if key in over else each
    return Group(own.kind, members)


def _reach(more: NumberTable, value: float | None, about: Param) -> tuple[float, float] | None:
    if more.range is None:
        return None
    if more.sigma is not None:
        raise InputError("give a sigma or a range, not both")
    if value is None:
        raise InputError("a range needs a number beside it; give this reference a sigma")
    with located("range"):
        low, high = (parse_quantity(each, about.unit or "") for each in more.range)
        if not low <= value <= high or low == high:
            raise InputError("it must run upwards, and hold the value")
        for end in (low, high):
            check_range(end, about)
    return low - value, high - value


def _is_plain_default(kind: Any, default: Any) -> bool:
    """Whether leaving a table out is the same as writing it empty."""
    fields = parameters(kind)
    return isinstance(default, kind) and all(getattr(default, p.name) is p.default for p in fields)


def is_table(kind: Any) -> bool:
    """Whether a study writes a parameter of this type as a table of its own."""
    is_leaf = kind is Window or _is_value(kind) or hasattr(kind, "from_study")
    return dataclasses.is_dataclass(kind) and not is_leaf


def _is_value(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Value)


def _misplaced(owner: Any, key: str) -> InputError | None:
    for parameter in parameters(owner):
        if isinstance(parameter.about, FromSystem) and parameter.about.path.endswith(f".{key}"):
            return InputError(f"{key!r} is shared by all models; set system.{parameter.about.path}")
    return None


def _rows(written: Any, count: int, address: str) -> list[Any]:
    """The elements of a list. A table round the list says the same of each, or lists sigmas."""
    more = written if isinstance(written, dict) and "value" in written else {}
    rows = more.get("value", written)
    sigmas = more.get("sigma")
    if not isinstance(rows, list) or count not in (-1, len(rows)):
        size = "" if count < 0 else f" of {count}"
        raise InputError(f"{address}: it should be a list{size}, not {rows!r:.80}")
    if not isinstance(sigmas, list):
        return [more | {"value": row} if more else row for row in rows]
    if len(sigmas) != len(rows):
        raise InputError(f"{address}: give one sigma, or one for each of the {len(rows)} values")
    return [more | {"value": row, "sigma": sigma} for row, sigma in zip(rows, sigmas, strict=True)]


def from_system(system: Group, parameter: Parameter, own: Mapping[str, Any]) -> Any:
    """The part of [system] that a parameter asks for, or else its default."""
    parts = [
        part.format_map(own) for part in typing.cast(FromSystem, parameter.about).path.split(".")
    ]
    found = _descend(system, parts)
    if found is not None:
        return found
    if parameter.default is not REQUIRED:
        return parameter.default
    for depth, part in enumerate(parts):
        named = _descend(system, parts[:depth])
        if isinstance(named, Group) and named.kind is dict and part not in (*named.members, "*"):
            raise unknown(f"system.{'.'.join(parts[:depth])}", part, named.members)
    raise InputError(f"it needs {parts[-1]!r} in [{'.'.join(['system', *parts[:-1]])}]; add it")


def _descend(setting: Any, parts: list[str]) -> Any:
    """Follow keys down; "*" gathers a dict over all named tables that have the rest."""
    if not parts or setting is None:
        return setting
    first, rest = parts[0], parts[1:]
    if first == "*":
        found = {name: _descend(each, rest) for name, each in setting.members.items()}
        members = {name: each for name, each in found.items() if each is not None}
        return Group(dict, members) if members else None
    if setting.kind is dict:
        return _descend(setting.members.get(first), rest)
    fields = {parameter.key: parameter for parameter in parameters(setting.kind)}
    if first not in fields:
        raise unknown("key of [system]", first, fields)
    member = setting.members.get(fields[first].name)
    return fields[first].default if member is None and not rest else _descend(member, rest)
