"""``--set KEY=VALUE``: changing a study without editing its file."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from flightval.core.documents import MOST_NESTING, parse_toml, toml_value
from flightval.core.errors import InputError, located, unknown
from flightval.study.file import NumberTable


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as TOML, or else taken as text, so 5 % needs no quotes."""
    key, equals, written = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {text!r}: write KEY=VALUE, as in system.tether.length="958 m"')
    try:
        return key.strip(), parse_toml(f"value = {written}")["value"]
    except InputError as error:
        if written.lstrip().startswith(("[", "{")):
            raise InputError(f"--set {key}: {error}") from None
        return key.strip(), written.strip()


def as_assignment(key: str, value: Any) -> str:
    """The text that `parse_assignment` reads back."""
    plain = isinstance(value, str) and not value.lstrip().startswith(("[", "{"))
    if plain and parse_assignment(f"{key}={value}")[1] == value:
        return f"{key}={value}"
    return f"{key}={toml_value(value)}"


def apply(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, str]:
    """Change `document` in place. Returns the text that stood at each changed address."""
    before = dict(_texts(document, ""))
    for key, value in changes.items():
        with located(f"--set {key}"):
            _put(document, _path(document, key), _as_toml(value))
    after = dict(_texts(document, ""))
    return {address: text for address, text in before.items() if after.get(address) != text}


def _as_toml(value: Any) -> Any:
    """What a Python caller gives, as a file would have given it."""
    if hasattr(value, "unit"):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return [*map(_as_toml, value)] if isinstance(value, list | tuple) else copy.deepcopy(value)


def _texts(node: Any, address: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, str):
        yield address, node
    elif isinstance(node, list):
        for index, each in enumerate(node):
            yield from _texts(each, f"{address}[{index}]")
    elif isinstance(node, dict):
        for key, each in node.items():
            yield from _texts(each, address if key == "value" else f"{address}.{key}".lstrip("."))


def _path(document: dict[str, Any], key: str) -> list[str | int]:
    if key.startswith("claim."):
        name, _, last = key.removeprefix("claim.").rpartition(".")
        claims = document.get("claim")
        claims = claims if isinstance(claims, list) else []
        names = [str(each.get("name")) if isinstance(each, dict) else "" for each in claims]
        if name not in names and not name.isdecimal():
            raise unknown("claim", name or last, names)
        return ["claim", names.index(name) if name in names else int(name), last]
    if not re.fullmatch(r"[^.\[\]]+(\.[^.\[\]]+|\[\d{1,9}\])*", key):
        raise InputError("a key looks like system.tether.length or step.arc.position[2]")
    path = [
        int(index) if index else part for index, part in re.findall(r"\[(\d+)|([^.\[\]]+)", key)
    ]
    if len(path) > MOST_NESTING:
        raise InputError(f"a key has at most {MOST_NESTING} parts")
    return path


def _put(node: Any, path: list[Any], value: Any) -> None:
    first, rest = path[0], path[1:]
    if isinstance(first, int):
        node = node.get("value") if isinstance(node, dict) else node
        if not isinstance(node, list) or first >= len(node):
            raise InputError(f"there is no element [{first}]; they are counted from 0")
    elif not isinstance(node, dict):
        raise InputError(f"there is no table here to hold {first!r}")
    old = node[first] if isinstance(first, int) else node.get(first)
    if not rest:
        # A new value leaves its sigma, and what it was fitted to, in place.
        keep = isinstance(old, dict) and "value" in old and not isinstance(value, dict)
        node[first] = old | {"value": value} if keep else value
        return
    if old is None:
        node[first] = {}
    elif not isinstance(old, dict) and rest[0] in NumberTable.model_fields:
        node[first] = {"value": old}
    _put(node[first], rest, value)
