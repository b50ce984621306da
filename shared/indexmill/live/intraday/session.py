"""Starts a definition's intraday session for a day."""

from collections.abc import Mapping
from datetime import date, datetime

from indexmill.live.intraday.open_session import OpenSession
from indexmill.live.worker.inputs import calculator_of, state_of
from indexmill.store.heads import Head
from indexmill.store.levels import read_levels
from indexmill.store.log import read_record
from indexmill.store.quote_cache import Quote, RecentQuotes
from indexmill.store.stack import Store
from indexmill.store.ticks import Indicative


class FixedSession:
    """A session whose levels no quote moves: the day is closed, its open is not ready, or it has no levels."""

    instruments: frozenset[str] = frozenset()

    def __init__(self, levels: Mapping[str, str | None], flags: tuple[str, ...] = (), fresh_weight: float = 0) -> None:
        self.accepted: dict[str, Quote] = {}
        self.filtered_ticks: dict[str, int] = {}
        self._levels = tuple(
            Indicative(symbol=symbol, level=level, flags=flags, fresh_weight=fresh_weight)
            for symbol, level in levels.items()
            if level is not None
        )
        self.has_no_levels = not self._levels

    def levels(
        self, moment: datetime, cached_quotes: Mapping[str, RecentQuotes], underlyings: Mapping[str, Indicative]
    ) -> tuple[Indicative, ...]:
        return self._levels


Session = OpenSession | FixedSession


def open_session(store: Store, head: Head, day: date) -> Session:
    """Return an OpenSession if the day's open is ready, and otherwise a FixedSession with the levels to repeat."""
    if head.record is None or head.published is None or head.launching:
        return FixedSession({})
    if day <= head.published:
        closes = read_levels(store.table, head.id, day, day)
        return FixedSession({each.symbol: each.level for each in closes}, ("closed",), 1)
    calculator = calculator_of(store, head)
    if head.terminated or day not in calculator.days:
        return FixedSession({})
    # Only an open that the functions have checked and published will do.
    ready = (head.opened if head.is_basket else head.next_close) == day and head.restating is None
    state = state_of(read_record(store, head.record)) if ready else None
    if state:
        return OpenSession(calculator, state, day)
    running = {symbol: level for symbol, level in head.latest.items() if calculator.endings.runs(symbol, day)}
    return FixedSession(running, ("stale", "no_open"))
