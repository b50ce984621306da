"""The corporate actions of a region, with their terms as fractions of the previous close, which is not yet known."""

from dataclasses import dataclass

import numpy as np

from indexmill.market.actions import CASH_TYPES, REMOVAL_TYPES

NAN = float("nan")
LAST_CYCLE_DAYS = 12
"""Every kind of action falls once within this many weekdays of the end, where a short replay meets it."""
DAYS_PER_EVENT = 2500
"""Before that, a stock has one about every ten years."""


@dataclass(frozen=True, slots=True)
class EventTerms:
    type: str
    ratio: float = NAN
    cash: float = NAN
    """`amount`, over the previous close."""
    price: float = NAN
    """`price`, over the previous close."""
    stock: float = NAN
    """The value of the acquirer's shares that are paid, over the previous close."""

    @property
    def removes(self) -> bool:
        return self.type in REMOVAL_TYPES

    @property
    def share_factor(self) -> float:
        """The number of shares after, over the number before."""
        added = {"split": self.ratio - 1, "stock_dividend": self.ratio, "rights": self.ratio, "buyback": -self.ratio}
        return 1 + added.get(self.type, 0.0)

    @property
    def price_factor(self) -> float:
        """The theoretical price after, over the price before."""
        if self.type in CASH_TYPES:
            return 1 - self.cash
        if self.type == "spin_off":
            return 1 - self.ratio * self.price
        if self.type in ("rights", "buyback"):
            return (1 + (self.share_factor - 1) * self.price) / self.share_factor
        return 1 / self.share_factor


# The actions that the sample cycles through. Each has the company that it affects in the last cycle, as a rank by size
# over the size of the region. The large ones are members of the bundled indices. The insolvent one is the smallest, so
# that no index ends with a sharp fall.
ACTION_CYCLE = (
    (EventTerms("special_dividend", cash=0.04), 0.02),
    (EventTerms("split", ratio=2), 0.0),
    (EventTerms("acquisition", cash=1.0), 0.38),
    (EventTerms("rights", ratio=0.25, price=0.7), 0.19),
    (EventTerms("stock_dividend", ratio=0.05), 0.045),
    (EventTerms("spin_off", ratio=0.5, price=0.24), 0.06),
    (EventTerms("delisting"), 0.6),
    (EventTerms("buyback", ratio=0.1, price=1.15), 0.09),
    (EventTerms("acquisition", cash=0.3, stock=0.7), 0.285),
    (EventTerms("split", ratio=0.5), 0.46),
    (EventTerms("nationalisation", price=1.0), 0.75),
    (EventTerms("insolvency"), 0.999),
)


# These fall on the first sessions of the small company that is listed in place of the last cycle's insolvent one.
# No bundled index holds it, so a replay of the sample needs no committee.
NEWCOMER_ACTIONS = (EventTerms("return_of_capital", cash=0.01), EventTerms("takeover_bid"), EventTerms("suspension"))


@dataclass(frozen=True, slots=True)
class Event:
    day: int
    """The position of the weekday on or after which it goes ex."""
    rank: int
    """The position by size, from 0, of the company; a newcomer takes the position of one that is removed."""
    terms: EventTerms


def plan(rng: np.random.Generator, days: int, size: int) -> list[Event]:
    """Returns a region's events in order of day. No rank has two within a month, so each shows in the prices."""
    last_cycle = days - LAST_CYCLE_DAYS
    events = []
    free_from = np.zeros(size, dtype=int)
    earlier_days = []
    if last_cycle > 35:
        earlier_days = sorted(rng.integers(10, last_cycle - 25, size * days // DAYS_PER_EVENT))
    for turn, day in enumerate(earlier_days):
        terms = ACTION_CYCLE[turn % len(ACTION_CYCLE)][0]
        # Only the smallest twentieth become insolvent, and the largest sixth are never removed.
        if terms.type == "insolvency":
            first_rank = size - 1 - size // 20
        elif terms.removes:
            first_rank = size // 6
        else:
            first_rank = 0
        rank = int(rng.integers(first_rank, size))
        if day >= free_from[rank]:
            events.append(Event(int(day), rank, terms))
            free_from[rank] = day + 25
    taken: set[int] = set()
    for turn, (terms, fraction) in enumerate(ACTION_CYCLE):
        rank = int(fraction * size)
        while rank in taken:
            rank += 1
        # A small region keeps its largest companies, and gets only the actions for which it has room.
        if rank < size and not (terms.removes and size < 16):
            taken.add(rank)
            events.append(Event(last_cycle + turn * 3 // 4, rank, terms))
    return events
