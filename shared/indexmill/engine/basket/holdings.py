"""A working copy of the holdings between two closes, with the journal of what is done to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import Floats, day_number
from indexmill.engine.basket.valuation import Lines, market_values
from indexmill.engine.records import JournalEntry
from indexmill.engine.state import Holdings
from indexmill.errors import CalculationError
from indexmill.market.actions import Action
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext


class WorkingHoldings:
    def __init__(self, rules: Basket, context: CalculationContext, held: Holdings, closed: date, day: date) -> None:
        """Prices and FX are those of the day `closed`. Entries are dated `day`."""
        self.rules, self.context, self.closed, self.day = rules, context, closed, day
        self._held = held
        self.securities, self.currencies, self.price_dates = held.securities, held.currencies, held.price_dates
        self.prices, self.fx, self.shares = held.prices.copy(), held.fx.copy(), held.shares.copy()
        self.divisors, self.marks = held.divisors, dict(held.marks)
        self.change = np.zeros(len(held.divisors))
        """The change of each variant's market value that must not move its level."""
        self.journal: list[JournalEntry] = []
        self.one_share_each = rules.weighting.method == "price"

    def holdings(self) -> Holdings:
        lines = self.securities, self.currencies, self.prices, self.price_dates, self.fx
        return Holdings(*lines, self.shares, self.divisors, self._held.levels, self.marks, self._held.stale)

    def place(self, security: str | None) -> int | None:
        at = int(self.securities.searchsorted(security or ""))
        return at if at < len(self.securities) and self.securities[at] == security else None

    def live(self, security: str | None) -> int | None:
        """Its place, unless it is frozen and so beyond all actions."""
        mark = self.marks.get(security or "")
        return None if mark and mark.status == "frozen" else self.place(security)

    def value(self, at: int) -> Floats:
        value: Floats = self.shares[:, at] * (self.prices[at] * self.fx[at])
        return value

    def into_index(self, currency: str) -> float:
        return self.context.market.fx.rate(
            currency, self.rules.currency, day_number(self.closed), self.rules.rounding.fx
        )

    def rate(self, action: Action, at: int) -> float:
        """From the action's currency into the line's."""
        if action.currency in (None, self.currencies[at]):
            return 1.0
        return self.into_index(action.currency or "") / float(self.fx[at])

    def set_shares(self, at: int, shares: Floats) -> None:
        self.shares[:, at] = rounded(shares, self.rules.rounding.shares)

    def add(self, security: str, line: Lines) -> int:
        """With no shares."""
        at = int(self.securities.searchsorted(security))
        self.securities = np.insert(self.securities, at, security)
        self.currencies, self.prices, self.price_dates, self.fx = self._lines().inserted(at, line)
        self.shares = np.insert(self.shares, at, 0.0, axis=1)
        return at

    def drop(self, at: int, event: str, detail: str) -> Floats:
        """Gives the value that has left, which also counts as a change."""
        value = self.value(at)
        with self.entry(at, event, detail):
            self.shares[:, at] = 0
        self.change -= value
        self.marks.pop(self.securities[at], None)
        self.securities = np.delete(self.securities, at)
        kept = Lines._make(np.delete(old, at) for old in self._lines())
        self.currencies, self.prices, self.price_dates, self.fx = kept
        self.shares = np.delete(self.shares, at, axis=1)
        return value

    @contextmanager
    def entry(self, at: int, event: str, detail: str) -> Iterator[None]:
        """Records a line's shares and price before and after."""
        shares, price = self.shares[:, at].tolist(), float(self.prices[at])
        yield
        self.journal += [
            JournalEntry(
                self.day,
                variant.symbol,
                event,
                self.securities[at],
                before,
                after,
                price,
                float(self.prices[at]),
                detail=detail,
            )
            for variant, before, after in zip(self.rules.indices, shares, self.shares[:, at].tolist(), strict=True)
        ]

    @contextmanager
    def neutral(self) -> Iterator[None]:
        """Keeps the level where it is across the changes made within: by the divisor, or by scaling all shares."""
        before, first = market_values(self.shares, self.prices * self.fx), len(self.journal)
        divisors = self.divisors
        yield
        if not len(self.securities) or (self.change.any() and not (before + self.change > 0).all()):
            raise CalculationError(f"{self.rules.id} has nothing of value left after the actions before {self.day}")
        if self.rules.formula == "divisor":
            if self.change.any():
                moved = divisors * (before + self.change) / before
                self.divisors = np.where(self.change != 0, round_divisors(self.rules, moved), divisors)
            rows = {variant.symbol: row for row, variant in enumerate(self.rules.indices)}
            self.journal[first:] = [
                entry._replace(
                    divisor_before=float(divisors[rows[entry.symbol]]),
                    divisor_after=float(self.divisors[rows[entry.symbol]]),
                )
                for entry in self.journal[first:]
            ]
        elif self.change.any():
            scale = before / (before + self.change)
            for at in range(len(self.securities)):
                with self.entry(at, "redistribution", "its part of the value that left"):
                    self.set_shares(at, self.shares[:, at] * scale)
        self.change = np.zeros(len(divisors))

    def _lines(self) -> Lines:
        return Lines(self.currencies, self.prices, self.price_dates, self.fx)


def round_divisors(rules: Basket, divisors: Floats) -> Floats:
    divisors = rounded(divisors, rules.rounding.divisor)
    if not (divisors > 0).all():
        raise CalculationError(
            f"The divisor of {rules.id} is zero at the places of rounding.divisor and rounding.shares"
        )
    return divisors
