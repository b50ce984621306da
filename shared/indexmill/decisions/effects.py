"""What decisions can change. Each type of decision writes to one of these records, and the calculation reads them."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from indexmill.decisions.record import Decision


class ValueKey(NamedTuple):
    """Names one input value: a close, an FX rate, an interest rate, an outside level or a corporate action."""

    day: date
    subject: str
    """A security, a pair such as `USD/CAD`, or the name of a rate or an outside index."""
    action: str | None = None
    """The type of the corporate action, if the value is one."""


@dataclass
class DataEdits:
    """Changes to the market data."""

    closes: dict[tuple[date, str], float] = field(default_factory=dict)
    """The close to use, by day and security."""
    refusals: list[Decision] = field(default_factory=list)
    """The refusals in force. Each leaves out the value that it covers, and no other."""
    approvals: list[Decision] = field(default_factory=list)
    action_terms: dict[ValueKey, dict[str, str | float]] = field(default_factory=dict)
    """New values for the columns of a corporate action."""


@dataclass
class CalendarEdits:
    """Changes to the trading days and the review dates. A move maps the scheduled day to the new day and the reason."""

    exchange_days: list[tuple[str, date, bool]] = field(default_factory=list)
    """Exchanges, each with a day and whether it trades on that day. Of two about one day, the later wins."""
    complete_periods: list[tuple[str, date, date]] = field(default_factory=list)
    """Exchanges, each with the first and last day of a period whose closures have all been given."""
    selection_moves: dict[date, tuple[date, str]] = field(default_factory=dict)
    adjustment_moves: dict[date, tuple[date, str]] = field(default_factory=dict)


@dataclass
class ReviewEdits:
    """Changes to the outcome of one review."""

    keep: list[str] = field(default_factory=list)
    """Securities that are chosen whatever the rules say."""
    composition: dict[str, float | None] = field(default_factory=dict)
    """If not empty, all the members, each with its relative weight or None to let the rules weight it."""


class HoldingsEvent(NamedTuple):
    """A change to the holdings, which the engine applies at the open as it does a corporate action of this type."""

    security: str
    type: str
    day: date
    price: float | None = None
    other: str | None = None


class DeclaredDisruption(NamedTuple):
    """A period in which the committee has declared that the index has no levels."""

    first: date
    last: date
    why: str | None


@dataclass
class StatusEdits:
    """Changes to whether the index is calculated."""

    disruptions: list[DeclaredDisruption] = field(default_factory=list)
    terminations: list[Decision] = field(default_factory=list)

    def end_disruptions(self, day: date) -> None:
        """End every disruption on the day before `day`, unless it ends sooner."""
        eve = day - timedelta(days=1)
        self.disruptions = [each._replace(last=min(each.last, eve)) for each in self.disruptions]


@dataclass
class Effects:
    """The combined effect of some decisions."""

    data: DataEdits = field(default_factory=DataEdits)
    calendar: CalendarEdits = field(default_factory=CalendarEdits)
    reviews: dict[date, ReviewEdits] = field(default_factory=dict)
    """By selection day."""
    holdings: list[HoldingsEvent] = field(default_factory=list)
    status: StatusEdits = field(default_factory=StatusEdits)
