"""Says whether an exchange is trading, which tells a broken feed from a closed market."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

from indexmill.schedule.exchanges import canonical, is_known, sessions

_AROUND = timedelta(days=21)
"""How much of a calendar is built on each side of a day: enough to reach a session past any holiday."""


def is_trading(mic: str, moment: datetime) -> bool:
    """Return whether an exchange is open at that moment. False if it has no calendar, or that has yet to begin.

    After the library's last day, every day has the hours of the last full session: the caller knows the days off.
    """
    mic, minute = canonical(mic), moment.replace(second=0, microsecond=0)
    if not is_known(mic) or moment.date() < sessions(mic).first:
        return False
    last = sessions(mic).last
    calendar = _calendar(mic, min(moment.date(), last))
    if (local := minute.astimezone(calendar.tz)).date() > last:
        minute = datetime.combine(calendar.sessions.difference(calendar.early_closes)[-1].date(), local.timetz())
    return bool(calendar.first_minute <= minute <= calendar.last_minute and calendar.is_open_on_minute(minute))


@lru_cache(maxsize=128)
def _calendar(mic: str, day: date) -> Any:
    import exchange_calendars

    start, end = max(day - _AROUND, sessions(mic).first), min(day + _AROUND, sessions(mic).last)
    return exchange_calendars.get_calendar(mic, start=str(start), end=str(end))
