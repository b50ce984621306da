"""Sets of days, such as an exchange's sessions, and arithmetic on them."""

from bisect import bisect_left, bisect_right
from datetime import date

import numpy as np
from numpy.typing import NDArray

from indexmill.definition.base import LAST_DAY
from indexmill.errors import CalculationError

HOW_TO_EXTEND = "Give the later holidays as `closure` decisions, and their period as a `holidays_complete` decision"
_EPOCH = date(1970, 1, 1).toordinal()


class DaySet:
    """Days that are known from `first` to `last`. A question about an earlier day raises CalculationError.

    Later days are provisional, and serve only to look ahead. Call `check_known` before calculating on one.
    """

    def __init__(self, name: str, days: NDArray[np.datetime64], first: date, last: date) -> None:
        self.name, self.first, self.last = name, first, last
        self.days = days
        self._numbers = days.view(np.int64)
        self._ordinals: list[int] = (self._numbers + _EPOCH).tolist()
        self._next: tuple[date | None, date] = None, first

    def __contains__(self, day: date) -> bool:
        ordinal = self._checked_ordinal(day)
        at = bisect_left(self._ordinals, ordinal)
        return at < len(self._ordinals) and self._ordinals[at] == ordinal

    def check_known(self, day: date) -> None:
        """Raise CalculationError if a day is only provisional."""
        if day > self.last:
            raise self._out_of_range(f"{day}. {HOW_TO_EXTEND}")

    def next(self, day: date) -> date:
        if self._next[0] != day:
            self._next = day, self.shift(day, 1)
        return self._next[1]

    def previous(self, day: date) -> date:
        return self.shift(day, -1)

    def on_or_after(self, day: date) -> date:
        return day if day in self else self.next(day)

    def on_or_before(self, day: date) -> date:
        return day if day in self else self.previous(day)

    def shift(self, day: date, count: int) -> date:
        """Return the nth day of the set after a day, or before it. The day itself need not be in the set."""
        if count == 0:
            return day
        ordinal = self._checked_ordinal(day)
        start = bisect_right(self._ordinals, ordinal) - 1 if count > 0 else bisect_left(self._ordinals, ordinal)
        at = start + count
        if not 0 <= at < len(self._ordinals):
            raise self._out_of_range(f"the days {'after' if count > 0 else 'before'} {day}")
        return date.fromordinal(self._ordinals[at])

    def back(self, day: date, count: int) -> date:
        """Return the day `count` before the set's last on or before a day, or the set's first if it has too few."""
        at = bisect_right(self._ordinals, self._checked_ordinal(day)) - 1 - count
        return date.fromordinal(self._ordinals[max(at, 0)])

    def between(self, first: date, last: date) -> list[date]:
        """Return the set's days from `first` to `last`, both included."""
        return list(map(date.fromordinal, self._ordinals[self._slice(first, last)]))

    def numbers(self, first: date, last: date) -> NDArray[np.int64]:
        """Return the set's days from `first` to `last`, both included, as day numbers."""
        return self._numbers[self._slice(first, last)]

    def ending(self, day: date, count: int) -> NDArray[np.int64]:
        """Return the day numbers of the set's last `count` days on or before a day."""
        self.check_known(day)
        last = self.on_or_before(day)
        return self.numbers(self.shift(last, 1 - count), last)

    def _slice(self, first: date, last: date) -> slice:
        start = bisect_left(self._ordinals, self._checked_ordinal(first))
        return slice(start, bisect_right(self._ordinals, self._checked_ordinal(last)))

    def _checked_ordinal(self, day: date) -> int:
        if not self.first <= day <= LAST_DAY:
            raise self._out_of_range(str(day))
        return day.toordinal()

    def _out_of_range(self, what: str) -> CalculationError:
        return CalculationError(
            f"The holidays of {self.name} are known from {self.first} to {self.last}, which leaves out {what}"
        )
