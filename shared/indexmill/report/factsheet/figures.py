"""Calculates returns and risk from published levels. A figure for a period longer than the index's life is None."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np

from indexmill.definition.arrays import Days, Floats, day_number, from_day_number

DAYS_A_YEAR = 365.25
TRADING_DAYS_A_YEAR = 252
FEWEST_RETURNS = 20
"""No volatility is given for fewer daily returns than this, as it would be noise."""


@dataclass(frozen=True, slots=True)
class Drawdown:
    depth: float
    peak: date
    trough: date
    recovered: date | None


def months_before(day: date, months: int) -> date:
    """Return the same day that many months earlier, or that month's last. A month's last day maps to a last day."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    length = calendar.monthrange(year, month + 1)[1]
    month_end = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(year, month + 1, length if month_end else min(day.day, length))


@dataclass(frozen=True, slots=True, eq=False)
class LevelHistory:
    """One index's levels, in order of day. There is at least one."""

    days: Days
    levels: Floats

    @property
    def first(self) -> date:
        return from_day_number(self.days[0])

    @property
    def last(self) -> date:
        return from_day_number(self.days[-1])

    def change(self, since: date, until: date | None = None) -> float | None:
        """Return the change from the last level on or before `since` to the last on or before `until`."""
        start, end = self._position(since), self._position(until or self.last)
        if start < 0 or start == end or self.levels[start] <= 0:
            return None
        return float(self.levels[end] / self.levels[start] - 1)

    def last_change(self) -> float | None:
        return self.change(from_day_number(self.days[-1] - 1))

    def year_to_date(self) -> float | None:
        return self.change(date(self.last.year - 1, 12, 31))

    def trailing(self, months: int) -> float | None:
        """Return the change over the last months, annualised if they are more than twelve."""
        change = self.change(months_before(self.last, months))
        return change if months <= 12 else _annualised(change, months / 12)

    def annual_since_start(self) -> float | None:
        if months_before(self.last, 12) < self.first:
            return None
        return _annualised(self.change(self.first), (self.last - self.first).days / DAYS_A_YEAR)

    def calendar_year(self, year: int) -> float | None:
        """Return the change in a calendar year, or in the part of it that the index has levels for."""
        if not self.first.year <= year <= self.last.year:
            return None
        return self.change(max(date(year - 1, 12, 31), self.first), date(year, 12, 31))

    def volatility(self, months: int | None = None) -> float | None:
        """Return the annualised volatility of daily log returns, over the last months or the whole history."""
        start = 0 if months is None else self._position(months_before(self.last, months))
        levels = self.levels[start:]
        if start < 0 or len(levels) <= FEWEST_RETURNS or levels.min() <= 0:
            return None
        return float(np.diff(np.log(levels)).std(ddof=1) * np.sqrt(TRADING_DAYS_A_YEAR))

    def underwater(self) -> Floats:
        """Return each day's drawdown from the highest level until then, as zero or a negative fraction."""
        peaks = np.maximum.accumulate(self.levels)
        falls: Floats = np.divide(self.levels, peaks, out=np.ones(len(peaks)), where=peaks > 0) - 1
        return falls

    def worst_drawdown(self) -> Drawdown | None:
        falls = self.underwater()
        trough = int(falls.argmin())
        if falls[trough] == 0:
            return None
        highs = np.flatnonzero(falls == 0)
        before, after = highs[highs < trough], highs[highs > trough]
        recovered = from_day_number(self.days[after[0]]) if len(after) else None
        peak_day, trough_day = from_day_number(self.days[before[-1]]), from_day_number(self.days[trough])
        return Drawdown(float(falls[trough]), peak_day, trough_day, recovered)

    def _position(self, day: date) -> int:
        """Return the position of the last level on or before a day, or -1 if there is none."""
        return int(self.days.searchsorted(day_number(day), side="right")) - 1


def _annualised(change: float | None, years: float) -> float | None:
    return None if change is None or change < -1 else float((1 + change) ** (1 / years) - 1)
