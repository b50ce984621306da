"""Works out the last day of each variant that the committee has terminated, and leaves out its later results."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import TypeVar

from indexmill.decisions.record import Decision
from indexmill.decisions.terminate import ended_symbols
from indexmill.definition import Definition
from indexmill.engine.records import Composition, Due, JournalEntry, Ledger, Level, Step
from indexmill.schedule.days import DaySet

_Result = TypeVar("_Result", Level, JournalEntry, Composition)


class Endings:
    """The terminations of one definition's variants. An ended variant is still calculated, but never reported."""

    def __init__(self, definition: Definition, terminations: Iterable[Decision], days: DaySet) -> None:
        """Pass the terminations in order of date. The earliest of each variant stands."""
        self.decisions: dict[str, Decision] = {}
        symbols = [index.symbol for index in definition.indices]
        for decision in terminations:
            scope = None if (decision.variants or "").lower() == "all" else decision.scope
            for symbol in ended_symbols(scope, definition.id, symbols):
                self.decisions.setdefault(symbol, decision)
        self._days = days
        ends = [each.day for each in self.decisions.values()]
        self.all_end = max(ends) if len(ends) == len(symbols) else None
        """The day after which no variant runs, if there is one."""
        self.early = {symbol: each.day for symbol, each in self.decisions.items() if each.day != self.all_end}
        """The variants that end while another goes on, each with its day."""

    def last_day(self, symbol: str) -> date:
        """Return the last business day of a terminated variant."""
        return self._days.previous(self.decisions[symbol].day + timedelta(1))

    def runs(self, symbol: str, day: date) -> bool:
        return symbol not in self.decisions or day <= self.decisions[symbol].day

    def running(self, results: Iterable[_Result], day: date | None = None) -> list[_Result]:
        """Return the results without those of a variant that has ended early, before a day or else their own."""
        return [each for each in results if (day or each.day) <= self.early.get(each.symbol, date.max)]

    def report(self, step: Due, results: Ledger, ledger: Ledger) -> None:
        """Add a step's results to a ledger, without those of ended variants. None is rebalanced on its last day."""
        day = {Step.OPEN: step.day, Step.REBALANCE: self._days.next(step.day)}.get(step.step)
        ledger.levels += self.running(results.levels)
        ledger.journal += self.running(results.journal, day)
        ledger.compositions += self.running(results.compositions, day)
        ledger.reviews += results.reviews
        ledger.notices += results.notices
