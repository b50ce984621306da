"""Caches the last few quotes of each instrument, spread over several DynamoDB items that writers merge into."""

import base64
import itertools
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from indexmill.store.formats import Stored
from indexmill.store.table import DynamoTable, Put, WriteConflict, back_off, shard_of

TICK_SECONDS = 15
QUOTES_KEPT = 4
KEPT_SECONDS = 26 * 3600
"""How long an instrument's quotes are kept. Only the day's are used, and a day has up to 25 hours."""
_ATTEMPTS = 8
_FEWEST_ITEMS = 16


class Quote(NamedTuple):
    time: int
    """Milliseconds since 1970."""
    value: float

    @property
    def tick(self) -> int:
        """The number of the first tick that can use it."""
        return math.ceil(self.time / (TICK_SECONDS * 1000))


RecentQuotes = tuple[Quote, ...]
"""One instrument's newest quote before each of the last few ticks that had one, oldest first."""


class CompressedRecord(Stored):
    """A record that is rewritten every few seconds. It is compressed, because a write is paid by the kilobyte."""

    def pack(self) -> str:
        return base64.b64encode(zlib.compress(self.model_dump_json().encode(), 1)).decode()

    @classmethod
    def unpack(cls, packed: str) -> Self:
        return cls.model_validate_json(zlib.decompress(base64.b64decode(packed)))


class _Shard(CompressedRecord):
    trails: dict[str, RecentQuotes]


def merged(history: RecentQuotes, quotes: Iterable[Quote]) -> RecentQuotes:
    """Add quotes to an instrument's recent ones, keeping each tick's newest. On equal times, the later arrival wins."""
    by_tick = {quote.tick: quote for quote in sorted((*history, *quotes), key=lambda quote: quote.time)}
    return tuple(by_tick.values())[-QUOTES_KEPT:]


def post_quotes(table: DynamoTable, quotes: Mapping[str, Iterable[Quote]]) -> None:
    """Merge quotes, given by instrument, into the cache. Posting the same quotes again changes nothing."""
    pending: dict[str, dict[str, RecentQuotes]] = defaultdict(dict)
    for instrument, each in quotes.items():
        pending[_partition(table, instrument)][instrument] = merged((), each)
    for attempt in itertools.count():
        stored = {item["pk"]: item for item in table.get_many((pk, "BOARD") for pk in pending)}
        for pk in list(pending):
            turn = stored[pk]["turn"] if pk in stored else 0
            old = _Shard.unpack(stored[pk]["packed"]).trails if turn else {}
            new = _updated(old, pending[pk])
            try:
                if new != old:
                    item = {"pk": pk, "sk": "BOARD", "turn": turn + 1, "packed": _Shard(trails=new).pack()}
                    table.write(Put(item, expect={"turn": turn}) if turn else Put(item, new=True))
                del pending[pk]
            except WriteConflict:
                if attempt == _ATTEMPTS:
                    raise
        if not pending:
            return
        back_off(attempt)


def read_quotes(table: DynamoTable, instruments: Iterable[str]) -> dict[str, RecentQuotes]:
    wanted = set(instruments)
    keys = ((_partition(table, instrument), "BOARD") for instrument in wanted)
    # Every worker reads these items in the same second. A read that may lag a moment loads them half as much.
    return {
        instrument: history
        for item in table.get_many(keys, consistent=False)
        for instrument, history in _Shard.unpack(item["packed"]).trails.items()
        # One in another item is from before the number of shards changed.
        if instrument in wanted and _partition(table, instrument) == item["pk"]
    }


def is_fed(table: DynamoTable) -> bool:
    """Return whether this stack has ever been sent a quote."""
    first, *others = ((f"QUOTES#{number}", "BOARD") for number in range(_item_count(table)))
    return bool(table.get(*first) or table.get_many(others))


def _item_count(table: DynamoTable) -> int:
    """Return how many items the cache has. A larger stack has more readers, so it spreads them over more keys."""
    return max(table.shards, _FEWEST_ITEMS)


def _partition(table: DynamoTable, instrument: str) -> str:
    return f"QUOTES#{shard_of(instrument, _item_count(table))}"


def _updated(old: dict[str, RecentQuotes], arrived: dict[str, RecentQuotes]) -> dict[str, RecentQuotes]:
    """Merge arrived quotes into one item's, and drop the instruments whose newest quote is too old."""
    trails = old | {instrument: merged(old.get(instrument, ()), history) for instrument, history in arrived.items()}
    since = max(history[-1].time for history in arrived.values()) - KEPT_SECONDS * 1000
    return {instrument: history for instrument, history in trails.items() if history[-1].time >= since}
