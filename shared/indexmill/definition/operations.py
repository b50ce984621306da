"""A live index's timetable, and the thresholds that make its data suspect. None of this changes a level."""

import re
from datetime import UTC, date, datetime, time, timedelta
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from indexmill.definition.base import AsFraction, Block
from indexmill.definition.limits import Limit


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        close = get_close_matches(name.title(), available_timezones(), 1)
        hint = f"Did you mean {close[0]}?" if close else "Use a name such as America/New_York."
        raise ValueError(f"{name[:60]!r} is not a time zone. {hint}") from None
    return name


def _padded_time(value: Any) -> Any:
    """Pad 9:30 to 09:30, and turn a number into text so that it is not read as a count of seconds."""
    return value if isinstance(value, time) else re.sub(r"^(?=\d:)", "0", str(value).strip())


def _local(clock: time) -> time:
    if clock.tzinfo:
        raise ValueError("give a time without an offset; timezone says where it is")
    return clock


Clock = Annotated[time, AfterValidator(_local), BeforeValidator(_padded_time)]


class Thresholds(Block):
    """What makes a value suspect."""

    move: Annotated[float, Field(gt=0), Limit(le=1000), AsFraction] = 0.4
    """A day's move in a close, as a fraction, that needs an action to explain it."""
    fx_move: Annotated[float, Field(gt=0), Limit(le=1000), AsFraction] = 0.2
    """A day's move in an FX rate, as a fraction."""
    stale_days: Annotated[int, Field(ge=1), Limit(le=1300)] = 3
    """Market days without a close after which a member's carried price raises an alert."""
    quote_jump: Annotated[float, Field(gt=0), Limit(le=1000), AsFraction] = 0.1
    """An intraday quote's move from the last one used, as a fraction, that further quotes must confirm."""
    stale_seconds: Annotated[int, Field(ge=15), Limit(le=86_400)] = 300
    """The age at which an intraday quote no longer counts as recent."""
    level_move: Annotated[float, Field(gt=0, le=1000), AsFraction] = 0.2
    """A day's move in a live level, as a fraction, that needs approval. A gross exposure above 1 multiplies it."""
    level_correction: Annotated[float, Field(gt=0, le=1000), AsFraction] = 0.05
    """A correction of a published level, as a fraction of it, that needs approval."""


class Hours(Block):
    """When indicative levels are published, in the index's time zone."""

    start: Clock
    """The first tick of the day."""
    end: Clock
    """The end of the last tick."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be later than start")
        return self


class Operations(Block):
    """A live index's timetable. A deadline or cut-off earlier than `close` falls on the next calendar day."""

    timezone: Annotated[str, AfterValidator(_zone)] = "America/New_York"
    """The zone of all the times here."""
    close: Clock = time(16, 30)
    """When a day on which no file is expected is struck."""
    deadline: Clock = time(22, 0)
    """When the close is struck with fallbacks for whatever has not arrived."""
    cut_off: Clock = time(22, 30)
    """When a selection day's review runs."""
    correction_window: Annotated[int, Field(ge=0), Limit(le=1300)] = 5
    """Business days back to which levels are corrected without approval."""
    intraday: Hours | None = None
    """Give hours to publish indicative levels every 15 seconds."""
    thresholds: Thresholds = Thresholds()
    """What makes a value suspect."""
    release: Literal["automatic", "manual"] = "automatic"
    """With `manual`, every live close and every corrected level waits until a person approves it."""
    amendment_notice: Annotated[int, Field(ge=0, le=730)] = 0
    """The fewest calendar days between the launch of an amendment and its first day."""

    def at(self, day: date, clock: time) -> datetime:
        """Return a local time of a day in UTC."""
        return datetime.combine(day, clock, ZoneInfo(self.timezone)).astimezone(UTC)

    def close_at(self, day: date) -> datetime:
        return self.at(day, self.close)

    def deadline_at(self, day: date) -> datetime:
        return self._after_close(day, self.deadline)

    def cut_off_at(self, day: date) -> datetime:
        return self._after_close(day, self.cut_off)

    def _after_close(self, day: date, clock: time) -> datetime:
        """Return when a time first comes on or after the day's close, which may be on the next calendar day."""
        return self.at(day + timedelta(days=1) if clock < self.close else day, clock)
