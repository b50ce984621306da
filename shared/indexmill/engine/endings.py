"""Works out the last day of each variant that the committee has terminated, and leaves out its later results."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import TypeVar

from indexmill.decisions.record import Decision
from indexmill.definition import Definition
from indexmill.engine.records import Composition, JournalEntry, Level
from indexmill.schedule.days import DaySet

_Result = TypeVar("_Result", Level, JournalEntry, Composition)


class Endings:
    """The terminations of one definition's variants. An ended variant is still calculated, but never reported."""

    def __init__(self, definition: Definition, terminations: Iterable[Decision], days: DaySet) -> None:
        """Pass the terminations in order of date. The earliest of each variant stands."""
        self.decisions: dict[str, Decision] = {}
        symbols = [index.symbol for index in definition.indices]
        for decision in terminations:
            for symbol in symbols:
                self.decisions.setdefault(symbol, decision)
        self._days = days
        ends = [each.day for each in self.decisions.values()]
        self.all_end = max(ends) if len(ends) == len(symbols) else None
        """The day after which no variant runs, if there is one."""

    def last_day(self, symbol: str) -> date:
        """Return the last business day of a terminated variant."""
        return self._days.previous(self.decisions[symbol].day + timedelta(1))

    def runs(self, symbol: str, day: date) -> bool:
        return symbol not in self.decisions or day <= self.decisions[symbol].day

    def running(self, results: Iterable[_Result], day: date | None = None) -> list[_Result]:
        """Return the results of the variants that run on a day, by default on each result's own."""
        return [each for each in results if self.runs(each.symbol, day or each.day)]
