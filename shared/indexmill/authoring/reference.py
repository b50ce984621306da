"""The reference of every field, as Markdown, made from the models."""

import json
import re
from collections.abc import Iterator

from indexmill.authoring.schema import Schema, blocks
from indexmill.definition.kinds import KINDS
from indexmill.definition.measures import BUILT_IN

_INTRODUCTION = """\
# Reference of definitions

`indexmill schema --reference` generates this page from the models; change those, not the page.
[Definitions](definitions.md) shows the blocks at work.

A field without a default is required. A fraction may be written as `0.1` or `10%`, and a number as `5_000_000`.
"""
_NOUNS = {
    "boolean": "`true` or `false`",
    "integer": "whole number",
    "number": "number",
    "string": "text",
    "object": "fields",
}
_LIMITS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def reference() -> str:
    schemas = blocks()
    kinds = [model.__name__ for model in KINDS.values()]
    common = {
        name: field
        for name, field in schemas[kinds[0]]["properties"].items()
        if all(schemas[kind]["properties"].get(name) == field for kind in kinds)
    }
    description = "The fields that all kinds share. In a file, `kind` says which it is."
    first = {"description": description, "properties": common, "required": schemas[kinds[0]]["required"]}
    sections = [_section("Every definition", first)]
    order = list(dict.fromkeys([*kinds, *_references(common)]))
    for name in order:
        order += [inner for inner in dict.fromkeys(_references(schemas[name])) if inner not in order]
        own = {
            key: field for key, field in schemas[name]["properties"].items() if name not in kinds or key not in common
        }
        sections.append(_section(_title(name), schemas[name] | {"properties": own}))
    built_in = "".join(f"| `{name}` | {each.describe().capitalize()}. |\n" for name, each in BUILT_IN.items())
    return "\n".join([_INTRODUCTION, *sections, f"## Built-in measures\n\n| Name | Meaning |\n|---|---|\n{built_in}"])


def _section(title: str, block: Schema) -> str:
    lines = [f"## {title}", "", _prose(block), "", "| Field | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, field in sorted(block["properties"].items(), key=lambda item: item[0] not in ("kind", "type")):
        default = "" if name in block.get("required", ()) else _default(field)
        lines.append(f"| `{name}` | {_value(field)} | {default} | {_prose(field)} |")
    return "\n".join(lines) + "\n"


def _references(schema: object) -> Iterator[str]:
    return (found[1] for found in re.finditer(r'"\$ref": "#/definitions/(\w+)"', json.dumps(schema)))


def _title(name: str) -> str:
    return re.sub("(?<=.)(?=[A-Z])", " ", name).capitalize().replace("Fx", "FX")


def _prose(schema: Schema) -> str:
    return " ".join(schema.get("description", "").split())


def _default(field: Schema) -> str:
    default = field.get("default")
    if re.search("(?i)by default|defaults to", field["description"]):
        return "see Meaning"
    if isinstance(default, dict):
        return "its defaults"
    if default == list(range(1, 13)):
        return "all"
    return "none" if default in (None, [], "") else f"`{default}`"


def _value(field: Schema) -> str:
    if "$ref" in field:
        title = _title(next(_references(field)))
        return f"[{title}](#{title.lower().replace(' ', '-')})"
    if words := field.get("enum") or ([field["const"]] if "const" in field else None):
        return ", ".join(dict.fromkeys(f"`{word}`" for word in words))
    if options := [each for each in field.get("anyOf") or field.get("oneOf") or () if each.get("type") != "null"]:
        if len(options) == 2 and options[1].get("items") == options[0]:
            return f"{_value(options[0])}, or a list of them"
        return " or ".join(map(_value, options))
    if field["type"] == "array":
        return f"list of {_value(field.get('items') or field['prefixItems'][0])}"
    for values in (*field.get("patternProperties", {}).values(), field.get("additionalProperties")):
        if isinstance(values, dict):
            return f"by name, {_value(values)}"
    limits = " and ".join(f"{sign} {field[key]:,}" for key, sign in _LIMITS.items() if key in field)
    if {"minimum", "maximum"} <= field.keys():
        limits = f"from {field['minimum']:,} to {field['maximum']:,}"
    return f"{field.get('format') or _NOUNS[field['type']]} {limits}".strip()
