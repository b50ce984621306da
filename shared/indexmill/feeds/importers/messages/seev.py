"""Reads ISO 20022 notifications (seev.031) and cancellations (seev.039), of any version and in any envelope."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from fractions import Fraction
from xml.etree.ElementTree import Element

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

_NOTIFICATION, _CANCELLATION = "CorpActnNtfctn", "CorpActnCxlAdvc"
_DATES: dict[DateName, str] = {
    "ex": "ExDvddDt",
    "effective": "FctvDt",
    "record": "RcrdDt",
    "payment": "PmtDt",
    "announced": "AnncmntDt",
}


def find_messages(parent: Element, header: Element | None = None) -> Iterator[tuple[Element, Element | None]]:
    """Yield each message under an element, with the application header that stands before it."""
    for child in parent:
        if child.tag == "AppHdr":
            header = child
        elif child.tag in (_NOTIFICATION, _CANCELLATION) or parent.tag == "Document":
            yield child, header
        elif found := list(find_messages(child, header)):
            yield from found
            header = None


def read_seev(message: Element, header: Element | None) -> Notification | PassedOver:
    """Return what one message says. Raise UnreadableMessage if not even its event can be told."""
    if message.tag not in (_NOTIFICATION, _CANCELLATION):
        return PassedOver(message.tag[:40])
    event_id, event = _text(message, "CorpActnGnlInf/CorpActnEvtId"), _text(message, "CorpActnGnlInf/EvtTp/Cd")
    if own_code := _text(message, "CorpActnGnlInf/EvtTp/Prtry/Id"):
        return PassedOver(own_code[:20])
    function = _text(message, "NtfctnGnlInf/NtfctnTp")
    if message.tag == _CANCELLATION:
        function = "WITH" if _text(message, "CxlAdvcGnlInf/CxlRsnCd") == "WITH" else "CANC"
    if not (event_id and event and function):
        raise UnreadableMessage("it lacks one of CorpActnEvtId, EvtTp and NtfctnTp")
    if event not in EVENT_TYPES:
        return PassedOver(event[:20])
    if event == "RHDI" and (use := _text(message, "CorpActnDtls/IntrmdtSctiesDstrbtnTp/Cd")) not in (None, "EXRI"):
        return PassedOver(f"RHDI for {use!s:.20}")
    if event_id == "NONREF":
        raise UnreadableMessage("its CorpActnEvtId is NONREF, so it cannot be told from other events")
    is_further_page = (_text(message, "Pgntn/PgNb") or "1").lstrip("0") != "1"
    bic, created = _text(header, "Fr//BICFI", "Fr//AnyBIC"), _text(header, "CreDt")
    notification = Notification(
        event_id,
        event,
        read_function(function, is_further_page or bool(_text(header, "CpyDplct"))),
        sender=bic[:8] if bic else _text(header, "Fr//Othr/Id", "Fr//Nm"),
        reference=_text(header, "BizMsgIdr") or _text(message, "NtfctnGnlInf/NtfctnId", "Id/Id"),
        previous=_text(message, "PrvsNtfctnId/Id"),
        prepared=_moment(created) if created else None,
        is_confirmed=_text(message, "NtfctnGnlInf/PrcgSts//EvtConfSts") == "CONF",
    )
    try:
        _read_terms(message, notification)
    except UnreadableMessage as error:
        notification.fault = str(error)
    return notification


def _text(element: Element | None, *paths: str) -> str | None:
    """Return the text at the first of these paths that has any."""
    texts = ((element.findtext(path) or "").strip() for path in paths) if element is not None else ()
    return next(filter(None, texts), None)


def _read_terms(message: Element, notification: Notification) -> None:
    underlying = message.find("CorpActnGnlInf/UndrlygScty")
    notification.security = _security(message.find("CorpActnGnlInf") if underlying is None else underlying)
    for name, tag in _DATES.items():
        found = message.findall(f"CorpActnDtls/DtDtls/{tag}")
        if not found and name == "payment":
            found = message.findall(f"CorpActnOptnDtls/*/DtDtls/{tag}")[:1]
        if len(days := set(map(_day, found))) > 1:
            raise UnreadableMessage(f"it gives two dates as {tag}")
        if days:
            notification.dates[name] = days.pop()
    notification.is_special = _text(message, "CorpActnDtls/DvddTp/Cd") == "SPEC"
    if (details := message.find("CorpActnDtls")) is not None:
        notification.details = _terms(details)
    options = message.findall("CorpActnOptnDtls")
    notification.options = [_option(each) for each in options if not _text(each, "OptnAvlbtySts/Cd")]
    if (rights := message.find("IntrmdtScty")) is not None:
        ratios = [*map(_ratio, rights.findall("IntrmdtSctiesToUndrlygRatio"))]
        notification.rights = Terms(additional=ratios, security=_security(rights))


def _option(option: Element) -> EventOption:
    def movements(tag: str, direction: str) -> list[Terms]:
        found = option.findall(tag)
        if any(_text(each, "CdtDbtInd") not in ("CRDT", "DBIT") for each in found):
            raise UnreadableMessage(f"a {tag} is neither a credit nor a debit")
        return [_terms(each) for each in found if _text(each, "CdtDbtInd") == direction]

    default = _text(option, "DfltPrcgOrStgInstr/DfltOptnInd")
    return EventOption(
        _text(option, "OptnTp/Cd") or "",
        default in ("true", "1") if default else None,
        _text(option, "CcyOptn"),
        _terms(option),
        movements("SctiesMvmntDtls", "CRDT"),
        movements("CshMvmntDtls", "CRDT"),
        movements("CshMvmntDtls", "DBIT"),
    )


def _terms(element: Element) -> Terms:
    rates = [*element.findall("RateAndAmtDtls/GrssDstrbtnRate"), *element.findall("RateAndAmtDtls/GrssDvddRate")]
    owner = element.find("SctyDtls")
    return Terms(
        gross=[_gross(each) for each in rates if each.find("RateTpAndAmtAndRateSts") is None],
        received=[*map(_price, element.findall("PricDtls/GncCshPricRcvdPerPdct"))],
        paid=[*map(_price, element.findall("PricDtls/GncCshPricPdPerPdct"))],
        additional=[*map(_ratio, element.findall("RateDtls/AddtlQtyForExstgScties"))],
        replacing=[*map(_ratio, element.findall("RateDtls/NewToOd"))],
        security=_security(element if owner is None else owner),
    )


def _security(owner: Element | None) -> str | None:
    """Return the ISIN of an element's security, or else its first other identifier, such as a CUSIP."""
    if isin := _text(owner, "FinInstrmId/ISIN", "SctyId/ISIN"):
        if not re.fullmatch("[A-Z]{2}[A-Z0-9]{10}", isin):
            raise UnreadableMessage(f"{isin[:20]!r} is not an ISIN")
        return isin
    return _text(owner, "FinInstrmId/OthrId/Id", "SctyId/OthrId/Id")


def _number(text: str | None) -> Fraction:
    if not (text and re.fullmatch(r"[-+]?(\d{1,18}\.?\d{0,18}|\.\d{1,18})", text, re.ASCII)):
        raise UnreadableMessage(f"{(text or '')[:40]!r} is not a number")
    return Fraction(text)


def _money(amount: Element) -> Money:
    if not re.fullmatch("[A-Z]{3}", currency := amount.get("Ccy", "")):
        raise UnreadableMessage(f"its {amount.tag} has no currency")
    return Money(currency, _number(_text(amount, ".")))


def _gross(rate: Element) -> Money | Unknown:
    if (amount := rate.find(".//Amt")) is None:
        return Unknown("the gross rate is not given as an amount")
    return _money(amount) if _text(rate, ".//RateSts") in (None, "ACTU") else Unknown("the gross rate is indicative")


def _price(price: Element) -> Money | Unknown:
    amount = price.find("AmtPric/PricVal")
    if amount is None or _text(price, "AmtPric/AmtPricTp") != "ACTU":
        return Unknown("the price is not given as an amount for each share")
    return _money(amount)


def _ratio(ratio: Element) -> Fraction | Unknown:
    if ratio.find(".//Qty1") is None:
        return Unknown("the ratio is not given as two quantities")
    return quotient(_number(_text(ratio, ".//Qty1")), _number(_text(ratio, ".//Qty2")))


def _local_time(text: str) -> datetime:
    try:
        # A date may have a zone and no time.
        moment = datetime.fromisoformat(text if "T" in text else re.sub(r"(Z|[-+]\d\d:\d\d)$", "", text))
    except ValueError:
        moment = datetime.min
    if not (1900 <= moment.year < 2200 and re.match(r"\d{4}-\d\d-\d\d", text)):
        raise UnreadableMessage(f"{text[:40]!r} is not a date")
    return moment


def _day(element: Element) -> date | None:
    text = _text(element, "Dt", "Dt/Dt", "Dt/DtTm", "DtTm")
    return _local_time(text).date() if text else None


def _moment(text: str) -> str:
    moment = _local_time(text)
    if "T" not in text:
        return str(moment.date())
    return (moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment).isoformat()
