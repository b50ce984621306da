"""All that an index carries from one step to the next. Nothing in it is ever changed in place."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from indexmill.definition.arrays import Days, Floats, Texts, texts
from indexmill.review.records import ReviewState, Universe


@dataclass(frozen=True, slots=True)
class HoldingStatus:
    """A line that is not an ordinary member."""

    status: Literal["frozen", "insolvent", "leaving", "unquoted", "spun_off"]
    """`leaving` is insolvent and goes before the next open. `unquoted` is spun off and has had no close."""
    ex_date: date
    price: float | None = None
    """The action's, in the line's currency."""
    parent: str | None = None
    ratio: float | None = None

    @property
    def is_spin_off(self) -> bool:
        return self.status in ("unquoted", "spun_off")


@dataclass(frozen=True, slots=True, eq=False)
class Holdings:
    """The lines in order of identifier. `shares` has a row for each variant."""

    securities: Texts
    currencies: Texts
    prices: Floats
    price_dates: Days
    fx: Floats
    shares: Floats
    divisors: Floats
    """Ones, under the standard formula."""
    levels: Floats
    """At the last close, unrounded."""
    marks: dict[str, HoldingStatus] = field(default_factory=dict)
    stale: tuple[str, ...] = ()
    """Those whose carried price has raised its alert."""


@dataclass(frozen=True, slots=True, eq=False)
class PendingReview:
    """A review that waits for its adjustment day."""

    cycle: date
    selection_date: date
    adjustment_date: date
    """As last announced."""
    securities: Texts
    weights: Floats
    reserves: Texts
    fixed: Floats | None = None
    """The shares, where they are fixed on the selection day."""


@dataclass(frozen=True, slots=True, eq=False)
class Phase:
    """A rebalance that is part of the way through its steps."""

    old: Texts
    weights: Floats
    """Of the old members at the first close."""
    target: PendingReview
    taken: int
    last: date


@dataclass(frozen=True, slots=True)
class Forward:
    weight: float
    spot: float
    """On the day before the roll."""
    forward: float


@dataclass(frozen=True, slots=True)
class Roll:
    day: date
    level: float
    underlying: float
    factor: float
    forwards: dict[str, Forward]


@dataclass(frozen=True, slots=True)
class GrossLevel:
    """A long/short index before fees, on one day."""

    day: date
    level: float
    cash: float
    legs: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class OverlayState:
    """An overlay on its last day with a level."""

    day: date
    level: float
    underlying: float = 0.0
    """In the overlay's currency."""
    exposures: tuple[tuple[str, float], ...] = ()
    roll: Roll | None = None
    recent: tuple[GrossLevel, ...] = ()
    """As far back as the fixing lag reaches."""
    rebalanced: GrossLevel | None = None
    quantities: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class State:
    day: date
    """The last close."""
    disrupted: int = 0
    """How many days in a row, up to that one, have had no level."""
    opened: bool = False
    """The next day's corporate actions have been applied."""
    holdings: Holdings | None = None
    reserves: Texts = field(default_factory=lambda: texts(()))
    """Of the last review that was implemented."""
    selected: date | None = None
    """No review is due on or before this day."""
    memory: ReviewState | None = None
    universe: Universe | None = None
    """Between a screening and its selection."""
    pending: tuple[PendingReview, ...] = ()
    phase: Phase | None = None
    track: OverlayState | None = None

    def but(self, **changes: Any) -> "State":
        """As dataclasses.replace, in a tenth of the time."""
        changed = object.__new__(State)
        changed.__dict__.update(self.__dict__, **changes)
        return changed

    @property
    def held(self) -> Holdings:
        assert self.holdings is not None, "an overlay holds no securities"
        return self.holdings
