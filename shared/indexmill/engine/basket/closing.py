"""A basket's closes, over one day or over a stretch in which its holdings do not change."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain, repeat

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import NEVER, Days, Floats, Mask, day_number, filled
from indexmill.engine.basket.flags import price_flags
from indexmill.engine.basket.valuation import ValuedLines, market_values
from indexmill.engine.records import Ledger, Level
from indexmill.engine.state import Holdings
from indexmill.market.actions import Action
from indexmill.market.actions.base import ex_price
from indexmill.market.actions.spin_off import SpinOff
from indexmill.market.fx import Fx, main_unit
from indexmill.market.lookup import distinct
from indexmill.market.prices import carry
from indexmill.market.rounding import published, rounded
from indexmill.review.context import CalculationContext


def close(
    rules: Basket, context: CalculationContext, held: Holdings, last: date, days: Sequence[date], ledger: Ledger
) -> Holdings:
    numbers = context.calendars.business.numbers(days[0], days[-1])
    quoted, closes = context.market.prices.between(held.securities, day_number(last) + 1, int(numbers[-1]))
    closes = rounded(closes, rules.rounding.prices)
    fx, carried_fx = _fx(rules, context.market.fx, held, numbers)
    if held.marks or quoted.tolist() != numbers.tolist() or np.isnan(closes.min()):
        closes = _usable(context, held, day_number(last), quoted, closes, int(numbers[0]))
        marked = ValuedLines(*carry(held.prices, held.price_dates, quoted, closes, numbers), held.marks)
        marked = _write_down(rules, context, held, _first_closes(held, marked, fx), days[0])
    else:
        marked = ValuedLines(closes, None, {})
    flags, stale = price_flags(rules, context, held, marked, days, ledger)
    for row in np.flatnonzero(carried_fx) if fx is not None else ():
        flags[row] += ("carried_fx",)
    for security in context.decisions.priced_on(days[0]):
        if security in held.securities and "overridden_price" not in flags[0]:
            flags[0] += ("overridden_price",)
    levels = _strike(rules, held, marked.prices if fx is None else marked.prices * fx, days, flags, ledger.levels)
    return Holdings(
        held.securities,
        held.currencies,
        marked.prices[-1].copy(),
        filled(len(held.prices), numbers[-1]) if marked.dates is None else marked.dates[-1].copy(),
        held.fx if fx is None else fx[-1].copy(),
        held.shares,
        held.divisors,
        levels,
        marked.statuses,
        stale,
    )


def first_levels(rules: Basket, held: Holdings, day: date) -> list[Level]:
    levels: list[Level] = []
    flags = ("carried_price",) if (held.price_dates < day_number(day)).any() else ()
    _strike(rules, held, (held.prices * held.fx)[None], [day], [flags], levels)
    base = published(np.array([rules.base_level]), rules.rounding.level)[0]
    return [level._replace(published=base) for level in levels]


def indicative(
    rules: Basket, context: CalculationContext, held: Holdings, day: date, prices: Mapping[str, float], fx: Fx
) -> list[Level]:
    """As the close, at these prices. A line without one keeps its last."""
    today = np.array([day_number(day)])
    quotes = rounded(np.array([[prices.get(name, np.nan) for name in held.securities]]), rules.rounding.prices)
    quotes = _usable(context, held, int(today[0]) - 1, today, quotes, int(today[0]))
    rates = _fx(rules, fx, held, today)[0]
    marked = _first_closes(
        held, ValuedLines(*carry(held.prices, held.price_dates, today, quotes, today), held.marks), rates
    )
    levels: list[Level] = []
    _strike(rules, held, marked.prices if rates is None else marked.prices * rates, [day], [()], levels)
    return levels


def _foreign(rules: Basket, held: Holdings) -> list[str]:
    return [currency for currency in distinct(held.currencies) if currency != rules.currency]


def _fx(rules: Basket, fx: Fx, held: Holdings, days: Days) -> tuple[Floats | None, Mask]:
    """The lines' rates, or None if all are in the index's currency; and the days on which one is carried."""
    carried = np.zeros(len(days), dtype=bool)
    if not (currencies := _foreign(rules, held)):
        return None, carried
    rates = np.ones((len(days), len(held.fx)))
    for currency in currencies:
        fixings = fx.required(currency, rules.currency, days, rules.rounding.fx)
        rates[:, held.currencies == currency] = fixings.values[:, None]
        carried |= fixings.dates < days
    return rates, carried


def _usable(context: CalculationContext, held: Holdings, last: int, quoted: Days, closes: Floats, first: int) -> Floats:
    """Without the closes of lines that do not follow the market, and those of holidays that an action has outdated."""
    market, closes = context.market, closes.copy()
    for security, mark in held.marks.items():
        if mark.status == "frozen" or (mark.status == "unquoted" and market.securities.ignored(security, first)):
            closes[:, held.securities.searchsorted(security)] = np.nan
    if len(quoted) and quoted[0] < first:
        events = [(day_number(action.ex_date), action.security) for action in market.actions.between(last, first)]
        for day, security in events + [each[:2] for each in market.securities.redenominations(last, first)]:
            closes[np.ix_(quoted < day, held.securities == security)] = np.nan
    return closes


def _first_closes(held: Holdings, marked: ValuedLines, fx: Floats | None) -> ValuedLines:
    """A spun-off line's first close also tells what a parent that has not traded since gave up."""
    assert marked.dates is not None
    marks, prices, dates = dict(marked.statuses), marked.prices[0], marked.dates[0]
    for security, mark in sorted(held.marks.items()):
        at = int(held.securities.searchsorted(security))
        if mark.status == "unquoted" and dates[at] != NEVER:
            marks[security] = replace(mark, status="spun_off")
            for parent in np.flatnonzero(held.securities == mark.parent) if mark.price is None else ():
                if dates[parent] < day_number(mark.ex_date) and prices[parent] > 0:
                    value = (mark.ratio or 0) * prices[at] * (1 if fx is None else fx[0, at] / fx[0, parent])
                    prices[parent] = ex_price(
                        Action(mark.parent or "", SpinOff.name, mark.ex_date), prices[parent], value
                    )
    return marked._replace(statuses=marks)


def _write_down(
    rules: Basket, context: CalculationContext, held: Holdings, marked: ValuedLines, day: date
) -> ValuedLines:
    """An insolvent line that is not quoted."""
    assert marked.dates is not None
    policy, marks = rules.corporate_actions.insolvency, dict(marked.statuses)
    for security, mark in marked.statuses.items():
        if mark.status == "insolvent":
            at = int(held.securities.searchsorted(security))
            unquoted = marked.dates[0, at] < day_number(day)
            if policy == "while_quoted" and not (unquoted and day in context.calendars.market):
                continue
            if unquoted:
                marked.prices[0, at] = mark.price or 0.0
            if policy != "until_adjustment":
                marks[security] = replace(mark, status="leaving")
    return marked._replace(statuses=marks)


def _strike(
    rules: Basket,
    held: Holdings,
    prices: Floats,
    days: Sequence[date],
    flags: Sequence[tuple[str, ...]],
    levels: list[Level],
) -> Floats:
    """Adds the days' levels to the list, and gives the last day's unrounded. Prices are in the index's currency."""
    abroad: dict[str, Mask] = {}
    for currency in _foreign(rules, held):
        if (unit := main_unit(currency)) != rules.currency:
            abroad[unit] = (held.currencies == currency) | abroad.get(unit, False)
    variants, last = [], []
    for variant, shares, divisor in zip(rules.indices, held.shares, held.divisors.tolist(), strict=True):
        values = market_values(shares, prices)
        parts = [
            zip(repeat(unit), (market_values(shares * lines, prices) / np.where(values > 0, values, 1)).tolist())
            for unit, lines in sorted(abroad.items())
        ]
        values /= divisor
        last.append(values[-1])
        columns = (
            days,
            repeat(variant.symbol),
            published(values, rules.rounding.level),
            repeat(divisor if rules.formula == "divisor" else None),
            flags,
            repeat(()),
            zip(*parts, strict=True) if parts else repeat(()),
        )
        variants.append(map(tuple.__new__, repeat(Level), zip(*columns, strict=False)))
    levels += chain.from_iterable(zip(*variants, strict=True)) if variants[1:] else variants[0]
    return np.array(last)
