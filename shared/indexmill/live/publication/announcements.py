"""Drafts the announcements of one entry of the log: one for each variant, as vendors subscribe by index."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Any

from indexmill.engine.records import JournalEntry
from indexmill.live.publication.drafts import Draft
from indexmill.live.publication.news import EntryToPublish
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
_NO_CAUSE = ("dividend", "redistribution")
"""A regular dividend is routine, and a redistribution only follows from something else."""


def announcement_drafts(news: EntryToPublish) -> list[Draft]:
    drafts = [*_corrections(news), *_rebalances(news), *_adjustments(news)]
    for notice in news.record.announcements:
        drafts += _action(news, notice, notice.action) if notice.action else _notice(news, notice)
    return sorted(drafts, key=lambda draft: draft.shelf)


def _draft(news: EntryToPublish, symbol: str, day: date, name: Iterable[object], **fields: Any) -> Announcement:
    return Announcement(**news.about(symbol, day), id=message_id(fields["subject"], symbol, *name), **fields)


def _shelf(day: date) -> str:
    return f"{day}#news"


def _notice(news: EntryToPublish, notice: log.AnnouncementRecord) -> Iterator[Draft]:
    name = notice.day, digest(repr((notice.kind, notice.text, notice.securities)).encode())[:12]
    subject = _SUBJECTS.get(notice.kind, "notice")
    for symbol in news.symbols:
        fields = {"subject": subject, "text": notice.text, "securities": notice.securities}
        yield Draft(_shelf(notice.day), _draft(news, symbol, notice.day, name, **fields))


def _action(news: EntryToPublish, notice: log.AnnouncementRecord, action: log.UpcomingActionRecord) -> Iterator[Draft]:
    """An amendment or a cancellation is the next revision, even if it moves the ex-date."""
    name = digest(action.key.encode())[:16]
    for symbol in news.symbols:
        message = _draft(
            news,
            symbol,
            action.ex_date,
            [name],
            subject="corporate_action",
            text=notice.text,
            securities=(action.security,),
            flags=_ACTION_FLAGS.get(notice.kind, ()) + ("short_notice",) * action.short_notice,
            action=Terms(**action.model_dump(include=set(Terms.model_fields))),
            effects=_effects(entry for entry in action.effects if entry.symbol == symbol),
        )
        yield Draft(f"action#{name}", message)


def _corrections(news: EntryToPublish) -> Iterator[Draft]:
    corrected = sorted((each for each in news.record.levels if each.revision > 1), key=lambda c: (c.symbol, c.day))
    for symbol, group in groupby(corrected, key=lambda level: level.symbol):
        levels = list(group)
        first, last = levels[0].day, levels[-1].day
        what = f"The level of {symbol} on {first} has"
        if first != last:
            what = f"{len(levels)} levels of {symbol}, from {first} to {last}, have"
        text = f"{what} been corrected. Cause: {(levels[0].cause or news.entry.cause).rstrip('.')}."
        name = first, news.entry.seq
        yield Draft(_shelf(first), _draft(news, symbol, first, name, subject="correction", text=text))


def _rebalances(news: EntryToPublish) -> Iterator[Draft]:
    for review in news.record.ledger.reviews:
        selected, adjusted = review.selection_date, review.adjustment_date
        if selected not in news.record.reviews or adjusted < news.live_from:
            continue
        for symbol in news.symbols:
            members = _members(review, _held(news, symbol, selected))
            text = f"{symbol} is rebalanced at the close of {adjusted}, to the {len(review.members)} members"
            message = _draft(
                news,
                symbol,
                adjusted,
                [selected],
                subject="rebalance",
                text=f"{text} that were selected on {selected}.",
                securities=tuple(member.security for member in members if member.change in ("added", "removed")),
                members=members,
            )
            yield Draft(_shelf(selected), message)


def _held(news: EntryToPublish, symbol: str, day: date) -> set[str] | None:
    """The members on a selection day; None if that was before the index went live."""
    snapshots = [snapshot for snapshot in news.record.snapshots if snapshot.day <= day]
    held = [each for snapshot in snapshots for each in snapshot.compositions if each.symbol == symbol]
    return set(held[-1].securities.tolist()) if held else None


def _members(review: Review, held: set[str] | None) -> tuple[Member, ...]:
    weights = dict(zip(review.members.tolist(), review.weights.tolist(), strict=True))
    if held is None:
        return tuple(Member(security=security, weight=weight) for security, weight in weights.items())
    return tuple(
        Member(
            security=security,
            weight=weights.get(security, 0.0),
            change="added" if security not in held else "kept" if security in weights else "removed",
        )
        for security in sorted(weights.keys() | held)
    )


def _adjustments(news: EntryToPublish) -> Iterator[Draft]:
    """Extraordinary ones. An open that is built again revises the announcement, or takes it back."""
    for day, entries in {each.day: each.adjustments for each in news.record.snapshots if each.step == "open"}.items():
        for symbol in news.symbols:
            made = [entry for entry in entries if entry.symbol == symbol]
            causes = [entry for entry in made if entry.event not in _NO_CAUSE]
            if causes:
                listed = ", ".join(
                    dict.fromkeys(f"{each.event.replace('_', ' ')} ({each.security})" for each in causes)
                )
                fields: dict[str, Any] = {
                    "text": f"{symbol} is adjusted before the open of {day}: {listed}.",
                    "securities": tuple(dict.fromkeys(entry.security for entry in causes if entry.security)),
                    "effects": _effects(made),
                }
            else:
                fields = {"text": f"{symbol} has no extraordinary adjustment on {day}.", "flags": ("cancelled",)}
            message = _draft(news, symbol, day, [day], subject="adjustment", **fields)
            yield Draft(_shelf(day), message, retraction=not causes)


def _effects(entries: Iterable[JournalEntry]) -> tuple[Effect, ...]:
    return tuple(Effect(**{name: getattr(entry, name) for name in Effect.model_fields}) for entry in entries)
