"""Reads ISO 15022 MT564 messages, with or without their SWIFT headers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction

from indexmill.feeds.importers.messages.notification import (
    EVENT_TYPES,
    DateName,
    EventOption,
    Money,
    Notification,
    PassedOver,
    Terms,
    Unknown,
    UnreadableMessage,
    quotient,
    read_function,
)

_START = re.compile(r"\{1:|(?<![^\s:$\x01\x03]):16R:GENL\b")
_FIELD = re.compile(r":(\d\d[A-Z]?):(?::([A-Z0-9]{4})/([A-Z0-9]{0,8})/)?(.*)")
_NUMBER = r"(N?\d{1,15},\d{0,15})"
_DATES: dict[DateName, str] = {
    "ex": "XDTE",
    "effective": "EFFD",
    "record": "RDTE",
    "payment": "PAYD",
    "announced": "ANOU",
}
_DEEPEST = 10


@dataclass
class _Field:
    tag: str
    qualifier: str | None
    scheme: str | None
    """Who defines the code, if ISO does not."""
    value: str

    def __str__(self) -> str:
        return f"{self.tag}::{self.qualifier} {self.value[:40]!r}"

    def parts(self, pattern: str) -> tuple[str, ...]:
        if not (found := re.fullmatch(pattern, self.value, re.ASCII)):
            raise UnreadableMessage(f"{self} is not in that field's format")
        return found.groups()


@dataclass
class _Block:
    """What stands between a `16R` and its `16S`."""

    name: str
    fields: list[_Field] = field(default_factory=list)
    children: list["_Block"] = field(default_factory=list)

    def blocks(self, name: str) -> list["_Block"]:
        return [child for child in self.children if child.name == name]

    def block(self, name: str) -> "_Block":
        found = self.blocks(name)
        if len(found) > 1:
            raise UnreadableMessage(f"it has the block {name} twice")
        return found[0] if found else _Block(name)

    def all(self, number: str, qualifier: str | None = None) -> list[_Field]:
        return [each for each in self.fields if each.tag.startswith(number) and each.qualifier == qualifier]

    def code(self, number: str, qualifier: str | None = None) -> str | None:
        return next((each.value for each in self.all(number, qualifier) if not each.scheme), None)


def split_messages(text: str) -> Iterator[tuple[int, str]]:
    """Yield each message of a file with its first line. The network's acknowledgements are left out."""
    starts, awaits_text = [], False
    for found in _START.finditer(text):
        is_header = found[0] == "{1:"
        if is_header or not awaits_text:
            starts.append(found.start())
        awaits_text = is_header and not text.startswith("{1:F21", found.start())
    if starts and re.search(r"(?m)^:\d\d[A-Z]?:", text[: starts[0]]):
        starts.insert(0, 0)
    line, counted = 1, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, counted = line + text.count("\n", counted, start), start
        if not text.startswith("{1:F21", start):
            yield line, text[start:end]


def read_mt564(text: str) -> Notification | PassedOver:
    """Return what one message says. Raise UnreadableMessage if not even its event can be told."""
    header, opening, body = text.partition("{4:") if text.startswith("{1:") else ("", "", text)
    kind = re.search(r"\{2:[IO](\d{3})", header)
    if kind and kind[1] != "564":
        return PassedOver(f"MT{kind[1]}")
    if header and not (opening and re.search(r"-\s?\}", body)):
        raise UnreadableMessage("the message is cut short")
    message = _read_blocks(body)
    general = message.block("GENL")
    if not kind and not (general.all("22F", "CAMV") or general.all("25D", "PROC")) and general.all("22F", "CAEV"):
        return PassedOver("a message other than MT564")
    event_id, events, function = general.code("20C", "CORP"), general.all("22F", "CAEV"), general.code("23G")
    if not (event_id and events and function):
        raise UnreadableMessage("it lacks one of 20C::CORP, 22F::CAEV and 23G")
    function, _, copy = function.partition("/")
    is_advice = any(each.value == "CAPA" for block in message.children for each in block.all("22F", "ADDB"))
    if events[0].scheme or events[0].value not in EVENT_TYPES:
        return PassedOver(events[0].value[:20])
    if function == "ADDB" or (function == "CANC" and is_advice):
        return PassedOver("a payment advice or claim")
    if events[0].value == "RHDI" and (use := message.block("CADETL").code("22F", "RHDI")) not in (None, "EXRI"):
        return PassedOver(f"RHDI for {use!s:.20}")
    if event_id == "NONREF":
        raise UnreadableMessage("its 20C::CORP is NONREF, so it cannot be told from other events")
    is_further_page = not re.match(r"0*1/", general.code("28E") or "1/")
    notification = Notification(
        event_id,
        events[0].value,
        read_function(function, is_advice or is_further_page or bool(copy)),
        sender=_sender(header),
        reference=general.code("20C", "SEME"),
        previous=next(filter(None, (link.code("20C", "PREV") for link in general.blocks("LINK"))), None),
        prepared=next(map(_moment, general.all("98", "PREP")), None),
        is_confirmed=general.code("25D", "PROC") in ("COMP", "PREC"),
    )
    try:
        _read_terms(message, notification)
    except UnreadableMessage as error:
        notification.fault = str(error)
    return notification


def _read_blocks(body: str) -> _Block:
    open_blocks = [_Block("")]
    last: _Field | None = None
    for line in map(str.strip, re.split(r"-\s?\}", body, maxsplit=1)[0].split("\n")):
        if not (found := _FIELD.fullmatch(line)):
            if last and line:
                last.value += f"\n{line}"
            continue
        last = _Field(found[1], found[2], found[3], found[4])
        if last.tag == "16R":
            if len(open_blocks) > _DEEPEST:
                raise UnreadableMessage("its blocks are nested too deep")
            open_blocks[-1].children.append(_Block(last.value))
            open_blocks.append(open_blocks[-1].children[-1])
        elif last.tag != "16S":
            open_blocks[-1].fields.append(last)
        elif len(open_blocks) == 1 or open_blocks.pop().name != last.value:
            raise UnreadableMessage(f"16S:{last.value[:20]} closes a block that is not open")
    if len(open_blocks) > 1:
        raise UnreadableMessage(f"the message is cut short, inside {open_blocks[-1].name[:20]}")
    return open_blocks[0]


def _sender(header: str) -> str | None:
    """Return the sender's BIC without its branch. Block 1 names the receiver once a message has been delivered."""
    pattern = r"\{2:O\d{13}([A-Z0-9]{8})" if "{2:O" in header else r"\{1:F01([A-Z0-9]{8})"
    return found[1] if (found := re.search(pattern, header)) else None


def _read_terms(message: _Block, notification: Notification) -> None:
    notification.security = _security(message.block("USECU"))
    details, options = message.block("CADETL"), message.blocks("CAOPTN")
    movements = [movement for option in options for movement in option.children]
    for name, qualifier in _DATES.items():
        # Older messages give the event's dates in its options.
        places = [details, *options, *(movements if name == "payment" else ())]
        if found := next(filter(None, (place.all("98", qualifier) for place in places)), None):
            days = {None if each.tag == "98B" else _day(each) for each in found}
            if len(days) > 1:
                raise UnreadableMessage(f"it gives two dates as {qualifier}")
            notification.dates[name] = days.pop()
    notification.is_special = details.code("22F", "DIVI") == "SPEC"
    notification.details = _terms(details)
    notification.options = [_option(each) for each in options if each.code("22F", "OSTA") not in ("CANC", "INTV")]
    if message.blocks("INTSEC"):
        rights = message.block("INTSEC")
        notification.rights = Terms(additional=[*map(_ratio, rights.all("92", "RTUN"))], security=_security(rights))


def _option(block: _Block) -> EventOption:
    def movements(name: str, direction: str) -> list[Terms]:
        found = block.blocks(name)
        if any(each.code("22H", "CRDB") not in ("CRED", "DEBT") for each in found):
            raise UnreadableMessage(f"a {name} is neither a credit nor a debit")
        return [_terms(each) for each in found if each.code("22H", "CRDB") == direction]

    return EventOption(
        block.code("22F", "CAOP") or "",
        {"Y": True, "N": False}.get(block.code("17B", "DFLT") or ""),
        block.code("11A", "OPTN"),
        _terms(block),
        movements("SECMOVE", "CRED"),
        movements("CASHMOVE", "CRED"),
        movements("CASHMOVE", "DEBT"),
    )


def _terms(block: _Block) -> Terms:
    return Terms(
        gross=[_gross(each) for each in block.all("92", "GRSS") if each.tag != "92J"],
        received=[*map(_price, block.all("90", "OFFR"))],
        paid=[*map(_price, block.all("90", "PRPP"))],
        additional=[*map(_ratio, block.all("92", "ADEX"))],
        replacing=[*map(_ratio, block.all("92", "NEWO"))],
        security=_security(block),
    )


def _security(block: _Block) -> str | None:
    """Return the ISIN of a block's `35B`, or else the first other identifier in it, such as a CUSIP."""
    if (text := block.code("35B")) is None:
        return None
    if text.startswith("ISIN"):
        if not (isin := re.match(r"ISIN ([A-Z]{2}[A-Z0-9]{10})(?:\n|$)", text)):
            raise UnreadableMessage(f"35B {text[:20]!r} is not an ISIN")
        return isin[1]
    return other[1] if (other := re.search(r"(?m)^/[A-Z]{2,4}/(\S+)$", text)) else None


def _number(text: str) -> Fraction:
    return Fraction(text.replace("N", "-").replace(",", ".") + "0")


def _gross(rate: _Field) -> Money | Unknown:
    if rate.tag == "92A":
        raise UnreadableMessage(f"{rate} is a bare rate without a currency, not an amount for each share")
    if rate.tag not in ("92F", "92H"):
        return Unknown(f"the gross rate is {rate.value[:20]}")
    currency, amount, status = rate.parts(rf"([A-Z]{{3}}){_NUMBER}(/[A-Z]{{4}})?")
    return Money(currency, _number(amount)) if status in (None, "/ACTU") else Unknown("the gross rate is indicative")


def _price(price: _Field) -> Money | Unknown:
    if price.tag != "90B" or not price.value.startswith("ACTU/"):
        return Unknown(f"the price {price.value[:40]} is not an amount for each share")
    currency, amount = price.parts(rf"ACTU/([A-Z]{{3}}){_NUMBER}")
    return Money(currency, _number(amount))


def _ratio(ratio: _Field) -> Fraction | Unknown:
    if ratio.tag != "92D":
        return Unknown(f"the ratio {ratio.value[:40]} is not one of two quantities")
    return quotient(*map(_number, ratio.parts(f"{_NUMBER}/{_NUMBER}")))


def _local_time(given: _Field) -> tuple[datetime, timedelta | None]:
    """Return a date field's time, and its offset from UTC. That is None if the field has no time of day."""
    day, time, minus, hours, minutes = given.parts(r"(\d{8})(?:(\d{6})(?:,\d{1,3})?(?:/(N)?(\d\d)(\d\d)?)?)?")
    try:
        moment = datetime.fromisoformat(f"{day}T{time or '000000'}")
    except ValueError:
        moment = datetime.min
    if not 1900 <= moment.year < 2200:
        raise UnreadableMessage(f"{given} is not a date")
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    return moment, (-offset if minus else offset) if time else None


def _day(given: _Field) -> date:
    return _local_time(given)[0].date()


def _moment(given: _Field) -> str:
    moment, offset = _local_time(given)
    return str(moment.date()) if offset is None else (moment - offset).isoformat()
