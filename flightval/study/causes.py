"""The inputs in which two runs differ, and the claims that each of them reaches."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flightval.core.documents import parse_toml, toml_value
from flightval.study import overrides

_Json = dict[str, Any]
# What is only text for the report, or a path, of which the content counts.
_NO_EFFECT = re.compile(
    r"title|description|figure.*|data\.[^.]+\.(file|dataset|profile)|.*\.(title|reason|source)"
)


@dataclass(frozen=True)
class Cause:
    """One input, before and after. None means that the run lacks it."""

    key: str
    values: tuple[str | None, str | None]
    claims: tuple[str, ...]


def changed_inputs(a: _Json, b: _Json) -> tuple[Cause, ...]:
    """Parameters, other keys of the study, files, and the software, in that order."""
    numbers = {p["key"] for side in (a, b) for p in side["provenance"]["parameters"]}
    old, new = (dict(_inputs(side["provenance"], numbers)) for side in (a, b))
    arguments = [{s["name"]: s.get("arguments") for s in x["provenance"]["steps"]} for x in (a, b)]
    reset = {name for name, given in arguments[1].items() if arguments[0].get(name) != given}
    claims = a["claims"] + b["claims"]
    return tuple(
        Cause(
            key,
            (old.get(key), new.get(key)),
            tuple(dict.fromkeys(c["name"] for c in claims if _reaches(key, c, numbers, reset))),
        )
        for key in old | new
        if old.get(key) != new.get(key)
    )


def _inputs(provenance: _Json, numbers: set[str]) -> Iterator[tuple[str, str]]:
    for each in provenance["parameters"]:
        # What a step or a fit works out is an effect, so it goes by where it comes from.
        derived = each["status"] == "computed" or each["source"].startswith("fit.")
        yield each["key"], f"from {each['source']}" if derived else _quantity(each)
    document = parse_toml(provenance["study"]["text"])
    overrides.apply(document, provenance["study"]["set"])
    document["claim"] = {each["name"]: each for each in document.get("claim", ())}
    tables = {key.partition("[")[0] for key in numbers}
    for key, value in _flat(document, ""):
        told = re.sub(r"\.(value|sigma|range)$", "", key) in tables
        if not told and not _NO_EFFECT.fullmatch(key):
            yield key, value if isinstance(value, str) else toml_value(value)
    for each in provenance["inputs"]:
        yield f"data.{each['name']}", f"SHA-256 {each['sha256'][:12]}"
        if hashes := " ".join(file["sha256"][:12] for file in each["profile_files"]):
            yield f"data.{each['name']}.profile", f"SHA-256 {hashes}"
    for step in provenance["steps"]:
        if step.get("use") == "external":
            for name, sha256 in step["arguments"]["program"]["files"].items():
                yield f"{step['name']}.files.{name}", f"SHA-256 {sha256[:12]}"
    for name, version in provenance["versions"].items():
        yield f"software.{name}", version
    yield "software.source", f"SHA-256 {provenance['code_sha256'][:12]}"


def _quantity(parameter: _Json) -> str:
    text = "none" if parameter["value"] is None else f"{parameter['value']:.12g}"
    text += f" ± {parameter['sigma']:.6g}" if parameter["sigma"] else ""
    text += " in {:.12g} to {:.12g}".format(*parameter["range"]) if parameter["range"] else ""
    return f"{text} {parameter['unit']}".strip()


def _flat(table: _Json, above: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{above}{key}.")
        else:
            yield above + key, value


def _reaches(key: str, claim: _Json, numbers: set[str], reset: set[str]) -> bool:
    """`reset` are the steps whose arguments differ."""
    if key in numbers:
        return key in claim["inputs"]
    if key.startswith(("system.", "case.")):
        owner = key.removesuffix(".fitted_to")
        read = any(each.partition("[")[0] == owner for each in claim["inputs"])
        return read or (owner == key and not reset.isdisjoint(claim["steps"]))
    places = ["software", "uncertainty", f"claim.{claim['name']}", *claim["steps"]]
    return any(f"{key}.".startswith(f"{place}.") for place in places)
