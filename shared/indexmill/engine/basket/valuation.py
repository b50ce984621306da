"""What lines are worth. Every market value in the engine is summed here, so that all have one order."""

from datetime import date
from typing import NamedTuple

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import NEVER, Days, Floats, Positions, Texts, day_number, texts
from indexmill.engine.records import Composition
from indexmill.engine.state import Holdings, HoldingStatus
from indexmill.errors import CalculationError
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext


class Lines(NamedTuple):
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


class ValuedLines(NamedTuple):
    """The lines at their closes, with a row for each day."""

    prices: Floats
    dates: Days | None
    """None if every line has a close on every day."""
    marks: dict[str, HoldingStatus]


def market_values(shares: Floats, prices: Floats) -> Floats:
    """Sums along the last axis. NumPy adds each contiguous row in the same order, however many rows there are."""
    values: Floats = np.add.reduce(np.multiply(shares, prices, order="C"), -1)
    return values


def price_lines(
    rules: Basket, context: CalculationContext, securities: Texts, day: date, through: date | None = None
) -> Lines:
    """At a day's close, after the actions that go ex up to it, or `through` a later day."""
    number, last = day_number(day), day_number(through or day)
    prices, dates = context.quotes.latest(securities, number, through=last)
    if len(unpriced := securities[dates == NEVER]):
        raise CalculationError(f"{rules.id} cannot buy {unpriced[0]} on {day}: it has no close in the year before")
    currencies = context.market.securities.listing(securities, last).currencies(rules.currency)
    fx = context.market.fx.into(rules.currency, currencies, number, rules.rounding.fx)
    return Lines(currencies, rounded(prices, rules.rounding.prices), dates, fx)


def best_reserve(context: CalculationContext, reserves: Texts, taken: Texts, day: date, ex_date: date) -> str | None:
    """The first that is not taken, has not been removed by the ex-date, and can be priced at the day's close."""
    barred = {*taken, *context.market.actions.removed(day_number(ex_date))}
    free = (security for security in reserves if security not in barred)
    prices = context.market.prices
    return next((each for each in free if prices.latest(texts([each]), day_number(day))[1][0] != NEVER), None)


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
