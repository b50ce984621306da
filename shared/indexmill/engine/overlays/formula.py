"""What every overlay's formula is given, and what it gives back."""

from abc import ABC, abstractmethod
from datetime import date
from typing import NamedTuple

from indexmill.definition.dates import DateRule
from indexmill.engine.records import JournalEntry, MissingInputs
from indexmill.engine.state import OverlayState
from indexmill.errors import CalculationError
from indexmill.market.fx import Fx
from indexmill.review.context import CalculationContext
from indexmill.schedule.rules import DayRule


class OverlayInputs(NamedTuple):
    day: date
    levels: tuple[float, ...]
    """As published, one for each underlying."""
    exposures: tuple[tuple[str, float], ...]
    """The first underlying's."""
    fx: Fx


class OverlayResult(NamedTuple):
    track: OverlayState
    terms: dict[str, float]
    flags: tuple[str, ...] = ()
    entries: tuple[JournalEntry, ...] = ()


class Formula(ABC):
    def __init__(self, context: CalculationContext) -> None:
        self._setting = context

    @abstractmethod
    def start(self, inputs: OverlayInputs) -> OverlayResult: ...

    @abstractmethod
    def close(self, track: OverlayState, inputs: OverlayInputs) -> OverlayResult: ...

    def needs(self, track: OverlayState, day: date) -> MissingInputs:
        """The day's fixings and rates that are not there."""
        return MissingInputs()

    def blocked_by(self, track: OverlayState, day: date) -> tuple[str, ...]:
        """Those of them without which the day has no level."""
        return ()

    def pairs(self, track: OverlayState, day: date) -> list[tuple[str, str]]:
        """The FX rates that the day's level uses."""
        return []


def adjustment_days(rule: DateRule, context: CalculationContext) -> DayRule:
    return DayRule(rule, context.calendars, context.decisions.calendar.adjustment_moves, context.market.lists.dates)


def change(now: float, before: float, what: str, day: date) -> float:
    if before <= 0:
        raise CalculationError(f"{what} was not above zero, so its return to {day} cannot be calculated")
    return now / before
