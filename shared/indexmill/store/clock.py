"""Business time, and the data version that goes with it. Only dispatch writes them.

Only the `time` of scheduled events advances the clock, so a rehearsal can run any day at any speed. Every worker reads
it, so it is kept in several copies, which change together.
"""

from datetime import datetime
from math import ceil

from indexmill.store.catalogue import Version
from indexmill.store.formats import EARLIEST, Stored
from indexmill.store.table import DynamoTable, Item, Put, shard_of

BACKLOG_NAMED = 20
"""The most files in the inbox that the clock names."""
_SHARDS_PER_COPY = 4


class Clock(Stored):
    now: datetime = EARLIEST
    data: Version = Version()
    """The newest version that has been released to the indices."""
    backlog: tuple[str, ...] = ()
    """The first few files that were in the inbox when the clock was written."""
    ticks_waited: tuple[int, ...] = ()
    """How many ticks have found each of those files there."""
    dispatched: int = 0
    """The last data version for which the indices have been woken."""
    shards: int = 0
    """The most shards that the stack has ever had. A head stays in its shard until it is next written."""
    turn: int = 0
    """Counts the writes of the clock."""


def clock_key(table: DynamoTable, reader: str) -> tuple[str, str]:
    return _key(shard_of(reader, _copies(table.shards)))


def clock_from(table: DynamoTable, copy: Item | None) -> Clock:
    """Returns the clock in a copy. If the copy is missing, as it is just after shards are added, it reads the first."""
    return Clock.model_validate_json(copy["body"]) if copy else read_clock(table)


def read_clock(table: DynamoTable) -> Clock:
    item = table.get(*_key(0))
    return Clock.model_validate_json(item["body"]) if item else Clock()


def write_clock(table: DynamoTable, clock: Clock) -> Clock:
    """Stores every copy, and returns the clock as stored. Raises WriteConflict if it has changed since it was read."""
    stored = clock.but(turn=clock.turn + 1, shards=max(clock.shards, table.shards))
    fields = {"turn": stored.turn, "body": stored.model_dump_json()}
    first, *others = ({"pk": pk, "sk": sk, **fields} for pk, sk in map(_key, range(_copies(stored.shards))))
    conditional = Put(first, expect={"turn": clock.turn}) if clock.turn else Put(first, new=True)
    table.write(conditional, *map(Put, others))
    return stored


def _copies(shards: int) -> int:
    return ceil(shards / _SHARDS_PER_COPY)


def _key(copy: int) -> tuple[str, str]:
    return f"CLOCK#{copy}" if copy else "CLOCK", "CLOCK"
