"""One definition's day: what it starts from, and its levels at each tick."""

from collections.abc import Mapping
from datetime import date, datetime

from indexmill.live.intraday.open_session import OpenSession
from indexmill.live.worker.inputs import calculator_of, state_of
from indexmill.store.heads import Head
from indexmill.store.levels import read_levels
from indexmill.store.log import read_record
from indexmill.store.quote_cache import Quote, Trail
from indexmill.store.stack import Store
from indexmill.store.ticks import Indicative


class FixedSession:
    """Levels that no quote moves. A day that has no levels at all is one too."""

    instruments: frozenset[str] = frozenset()

    def __init__(self, levels: Mapping[str, str | None], flags: tuple[str, ...] = (), fresh_weight: float = 0) -> None:
        self.accepted: dict[str, Quote] = {}
        self.passed_over: dict[str, int] = {}
        self._levels = tuple(
            Indicative(symbol=symbol, level=level, flags=flags, fresh_weight=fresh_weight)
            for symbol, level in levels.items()
            if level is not None
        )
        self.silent = not self._levels

    def levels(
        self, moment: datetime, board: Mapping[str, Trail], below: Mapping[str, Indicative]
    ) -> tuple[Indicative, ...]:
        return self._levels


Session = OpenSession | FixedSession


def open_session(store: Store, head: Head, day: date) -> Session:
    if head.record is None or head.published is None or head.launching:
        return FixedSession({})
    if day <= head.published:
        return FixedSession(
            {each.symbol: each.level for each in read_levels(store.table, head.id, day, day)}, ("closed",), 1
        )
    calculator = calculator_of(store, head)
    if head.terminated or day not in calculator.days:
        return FixedSession({})
    # Only an open that the functions have checked and published will do.
    ready = (head.opened if head.is_basket else head.next_close) == day and head.restating is None
    if ready and (state := state_of(read_record(store, head.record))):
        return OpenSession(calculator, state, day)
    return FixedSession(head.latest, ("stale", "no_open"))
