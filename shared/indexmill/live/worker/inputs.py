"""The engine on exactly the inputs that a head or a log entry names, and its state to and from a record."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Any

from pydantic import TypeAdapter

from indexmill.definition import Definition
from indexmill.engine.basket.reviews import Implemented
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Level
from indexmill.engine.state import State
from indexmill.market.view import Market
from indexmill.store.definitions import read_definition
from indexmill.store.heads import Head
from indexmill.store.levels import read_levels
from indexmill.store.log import LogEntry, Record
from indexmill.store.partitions import StoredSource, open_source
from indexmill.store.stack import Store


def calculator_of(store: Store, named: Head | LogEntry, implemented: Implemented | None = None) -> Calculator:
    name = named.id if isinstance(named, Head) else named.definition
    definition = read_definition(store, name, named.definition_version)
    underlying = _PublishedLevels(store, definition, named.underlyings) if named.underlyings else None
    calculator = Calculator(definition, _market(source_of(store, named.data)), underlying, implemented)
    if named.first_day and definition.start is None:
        calculator.first_day = named.first_day
    return calculator


@lru_cache(maxsize=2)
def source_of(store: Store, manifest: str | None) -> StoredSource:
    return open_source(store, manifest)


@lru_cache(maxsize=2)
def _market(source: StoredSource) -> Market:
    """A warm worker parses a version once, however many indices it closes on it."""
    return Market(source)


def state_of(record: Record) -> State | None:
    return None if record.state is None else _states().validate_python(record.state)


def dump_state(state: State) -> dict[str, Any]:
    return dict(_states().dump_python(state, mode="json"))


@cache
def _states() -> TypeAdapter[State]:
    return TypeAdapter(State)


class _PublishedLevels:
    """An overlay's underlyings, each as it stood at one entry of its log."""

    def __init__(self, store: Store, definition: Definition, entries: Mapping[str, int]) -> None:
        self._store = store
        self._entries = entries
        self._owners = {each.index: each.definition for each in definition.underlyings if each.definition}
        self._months: dict[tuple[str, date], dict[tuple[str, date], Level]] = {}

    def __call__(self, symbol: str, day: date) -> Level | None:
        owner, first = self._owners[symbol], day.replace(day=1)
        if (owner, first) not in self._months:
            last = day.replace(day=monthrange(day.year, day.month)[1])
            levels = read_levels(self._store.table, owner, first, last, seq=self._entries[owner])
            # A level that has been withdrawn is as if it had never been, unlike that of a disrupted day.
            standing = (each for each in levels if each.level is not None or each.flags)
            self._months[owner, first] = {(each.symbol, each.day): each.as_level() for each in standing}
        return self._months[owner, first].get((symbol, day))
