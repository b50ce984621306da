"""Warns of the indices that a termination would leave without an underlying."""

from collections.abc import Iterator
from datetime import date

from indexmill.decisions.terminate import ended_symbols
from indexmill.store.definitions import read_definition
from indexmill.store.heads import Head, head_of, read_heads
from indexmill.store.stack import Store


def termination_warnings(store: Store, index: str, day: date) -> list[str]:
    """Return a warning for each index that is built on one that ends, however indirectly, and would outlast it."""
    head = head_of(store.table, index)
    return list(dict.fromkeys(_built_on(store, head, ended_symbols(index, head.id, head.symbols), day)))


def _built_on(store: Store, head: Head, symbols: tuple[str, ...], day: date) -> Iterator[str]:
    for overlay in read_heads(store.table, head.dependents).values():
        underlyings = read_definition(store, overlay.id, overlay.definition_version).underlyings
        used = [each.index for each in underlyings if each.definition == head.id and each.index in symbols]
        if used and overlay.last_days.get(overlay.symbols[0], date.max) > day:
            yield f"{overlay.id} is built on {' and '.join(used)}, and has no level after {day}. Terminate it too."
            yield from _built_on(store, overlay, overlay.symbols, day)
