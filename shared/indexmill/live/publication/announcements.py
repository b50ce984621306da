"""Drafts the announcements of one entry of the log: one for each variant, as vendors subscribe by index."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Any, Literal

from indexmill.engine.records import JournalEntry
from indexmill.live.publication.drafts import Draft
from indexmill.live.publication.entry import EntryToPublish
from indexmill.market.actions import ROUTINE_TYPES
from indexmill.review.records import Review
from indexmill.store import log
from indexmill.store.objects import digest
from indexmill.vendors.messages import Announcement, Effect, Member, Subject, Terms, message_id

_SUBJECTS: dict[str, Subject] = {
    "held": "stale",
    "stale": "stale",
    "stale_price": "stale",
    "no_prices": "stale",
    "postponed": "postponement",
    "disrupted": "disruption",
    "committee": "disruption",
    "terminated": "termination",
}
_ACTION_FLAGS = {"action_amended": ("amended",), "action_cancelled": ("cancelled",)}
_NO_CAUSE = (*ROUTINE_TYPES, "redistribution")
"""Events that alone need no announcement: a regular dividend is routine, and a redistribution follows another."""


def announcement_drafts(logged: EntryToPublish) -> list[Draft]:
    drafts = [*_corrections(logged), *_planned(logged), *_adjustments(logged)]
    if logged.record.plan is None:
        drafts += _rebalances(logged)
    for notice in logged.record.announcements:
        drafts += _action(logged, notice, notice.action) if notice.action else _notice(logged, notice)
    return sorted(drafts, key=lambda draft: draft.group)


def _announcement(
    logged: EntryToPublish, symbol: str, day: date, name: Iterable[object], **fields: Any
) -> Announcement:
    """Build an announcement whose id is made of its subject, the symbol and the parts of `name`."""
    return Announcement(**logged.common_fields(symbol, day), id=message_id(fields["subject"], symbol, *name), **fields)


def _day_group(day: date) -> str:
    return f"{day}#news"


def _notice(logged: EntryToPublish, notice: log.AnnouncementRecord) -> Iterator[Draft]:
    subject = _SUBJECTS.get(notice.kind, "notice")
    for symbol in logged.symbols_on(notice.day):
        fields = {"subject": subject, "text": notice.text, "securities": notice.securities}
        if notice.withdrawn:
            fields |= {"text": f"The {subject} of {symbol} on {notice.day} is withdrawn.", "flags": ("cancelled",)}
        message = _announcement(logged, symbol, notice.day, notice.name, **fields)
        yield Draft(_day_group(notice.day), message, retraction=notice.withdrawn)


def _action(
    logged: EntryToPublish, notice: log.AnnouncementRecord, action: log.UpcomingActionRecord
) -> Iterator[Draft]:
    """Draft a corporate action's announcements. Amending or cancelling it keeps the id, even if the ex-date moves."""
    name = digest(action.key.encode())[:16]
    flags: tuple[str, ...] = _ACTION_FLAGS.get(notice.kind, ())
    if action.short_notice:
        flags += ("short_notice",)
    fields = {"subject": "corporate_action", "text": notice.text, "securities": (action.security,), "flags": flags}
    terms = Terms(**action.model_dump(include=set(Terms.model_fields)))
    for symbol in logged.symbols_on(action.ex_date):
        effects = _effects(entry for entry in action.effects if entry.symbol == symbol)
        message = _announcement(logged, symbol, action.ex_date, [name], **fields, action=terms, effects=effects)
        yield Draft(f"action#{name}", message)


def _corrections(logged: EntryToPublish) -> Iterator[Draft]:
    """Draft one announcement for each index whose levels this entry corrects."""
    corrected = sorted((each for each in logged.record.levels if each.revision > 1), key=lambda c: (c.symbol, c.day))
    for symbol, group in groupby(corrected, key=lambda level: level.symbol):
        levels = list(group)
        first, last = levels[0].day, levels[-1].day
        what = f"The level of {symbol} on {first} has"
        if first != last:
            what = f"{len(levels)} levels of {symbol}, from {first} to {last}, have"
        text = f"{what} been corrected. Cause: {(levels[0].cause or logged.entry.cause).rstrip('.')}."
        name = first, logged.entry.seq
        yield Draft(_day_group(first), _announcement(logged, symbol, first, name, subject="correction", text=text))


def _planned(logged: EntryToPublish) -> Iterator[Draft]:
    """Draft the rebalances, amendments and terminations that are new, changed or cancelled."""
    for event in logged.record.planned:
        text = event.text
        if event.subject == "amendment" and not event.cancelled:
            # The wording loads the engine and the templates, which a level must not wait for.
            from indexmill.live.publication.amendment_text import amendment_text

            text = amendment_text(logged.definition, event.symbol, event.day)
        fields = {
            "subject": event.subject,
            "text": text,
            "flags": ("cancelled",) if event.cancelled else (),
            "securities": tuple(each.security for each in event.members if each.change in ("added", "removed")),
            "members": tuple(Member(**each.model_dump()) for each in event.members),
        }
        # A name begins with the day under which the first revision was recorded. A termination needs none.
        group = _day_group(date.fromisoformat(event.name[0])) if event.name else event.subject
        message = _announcement(logged, event.symbol, event.day, event.name, **fields)
        yield Draft(group, message, retraction=event.cancelled)


def _rebalances(logged: EntryToPublish) -> Iterator[Draft]:
    """Draft the rebalances of an entry that version 0.1 wrote and did not publish. It has reviews, and no plan."""
    for review in logged.record.ledger.reviews:
        selected, adjusted = review.selection_date, review.adjustment_date
        if selected not in logged.record.reviews or adjusted < logged.live_from:
            continue
        for symbol in logged.symbols:
            members = _members(review, _members_on(logged, symbol, selected))
            text = f"{symbol} is rebalanced at the close of {adjusted}, to the {len(review.members)} members"
            text += f" that were selected on {selected}."
            changed = tuple(member.security for member in members if member.change in ("added", "removed"))
            fields = {"subject": "rebalance", "text": text, "securities": changed, "members": members}
            yield Draft(_day_group(selected), _announcement(logged, symbol, adjusted, [selected], **fields))


def _members_on(logged: EntryToPublish, symbol: str, day: date) -> set[str] | None:
    """Return an index's members on a selection day, or None if that was before the index went live."""
    snapshots = [snapshot for snapshot in logged.record.snapshots if snapshot.day <= day]
    held = [each for snapshot in snapshots for each in snapshot.compositions if each.symbol == symbol]
    return set(held[-1].securities.tolist()) if held else None


def _members(review: Review, held: set[str] | None) -> tuple[Member, ...]:
    """Return a review's members and weights. If the members before it are known, add the changes and the leavers."""
    weights = dict(zip(review.members.tolist(), review.weights.tolist(), strict=True))
    if held is None:
        return tuple(Member(security=security, weight=weight) for security, weight in weights.items())
    members = []
    for security in sorted(weights.keys() | held):
        if security not in weights:
            members.append(Member(security=security, weight=0.0, change="removed"))
        else:
            change: Literal["kept", "added"] = "kept" if security in held else "added"
            members.append(Member(security=security, weight=weights[security], change=change))
    return tuple(members)


def _adjustments(logged: EntryToPublish) -> Iterator[Draft]:
    """Draft the announcements of extraordinary adjustments. A recalculated open revises or retracts them."""
    by_day = {each.day: each.adjustments for each in logged.record.snapshots if each.step == "open"}
    for day, entries in by_day.items():
        for symbol in logged.symbols_on(day):
            made = [entry for entry in entries if entry.symbol == symbol]
            causes = [entry for entry in made if entry.event not in _NO_CAUSE]
            if causes:
                events = (f"{each.event.replace('_', ' ')} ({each.security})" for each in causes)
                listed = ", ".join(dict.fromkeys(events))
                fields: dict[str, Any] = {
                    "text": f"{symbol} is adjusted before the open of {day}: {listed}.",
                    "securities": tuple(dict.fromkeys(entry.security for entry in causes if entry.security)),
                    "effects": _effects(made),
                }
            else:
                fields = {"text": f"{symbol} has no extraordinary adjustment on {day}.", "flags": ("cancelled",)}
            message = _announcement(logged, symbol, day, [day], subject="adjustment", **fields)
            yield Draft(_day_group(day), message, retraction=not causes)


def _effects(entries: Iterable[JournalEntry]) -> tuple[Effect, ...]:
    return tuple(Effect(**{name: getattr(entry, name) for name in Effect.model_fields}) for entry in entries)
