"""What new data means for one index, judged from its head alone. dispatch and the workers ask the same question."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from indexmill.definition.names import concerns
from indexmill.store.catalogue import DataChange, Manifest
from indexmill.store.fingerprints import overlap
from indexmill.store.heads import Head

QUOTES = ("prices", "fx", "rates", "levels")
"""What a day's close reads and its open does not."""
CALENDAR_REACH = timedelta(days=70)
"""A moved day can move a selection that is counted back from it, or the forward of the month's hedge."""

_BY_SECURITY = ("prices", "actions", "securities")
_FOR_REVIEWS = ("members", "fundamentals", "weights", "rates")
_FOR_OVERLAYS = ("fx", "rates", "levels")
_CALENDAR = ("closure", "move_selection", "move_adjustment")


@dataclass
class Impact:
    since: date | None = None
    """The first day that has been closed and must be calculated again."""
    causes: list[str] = field(default_factory=list)
    """What is behind `since`, newest first."""
    reopen: bool = False
    renotice: bool = False
    awaited: bool = False
    """It may be what the next close waits for."""
    upload: str = ""
    """The newest upload that concerns the index."""

    def __bool__(self) -> bool:
        return bool(self.since or self.reopen or self.renotice or self.awaited)


def impact_on(head: Head, changes: Iterable[Manifest]) -> Impact:
    """`changes` are newest first."""
    impact = Impact()
    if head.reach is None:
        return Impact(awaited=True)
    for change in changes:
        impact.awaited |= change.gaps_changed
        for touch in change.touches:
            if (day := _first_day(head, head.reach, touch)) is None:
                continue
            if day <= head.reach:
                impact.since = min(day, impact.since or day)
                what = "a decision of the committee" if touch.decision else f"late or corrected {touch.table}"
                if touch.decision != "restatement" and (cause := f"{what} in {change.file}") not in impact.causes:
                    impact.causes.append(cause)
            elif head.opened and day <= head.opened and (touch.table not in QUOTES or day > touch.day):
                impact.reopen = True
            impact.renotice |= head.is_basket and touch.table in ("actions", "decisions")
            impact.awaited |= touch.table == "decisions" or (head.next_close is not None and day <= head.next_close)
        if impact and not impact.upload:
            impact.upload = change.upload
    return impact


def _first_day(head: Head, reach: date, touch: DataChange) -> date | None:
    """The first day of the index that the change can affect."""
    if touch.table == "decisions":
        if not concerns(touch.index, (head.id, *head.symbols)):
            return None
        if touch.decision == "restatement":
            return head.proposal.since if head.proposal and head.proposal.first == touch.day else None
    if touch.decision in _CALENDAR or (touch.table == "weights" and head.listed):
        return min(touch.day, reach, *head.pending) - CALENDAR_REACH
    if touch.decision:
        return touch.day
    if not head.is_basket:
        return touch.day if touch.table in _FOR_OVERLAYS else None
    if touch.table == "levels":
        return None
    if head.steady_since is None or touch.day <= head.steady_since:
        return touch.day
    if touch.table == "fx" and not head.currencies:
        # Only a dividend in another currency needs it, and that is converted at the day before's rate.
        return touch.day + timedelta(days=1)
    if touch.table in _FOR_REVIEWS or (touch.table in _BY_SECURITY and not overlap(touch.subjects, head.watched)):
        return None
    return touch.day
