"""Prices securities and sums their values. Every market value is summed here, so that all round alike."""

from datetime import date
from typing import NamedTuple

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import NEVER, Days, Floats, Positions, Texts, day_number, texts
from indexmill.engine.records import Composition
from indexmill.engine.state import Holdings, HoldingStatus
from indexmill.errors import CalculationError
from indexmill.market.actions.suspension import Suspension
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext


class Lines(NamedTuple):
    """The currency, price, date of that price and rate into the index's currency of each of some securities."""

    currencies: Texts
    prices: Floats
    price_dates: Days
    fx: Floats

    @classmethod
    def of(cls, held: Holdings) -> "Lines":
        return cls(held.currencies, held.prices, held.price_dates, held.fx)

    def taken(self, places: Positions | list[int]) -> "Lines":
        return Lines._make(column[places] for column in self)

    def inserted(self, at: int, more: "Lines") -> "Lines":
        return Lines._make(np.insert(old, at, new) for old, new in zip(self, more, strict=True))

    def without(self, at: int) -> "Lines":
        return Lines._make(np.delete(column, at) for column in self)


class ValuedLines(NamedTuple):
    """The holdings' closing prices and the dates on which they were quoted, with a row for each day."""

    prices: Floats
    dates: Days | None
    """None if every line has a close on every day."""
    statuses: dict[str, HoldingStatus]


def market_values(shares: Floats, prices: Floats) -> Floats:
    """Return the sum of shares times prices along the last axis.

    NumPy adds each contiguous row in the same order, so a day's level is the same alone as in a run of days.
    """
    values: Floats = np.add.reduce(np.multiply(shares, prices, order="C"), -1)
    return values


def price_lines(
    rules: Basket, context: CalculationContext, securities: Texts, day: date, through: date | None = None
) -> Lines:
    """Price securities at a day's close, after the actions that go ex up to that day, or `through` a later one."""
    number, last = day_number(day), day_number(through or day)
    prices, dates = context.adjusted_prices.latest(securities, number, through=last)
    unpriced = securities[dates == NEVER]
    if len(unpriced):
        raise CalculationError(f"{rules.id} cannot buy {unpriced[0]} on {day}: it has no close in the year before")
    currencies = context.market.securities.listing(securities, last).currencies(rules.currency)
    fx = context.market.fx.into(rules.currency, currencies, number, rules.rounding.fx)
    return Lines(currencies, rounded(prices, rules.rounding.prices), dates, fx)


def best_reserve(context: CalculationContext, reserves: Texts, taken: Texts, day: date, ex_date: date) -> str | None:
    """Return the first reserve that is not taken, is neither removed nor suspended, and has a close by `day`."""
    barred = {*taken, *context.market.actions.removed(day_number(ex_date))}
    suspended_since = context.market.actions.of_type(Suspension.name, day_number(day), day_number(ex_date))
    barred.update(action.security for action in suspended_since)
    for security in reserves:
        if security not in barred and not context.suspensions.on([security], day):
            _, dates = context.market.prices.latest(texts([security]), day_number(day))
            if dates[0] != NEVER:
                return str(security)
    return None


def compositions(rules: Basket, held: Holdings, day: date, turnover: Floats | None = None) -> tuple[Composition, ...]:
    lines = held.securities, held.currencies, held.prices, held.price_dates, held.fx
    return tuple(
        Composition(
            day,
            variant.symbol,
            *lines,
            held.shares[row],
            float(held.divisors[row]) if rules.formula == "divisor" else None,
            None if turnover is None else float(turnover[row]),
        )
        for row, variant in enumerate(rules.indices)
    )
