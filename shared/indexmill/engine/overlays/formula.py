"""What every overlay's formula is given, and what it gives back."""

from abc import ABC, abstractmethod
from datetime import date
from typing import NamedTuple

from indexmill.definition.dates import DateRule
from indexmill.engine.records import Entry, Needs
from indexmill.engine.state import Track
from indexmill.errors import CalculationError
from indexmill.market.fx import Fx
from indexmill.review.context import Setting
from indexmill.schedule.rules import DayRule


class Inputs(NamedTuple):
    day: date
    levels: tuple[float, ...]
    """As published, one for each underlying."""
    exposures: tuple[tuple[str, float], ...]
    """The first underlying's."""
    fx: Fx


class Struck(NamedTuple):
    track: Track
    terms: dict[str, float]
    flags: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()


class Formula(ABC):
    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    @abstractmethod
    def start(self, inputs: Inputs) -> Struck: ...

    @abstractmethod
    def close(self, track: Track, inputs: Inputs) -> Struck: ...

    def needs(self, track: Track, day: date) -> Needs:
        """The day's fixings and rates that are not there."""
        return Needs()

    def blocked_by(self, track: Track, day: date) -> tuple[str, ...]:
        """Those of them without which the day has no level."""
        return ()

    def pairs(self, track: Track, day: date) -> list[tuple[str, str]]:
        """The FX rates that the day's level uses."""
        return []


def adjustment_days(rule: DateRule, setting: Setting) -> DayRule:
    return DayRule(rule, setting.calendars, setting.decisions.moves("move_adjustment"), setting.market.lists.dates)


def change(now: float, before: float, what: str, day: date) -> float:
    if before <= 0:
        raise CalculationError(f"{what} was not above zero, so its return to {day} cannot be calculated")
    return now / before
