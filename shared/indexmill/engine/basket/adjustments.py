"""Corporate actions on the holdings, one ex-date at a time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from indexmill.definition.arrays import NEVER, Texts, day_number, texts
from indexmill.engine.basket import removals
from indexmill.engine.basket.holdings import WorkingHoldings
from indexmill.engine.basket.valuation import Lines
from indexmill.engine.state import HoldingStatus
from indexmill.errors import CalculationError
from indexmill.market.actions import Action, capital_change, ex_price
from indexmill.market.tables import CASH_TYPES


def adjust(book: WorkingHoldings, actions: Sequence[Action], reserves: Texts) -> None:
    """The actions of one ex-date, in the order in which they are applied. The divisor changes once."""
    leaving = [action for action in actions if action.type in removals.REMOVALS]
    for action in leaving:
        removals.reprice(book, action)
    if book.rules.formula == "divisor":
        with book.neutral():
            _remove(book, leaving, reserves)
            _distribute(book, actions)
    else:
        with book.neutral():
            _remove(book, leaving, reserves)
        _distribute(book, actions)


def redenominate(book: WorkingHoldings, security: str, currency: str) -> None:
    if (at := book.live(security)) is not None and currency != book.currencies[at]:
        with book.entry(at, "redenomination", f"from {book.currencies[at]} to {currency}"):
            rate = book.into_index(currency)
            book.prices[at] *= book.fx[at] / rate
            book.fx[at], book.currencies = rate, book.currencies.copy()
            book.currencies[at] = currency


def _remove(book: WorkingHoldings, actions: Sequence[Action], reserves: Texts) -> None:
    gone = {action.security for action in actions}
    reserves = texts(security for security in reserves if security not in gone) if gone else reserves
    for action in actions:
        removals.remove(book, action, reserves)


def _distribute(book: WorkingHoldings, actions: Sequence[Action]) -> None:
    cash = sorted((action for action in actions if action.type in CASH_TYPES), key=lambda action: action.security)
    for security, payments in groupby(cash, key=lambda action: action.security):
        if (at := book.live(security)) is not None and book.prices[at] > 0:
            _pay(book, at, list(payments))
    for action in actions:
        if action.type not in removals.REMOVALS + CASH_TYPES and (at := book.live(action.security)) is not None:
            (_spin_off if action.type == "spin_off" else _change_capital)(book, at, action)


def _pay(book: WorkingHoldings, at: int, payments: list[Action]) -> None:
    amounts = [(each.type, each.term("amount") * book.rate(each, at)) for each in payments]
    gross = sum(amount for _, amount in amounts)
    reinvested = {"gross": gross, "price": sum(amount for kind, amount in amounts if kind == "special_dividend")}
    detail = " + ".join(f"{each.amount:g} {each.currency or book.currencies[at]}" for each in payments)
    if any(variant.returns == "net" for variant in book.rules.indices):
        tax = _withheld(book, payments[0])
        reinvested["net"] = gross * (1 - tax)
        detail += f"; {100 * tax:g}% withheld for net return"
    each = np.array([reinvested[variant.returns] for variant in book.rules.indices], dtype=np.float64)
    price = float(book.prices[at])
    with book.entry(at, payments[-1].type, detail):
        book.prices[at] = ex_price(payments[0], price, gross)
        if book.rules.formula == "divisor":
            book.change -= book.shares[:, at] * each * book.fx[at]
        else:
            book.set_shares(at, book.shares[:, at] * price / (price - each))


def _withheld(book: WorkingHoldings, action: Action) -> float:
    market = book.context.market
    country = market.securities.text(action.security, "country", day_number(action.ex_date))
    if not country:
        lack = f"`securities` gives no country for {action.security}"
    elif (tax := market.taxes.withheld(country, action.ex_date)) is None:
        lack = f"`taxes` has no rate for {country} on that day"
    else:
        return tax
    raise CalculationError(f"A net return index needs the withholding tax on the {action.label}, but {lack}")


def _change_capital(book: WorkingHoldings, at: int, action: Action) -> None:
    paid = action.type in ("rights", "buyback")
    price, before = float(book.prices[at]), book.value(at)
    if paid and price == 0:
        return
    after, factor = capital_change(action, price, book.rate(action, at))
    detail = f"ratio {action.ratio:.10g}" + (f" at {action.price:g}" if paid else "")
    with book.entry(at, action.type, detail + ("; not worth taking up" if paid and factor == 1 else "")):
        book.prices[at] = after
        if not book.one_share_each:
            book.set_shares(
                at, book.shares[:, at] * (price / after if paid and book.rules.formula == "standard" else factor)
            )
    if book.one_share_each or (paid and book.rules.formula == "divisor"):
        book.change += book.value(at) - before
    # A parent that is not quoted will fall by the new line's first close, at the terms as they then stand.
    for line, mark in book.marks.items():
        if mark.status == "unquoted" and mark.ratio and action.security in (line, mark.parent):
            book.marks[line] = replace(mark, ratio=mark.ratio * (factor if action.security == line else 1 / factor))


def _spin_off(book: WorkingHoldings, at: int, action: Action) -> None:
    ratio, line = action.term("ratio"), action.other
    if not line or line == action.security:
        raise CalculationError(f"The {action.label} must name the new line under other")
    to = book.place(line)
    given = None if action.price is None else action.price * book.rate(action, at) * float(book.fx[at])
    worth = given if to is None or not book.prices[to] else float(book.prices[to] * book.fx[to])
    shares, before = book.shares[:, at] * ratio, book.value(at)
    with book.entry(at, action.type, f"{ratio:.10g} shares of {line}"):
        # A line that has been written off has nothing to give up.
        if book.prices[at] > 0:
            book.prices[at] = ex_price(action, float(book.prices[at]), ratio * (worth or 0.0) / float(book.fx[at]))
    if book.one_share_each and worth is not None:
        book.change += book.value(at) - before
        return
    if to is None:
        currency = book.context.market.securities.text(line, "currency", day_number(book.day)) or book.currencies[at]
        rate = book.into_index(currency)
        price = None if worth is None else worth / rate
        to = book.add(line, Lines(texts([currency]), np.array([price or 0.0]), np.array([NEVER]), np.array([rate])))
        book.marks[line] = HoldingStatus("unquoted", action.ex_date, price, action.security, ratio)
    with book.entry(to, action.type, f"spun off by {action.security}"):
        book.set_shares(to, book.shares[:, to] + shares)
