"""Runs the intraday sessions that one invocation serves."""

import logging
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache

from indexmill.definition import Definition
from indexmill.errors import IndexmillError
from indexmill.live.intraday.open_session import OpenSession
from indexmill.live.intraday.session import Session, open_session
from indexmill.live.intraday.timetable import day_in_hours
from indexmill.store.definitions import read_definition
from indexmill.store.heads import Head, read_heads
from indexmill.store.quote_cache import read_quotes
from indexmill.store.stack import Store
from indexmill.store.ticks import AcceptedQuotes, Indicative, IntradayTick, read_accepted, write_accepted, write_tick

_log = logging.getLogger("indexmill.intraday")
_Key = tuple[str, date]
_LONG_FILTERED = 4
"""An alert is raised once an instrument's quotes have been filtered out for this many ticks: a whole minute."""


@lru_cache(maxsize=1)
def _cached_sessions(store: Store) -> dict[_Key, tuple[Head, Session]]:
    """Return the last minute's sessions with their heads, so that a warm function builds each open once."""
    return {}


def _log_unreadable(definition: str) -> None:
    """Log a definition whose head cannot be read. The dispatch function raises the alert."""
    _log.error("Its head cannot be read", extra={"definition": definition})


class Sessions:
    """The sessions of some definitions and their underlyings. An underlying is always calculated first."""

    def __init__(self, store: Store, ids: Sequence[str]) -> None:
        self._store = store
        self._heads: dict[str, Head] = {}
        self.definitions: dict[str, Definition] = {}
        """The definitions asked for and all that they are built on, by id."""
        wanted = set(ids)
        while heads := read_heads(store.table, wanted, _log_unreadable):
            self._heads |= heads
            self.definitions |= {each: read_definition(store, each, heads[each].definition_version) for each in heads}
            wanted = {underlying for each in heads for underlying in self._underlyings_of(each)} - self._heads.keys()
        self._served = [each for each in ids if each in self._heads and not self._heads[each].terminated]
        self._sessions: dict[_Key, Session] = {}
        self._saved: dict[str, AcceptedQuotes] | None = None

    def prepare(self, ticks: Iterable[datetime]) -> bool:
        """Start the sessions that these ticks need. Return False if there is nothing to publish, as at a weekend."""
        for moment in ticks:
            for key in self._due(moment):
                self._open(key)
        cache = _cached_sessions(self._store)
        cache.clear()
        cache.update({key: (self._heads[key[0]], session) for key, session in self._sessions.items()})
        return not all(session.has_no_levels for session in self._sessions.values())

    def calculate_tick(self, moment: datetime) -> list[IntradayTick]:
        """Calculate and store every due definition's tick. Return those that no other worker had stored first."""
        table = self._store.table
        if self._saved is None:
            # Read only now: while the opens were built, the minute before was still running elsewhere.
            self._saved = read_accepted(table, (each for each, _ in self._sessions))
            for (each, day), session in self._sessions.items():
                saved = self._saved.get(each)
                session.accepted = dict(saved.quotes) if saved and saved.day == day else {}
                session.filtered_ticks = {}
        instruments = {name for session in self._sessions.values() for name in session.instruments}
        cached_quotes = read_quotes(table, instruments)
        levels: dict[_Key, tuple[Indicative, ...]] = {}
        for (each, day), session in self._sessions.items():
            underlying = {
                level.symbol: level for name in self._underlyings_of(each) for level in levels.get((name, day), ())
            }
            try:
                levels[each, day] = session.levels(moment, cached_quotes, underlying)
            except Exception as error:
                self._failed(each, day, error)
        ticks = (
            IntradayTick(definition=each, day=day, time=moment, levels=levels[each, day])
            for each, day in self._due(moment)
            if levels.get((each, day))
        )
        return [tick for tick in ticks if write_tick(self._store, tick)]

    def save_accepted_quotes(self) -> None:
        """Store the accepted quotes, for whichever invocation serves the next minute."""
        for (each, day), session in self._sessions.items():
            accepted = AcceptedQuotes(definition=each, day=day, quotes=session.accepted)
            if accepted.quotes and accepted != (self._saved or {}).get(each):
                write_accepted(self._store.table, accepted)

    def alert_on_quotes(self, moment: datetime) -> None:
        """Raise alerts for quotes that stay filtered out or have stopped. Call after the minute's last tick."""
        for (each, day), session in self._sessions.items():
            for name in sorted(name for name, ticks in session.filtered_ticks.items() if ticks >= _LONG_FILTERED):
                text = f"The indicative levels of {each} leave out the quotes of {name}, which look wild."
                self._store.alert("wild_quote", text, subject=each, day=day)
            if isinstance(session, OpenSession) and session.lacks_quotes(moment):
                text = f"{each} has no recent quote of any member at {moment:%H:%M} UTC, although they are trading."
                self._store.alert("no_quotes", text, subject=each, day=day, once="")

    def _underlyings_of(self, definition: str) -> list[str]:
        return [each.definition for each in self.definitions[definition].underlyings if each.definition]

    def _due(self, moment: datetime) -> list[_Key]:
        """Return the id and the local day of each served definition that is live and within its intraday hours."""
        days = ((each, day_in_hours(self.definitions[each].operations, moment)) for each in self._served)
        return [(each, day) for each, day in days if day and day >= self._heads[each].live_from]

    def _open(self, key: _Key) -> None:
        """Start a definition's session for a day, after those of its underlyings."""
        each, day = key
        if key in self._sessions or each not in self._heads:
            return
        # An underlying is followed for as long as something built on it is, whatever its own hours.
        for underlying in self._underlyings_of(each):
            self._open((underlying, day))
        head = self._heads[each]
        cached_head, cached_session = _cached_sessions(self._store).get(key, (None, None))
        if cached_session is not None and cached_head == head:
            self._sessions[key] = cached_session
            return
        try:
            self._sessions[key] = open_session(self._store, head, day)
        except Exception as error:
            self._failed(each, day, error)

    def _failed(self, definition: str, day: date, error: Exception) -> None:
        """Raise an alert for one definition's failure, so that the others still get their tick."""
        if not isinstance(error, IndexmillError):
            _log.exception("No indicative level", extra={"definition": definition})
        text = f"{definition} has missed indicative levels: {error}"
        self._store.alert("intraday", text, subject=definition, day=day, once=type(error).__name__)
