"""Limits on a definition's numbers that a new launch must keep, and that a stored definition may exceed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from pydantic.annotated_handlers import GetJsonSchemaHandler
from pydantic_core import CoreSchema

from indexmill.definition.base import Block

if TYPE_CHECKING:
    from indexmill.definition.index import IndexDefinition

LARGEST = 10**18
"""The limit of a number that may be an amount of money in any currency."""


@dataclass(frozen=True)
class Limit:
    """Annotates a number with its range. Unlike a bound in `Field`, it does not keep a definition from being read.

    Use it to bound a field that has been released without that bound. A new field takes `Field(ge=, le=)`.
    """

    ge: int | None = None
    le: int | None = None

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        ends = {"minimum": self.ge, "maximum": self.le}
        return handler(schema) | {name: end for name, end in ends.items() if end is not None}

    def broken_by(self, value: float) -> str | None:
        """Return what is wrong with a value, or None if it is in range."""
        if self.ge is not None and value < self.ge:
            return f"it must be at least {self.ge:,}, not {value}"
        if self.le is not None and value > self.le:
            return f"it must be at most {self.le:,}, not {value}"
        return None


class Excess(NamedTuple):
    """A number beyond its limit."""

    path: tuple[str | int, ...]
    cause: str

    def __str__(self) -> str:
        where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return f"{where[1:]}: {self.cause}"


def excesses(definition: "IndexDefinition") -> list[Excess]:
    """Return each number that is beyond its limit, in a definition or in its amendments."""
    found = list(_excesses(definition, (), []))
    for at, amendment in enumerate(definition.amendments):
        for path, cause in _excesses(definition.on(amendment.effective), (), []):
            if path[0] in amendment.changes:
                found.append(Excess(("amendments", at, "changes", *path), cause))
    return found


def _excesses(value: Any, path: tuple[str | int, ...], limits: list[Limit]) -> Iterator[Excess]:
    if isinstance(value, Block):
        for name, field in type(value).model_fields.items():
            if name in value.model_fields_set:
                yield from _excesses(getattr(value, name), (*path, name), _limits_in(field.rebuild_annotation()))
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _excesses(item, (*path, key), limits)
    elif isinstance(value, int | float):
        yield from (Excess(path, cause) for limit in limits if (cause := limit.broken_by(value)))


def _limits_in(annotation: Any) -> list[Limit]:
    if isinstance(annotation, Limit):
        return [annotation]
    return [limit for part in get_args(annotation) for limit in _limits_in(part)]
