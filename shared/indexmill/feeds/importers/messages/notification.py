"""What a corporate-action message says, in the same form whichever standard it was written in."""

from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

EVENT_TYPES = {
    "DVCA": "dividend",
    "DVOP": "dividend",
    "DRIP": "dividend",
    "CAPD": "return_of_capital",
    "SHPR": "return_of_capital",
    "SPLF": "split",
    "SPLR": "split",
    "BONU": "stock_dividend",
    "DVSE": "stock_dividend",
    "RHTS": "rights",
    "RHDI": "rights",
    "EXRI": "rights",
    "SOFF": "spin_off",
    "MRGR": "acquisition",
    "DLST": "delisting",
    "BRUP": "insolvency",
}
"""The type of action for each event code that is read."""

DateName = Literal["ex", "effective", "record", "payment", "announced"]


class UnreadableMessage(ValueError):
    """A message that is malformed, or whose terms cannot be right."""


class Money(NamedTuple):
    currency: str
    amount: Fraction


class Unknown(NamedTuple):
    """Stands for a term that a message names without giving a value that can be used."""

    reason: str


@dataclass
class Terms:
    """The rates and prices at one level of a message: a movement, an option, or the event's details."""

    gross: list[Money | Unknown] = field(default_factory=list)
    received: list[Money | Unknown] = field(default_factory=list)
    """The cash that each share is exchanged for."""
    paid: list[Money | Unknown] = field(default_factory=list)
    """The price of each new share."""
    additional: list[Fraction | Unknown] = field(default_factory=list)
    """ADEX: the securities that are added for each one held."""
    replacing: list[Fraction | Unknown] = field(default_factory=list)
    """NEWO: the securities that take the place of each one held."""
    security: str | None = None


@dataclass
class EventOption:
    """One of the alternatives that a holder has."""

    code: str
    is_default: bool | None
    currency: str | None
    terms: Terms
    securities: list[Terms]
    """The securities that are credited."""
    cash_in: list[Terms]
    cash_out: list[Terms]


@dataclass
class Notification:
    """One message about an event that can become an action."""

    event_id: str
    event: str
    function: str
    sender: str | None = None
    reference: str | None = None
    previous: str | None = None
    """The reference of the message that this one follows."""
    prepared: str | None = None
    """An ISO date, or a date and time. It is in UTC if the message gives an offset."""
    security: str | None = None
    is_confirmed: bool = False
    is_special: bool = False
    dates: dict[DateName, date | None] = field(default_factory=dict)
    """None is a date that the message calls unknown."""
    details: Terms = field(default_factory=Terms)
    options: list[EventOption] = field(default_factory=list)
    rights: Terms | None = None
    """The intermediate security, with the number of them for each share as `additional`."""
    fault: str | None = None
    """Why the rest of the message could not be read, once its event was known."""


class PassedOver(NamedTuple):
    """A message that has no bearing on an index."""

    kind: str


def quotient(one: Fraction, other: Fraction) -> Fraction:
    if one <= 0 or other <= 0:
        raise UnreadableMessage(f"the ratio {one} for {other} is not above zero")
    return one / other


def read_function(code: str, is_repeat: bool) -> str:
    """Return a message's function. A payment advice, a copy or a further page only repeats what was said."""
    if code not in ("NEWM", "REPL", "REPE", "RMDR", "CANC", "WITH"):
        raise UnreadableMessage(f"its function {code[:20]!r} is unknown")
    return "RMDR" if is_repeat and code not in ("CANC", "WITH") else code
