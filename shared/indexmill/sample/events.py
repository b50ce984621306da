"""The corporate actions of a region, with their terms as fractions of the previous close, which is not yet known."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from indexmill.market.tables import REMOVAL_TYPES

NAN = float("nan")
LAST_ROUND_DAYS = 12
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
        further = {"split": self.ratio - 1, "stock_dividend": self.ratio, "rights": self.ratio, "buyback": -self.ratio}
        return 1 + further.get(self.type, 0.0)

    @property
    def price_factor(self) -> float:
        """The theoretical price after, over the price before."""
        if self.type == "special_dividend":
            return 1 - self.cash
        if self.type == "spin_off":
            return 1 - self.ratio * self.price
        if self.type in ("rights", "buyback"):
            return (1 + (self.share_factor - 1) * self.price) / self.share_factor
        return 1 / self.share_factor


# Each with the rank by size, as a fraction of the region, that it befalls in the last round. The large ones are
# members of the bundled indices. The insolvent one is the smallest, so that no chart ends in a cliff.
ROUND = (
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


@dataclass(frozen=True, slots=True)
class Event:
    day: int
    """The position of the weekday on or after which it goes ex."""
    rank: int
    """The position by size, from 0, of the company; a newcomer takes the position of one that is removed."""
    terms: EventTerms


def plan(rng: np.random.Generator, days: int, size: int) -> list[Event]:
    """In order of day. No position has two events within a month, so each can be seen on its own in the prices."""
    last_round = days - LAST_ROUND_DAYS
    events = []
    free_from = np.zeros(size, dtype=int)
    earlier = np.sort(rng.integers(10, last_round - 25, size * days // DAYS_PER_EVENT)) if last_round > 35 else ()
    for turn, day in zip(count(), earlier):
        terms = ROUND[turn % len(ROUND)][0]
        smallest = size - 1 - size // 20
        rank = int(rng.integers(smallest if terms.type == "insolvency" else size // 6 if terms.removes else 0, size))
        if day >= free_from[rank]:
            events.append(Event(int(day), rank, terms))
            free_from[rank] = day + 25
    taken: set[int] = set()
    for turn, (terms, fraction) in enumerate(ROUND):
        rank = int(fraction * size)
        while rank in taken:
            rank += 1
        # A small region keeps its largest companies, and gets only the actions for which it has room.
        if rank < size and not (terms.removes and size < 16):
            taken.add(rank)
            events.append(Event(last_round + turn * 3 // 4, rank, terms))
    return events
