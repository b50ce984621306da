"""Works out what to ask a dated source for, and in which order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from indexmill.sources.connector import Feed
from indexmill.sources.period import Period


@dataclass(frozen=True)
class FeedRequest:
    feed: Feed
    period: Period

    @property
    def key(self) -> str:
        return f"{self.period.folder}/{self.feed.name}"

    def __str__(self) -> str:
        return f"{self.feed.name} of {self.period}"


def for_period(feeds: Sequence[Feed], period: Period, days: Sequence[date]) -> list[FeedRequest]:
    """Return the fewest requests that cover a period, whose open days are `days`. Actions come before any close."""
    whole = [FeedRequest(feed, period) for feed in feeds if feed.takes_period]
    daily = for_days([feed for feed in feeds if not feed.takes_period], days)
    return sorted([*whole, *daily], key=lambda request: not request.feed.is_actions)


def for_days(feeds: Sequence[Feed], days: Sequence[date]) -> list[FeedRequest]:
    """Return a request for each day and feed, so that a day which has not changed can be told from one that has."""
    return [FeedRequest(feed, Period(day, day)) for day in days for feed in feeds]
