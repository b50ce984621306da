"""The JSON Schema of a definition file, made from the models."""

import ast
import inspect
from functools import cache
from importlib import import_module
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from indexmill.definition.base import Block
from indexmill.definition.family import ADAPTER
from indexmill.definition.kinds import KINDS

Schema = dict[str, Any]

_EXTENDS = {
    "type": "string",
    "description": "The bundled name or the path of a definition to start from. Each field given here replaces the "
    "inherited one whole.",
}
# An editor reads YAML 1.2, in which 5_000_000 and 10% are text, and 0005 and true are not.
_NUMERAL = r"^[-+]?[0-9][0-9_]*(\.[0-9_]*)? ?%?$"


class _Described(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: ModelSchema) -> Schema:
        block, model = super().model_schema(schema), schema["cls"]
        parts = (model, *getattr(model, "FIELD_OWNERS", ()))
        owners = [owner for part in parts for owner in part.__mro__ if issubclass(owner, Block)]
        for name, field in block["properties"].items():
            if name in ("kind", "type"):
                field["description"] = "Selects this block."
            elif not model.model_fields[name].description:
                found = (_docstrings(each.__module__).get((each.__name__, name)) for each in owners)
                field["description"] = next(filter(None, found), None)
                if not field["description"]:
                    raise TypeError(f"{model.__name__}.{name} lacks a docstring")
        return block


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """Return the docstrings below a module's fields, by class and field. Pydantic would read them at every start."""
    found = {}
    for node in ast.parse(inspect.getsource(import_module(module))).body:
        for pair in pairwise(node.body) if isinstance(node, ast.ClassDef) else ():
            match node, *pair:
                case ast.ClassDef(name), ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                    found[name, field] = " ".join(text.split())
    return found


def blocks() -> dict[str, Schema]:
    """Return the schema of each block, by its class's name."""
    whole = ADAPTER.json_schema(ref_template="#/definitions/{model}", schema_generator=_Described)
    found: dict[str, Schema] = whole["$defs"]
    for kind in KINDS.values():
        found[kind.__name__]["required"].remove("id")
        found[kind.__name__]["properties"]["extends"] = _EXTENDS
    for block in found.values():
        for field in block["properties"].values():
            # Pydantic leaves out a description that repeats that of the field's block.
            if "description" not in field:
                inner = field.get("anyOf", [field])[0]["$ref"].rpartition("/")[2]
                field["description"] = found[inner]["description"]
    return found


def json_schema() -> Schema:
    """Return the schema of a definition file in draft 7, which editors know best."""
    definitions = {name: _for_editors(block) for name, block in blocks().items()}
    extends, kinded = {"required": ["extends"]}, {"required": ["kind"]}
    references = [{"$ref": f"#/definitions/{model.__name__}"} for model in KINDS.values()]
    cases: list[Schema] = [{"if": {"allOf": [extends, {"not": kinded}]}, "then": {"anyOf": references}}]
    for (kind, model), reference in zip(KINDS.items(), references, strict=True):
        named = kinded | {"properties": {"kind": {"const": kind}}}
        whole = {"if": extends, "else": {"required": definitions[model.__name__].pop("required")}}
        chosen = {"anyOf": [named, {"not": {"anyOf": [kinded, extends]}}]} if kind == "basket" else named
        cases.append({"if": chosen, "then": {"allOf": [reference, whole]}})
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An indexmill definition",
        "type": "object",
        "properties": {"kind": {"enum": list(KINDS), "default": "basket", "description": "What sort of index it is."}},
        "allOf": cases,
        "definitions": definitions,
    }


def _for_editors(schema: Schema) -> Schema:
    schema = {key: value for key, value in schema.items() if key not in ("discriminator", "format")}
    if "prefixItems" in schema:
        schema["items"] = schema.pop("prefixItems")
    for key, value in schema.items():
        if key in ("properties", "patternProperties"):
            schema[key] = {name: _for_editors(each) for name, each in value.items()}
        elif key in ("anyOf", "oneOf", "items", "additionalProperties") and not isinstance(value, bool):
            schema[key] = list(map(_for_editors, value)) if isinstance(value, list) else _for_editors(value)
    if "description" in schema:
        schema["description"] = " ".join(schema["description"].split())
    if schema.get("type") in ("number", "integer"):
        schema |= {"type": [schema["type"], "string"], "pattern": _NUMERAL}
    elif schema.get("type") == "string" and schema.get("minLength"):
        schema["type"] = ["string", "number", "boolean"]
    return schema
