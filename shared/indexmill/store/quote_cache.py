"""The board: the last few quotes of each instrument, spread over some items that writers merge into."""

import base64
import itertools
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from indexmill.store.formats import Stored
from indexmill.store.table import DynamoTable, Put, WriteConflict, back_off, shard_of

TICK_SECONDS = 15
TRAIL = 4
KEPT_SECONDS = 26 * 3600
"""Only the day's quotes are used, and a day has up to 25 hours."""
_ATTEMPTS = 8
_FEWEST_ITEMS = 16


class Quote(NamedTuple):
    time: int
    """Milliseconds since 1970."""
    value: float

    @property
    def tick(self) -> int:
        """The number of the first tick that can use it."""
        return -(-self.time // (TICK_SECONDS * 1000))


Trail = tuple[Quote, ...]
"""Oldest first: the newest quote before each of the last few ticks that had one."""


class CompressedRecord(Stored):
    """A record that is rewritten every few seconds. It is compressed, because a write is paid by the kilobyte."""

    def pack(self) -> str:
        return base64.b64encode(zlib.compress(self.model_dump_json().encode(), 1)).decode()

    @classmethod
    def unpack(cls, packed: str) -> Self:
        return cls.model_validate_json(zlib.decompress(base64.b64decode(packed)))


class _Shard(CompressedRecord):
    trails: dict[str, Trail]


def merged(trail: Trail, quotes: Iterable[Quote]) -> Trail:
    """The order of arrival matters only between two quotes with the same time: the later arrival stands."""
    by_tick = {quote.tick: quote for quote in sorted((*trail, *quotes), key=lambda quote: quote.time)}
    return tuple(by_tick.values())[-TRAIL:]


def post_quotes(table: DynamoTable, quotes: Mapping[str, Iterable[Quote]]) -> None:
    """By instrument. Posting the same quotes again changes nothing."""
    pending: dict[str, dict[str, Trail]] = defaultdict(dict)
    for instrument, each in quotes.items():
        pending[_partition(table, instrument)][instrument] = merged((), each)
    for attempt in itertools.count():
        stored = {item["pk"]: item for item in table.get_many((pk, "BOARD") for pk in pending)}
        for pk in list(pending):
            turn = stored[pk]["turn"] if pk in stored else 0
            old = _Shard.unpack(stored[pk]["packed"]).trails if turn else {}
            try:
                if (new := _updated(old, pending[pk])) != old:
                    item = {"pk": pk, "sk": "BOARD", "turn": turn + 1, "packed": _Shard(trails=new).pack()}
                    table.write(Put(item, expect={"turn": turn}) if turn else Put(item, new=True))
                del pending[pk]
            except WriteConflict:
                if attempt == _ATTEMPTS:
                    raise
        if not pending:
            return
        back_off(attempt)


def read_board(table: DynamoTable, instruments: Iterable[str]) -> dict[str, Trail]:
    """The trails of those instruments that have one."""
    wanted = set(instruments)
    keys = ((_partition(table, instrument), "BOARD") for instrument in wanted)
    # Every worker reads these items in the same second. A read that may lag a moment loads them half as much.
    return {
        instrument: trail
        for item in table.get_many(keys, consistent=False)
        for instrument, trail in _Shard.unpack(item["packed"]).trails.items()
        # One in another item is from before the number of shards changed.
        if instrument in wanted and _partition(table, instrument) == item["pk"]
    }


def is_fed(table: DynamoTable) -> bool:
    """Whether this stack has ever been sent a quote."""
    first, *others = ((f"QUOTES#{number}", "BOARD") for number in range(_items(table)))
    return bool(table.get(*first) or table.get_many(others))


def _items(table: DynamoTable) -> int:
    """A larger stack has more readers, so each must take less from any one key."""
    return max(table.shards, _FEWEST_ITEMS)


def _partition(table: DynamoTable, instrument: str) -> str:
    return f"QUOTES#{shard_of(instrument, _items(table))}"


def _updated(old: dict[str, Trail], arrived: dict[str, Trail]) -> dict[str, Trail]:
    trails = old | {instrument: merged(old.get(instrument, ()), trail) for instrument, trail in arrived.items()}
    since = max(trail[-1].time for trail in arrived.values()) - KEPT_SECONDS * 1000
    return {instrument: trail for instrument, trail in trails.items() if trail[-1].time >= since}
