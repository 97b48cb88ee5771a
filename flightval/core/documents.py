"""The TOML files that people type (studies, profiles, data sets): reading and checking them."""

import codecs
import json
import re
import tomllib
import types
import typing
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic

from flightval.core.errors import InputError, unknown

MOST_BYTES = 2_000_000
MOST_NESTING = 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Section(pydantic.BaseModel):
    """A table of a document. A key that it does not know is an error."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


Checked = TypeVar("Checked", bound=Section)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def read_text(path: Path) -> str:
    """The text of a document: UTF-8, or whatever its byte-order mark says."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"it is larger than {MOST_BYTES:,} bytes; is this the right file?")
    data = path.read_bytes()
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("it is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    """The tables of a document."""
    too_deep = InputError(f"it nests deeper than {MOST_NESTING} levels")
    # tomllib takes quadratic time over the parts of one key.
    if re.search(rf"^[\[ \t]*+(?:[\w\"' -]++\.){{{MOST_NESTING}}}", text, re.MULTILINE):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        cure = ""
        if re.search("[“”‘’]", line):
            cure = '; use straight quotes (")'
        elif "\xa0" in line:
            cure = "; it holds a no-break space, so type the spaces again"
        elif line.startswith("```"):
            cure = "; remove the lines with ``` that were copied with the text"
        elif "\\" in line:
            cure = "; write a path with / or in single quotes"
        elif re.search(r"=\s*[^\s\"'\[{]", line):
            cure = '; text, and a number with a unit, go in quotes: "1174 m"'
        quoted = f" in {line[:80]!r}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}{cure}") from None
    level: list[Any] = [document]
    for _ in range(MOST_NESTING):
        groups = [each for each in level if isinstance(each, dict | list)]
        level = [x for each in groups for x in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise too_deep
    return document


def toml_value(value: Any) -> str:
    """Text, a number, a list or a table, as TOML on one line."""
    if isinstance(value, dict):
        pairs = (f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def check_schema(document: dict[str, Any], newest: int) -> dict[str, Any]:
    """The document without its `schema` number, once that is one this version can read."""
    number = document.get("schema")
    if number is None:
        raise InputError(f"the key 'schema' is missing; begin the file with: schema = {newest}")
    if type(number) is not int or number < 1:
        raise InputError(
            f"schema: {number!r} is not a whole number; write, with no quotes: schema = {newest}"
        )
    if number > newest:
        raise InputError(f"it has schema {number}, but this flightval reads {newest}; upgrade it")
    return {key: value for key, value in document.items() if key != "schema"}


def check(kind: type[Checked], table: object) -> Checked:
    """`table` as a `kind`, or one error that names the key and the nearest valid name."""
    try:
        return kind.model_validate(table)
    except pydantic.ValidationError as failure:
        # A misspelt key also leaves the right one missing; the misspelling is the news.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, last = error["loc"][:-1], (error["loc"] or ("",))[-1]
    if error["type"] == "extra_forbidden":
        reason = str(unknown("key", last, _keys(kind, path)))
    elif error["type"] == "missing" and isinstance(last, str):
        reason = f"the key {last!r} is missing; add it"
    else:
        path, reason = error["loc"], explain(error)
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    raise InputError(f"{place}: {reason}" if place else reason)


def explain(error: Any) -> str:
    """One of pydantic's errors, in our words."""
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "literal_error" and isinstance(error["input"], str):
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return str(unknown("choice", error["input"], choices))
    wanted = re.sub(r"a valid dictionary.*", "a table", error["msg"]).replace("a valid", "a")
    return f"{wanted.replace('Input should', 'it should')}, not {error['input']!r:.80}"


def _keys(annotation: Any, path: tuple[int | str, ...]) -> list[str]:
    """The keys that are valid at `path`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _keys(arguments[0], path)
    if origin in (typing.Union, types.UnionType):
        return [key for option in arguments for key in _keys(option, path)]
    if origin in (list, tuple, dict):
        return _keys(arguments[origin is dict], path[1:]) if path else []
    if not (isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel)):
        return []
    fields = {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}
    if not path or path[0] == annotation.__name__:  # pydantic names the member of a union
        return _keys(annotation, path[1:]) if path else list(fields)
    return _keys(fields.get(str(path[0])), path[1:])
