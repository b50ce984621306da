"""A basket's level from its members, and the rows behind them."""

from collections.abc import Iterator
from datetime import date, timedelta

from indexmill.audit.closes import Close
from indexmill.audit.explanation import Input, MemberWorkings
from indexmill.definition import Basket
from indexmill.definition.arrays import NEVER, day_number, from_day_number
from indexmill.engine.basket.valuation import market_values
from indexmill.engine.records import Composition
from indexmill.market.actions import TAXED_TYPES

_DAY = timedelta(days=1)
_MARKS = {
    "frozen": "held at its last price since {}",
    "insolvent": "insolvent since {}",
    "leaving": "insolvent since {}, and about to leave",
    "unquoted": "spun off on {}, with no close yet",
    "spun_off": "spun off on {}",
}


def basket_formula(composition: Composition) -> tuple[tuple[str, ...], dict[str, float]]:
    value = float(market_values(composition.shares, composition.prices * composition.fx))
    if composition.divisor is None:
        return ("level = market_value", "market_value = sum(shares * price * fx)"), {"market_value": value}
    terms = {"market_value": value, "divisor": composition.divisor}
    return ("level = market_value / divisor", "market_value = sum(shares * price * fx)"), terms


def members(close: Close, composition: Composition) -> Iterator[MemberWorkings]:
    origins, securities = close.origins(), composition.securities.tolist()
    days = [None if number == NEVER else from_day_number(number) for number in composition.price_dates.tolist()]
    oldest = min(filter(None, days), default=close.day)
    rows: dict[tuple[str, date | None], Input] = {}
    for quoted in set(filter(None, days)):
        names = [security for security, day in zip(securities, days, strict=True) if day == quoted]
        rows |= {(row.subject, row.day): row for row in origins.between("prices", names, quoted, quoted)}
    decided = {
        (security, dated): (row, price)
        for row, effects in origins.decisions_with_effects(oldest, close.day)
        for (dated, security), price in effects.data.closes.items()
    }
    figures = composition.shares, composition.prices, composition.fx, composition.weights
    for security, currency, day, (shares, price, fx, weight) in zip(
        securities, composition.currencies, days, zip(*(each.tolist() for each in figures), strict=True), strict=True
    ):
        row, notes = rows.get((security, day)), []
        override, quote = None, row.values["close"] if row else None
        if day and (security, day) in decided:
            override, quote = decided[security, day]
        if mark := close.state.held.marks.get(security):
            notes.append(_MARKS[mark.status].format(mark.ex_date))
        elif day != close.day:
            notes.append(f"carried from {day}")
        if override:
            notes.append("set by the committee" + (f" in place of {row.values['close']:.10g}" if row else ""))
        if quote is not None and quote != price:
            notes.append(f"quoted at {quote:.12g}")
        source = override or row
        yield MemberWorkings(
            security=security,
            shares=shares,
            price=price,
            currency=currency,
            price_date=day,
            fx=fx,
            value=shares * (price * fx),
            weight=weight,
            note="; ".join(notes),
            origin=source.origin if source else None,
        )


def basket_inputs(close: Close, rules: Basket) -> Iterator[Input]:
    """All but the closes, which the members carry."""
    origins, held = close.origins(), close.state.held
    for currency in sorted(set(held.currencies)):
        yield from origins.fixing(currency, rules.currency, close.day)
    if close.before is None:
        yield from origins.decisions(close.day, close.day, held.securities)
        return
    eve, securities = close.before.day, {*held.securities, *close.before.held.securities}
    # The open may have been built on an earlier version of the data than the close.
    opener = next((entry for entry, line in reversed(close.journal) if line.day == close.day), close.entry)
    at_open = close.origins(opener)
    for action in at_open.between("actions", securities, eve + _DAY, close.day):
        yield action
        if "status" in action.values or action.day is None:
            continue
        yield from at_open.fixing(str(action.values.get("currency", rules.currency)), rules.currency, eve)
        if action.values["type"] in TAXED_TYPES and any(variant.returns == "net" for variant in rules.indices):
            country = close.calculator.context.market.securities.text(action.subject, "country", day_number(action.day))
            yield from at_open.latest("taxes", country, action.day)
    for decision, effects in origins.decisions_with_effects(eve + _DAY, close.day):
        # One about rows that were set aside names their table first.
        named = str(decision.values.get("security", ""))
        concerned = not named or not securities.isdisjoint((named, named.partition(":")[2])) or "/" in named
        if concerned and not effects.reviews:
            yield decision
