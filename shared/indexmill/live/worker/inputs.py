"""Builds the engine on exactly the inputs that a head or a log entry names, and converts its state for storage."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Any

from pydantic import TypeAdapter

from indexmill.definition import Definition
from indexmill.definition.corrected_faults import ENGINE, Faults, faults_of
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


def calculator_of(
    store: Store, versions: Head | LogEntry, implemented: Implemented | None = None, uncorrected: Faults | None = None
) -> Calculator:
    """Returns the engine on the versions of the definition, the data and the underlyings that are named.

    For a log entry it has the faults of the engine that wrote the entry, unless `uncorrected` names others.
    """
    if uncorrected is None:
        uncorrected = faults_of(ENGINE if isinstance(versions, Head) else versions.engine)
    name = versions.id if isinstance(versions, Head) else versions.definition
    definition = read_definition(store, name, versions.definition_version)
    underlying = _PublishedLevels(store, definition, versions.underlyings) if versions.underlyings else None
    calculator = Calculator(definition, _market(source_of(store, versions.data)), underlying, implemented, uncorrected)
    if versions.first_day and definition.start is None:
        calculator.first_day = versions.first_day
    return calculator


@lru_cache(maxsize=2)
def source_of(store: Store, manifest: str | None) -> StoredSource:
    return open_source(store, manifest)


@lru_cache(maxsize=2)
def _market(source: StoredSource) -> Market:
    """Returns the parsed market. A warm worker parses a version once, however many indices it closes on it."""
    return Market(source)


def state_of(record: Record) -> State | None:
    return None if record.state is None else _state_adapter().validate_python(record.state)


def dump_state(state: State) -> dict[str, Any]:
    return dict(_state_adapter().dump_python(state, mode="json"))


@cache
def _state_adapter() -> TypeAdapter[State]:
    return TypeAdapter(State)


class _PublishedLevels:
    """Looks up the levels of an overlay's underlyings, each as it stood at one entry of its log."""

    def __init__(self, store: Store, definition: Definition, entries: Mapping[str, int]) -> None:
        self._store = store
        self._entries = entries
        self._definition_of = {each.index: each.definition for each in definition.underlyings if each.definition}
        self._months: dict[tuple[str, date], dict[tuple[str, date], Level]] = {}

    def __call__(self, symbol: str, day: date) -> Level | None:
        definition, first = self._definition_of[symbol], day.replace(day=1)
        if (definition, first) not in self._months:
            last = day.replace(day=monthrange(day.year, day.month)[1])
            levels = read_levels(self._store.table, definition, first, last, seq=self._entries[definition])
            # A level that has been withdrawn is as if it had never been, unlike that of a disrupted day.
            not_withdrawn = (each for each in levels if each.level is not None or each.flags)
            self._months[definition, first] = {(each.symbol, each.day): each.as_level() for each in not_withdrawn}
        return self._months[definition, first].get((symbol, day))
