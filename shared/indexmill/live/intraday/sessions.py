"""The sessions that one invocation serves. Underlyings are struck before what is built on them."""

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
from indexmill.store.quote_cache import read_board
from indexmill.store.stack import Store
from indexmill.store.ticks import AcceptedQuotes, Indicative, IntradayTick, read_accepted, write_accepted, write_tick

_log = logging.getLogger("indexmill.intraday")
_Key = tuple[str, date]
_LONG_FILTERED = 4
"""Ticks in a row: a whole minute."""


@lru_cache(maxsize=1)
def _warm(store: Store) -> dict[_Key, tuple[Head, Session]]:
    """The last minute's sessions, so that a warm function builds each open once."""
    return {}


def _left_out(definition: str) -> None:
    """dispatch raises the alert."""
    _log.error("Its head cannot be read", extra={"definition": definition})


class Sessions:
    def __init__(self, store: Store, ids: Sequence[str]) -> None:
        self._store = store
        self._heads: dict[str, Head] = {}
        self.definitions: dict[str, Definition] = {}
        """Those asked for, and all that they are built on."""
        wanted = set(ids)
        while heads := read_heads(store.table, wanted, _left_out):
            self._heads |= heads
            self.definitions |= {each: read_definition(store, each, heads[each].definition_version) for each in heads}
            wanted = {below for each in heads for below in self._below(each)} - self._heads.keys()
        self._served = [each for each in ids if each in self._heads and not self._heads[each].terminated]
        self._sessions: dict[_Key, Session] = {}
        self._handed: dict[str, AcceptedQuotes] | None = None

    def prepare(self, ticks: Iterable[datetime]) -> bool:
        """Builds the opens, ahead of the first tick. False if there is nothing to publish, as at a weekend."""
        for moment in ticks:
            for key in self._due(moment):
                self._open(key)
        warm = _warm(self._store)
        warm.clear()
        warm.update({key: (self._heads[key[0]], session) for key, session in self._sessions.items()})
        return not all(session.silent for session in self._sessions.values())

    def strike(self, moment: datetime) -> list[IntradayTick]:
        """Stores the ticks, and returns those that no other worker has stored first."""
        table = self._store.table
        if self._handed is None:
            # Read only now: while the opens were built, the minute before was still running elsewhere.
            self._handed = read_accepted(table, (each for each, _ in self._sessions))
            for (each, day), session in self._sessions.items():
                handed = self._handed.get(each)
                session.accepted = dict(handed.quotes) if handed and handed.day == day else {}
                session.passed_over = {}
        board = read_board(table, {name for session in self._sessions.values() for name in session.instruments})
        levels: dict[_Key, tuple[Indicative, ...]] = {}
        for (each, day), session in self._sessions.items():
            below = {level.symbol: level for name in self._below(each) for level in levels.get((name, day), ())}
            try:
                levels[each, day] = session.levels(moment, board, below)
            except Exception as error:
                self._failed(each, day, error)
        ticks = (
            IntradayTick(definition=each, day=day, time=moment, levels=levels[each, day])
            for each, day in self._due(moment)
            if levels.get((each, day))
        )
        return [tick for tick in ticks if write_tick(self._store, tick)]

    def hand_over(self) -> None:
        """Leaves the accepted quotes for whichever invocation serves the next minute."""
        for (each, day), session in self._sessions.items():
            accepted = AcceptedQuotes(definition=each, day=day, quotes=session.accepted)
            if accepted.quotes and accepted != (self._handed or {}).get(each):
                write_accepted(self._store.table, accepted)

    def report(self, moment: datetime) -> None:
        """Raises the alerts about the quotes, as of the minute's last tick."""
        for (each, day), session in self._sessions.items():
            for name in sorted(name for name, ticks in session.passed_over.items() if ticks >= _LONG_FILTERED):
                text = f"The indicative levels of {each} leave out the quotes of {name}, which look wild."
                self._store.alert("wild_quote", text, subject=each, day=day)
            if isinstance(session, OpenSession) and session.is_starved(moment):
                text = f"{each} has no recent quote of any member at {moment:%H:%M} UTC, although they are trading."
                self._store.alert("no_quotes", text, subject=each, day=day, once="")

    def _below(self, definition: str) -> list[str]:
        return [below.definition for below in self.definitions[definition].underlyings if below.definition]

    def _due(self, moment: datetime) -> list[_Key]:
        days = ((each, day_in_hours(self.definitions[each].operations, moment)) for each in self._served)
        return [(each, day) for each, day in days if day and day >= self._heads[each].live_from]

    def _open(self, key: _Key) -> None:
        each, day = key
        if key in self._sessions or each not in self._heads:
            return
        # An underlying is followed for as long as something built on it is, whatever its own hours.
        for below in self._below(each):
            self._open((below, day))
        head, kept = self._heads[each], _warm(self._store).get(key)
        try:
            self._sessions[key] = kept[1] if kept and kept[0] == head else open_session(self._store, head, day)
        except Exception as error:
            self._failed(each, day, error)

    def _failed(self, definition: str, day: date, error: Exception) -> None:
        """One index's failure must not cost the others their tick."""
        if not isinstance(error, IndexmillError):
            _log.exception("No indicative level", extra={"definition": definition})
        text = f"{definition} has missed indicative levels: {error}"
        self._store.alert("intraday", text, subject=definition, day=day, once=type(error).__name__)
