"""A definition's calendars, less the closures that the committee has added."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cached_property, lru_cache, reduce

import numpy as np
from dateutil.easter import easter

from indexmill.definition.base import FIRST_DAY, LAST_DAY
from indexmill.definition.dates import EASTER_HOLIDAYS, CalendarRule
from indexmill.definition.index import IndexDefinition
from indexmill.schedule import exchanges
from indexmill.schedule.days import DaySet

Closures = frozenset[tuple[str, date]]


class Calendars:
    """The sets of days that one definition counts."""

    def __init__(self, definition: IndexDefinition, closures: Iterable[tuple[str, date]] = ()) -> None:
        self._definition = definition
        self._closures = frozenset((exchanges.canonical(mic), day) for mic, day in closures)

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
        return _day_set(self._definition.market_calendar, self._closures, in_full=True)

    def of(self, rule: CalendarRule) -> DaySet:
        """Return the days of any calendar rule, less the committee's closures."""
        return _day_set(rule, self._closures, in_full=False)

    def trades(self, mic: str, day: date, *, in_full: bool = False) -> bool:
        """Return True if an exchange is open on a day, and with `in_full` does not close early.

        An exchange that has no calendar, or is not given, keeps the index's market days.
        """
        mic = exchanges.canonical(mic)
        if (mic, day) in self._closures:
            return False
        if mic and exchanges.is_known(mic):
            return day in _exchange(mic, in_full)
        return day in (self.trading if in_full else self.market)


@lru_cache(maxsize=256)
def _exchange(mic: str, in_full: bool) -> DaySet:
    return _day_set(CalendarRule(exchanges=(mic,)), frozenset(), in_full)


@lru_cache(maxsize=64)
def _day_set(rule: CalendarRule, closures: Closures, in_full: bool) -> DaySet:
    """Return a rule's days, less the closures, and with `in_full` less the early closes too."""
    first, last = FIRST_DAY, LAST_DAY
    open_days = []
    for mic in sorted({exchanges.canonical(mic) for mic in rule.exchanges}):
        sessions = exchanges.sessions(mic)
        first, last = max(first, sessions.first), min(last, sessions.last)
        shut = np.array([day for closed, day in closures if closed == mic], dtype="datetime64[D]")
        open_days.append(np.setdiff1d(sessions.days, np.append(shut, sessions.early_closes) if in_full else shut))
    if open_days:
        days = reduce(np.intersect1d if rule.open == "all" else np.union1d, open_days)
    else:
        days = np.arange(np.datetime64(first), np.datetime64(last + timedelta(1)))
        days = days[np.is_busday(days)]
    off = np.array(list(_holidays(rule.holidays, range(first.year, last.year + 1))), dtype="datetime64[D]")
    days = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last)) & ~np.isin(days, off)]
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
