from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition import prose
from indexmill.definition.base import DaysAYear
from indexmill.definition.dates import Calendar, add_months
from indexmill.definition.measures.base import Days, Floats, IndexCalendars, Need, SecurityData, WindowMeasure


class Volatility(WindowMeasure):
    """The annualised standard deviation of daily log returns, adjusted for every action but cash."""

    READS = "closes"

    type: Literal["volatility"]
    days: Annotated[int, Field(ge=2, le=1300)]
    """The number of returns. A stock without a close by their start has no volatility."""
    calendar: Calendar | None = None
    """The days that the window counts; by default the index's business days."""
    lag_months: Annotated[int, Field(ge=0, le=60)] = 0
    """End the window this many months before the selection day."""
    days_a_year: DaysAYear = 252
    """For annualising."""

    def requirements(self) -> list[Need]:
        return [Need("prices")]

    def describe(self) -> str:
        lag = f", ending {prose.count(self.lag_months, 'month')} earlier" if self.lag_months else ""
        return f"the annualised volatility of {self.days} daily log returns{lag}"

    def window(self, calendars: IndexCalendars, day: date) -> Days:
        calendar = calendars.of(self.calendar) if self.calendar else calendars.business
        return calendar.ending(add_months(day, -self.lag_months), self.days + 1)

    def window_length(self) -> str:
        return f"{self.days} days"

    def compute(self, data: SecurityData) -> Floats:
        returns = np.log(data.growth(self.window(data.calendars, data.day)))
        annualised: Floats = np.sqrt(returns.var(axis=1) * self.days_a_year)
        return annualised
