"""The base classes of decision types: one for each thing that a decision can change."""

from abc import ABC, abstractmethod
from datetime import date, timedelta

from indexmill.decisions.effects import (
    CalendarEdits,
    DataEdits,
    Effects,
    HoldingsEvent,
    ReviewEdits,
    StatusEdits,
    ValueKey,
)
from indexmill.decisions.record import Decision
from indexmill.decisions.values import words

# A type of decision imports the types in its methods' signatures from here, with its base class.
__all__ = ["CalendarEdits", "DataEdits", "Decision", "HoldingsEvent", "ReviewEdits", "StatusEdits", "ValueKey"]

CALENDAR_REACH = timedelta(days=70)
"""How far back a moved day can matter: a selection may be counted back from it, as may the forward of a hedge."""


class DecisionType(ABC):
    """A type of decision. Subclass one of the five classes below, and give the three properties as class attributes."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The value of the `type` column."""

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The columns that must be filled, besides `date`, `who`, `when` and `why`."""

    @property
    @abstractmethod
    def help(self) -> str:
        """One sentence for `indexmill decide --help`."""

    @abstractmethod
    def add_to(self, effects: Effects, decision: Decision) -> None:
        """Add a decision's effect to those of the decisions before it."""

    def first_day(self, dated: date, unfinished: date) -> date:
        """Return the first day of an index that a decision can affect.

        `dated` is the earlier of its `date` and `to`. `unfinished` is the selection day of the index's oldest review
        that is not yet implemented, or else the last day that it has closed.
        """
        return dated

    def is_about_restatement(self, security: str | None) -> bool:
        """Return whether a decision that names this security, or none, approves or refuses levels."""
        return False


class DataDecision(DecisionType):
    """Changes one value of the market data: the one that `date`, `security` and `action` name."""

    @abstractmethod
    def apply(self, decision: Decision, key: ValueKey, data: DataEdits) -> None: ...

    def add_to(self, effects: Effects, decision: Decision) -> None:
        if decision.security:
            self.apply(decision, ValueKey(decision.day, decision.security, decision.action), effects.data)


class VerdictDecision(DataDecision):
    """Approves or refuses one value or, if it names no security, the close or the restatement of its date."""

    @property
    @abstractmethod
    def accepts(self) -> bool: ...

    def apply(self, decision: Decision, key: ValueKey, data: DataEdits) -> None:
        def is_overruled(refusal: Decision) -> bool:
            stated, refused = decision.stated_value, refusal.stated_value
            same_value = not (stated and refused) or words(stated) == words(refused)
            return (refusal.day, refusal.security, refusal.action) == key and same_value

        data.refusals = [each for each in data.refusals if not is_overruled(each)]
        (data.approvals if self.accepts else data.refusals).append(decision)

    def is_about_restatement(self, security: str | None) -> bool:
        return not security


class CalendarDecision(DecisionType):
    """Changes the trading days or the review dates."""

    @abstractmethod
    def apply(self, decision: Decision, calendar: CalendarEdits) -> None: ...

    def add_to(self, effects: Effects, decision: Decision) -> None:
        self.apply(decision, effects.calendar)

    def first_day(self, dated: date, unfinished: date) -> date:
        return min(dated, unfinished) - CALENDAR_REACH


class ReviewDecision(DecisionType):
    """Changes the outcome of the review whose selection day is its date."""

    @abstractmethod
    def apply(self, decision: Decision, review: ReviewEdits) -> None: ...

    def add_to(self, effects: Effects, decision: Decision) -> None:
        self.apply(decision, effects.reviews.setdefault(decision.day, ReviewEdits()))


class HoldingsDecision(DecisionType):
    """Changes the holding of one security at the open of its date."""

    @abstractmethod
    def event(self, decision: Decision, security: str) -> HoldingsEvent: ...

    def add_to(self, effects: Effects, decision: Decision) -> None:
        if decision.security:
            effects.holdings.append(self.event(decision, decision.security))


class StatusDecision(DecisionType):
    """Stops, resumes or ends the calculation of the index."""

    @abstractmethod
    def apply(self, decision: Decision, status: StatusEdits) -> None: ...

    def add_to(self, effects: Effects, decision: Decision) -> None:
        self.apply(decision, effects.status)
