"""JSON Schemas of studies and profiles, for an editor's completion. A run checks much more."""

import typing
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from flightval.core.documents import Section
from flightval.core.steps import REQUIRED, Param, parameters
from flightval.ingest import profile
from flightval.models.system import System
from flightval.study import external, file
from flightval.study.configure import is_table
from flightval.study.registry import all_steps
from flightval.validation.metrics import METRICS

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_NUMBER = {"$ref": "#/definitions/number"}
_PLAIN = {int: "integer", bool: "boolean", str: "string"}


class _AsWritten(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> Schema:
        # What is written, such as "5 s" or one name for a list, is not what the field holds.
        return {"anyOf": [self.generate_inner(schema["schema"]), {}]}

    def is_instance_schema(self, schema: Any) -> Schema:
        return {}

    def default_schema(self, schema: Any) -> Schema:
        found = self.generate_inner(schema["schema"])
        default = schema.get("default")
        return found | {"default": default} if isinstance(default, str | int) and default else found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _table(kind: type[Section], definitions: Schema) -> Schema:
    found = kind.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_AsWritten
    )
    definitions |= found.pop("$defs", {})
    return found


def _document(table: Schema, number: int, definitions: Schema) -> Schema:
    table["properties"] = {"schema": {"const": number}} | table["properties"]
    table["required"] = ["schema", *table.get("required", ())]
    return {"$schema": _DRAFT} | table | {"definitions": definitions}


def profile_schema() -> Schema:
    """Of an instrument profile."""
    definitions: Schema = {}
    return _document(_table(profile.Profile, definitions), profile.SCHEMA, definitions)


def study_schema() -> Schema:
    """Of a study, with the parameters of every step that is installed."""
    definitions: Schema = {}
    study, step, claim, number, outside = (
        _table(kind, definitions)
        for kind in (
            file.StudyFile,
            file.StepTable,
            file.ClaimTable,
            file.NumberTable,
            external.ExternalTable,
        )
    )
    uses: dict[str, Schema] = {external.USE: outside} | {
        name: _parameters(found.step.function) | {"description": found.step.doc}
        for name, found in all_steps()[0].items()
    }
    common = dict.fromkeys(step["properties"], True)
    step["properties"]["use"] = {"enum": sorted(uses)}
    step["allOf"] = [
        {
            "if": {"properties": {"use": {"const": name}}, "required": ["use"]},
            "then": own | {"properties": common | own["properties"]},
        }
        for name, own in uses.items()
    ]
    claim["properties"]["metric"] = {"enum": list(METRICS)}
    definitions["number"] = {"anyOf": [{"type": ["string", "number"]}, number]}
    definitions["system"] = _parameters(System, whole=False)
    system = {"$ref": "#/definitions/system"}
    study["properties"] |= {
        "system": system,
        "case": {"type": "object", "additionalProperties": system},
        "step": {"type": "object", "additionalProperties": step},
        "claim": {"type": "array", "items": claim},
    }
    return _document(study, file.SCHEMA, definitions)


def _parameters(owner: Any, *, whole: bool = True) -> Schema:
    """A case sets only some keys of [system], so that is not `whole`."""
    properties, required = {}, []
    for each in parameters(owner):
        if isinstance(each.about, Param):
            unit = f" ({each.about.unit})" if each.about.unit else ""
            about = {"description": each.about.doc + unit}
            properties[each.key] = about | {"allOf": [_setting(each.type, whole)]}
            required += [each.key] * (whole and each.default is REQUIRED)
    keys = {"properties": properties, "required": required}
    return {"type": "object", "additionalProperties": False} | keys


def _setting(kind: Any, whole: bool) -> Schema:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Literal:
        return {"enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _setting(arguments[1], whole)}
    if origin is tuple and arguments[-1] is ...:
        return {"items": _setting(arguments[0], whole)}
    if is_table(kind):
        return _parameters(kind, whole=whole)
    return _NUMBER if kind is float else {"type": _PLAIN[kind]} if kind in _PLAIN else {}
