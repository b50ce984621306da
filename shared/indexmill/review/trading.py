"""Measures over a window of prices. Each depends on its own window alone."""

from datetime import date, timedelta

import numpy as np

from indexmill.definition.arrays import Days, Floats, Texts, day_number
from indexmill.definition.basket import Basket
from indexmill.definition.measures import ValueTraded, Volatility
from indexmill.market.fx import missing_rate
from indexmill.review.context import CalculationContext
from indexmill.schedule.calendars import Calendars
from indexmill.schedule.days import add_months


def window(measure: ValueTraded | Volatility, calendars: Calendars, day: date) -> Days:
    """The days whose closes it reads."""
    if isinstance(measure, Volatility):
        days = calendars.of(measure.calendar) if measure.calendar else calendars.business
        return days.ending(add_months(day, -measure.lag_months), measure.days + 1)
    if measure.days:
        return calendars.market.ending(day, measure.days)
    return calendars.market.numbers(add_months(day, -(measure.months or 0)) + timedelta(1), day)


def value_traded(
    measure: ValueTraded, rules: Basket, context: CalculationContext, securities: Texts, day: date
) -> Floats:
    market, quote = context.market, rules.universe.currency or rules.currency
    days = window(measure, context.calendars, day)
    quoted, traded = market.prices.traded(securities, int(days[0]), int(days[-1]))
    counted = days[days.searchsorted(quoted)] == quoted
    quoted, traded = quoted[counted], np.nan_to_num(traded[counted], copy=False)

    def converted(values: Floats, base: str, dates: Days) -> Floats:
        if base == quote or not len(dates):
            return values
        rates = market.fx.fixings(base, quote, dates, rules.rounding.fx).values
        if len(unpriced := dates[np.isnan(rates) & values.any(axis=1)]):
            raise missing_rate(base, quote, int(unpriced[0]))
        return values * np.nan_to_num(rates)[:, None]

    currencies = market.securities.listing(securities, int(days[-1])).currencies(rules.currency)
    local = traded.copy()
    for currency in sorted(set(currencies.tolist()) - {quote}):
        traded[:, currencies == currency] = converted(local[:, currencies == currency], currency, quoted)
    for at, changed, before, _ in reversed(list(context.quotes.redenominations(securities, days))):
        earlier = quoted < changed
        traded[earlier, at : at + 1] = converted(local[earlier, at : at + 1], before, quoted[earlier])
    return _by_security(traded).sum(axis=1) / len(days)  # type: ignore[no-any-return]


def volatility(measure: Volatility, context: CalculationContext, securities: Texts, day: date) -> Floats:
    returns = np.log(_by_security(context.quotes.growth(securities, window(measure, context.calendars, day))))
    annualised: Floats = np.sqrt(returns.var(axis=1) * measure.days_a_year)
    return annualised


def held_return(rules: Basket, context: CalculationContext, securities: Texts, bought: date, day: date) -> float:
    """Of a basket bought at equal weights, in percent. A removed stock stays at its last price."""
    business = context.calendars.business
    days = business.numbers(business.on_or_before(bought), day)
    if not len(securities) or len(days) < 2:
        return 0.0
    growth = context.quotes.growth(securities, days)
    removed = context.market.actions.removed(day_number(day))
    for at, security in enumerate(securities):
        if (action := removed.get(security)) and action.type != "insolvency":
            growth[days[1:] >= day_number(action.ex_date), at] = 1
    # By the end every price is in its last currency, so that one is converted on both days.
    currencies = context.market.securities.listing(securities, int(days[-1])).currencies(rules.currency)
    start, end = (context.market.fx.into(rules.currency, currencies, int(each), None) for each in days[[0, -1]])
    return 100 * float((np.nanprod(_by_security(growth), axis=1) * end / start).mean() - 1)


def _by_security(matrix: Floats) -> Floats:
    """A row for each, so that its sum has the same order whatever stands beside it."""
    return np.ascontiguousarray(matrix.T)
