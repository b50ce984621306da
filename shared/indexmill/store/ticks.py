"""Stores indicative levels, and the quotes that each definition has accepted. No close is calculated from these."""

import contextlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

from pydantic import BaseModel, ConfigDict

from indexmill.store.formats import Stored, instant
from indexmill.store.quote_cache import CompressedRecord, Quote
from indexmill.store.stack import Store
from indexmill.store.table import DynamoTable, Put, WriteConflict

KEPT = timedelta(days=30)


class Indicative(BaseModel):
    model_config = ConfigDict(frozen=True)

    symbol: str
    level: str
    flags: tuple[str, ...] = ()
    fresh_weight: float
    """The part of the index whose quotes are recent."""


class IntradayTick(Stored):
    definition: str
    day: date
    time: datetime
    levels: tuple[Indicative, ...]


class AcceptedQuotes(CompressedRecord):
    """The quotes that a definition is using, saved for the invocation that serves the next minute."""

    definition: str
    day: date
    quotes: dict[str, Quote]
    """By instrument, the last quote that passed the filter."""


def write_tick(store: Store, tick: IntradayTick) -> bool:
    """Store a tick for 30 days. Return False if another worker has stored it already."""
    key = {"pk": f"INTRADAY#{tick.definition}", "sk": f"TICK#{instant(tick.time)}"}
    expires = int((store.wall_clock() + KEPT).timestamp())
    with contextlib.suppress(WriteConflict):
        store.table.write(Put({**key, "expires": expires, "body": tick.model_dump_json()}, new=True))
        return True
    return False


def read_ticks(table: DynamoTable, definition: str, page: int | None = None) -> Iterator[IntradayTick]:
    """Yield a definition's stored ticks, newest first."""
    items = table.prefixed(f"INTRADAY#{definition}", "TICK#", descending=True, page=page)
    return (IntradayTick.model_validate_json(item["body"]) for item in items)


def write_accepted(table: DynamoTable, accepted: AcceptedQuotes) -> None:
    table.write(Put({"pk": f"INTRADAY#{accepted.definition}", "sk": "ACCEPTED", "packed": accepted.pack()}))


def read_accepted(table: DynamoTable, definitions: Iterable[str]) -> dict[str, AcceptedQuotes]:
    items = table.get_many((f"INTRADAY#{definition}", "ACCEPTED") for definition in definitions)
    return {each.definition: each for each in (AcceptedQuotes.unpack(item["packed"]) for item in items)}
