"""Sets the levels that the engine has just calculated against those that have been published."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from indexmill.engine.records import Level
from indexmill.live.worker.context import IndexContext
from indexmill.store.levels import PublishedLevel, read_levels


@dataclass(frozen=True)
class Revisions:
    stored: tuple[PublishedLevel, ...] = ()
    news: tuple[PublishedLevel, ...] = ()
    """Those of them that vendors must get."""


def revise(index: IndexContext, levels: Iterable[Level], first: date, last: date, cause: str = "") -> Revisions:
    """A published level from `first` to `last` that is not among these is withdrawn."""
    head = index.head
    before = read_levels(index.store.table, head.id, first, last) if head.published and first <= head.published else ()
    old = {(each.day, each.symbol): each for each in before}
    new = {(each.day, each.symbol): each for each in levels}
    stored, news = [], []
    for key in sorted(old.keys() | new.keys()):
        level, was = new.get(key) or Level(*key, None), old.get(key)
        if was and was.as_level() == level:
            continue
        published = PublishedLevel(
            day=level.day,
            symbol=level.symbol,
            level=level.published,
            backtested=level.day < head.live_from,
            divisor=level.divisor,
            flags=level.flags,
            terms=level.terms,
            exposures=level.exposures,
            seq=head.seq + 1,
            known_at=index.now,
        )
        if was and (was.level, was.divisor, was.flags) == (published.level, published.divisor, published.flags):
            stored.append(published.but(revision=was.revision, previous=was.previous, cause=was.cause))
            continue
        if was:
            published = published.but(revision=was.revision + 1, previous=was.level, cause=cause)
        stored.append(published)
        news.append(published)
    return Revisions(tuple(stored), tuple(news))
