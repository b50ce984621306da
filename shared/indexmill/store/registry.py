"""The definitions that have been launched, by id and by symbol."""

from collections.abc import Iterator
from datetime import time

from indexmill.errors import InputError
from indexmill.store.formats import Stored
from indexmill.store.table import Delete, DynamoTable, Put

_ALL, _WITH_HOURS = "REGISTRY", "REGISTRY#intraday"


class Registration(Stored):
    """A launched definition, as listings and look-ups need it."""

    id: str
    name: str
    kind: str
    currency: str
    symbols: tuple[str, ...]
    hours: tuple[str, time, time] | None = None
    """The zone, start and end of its intraday hours."""
    underlyings: tuple[str, ...] = ()


def registration_writes(registration: Registration, *, new: bool = False) -> Iterator[Put | Delete]:
    """Yields the writes that register a definition. With `new`, they fail if one of its symbols is taken."""
    body = registration.model_dump_json()
    yield Put({"pk": _ALL, "sk": registration.id, "body": body})
    if registration.hours:
        yield Put({"pk": _WITH_HOURS, "sk": registration.id, "body": body})
    elif not new:
        yield Delete(_WITH_HOURS, registration.id)
    for symbol in registration.symbols:
        yield Put({"pk": f"SYMBOL#{symbol.upper()}", "sk": "SYMBOL", "body": body}, new=new)


def read_registry(
    table: DynamoTable, after: str = "", page: int | None = None, *, intraday: bool = False
) -> Iterator[Registration]:
    """Yields every definition, or those with intraday hours, in order of id."""
    for item in table.query(_WITH_HOURS if intraday else _ALL, after, page=page):
        if item["sk"] != after:
            yield Registration.model_validate_json(item["body"])


def find_registration(table: DynamoTable, index: str) -> Registration | None:
    """Looks up a definition's id or one of its symbols, in any letter case. Returns None if it is not launched."""
    if not 0 < len(index.encode()) < 1000:
        return None
    item = table.get(f"SYMBOL#{index.upper()}", "SYMBOL") or table.get(_ALL, index.lower())
    return Registration.model_validate_json(item["body"]) if item else None


def registration_of(table: DynamoTable, index: str) -> Registration:
    if (registration := find_registration(table, index)) is None:
        raise InputError(f"No index {index!r} has been launched on this stack. `indexmill status` lists them.")
    return registration
