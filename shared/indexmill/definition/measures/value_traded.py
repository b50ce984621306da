from datetime import date, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from indexmill.definition import prose
from indexmill.definition.dates import add_months
from indexmill.definition.measures.base import Days, Floats, IndexCalendars, Need, SecurityData, WindowMeasure


class ValueTraded(WindowMeasure):
    """Average daily value traded: close times volume, summed, over the market days of the window."""

    READS = "volumes"

    type: Literal["value_traded"]
    months: Annotated[int, Field(ge=1, le=60)] | None = None
    """A window that starts the day after the same date this many months back."""
    days: Annotated[int, Field(ge=1, le=1300)] | None = None
    """A window of this many market days."""
    full_days_only: bool = False
    """Whether days with a scheduled early close are left out, of both the sum and the count."""

    @model_validator(mode="after")
    def _one_window(self) -> Self:
        if (self.months is None) == (self.days is None):
            raise ValueError("give either months or days")
        return self

    def requirements(self) -> list[Need]:
        return [Need("prices", ("volume",))]

    def describe(self) -> str:
        length = prose.count(self.months, "month") if self.months else prose.count(self.days or 0, "market day")
        return f"the average daily value traded over {length}" + (", early closes left out" * self.full_days_only)

    def window(self, calendars: IndexCalendars, day: date) -> Days:
        counted = calendars.trading if self.full_days_only else calendars.market
        if self.months:
            return counted.numbers(add_months(day, -self.months) + timedelta(1), day)
        return counted.ending(day, self.days or 0)

    def window_length(self) -> str:
        return f"{self.months} months" if self.months else f"{self.days} days"

    def compute(self, data: SecurityData) -> Floats:
        days = self.window(data.calendars, data.day)
        total: Floats = data.value_traded(days).sum(axis=1)
        return total / len(days)
