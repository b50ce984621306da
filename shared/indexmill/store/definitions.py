"""Stores each version of each definition under the digest of its content."""

from functools import lru_cache
from typing import Any

from indexmill.definition import Definition, parse_definition
from indexmill.store.formats import Stored
from indexmill.store.objects import digest
from indexmill.store.stack import Store


class _Rulebook(Stored):
    definition: dict[str, Any]


def version_of(definition: Definition) -> str:
    return digest(_content(definition))


def put_definition(store: Store, definition: Definition) -> str:
    store.objects.put_immutable(f"definitions/{definition.id}/", _content(definition), ".json")
    return version_of(definition)


def read_definition(store: Store, definition: str, version: str) -> Definition:
    return _parsed(store.objects.immutable(f"definitions/{definition}/{version}.json"))


def _content(definition: Definition) -> bytes:
    return _Rulebook(definition=definition.model_dump(mode="json", exclude_unset=True)).model_dump_json().encode()


@lru_cache(maxsize=1024)
def _parsed(content: bytes) -> Definition:
    return parse_definition(_Rulebook.model_validate_json(content).definition)
