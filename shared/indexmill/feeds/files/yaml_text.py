"""Parses YAML into plain data, with the place of every value. Scalars stay text, so `NO` and `0005` are unchanged."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.limits import check_limit
from indexmill.feeds.files.text import decode_text

BYTES = 2**20
DEPTH = 20
VALUES = 200_000
"""With every alias written out. A long text counts as one for each `_CHARACTERS`."""
_CHARACTERS = 100

Path = tuple[str | int, ...]
_NULLS = ("", "~", "null", "Null", "NULL")
_CURLY_QUOTES = ("\u201c\u201d", "\u2018\u2019", "\u201e\u201c")
_REMEDIES = {
    "```": "Remove the lines of backticks.",
    "\t": "Indent with spaces, not tabs.",
    "": "Check the indentation, and quote text that has a colon.",
}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    name: str
    data: Any = None
    places: dict[Path, tuple[int, int]] = field(default_factory=dict)

    def problem(
        self, path: Path, cause: str, remedy: str | None = None, code: ErrorCode = ErrorCode.BAD_FIELD
    ) -> Problem:
        """Return a problem placed at the value at `path`, or at the nearest one around it that is in the file."""
        while path and path not in self.places:
            path = path[:-1]
        line, column = self.places.get(path, (None, None)) if path else (None, None)
        return Problem(cause, self.name, line, None if column is None else str(column), remedy, code=code)


def parse_yaml(content: bytes, name: str) -> Document:
    check_limit(name, "bytes", len(content), BYTES)
    text = decode_text(content, name).replace("\xa0", " ")
    try:
        return _Builder(name, yaml.parse(text, _LOADER)).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line, column = (mark.line + 1, str(mark.column + 1)) if mark else (None, None)
        source = "".join(text.split("\n")[line - 1 : line]) if line else ""
        cause = f"it is not valid YAML: {getattr(error, 'problem', None) or getattr(error, 'reason', error)}"
        remedy = next(remedy for sign, remedy in _REMEDIES.items() if sign in source)
        raise InvalidInput([Problem(cause, name, line, column, remedy, code=ErrorCode.INVALID_SYNTAX)]) from error


class _Builder:
    def __init__(self, name: str, events: Iterator[yaml.Event]) -> None:
        self._document, self._events = Document(name), events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._deepest = 0

    def document(self) -> Document:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if (data := self._value(event, ())) is not None and self._document.data is not None:
                    raise self._refusal(event, "a second document starts here; a file holds one")
                self._document.data = self._document.data if data is None else data
        return self._document

    def _value(self, event: yaml.NodeEvent, path: Path) -> Any:
        self._document.places.setdefault(path, _place(event))
        count, deepest, self._deepest = self._count, self._deepest, len(path)
        value: Any
        size, depth = 1 + len(getattr(event, "value", "")) // _CHARACTERS, 0
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"*{event.anchor} refers to nothing that is complete before it")
            value, size, depth = self._anchors[event.anchor]
        self._count, self._deepest = self._count + size, len(path) + depth
        if self._count > VALUES:
            cause = f"with its aliases written out, it has more than the limit of {VALUES:,} values"
            raise self._refusal(event, cause, ErrorCode.OVER_LIMIT)
        if self._deepest > DEPTH:
            raise self._refusal(event, f"it is nested deeper than the limit of {DEPTH}", ErrorCode.OVER_LIMIT)
        if getattr(event, "tag", None) not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._refusal(event, "a tag is not allowed: this file is data, and nothing in it is run")
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _unquoted(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, at)) for at, item in enumerate(self._items())]
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path)
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - count, self._deepest - len(path)
        self._deepest = max(self._deepest, deepest)
        return value

    def _mapping(self, path: Path) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        items = self._items()
        for key in items:
            if not isinstance(key, yaml.ScalarEvent):
                raise self._refusal(key, "a field's name must be plain text")
            if (name := key.value.strip()) in fields:
                first_line, _ = self._document.places[*path, name]
                raise self._refusal(key, f"{name} is given twice; the first is on line {first_line}")
            self._count += len(name) // _CHARACTERS
            self._document.places[*path, name] = _place(key)
            fields[name] = self._value(next(items), (*path, name))
        merged = fields.pop("<<", [])
        for more in merged if isinstance(merged, list) else [merged]:
            if not isinstance(more, dict):
                raise InvalidInput([self._document.problem((*path, "<<"), "only a set of fields can be merged")])
            fields = more | fields
        return fields

    def _items(self) -> Iterator[yaml.NodeEvent]:
        while isinstance(event := next(self._events), yaml.NodeEvent):
            yield event

    def _refusal(self, event: yaml.Event, cause: str, code: ErrorCode = ErrorCode.INVALID_SYNTAX) -> InvalidInput:
        line, column = _place(event)
        return InvalidInput([Problem(cause, self._document.name, line, str(column), code=code)])


def _unquoted(text: str) -> str | None:
    """Return a plain scalar without a word processor's curly quotes, or None if it stands for null."""
    if len(text) > 1 and text[0] + text[-1] in _CURLY_QUOTES:
        return text[1:-1]
    return None if text in _NULLS else text


def _place(event: yaml.Event) -> tuple[int, int]:
    assert event.start_mark is not None
    return event.start_mark.line + 1, event.start_mark.column + 1
