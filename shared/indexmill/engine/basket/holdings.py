"""A working copy of the holdings between two closes, with the journal of what is done to it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import Floats, day_number
from indexmill.definition.corrected_faults import CorrectedFault
from indexmill.engine.basket.valuation import Lines, market_values
from indexmill.engine.records import JournalEntry
from indexmill.engine.state import Holdings
from indexmill.errors import CalculationError
from indexmill.market.actions import Action, action_type
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext

_LITTLE_LEFT = 1e-4
"""Below this part of a market value, what is left cannot be found by subtraction without losing digits."""
_BASIS_POINT = 1e-4


class WorkingHoldings:
    """Holdings that can be changed. Prices and FX are those of `last_close`, and journal entries are dated `day`.

    Methods name a holding by its position `at` in `securities`, which changes when another is added or dropped.
    """

    def __init__(self, rules: Basket, context: CalculationContext, held: Holdings, last_close: date, day: date) -> None:
        self.rules, self.context, self.last_close, self.day = rules, context, last_close, day
        self._held = held
        self.securities, self.currencies, self.price_dates = held.securities, held.currencies, held.price_dates
        self.prices, self.fx, self.shares = held.prices.copy(), held.fx.copy(), held.shares.copy()
        self.divisors, self.statuses = held.divisors, dict(held.marks)
        self.suspended = dict(held.suspended)
        self.value_change = np.zeros(len(held.divisors))
        """The change of each variant's market value that must not move its level."""
        self._change_terms: list[Floats] = []
        self.journal: list[JournalEntry] = []
        self.one_share_each = rules.weighting.one_share_each

    def result(self) -> Holdings:
        levels, standing = self._held.levels, (self.statuses, self._held.stale, self.suspended)
        return Holdings(self.securities, *self._lines(), self.shares, self.divisors, levels, *standing)

    def position(self, security: str | None) -> int | None:
        at = int(self.securities.searchsorted(security or ""))
        return at if at < len(self.securities) and self.securities[at] == security else None

    def unfrozen_position(self, security: str | None) -> int | None:
        """Return a security's position, or None if it is not held or is frozen at its last price."""
        status = self.statuses.get(security or "")
        return None if status and status.status == "frozen" else self.position(security)

    def position_for(self, action: Action) -> int | None:
        """Return the position of the holding that an action changes. Only the committee can change a frozen one."""
        if action_type(action.type).by_committee:
            return self.position(action.security)
        return self.unfrozen_position(action.security)

    def value(self, at: int) -> Floats:
        """Return a holding's value in each variant, in the index's currency."""
        value: Floats = self.shares[:, at] * (self.prices[at] * self.fx[at])
        return value

    def rate_into_index(self, currency: str) -> float:
        """Return the last close's rate from a currency into the index's."""
        day = day_number(self.last_close)
        return self.context.market.fx.rate(currency, self.rules.currency, day, self.rules.rounding.fx)

    def action_rate(self, action: Action, at: int) -> float:
        """Return the rate from an action's currency into the holding's."""
        if action.currency is None or action.currency == self.currencies[at]:
            return 1.0
        return self.rate_into_index(action.currency) / float(self.fx[at])

    def set_shares(self, at: int, shares: Floats) -> None:
        """Set a holding's shares in each variant, rounded as the rules say."""
        self.shares[:, at] = rounded(shares, self.rules.rounding.shares)

    def add(self, security: str, line: Lines) -> int:
        """Add a holding with no shares, and return its position."""
        at = int(self.securities.searchsorted(security))
        self.securities = np.insert(self.securities, at, security)
        self.currencies, self.prices, self.price_dates, self.fx = self._lines().inserted(at, line)
        self.shares = np.insert(self.shares, at, 0.0, axis=1)
        return at

    def offset(self, added: Floats | None = None, taken: Floats | None = None) -> None:
        """Add to `value_change` a value that came into the index, less one that left it."""
        nothing = np.zeros(len(self.divisors))
        added, taken = nothing if added is None else added, nothing if taken is None else taken
        self.value_change += added - taken
        self._change_terms += [added, -taken]

    def drop(self, at: int, event: str, detail: str) -> Floats:
        """Remove a holding, take its value off `value_change`, and return that value."""
        value = self.value(at)
        with self.journalled(at, event, detail):
            self.shares[:, at] = 0
        self.offset(taken=value)
        self.statuses.pop(self.securities[at], None)
        self.suspended.pop(self.securities[at], None)
        self.securities = np.delete(self.securities, at)
        self.currencies, self.prices, self.price_dates, self.fx = self._lines().without(at)
        self.shares = np.delete(self.shares, at, axis=1)
        return value

    @contextmanager
    def journalled(self, at: int, event: str, detail: str) -> Iterator[None]:
        """Journal a holding's shares and price before and after the block, once for each variant."""
        shares_before, price_before = self.shares[:, at].tolist(), float(self.prices[at])
        yield
        shares_after, price_after = self.shares[:, at].tolist(), float(self.prices[at])
        security = self.securities[at]
        self.journal += [
            JournalEntry(self.day, variant.symbol, event, security, old, new, price_before, price_after, detail=detail)
            for variant, old, new in zip(self.rules.indices, shares_before, shares_after, strict=True)
        ]

    @contextmanager
    def keeping_level(self) -> Iterator[None]:
        """Offset the block's `value_change`, so that the level stays: by the divisor, or by scaling all shares."""
        shares, prices = self.shares.copy(), self.prices * self.fx
        value_before, first_entry = market_values(shares, prices), len(self.journal)
        yield
        value_after, changed = value_before + self.value_change, self.value_change.any()
        little_left = np.flatnonzero(value_after < _LITTLE_LEFT * value_before)
        if CorrectedFault.LOST_PRECISION in self.context.uncorrected:
            little_left = little_left[:0]
        for row in little_left:
            value_after[row] = math.fsum([*(shares[row] * prices), *(term[row] for term in self._change_terms)])
        if not len(self.securities) or (changed and not (value_after > 0).all()):
            raise CalculationError(f"{self.rules.id} has nothing of value left after the actions before {self.day}")
        if self.rules.formula == "divisor":
            old = self.divisors
            if changed:
                exact = old * value_after / value_before
                new = round_divisors(self.rules, exact)
                if (abs(new / exact - 1)[little_left] > _BASIS_POINT).any():
                    raise CalculationError(
                        f"So little of {self.rules.id} is left after the actions before {self.day} "
                        "that rounding.divisor would move its level; give it more places"
                    )
                self.divisors = np.where(self.value_change != 0, new, old)
            self._journal_divisors(first_entry, old)
        elif changed:
            scale = value_before / value_after
            for at in range(len(self.securities)):
                with self.journalled(at, "redistribution", "its part of the value that left"):
                    self.set_shares(at, self.shares[:, at] * scale)
        self.value_change, self._change_terms = np.zeros(len(self.divisors)), []

    def _journal_divisors(self, first_entry: int, old: Floats) -> None:
        """Write the old and the present divisors into the journal's entries from this one on."""
        rows = {variant.symbol: row for row, variant in enumerate(self.rules.indices)}
        for number, entry in enumerate(self.journal[first_entry:], first_entry):
            row = rows[entry.symbol]
            before, after = float(old[row]), float(self.divisors[row])
            self.journal[number] = entry._replace(divisor_before=before, divisor_after=after)

    def _lines(self) -> Lines:
        return Lines(self.currencies, self.prices, self.price_dates, self.fx)


def round_divisors(rules: Basket, divisors: Floats) -> Floats:
    """Round divisors as the rules say, or raise CalculationError if one becomes zero."""
    divisors = rounded(divisors, rules.rounding.divisor)
    if not (divisors > 0).all():
        raise CalculationError(
            f"The divisor of {rules.id} is zero at the places of rounding.divisor and rounding.shares"
        )
    return divisors
