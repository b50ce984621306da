"""Pydantic's findings about a definition, in the file's own terms."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from indexmill.definition.base import Block, FieldConflict
from indexmill.definition.index import FaultyAmendment
from indexmill.definition.kinds import KINDS
from indexmill.definition.screens import SCREEN_KEYS
from indexmill.feeds.files.yaml_text import Path

_MOST = 200
_NUMBER = "it must be a number with a decimal point and no commas or units, as 2500000 or 2_500_000.5"
_FIELDS = "it must be a set of fields, each as `name: value`"
_CAUSES = {
    "missing": "it is missing",
    "float_parsing": _NUMBER,
    "float_type": _NUMBER,
    "int_parsing": "it must be a whole number",
    "int_type": "it must be a whole number",
    "model_type": _FIELDS,
    "dict_type": _FIELDS,
    "model_attributes_type": _FIELDS,
    "tuple_type": "it must be a list, with `- ` before each item",
    "string_type": "it must be text",
    "string_too_short": "it is empty",
    "time_parsing": "it must be a time, as 16:30",
    "union_tag_not_found": "it needs a type",
    "too_short": "it must have at least {min_length}",
    "too_long": "it must have at most {max_length}, not {actual_length}",
}
_PATTERNS = {
    "^[A-Z]{3}$": "a currency's code of three letters, as USD",
    "^[A-Z0-9]{4}$": "an exchange's MIC of four characters, as XNYS",
    "^[a-z0-9][a-z0-9_-]{0,63}$": "up to 64 small letters, digits, hyphens and underscores",
    "^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$": "up to 64 letters, digits, points, hyphens and underscores",
}
_USUAL_WORDS = {"total": "gross", "tr": "gross", "gtr": "gross", "ntr": "net", "pr": "price"}
_WORDS_FOR_NTH = ("first", "second", "third", "fourth", "last")


class DefinitionFault(NamedTuple):
    path: Path
    cause: str
    remedy: str | None = None


def faults(error: ValidationError, fields: dict[str, Any]) -> Iterator[DefinitionFault]:
    # The first part of each place is the definition's kind.
    return _faults([fault | {"loc": fault["loc"][1:]} for fault in error.errors()[:_MOST]], fields)


def _faults(errors: Sequence[ErrorDetails], fields: dict[str, Any]) -> Iterator[DefinitionFault]:
    block = KINDS.get(str(fields.get("kind", "basket")), Block)
    found = [(fault, *_locate(fault, fields, block)) for fault in errors]
    meant = {
        (*path[:-1], _close(path[-1], known)) for fault, path, known in found if fault["type"] == "extra_forbidden"
    }
    for fault, path, known in found:
        # A misspelt field is one mistake, and so is a list that is too short only for its wrong items.
        follows = fault["type"] == "too_short" and sum(other[: len(path)] == path for _, other, _ in found) > 1
        if isinstance(cause := fault.get("ctx", {}).get("error"), FaultyAmendment):
            for each in _faults(cause.error.errors()[:_MOST], cause.fields):
                yield each._replace(path=(*cause.place, *each.path))
        elif not follows and not (fault["type"] == "missing" and path in meant):
            yield DefinitionFault(path, *_explain(fault, path, known))


def _locate(fault: ErrorDetails, fields: dict[str, Any], kind: type[Block]) -> tuple[Path, list[str]]:
    """Return a fault's path without the tags of unions, and the fields of the block that it is in."""
    path: list[str | int] = []
    value: Any = fields
    choices, known, named = [kind], [*kind.model_fields, "extends"], False
    for part in fault["loc"]:
        if isinstance(part, int) or named:
            named = False
        elif len(choices) > 1:
            choices = [block for block in choices if _is_tagged(block, part)]
            continue
        elif not choices:
            continue
        else:
            known = list(choices[0].model_fields) if path else known
            annotation = getattr(choices[0].model_fields.get(part), "annotation", None)
            choices, named = blocks_in(annotation), getattr(annotation, "__origin__", None) is dict
        # A short form, such as one value for a list, has fewer levels than the model.
        if isinstance(value, dict) and isinstance(part, str):
            path, value = [*path, part], value.get(part)
        elif isinstance(value, list) and isinstance(part, int):
            path, value = [*path, part], value[part] if part < len(value) else None
    if isinstance(cause := fault.get("ctx", {}).get("error"), FieldConflict):
        path += cause.place
    path += {"kind": ["kind"], "union_tag_invalid": ["type"]}.get(fault["type"], [])
    return tuple(path), known


def blocks_in(annotation: Any) -> list[type[Block]]:
    """Return the blocks that a field can hold."""
    if isinstance(annotation, type) and issubclass(annotation, Block):
        return [annotation]
    return [block for part in get_args(annotation) for block in blocks_in(part)]


def _is_tagged(block: type[Block], tag: str) -> bool:
    if "type" in block.model_fields:
        return tag in get_args(block.model_fields["type"].annotation)
    return tag.removesuffix(" screen") in block.model_fields


def _explain(fault: ErrorDetails, path: Path, known: list[str]) -> tuple[str, str | None]:
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        if str(path[-1])[:1].isdigit():
            return "there is no such field", "Write numbers without commas: inside { }, a comma starts a new field."
        return "there is no such field", _hint(path[-1], known) or f"The fields here are {', '.join(known)}."
    if given is None:
        word = ' For the word itself, write "NULL" in quotes.' if isinstance(fault["loc"][-1], int) else ""
        return "it is empty", f"Give it a value, or leave it out.{word}"
    if kind in ("literal_error", "union_tag_invalid"):
        known = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        given = str(context.get("tag", given))[:60]
        if path[-2:] == ("weighting", "method") and "cap" in given:
            return f"there is no method {given!r}", "Write method: proportional, and measure: market_cap or the like."
        return f"{given!r} is not one of {', '.join(known)}", _hint(given, known)
    if kind == "kind":
        return f"it must be one of {', '.join(KINDS)}", _hint(given.get("kind"), list(KINDS))
    if kind == "screen" and isinstance(given, dict):
        return fault["msg"], next(filter(None, (_hint(key, SCREEN_KEYS) for key in given)), None)
    if context.get("pattern") in _PATTERNS:
        cause = f"it must be {_PATTERNS[context['pattern']]}"
    elif kind in _CAUSES:
        cause = _CAUSES[kind].format_map(context)
    else:
        cause = re.sub("^(Input|String|Tuple) should", "it must", fault["msg"].removeprefix("Value error, "))
    if isinstance(given, str) and given.strip() and kind != "value_error":
        cause += f", not {given[:60]!r}"
    if kind == "less_than_equal" and context["le"] == 1:
        return cause, "It is a fraction: ten percent is 0.1, or 10%."
    return cause, _hint(given, _WORDS_FOR_NTH) if path[-1:] == ("nth",) and isinstance(given, str) else None


def _close(word: object, known: Sequence[str]) -> str | None:
    text = str(word)[:60].lower()
    return next(iter(get_close_matches(_USUAL_WORDS.get(text, text), known, 1)), None)


def _hint(word: object, known: Sequence[str]) -> str | None:
    close = _close(word, known)
    return close and f"Did you mean {close}?"
