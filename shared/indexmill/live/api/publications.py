"""Answers requests for compositions and announcements, exactly as they were published to vendors."""

from datetime import date, timedelta

from indexmill.live.api.app import NotPublished
from indexmill.live.api.indices import locate
from indexmill.live.api.models import AnnouncementPage, CompositionKind, Holding, Holdings
from indexmill.live.publication.reading import announcements, daily_file
from indexmill.store.stack import Store

_DAYS_BACK = 10
_ABSENT = {
    "closing": "Compositions are published for live business days, once the close is struck",
    "opening": "An opening composition is published for live business days, after the close before",
    "proforma": "A pro-forma is published from a selection day to its adjustment day",
}


def composition(store: Store, symbol: str, day: date | None, kind: CompositionKind) -> Holdings:
    """Return a basket's composition from its daily file for that day, or the latest if `day` is None."""
    registration, head = locate(store, symbol)
    if registration.kind != "basket":
        raise NotPublished(f"{symbol} is built on other indices, and has no members of its own.")
    latest = day is None
    day = day or (head.next_close if kind == "opening" and not head.has_ended(symbol) else head.last_published(symbol))
    if day is None:
        raise NotPublished(f"{symbol} has no {kind} composition yet.")
    if day > head.last_days.get(symbol, day):
        raise NotPublished(f"{symbol} has no composition after its last day, {head.last_days[symbol]}.")
    # Files follow a close by a moment, and until then the latest are those of the business day before.
    days_to_try = _DAYS_BACK if latest and kind != "proforma" else 1
    files = (daily_file(store, head.id, symbol, day - timedelta(back), kind) for back in range(days_to_try))
    file = next(filter(None, files), None)
    if file is None or not file["rows"]:
        absent = f"{symbol} has no {kind} composition for {day}"
        raise NotPublished(f"{absent}. {_ABSENT[kind]}, if the stack writes daily files.")
    members = [Holding.model_validate(row) for row in file["rows"]]
    return Holdings(index=symbol, date=file["date"], kind=kind, divisor=file["rows"][0].get("divisor"), members=members)


def announcement_page(store: Store, symbol: str, after: str | None, limit: int) -> AnnouncementPage:
    _, head = locate(store, symbol)
    found, following = announcements(store, head.id, symbol, after, limit)
    return AnnouncementPage(index=symbol, announcements=found, next=following)
