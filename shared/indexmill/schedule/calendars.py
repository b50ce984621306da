"""A definition's calendars, with the closures and special sessions that the committee has added."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cached_property, lru_cache, reduce

import numpy as np
from dateutil.easter import easter

from indexmill.decisions.effects import CalendarEdits
from indexmill.definition.base import FIRST_DAY, LAST_DAY
from indexmill.definition.corrected_faults import NO_FAULTS, CorrectedFault, Faults
from indexmill.definition.dates import EASTER_HOLIDAYS, CalendarRule
from indexmill.definition.index import IndexDefinition
from indexmill.schedule import exchanges
from indexmill.schedule.amended_sessions import AmendedSessions, SessionEdits, amended_sessions
from indexmill.schedule.days import DaySet

_UNEDITED = SessionEdits()


class Calendars:
    """The sets of days that one definition counts."""

    def __init__(
        self, definition: IndexDefinition, edits: CalendarEdits | None = None, uncorrected: Faults = NO_FAULTS
    ) -> None:
        self._definition = definition
        self._edits = _by_exchange(edits) if edits else {}
        self._unknown: dict[str, set[date]] = {}
        """The closures of each exchange that is to be treated as if it had no calendar."""
        if CorrectedFault.EXCHANGE_DAYS in uncorrected:
            days = edits.exchange_days if edits else ()
            self._unknown["XNSE"] = {day for mic, day, _ in days if mic.upper() == "XNSE"}
            self._edits = _as_in_engine_1(self._edits, {day for mic, day, _ in days if mic.upper() == "XBOM"})
        self._exchanges: dict[tuple[str, bool], DaySet] = {}

    @cached_property
    def business(self) -> DaySet:
        """The days on which the index has a level."""
        return self.of(self._definition.calendar)

    @cached_property
    def market(self) -> DaySet:
        """The days on which the index's market is open."""
        return self.of(self._definition.market_calendar)

    @cached_property
    def trading(self) -> DaySet:
        """Market days without an early close."""
        return self.of(self._definition.market_calendar, in_full=True)

    @cached_property
    def shortest(self) -> DaySet:
        """The business days or the market days, whichever are known less far. No later day can be calculated."""
        return min(self.business, self.market, key=lambda days: days.last)

    def of(self, rule: CalendarRule, *, in_full: bool = False) -> DaySet:
        """Return the days of any calendar rule; with `in_full`, less the early closes."""
        mics = sorted({exchanges.canonical(mic) for mic in rule.exchanges})
        return _day_set(rule, tuple((mic, self._edits.get(mic, _UNEDITED)) for mic in mics), in_full)

    def sessions(self, mic: str) -> AmendedSessions | None:
        """Return an exchange's calendar, or None if it has none."""
        mic = exchanges.canonical(mic)
        return amended_sessions(mic, self._edits.get(mic, _UNEDITED)) if mic and exchanges.is_known(mic) else None

    def knows(self, mic: str, day: date) -> bool:
        """Return True if an exchange's own holidays are known on a day."""
        if sessions := self.sessions(mic):
            return sessions.first <= day <= sessions.last
        return any(first <= day <= last for first, last in self._edits.get(mic.upper(), _UNEDITED).complete)

    def trades(self, mic: str, day: date, *, in_full: bool = False) -> bool:
        """Return True if an exchange is open on a day, and with `in_full` does not close early.

        An exchange whose holidays are not known on that day, or that is not given, keeps the index's market days.
        """
        if (closures := self._unknown.get(mic.upper())) is not None:
            return day not in closures and day in (self.trading if in_full else self.market)
        mic = exchanges.canonical(mic)
        edits = self._edits.get(mic, _UNEDITED)
        if day in edits.closures:
            return False
        if not self.knows(mic, day):
            return day in edits.sessions or day in (self.trading if in_full else self.market)
        if not exchanges.is_known(mic):
            return day in edits.sessions or bool(np.is_busday(day))
        if (mic, in_full) not in self._exchanges:
            self._exchanges[mic, in_full] = self.of(CalendarRule(exchanges=(mic,)), in_full=in_full)
        return day in self._exchanges[mic, in_full]


def _by_exchange(edits: CalendarEdits) -> dict[str, SessionEdits]:
    """Group the decisions by the calendar that they change. Of two about one day, the later wins."""
    is_open = {(exchanges.canonical(mic), day): opens for mic, day, opens in edits.exchange_days}
    complete = [(exchanges.canonical(mic), first, last) for mic, first, last in edits.complete_periods]
    return {
        mic: SessionEdits(
            frozenset(day for (each, day), opens in is_open.items() if each == mic and not opens),
            frozenset(day for (each, day), opens in is_open.items() if each == mic and opens),
            frozenset((first, last) for each, first, last in complete if each == mic),
        )
        for mic in {each for each, _ in is_open} | {each for each, _, _ in complete}
    }


def _as_in_engine_1(edits: dict[str, SessionEdits], xbom_closures: set[date]) -> dict[str, SessionEdits]:
    """Return the edits with those added that take each exchange back to the library's own days."""
    found = edits | {"XBOM": SessionEdits(frozenset(xbom_closures))}
    for mic in {*exchanges.MORE_SESSIONS, *exchanges.MORE_HOLIDAYS, *exchanges.LISTED_THROUGH}:
        closures = found.get(mic, _UNEDITED).closures.union(
            map(date.fromisoformat, exchanges.MORE_SESSIONS.get(mic, ()))
        )
        sessions = frozenset(date.fromisoformat(str(day)) for day in exchanges.MORE_HOLIDAYS.get(mic, ())) - closures
        found[mic] = SessionEdits(closures, sessions, unlisted_too=True)
    return found


@lru_cache(maxsize=256)
def _day_set(rule: CalendarRule, edits: tuple[tuple[str, SessionEdits], ...], in_full: bool) -> DaySet:
    """Return a rule's days, given the edits of each of its exchanges, and with `in_full` less the early closes."""
    first, last = FIRST_DAY, LAST_DAY
    open_days = []
    for mic, decided in edits:
        sessions = amended_sessions(mic, decided)
        first, last = max(first, sessions.first), min(last, sessions.last)
        open_days.append(sessions.days[~np.isin(sessions.days, sessions.early_closes)] if in_full else sessions.days)
    if open_days:
        days = reduce(np.intersect1d if rule.open == "all" else np.union1d, open_days)
    else:
        days = np.arange(np.datetime64(first), np.datetime64(last + timedelta(1)))
        days = days[np.is_busday(days)]
    off = np.array(list(_holidays(rule.holidays, range(first.year, LAST_DAY.year + 1))), dtype="datetime64[D]")
    days = days[(days >= np.datetime64(first)) & ~np.isin(days, off)]
    return DaySet(", ".join(rule.exchanges) or "this calendar", days, first, last)


def _holidays(names: Iterable[str], years: range) -> Iterator[date]:
    """Yield the dates of holidays that are given relative to Easter, as one date, or as a month and day."""
    for name in names:
        if name in EASTER_HOLIDAYS:
            yield from (easter(year) + timedelta(EASTER_HOLIDAYS[name]) for year in years)
        elif len(name) == len("2001-01-01"):
            yield date.fromisoformat(name)
        else:
            yield from (date.fromisoformat(f"{year}-{name}") for year in years)
