"""A definition's fields in the one spelling that the models know, however people have typed them."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import cache
from os import PathLike
from typing import Any, Literal, get_args, get_origin

from indexmill.authoring.faults import blocks_in
from indexmill.definition import Definition
from indexmill.errors import InvalidInput
from indexmill.feeds.files.headers import snake
from indexmill.feeds.files.yaml_text import DEPTH, Document, Path

_USERS_KEYS = ("measures", "currencies", "fees_percent")
_SMALL = ("id", "nth", "calendar", "market_days", "measure", "rank_by", "tie_break", "one_line_by", "of", "volatility")
_COLUMNS = ("attribute", "column", "within", "figure")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def respelt(document: Document) -> dict[str, Any]:
    """A copy of its fields. The document learns the places of the new spellings."""
    fields: dict[str, Any] = _value(document, document.data, (), (), "")
    return fields


def _value(document: Document, value: Any, given: Path, path: Path, field: str) -> Any:
    """`given` is the path as it was typed. `field` is the models' field that holds the value."""
    if given in document.places:
        document.places.setdefault(path, document.places[given])
    if len(path) > DEPTH:
        raise InvalidInput([document.problem(path[:1], f"it is nested deeper than the limit of {DEPTH}")])
    if getattr(value, "ndim", None) == 0:
        value = value.item()  # A NumPy scalar could not be stored.
    if isinstance(value, str | PathLike):
        return _text(document, str(value), path, field)
    if isinstance(value, Mapping):
        fields = {}
        for key, item in value.items():
            name = _key(_text(document, str(key), path, ""), field)
            if name in fields:
                raise InvalidInput([document.problem((*given, key), f"{name} is given twice")])
            fields[name] = _value(document, item, (*given, key), (*path, name), "" if field in _USERS_KEYS else name)
        return fields
    if isinstance(value, Collection) and not isinstance(value, bytes):
        return [_value(document, item, (*given, at), (*path, at), field) for at, item in enumerate(value)]
    return value


def _key(key: str, field: str) -> str:
    if field not in _USERS_KEYS:
        return _word(key)
    return key.upper() if field == "currencies" else key.lower() if field == "measures" else key


def _text(document: Document, text: str, path: Path, field: str) -> str:
    if found := _CONTROL.search(text):
        raise InvalidInput([document.problem(path, f"it holds the control character {found[0]!r}")])
    # A file's name is the one text that must keep its accents as they are stored.
    text = text.strip() if field in ("extends", "definition") else unicodedata.normalize("NFC", text).strip()
    if field in _COLUMNS:
        return snake(text)
    return _word(text) if field in _keywords() else text.lower() if field in _SMALL else text


def _word(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.lower())


@cache
def _keywords() -> set[str]:
    """The fields whose value is one of some fixed words."""
    blocks, found = blocks_in(Definition), set()
    for block in blocks:
        for name, field in block.model_fields.items():
            blocks += [inner for inner in blocks_in(field.annotation) if inner not in blocks]
            if Literal in map(get_origin, (field.annotation, *get_args(field.annotation))):
                found.add(name)
    return found
