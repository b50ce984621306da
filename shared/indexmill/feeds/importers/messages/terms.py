"""Works out an action's terms from a message: which option counts, and what its rates mean."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import TypeVar

from indexmill.feeds.importers.messages.notification import (
    EVENT_TYPES,
    EventOption,
    Money,
    Notification,
    Terms,
    Unknown,
    UnreadableMessage,
)

_FURTHEST_FROM_RECORD_DATE = 366
_Value = TypeVar("_Value", Money, Fraction)


@dataclass
class MessageTerms:
    """As much of an action as a message gives."""

    type: str
    ex_date: date | None = None
    amount: Fraction | None = None
    currency: str | None = None
    ratio: Fraction | None = None
    price: Fraction | None = None
    other: str | None = None
    """For an RHDI, the rights."""
    new_identifier: str | None = None
    """What the shares are called after a split, if that changes."""
    waiting: str | None = None
    """Why it makes no action."""


class _Incomplete(Exception):
    """The message does not yet give a term that the action needs."""


def read_terms(message: Notification) -> MessageTerms:
    """Return a message's terms. Raise UnreadableMessage if they cannot be right."""
    kind = EVENT_TYPES[message.event]
    terms = MessageTerms("special_dividend" if kind == "dividend" and message.is_special else kind)
    if message.function in ("CANC", "WITH"):
        return terms
    if message.fault or not message.security:
        raise UnreadableMessage(message.fault or "it does not identify its security")
    terms.ex_date = message.dates.get("ex", message.dates.get("effective"))
    record = message.dates.get("record")
    if terms.ex_date and record and abs((record - terms.ex_date).days) > _FURTHEST_FROM_RECORD_DATE:
        raise UnreadableMessage(f"its ex-date, {terms.ex_date}, is over a year from its record date, {record}")
    reasons = [] if message.is_confirmed else ["it is not confirmed"]
    if not terms.ex_date and message.event != "EXRI":
        reasons.append("the ex-date is unknown")
    try:
        if reader := _READERS.get(message.event) or _READERS.get(kind):
            reader(message, terms)
    except _Incomplete as missing:
        reasons.append(str(missing))
    terms.waiting = "; ".join(reasons) or None
    return terms


def _option(message: Notification, wanted: str | None = None) -> EventOption:
    """Return the default option, or with `wanted`, the one of that kind. Options are alternatives, and never add up."""
    if not message.options:
        return EventOption("", True, None, Terms(), [], [], [])
    options = [each for each in message.options if wanted in (None, each.code)]
    chosen = [each for each in options if each.is_default]
    if not chosen:
        default_is_other = any(each.is_default for each in message.options)
        chosen = [each for each in options if default_is_other or wanted == "EXER" or each.is_default is None]
    if len(chosen) != 1:
        raise _Incomplete(f"it has no single {f'{wanted} ' if wanted and not options else 'default '}option")
    return chosen[0]


def _single(name: str, levels: Iterable[Sequence[_Value | Unknown]]) -> _Value | None:
    """Return the one value at the first level that has any, or None if none has."""
    values = next(filter(None, levels), ())
    if len(values) > 1:
        raise _Incomplete(f"it gives more than one {name}")
    for value in values:
        if isinstance(value, Unknown):
            raise _Incomplete(value.reason)
        return value
    return None


def _money(
    name: str,
    message: Notification,
    option: EventOption,
    moves: list[Terms],
    pick: Callable[[Terms], list[Money | Unknown]],
) -> Money:
    """Return a rate or price from the option's movements, or else from where older messages put it."""

    def in_one_currency(values: list[Money | Unknown]) -> list[Money | Unknown]:
        own = [each for each in values if isinstance(each, Unknown) or each.currency == option.currency]
        return own or values

    if len(moves) > 1 and any(map(pick, moves)) and not all(map(pick, moves)) and moves is option.cash_in:
        raise _Incomplete(f"one of its payments has no {name}")
    levels = [[value for move in moves for value in pick(move)], pick(option.terms), pick(message.details)]
    money: Money | None = _single(name, map(in_one_currency, levels))
    if money is None or money.amount == 0:
        raise _Incomplete(f"it gives no {name}")
    if money.amount < 0:
        raise UnreadableMessage(f"its {name} is negative")
    return money


def _credit(message: Notification, option: EventOption) -> tuple[str | None, Fraction, bool]:
    """Return the security that is credited, how many for each one held, and whether they replace it."""
    if len(option.securities) > 1:
        raise _Incomplete("it credits more than one security")
    levels = [*option.securities, option.terms, message.details]
    given = next((each for each in levels if each.additional or each.replacing), Terms())
    ratio: Fraction | None = _single("ratio", [[*given.additional, *given.replacing]])
    if ratio is None:
        raise _Incomplete("it gives no ratio")
    return next(filter(None, (each.security for each in levels)), None), ratio, bool(given.replacing)


def _cash(message: Notification, terms: MessageTerms) -> None:
    option = _option(message, "CASH")
    terms.currency, terms.amount = _money("gross rate", message, option, option.cash_in, lambda each: each.gross)


def _split(message: Notification, terms: MessageTerms) -> None:
    security, ratio, replaces = _credit(message, _option(message))
    terms.ratio = ratio if replaces else 1 + ratio
    if terms.ratio == 1 or (terms.ratio > 1) != (message.event == "SPLF"):
        raise UnreadableMessage(f"an {message.event} cannot leave {terms.ratio} shares for each one")
    terms.new_identifier = security if security != message.security else None


def _stock_dividend(message: Notification, terms: MessageTerms) -> None:
    security, ratio, replaces = _credit(message, _option(message))
    terms.ratio = ratio - 1 if replaces else ratio
    if security not in (None, message.security):
        raise _Incomplete(f"it is paid in {security}, which may be the same shares or a spin-off")
    if terms.ratio <= 0:
        raise UnreadableMessage(f"a stock dividend cannot leave {ratio} shares for each one")


def _spin_off(message: Notification, terms: MessageTerms) -> None:
    security, terms.ratio, _ = _credit(message, _option(message))
    if security in (None, message.security):
        raise _Incomplete("it does not identify the new security")
    terms.other = security


def _acquisition(message: Notification, terms: MessageTerms) -> None:
    option = _option(message)
    in_shares = option.securities or option.code in ("SECU", "CASE")
    if in_shares:
        security, terms.ratio, _ = _credit(message, option)
        if security in (None, message.security):
            raise _Incomplete("it does not identify the acquirer")
        terms.other = security
    if option.cash_in or option.terms.received or option.code in ("CASH", "CASE") or not in_shares:
        terms.currency, terms.amount = _money("cash price", message, option, option.cash_in, lambda each: each.received)


def _subscription_price(message: Notification, option: EventOption, terms: MessageTerms) -> None:
    moves = option.cash_out if any(each.paid for each in option.cash_out) else option.securities
    terms.currency, terms.price = _money("subscription price", message, option, moves, lambda each: each.paid)


def _rights_issue(message: Notification, terms: MessageTerms) -> None:
    option = _option(message, "EXER")
    security, ratio, is_for_each_right = _credit(message, option)
    rights: Fraction | None = _single("number of rights", [message.rights.additional if message.rights else []])
    is_clear = rights is not None if is_for_each_right else rights in (None, 1)
    if not is_clear:
        raise _Incomplete("it does not say how many new shares each old one may buy")
    terms.ratio = ratio * (rights or 1)
    _subscription_price(message, option, terms)
    if security not in (None, message.security):
        raise _Incomplete(f"the rights buy {security}, which may not be the same shares")


def _rights_distribution(message: Notification, terms: MessageTerms) -> None:
    option = _option(message)
    terms.other, terms.ratio, _ = _credit(message, option)
    if message.details.paid or option.terms.paid:
        _subscription_price(message, option, terms)


def _rights_exercise(message: Notification, terms: MessageTerms) -> None:
    option = _option(message, "EXER")
    terms.other, terms.ratio, _ = _credit(message, option)
    _subscription_price(message, option, terms)


_READERS: dict[str, Callable[[Notification, MessageTerms], None]] = {
    "dividend": _cash,
    "return_of_capital": _cash,
    "split": _split,
    "stock_dividend": _stock_dividend,
    "spin_off": _spin_off,
    "acquisition": _acquisition,
    "RHTS": _rights_issue,
    "RHDI": _rights_distribution,
    "EXRI": _rights_exercise,
}
