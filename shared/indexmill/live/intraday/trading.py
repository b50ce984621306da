"""Says whether an exchange is trading, which tells a broken feed from a closed market."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

from indexmill.schedule.exchanges import canonical, is_known, sessions

_AROUND = timedelta(days=21)
"""How much of a calendar is built on each side of a day: enough to reach a session past any holiday."""


def is_trading(mic: str, moment: datetime) -> bool:
    """Return whether an exchange is open at that moment. False if it has no calendar for that day."""
    mic, day = canonical(mic), moment.date()
    if not is_known(mic) or not sessions(mic).first + _AROUND <= day <= sessions(mic).last - _AROUND:
        return False
    return bool(_calendar(mic, day).is_open_on_minute(moment.replace(second=0, microsecond=0)))


@lru_cache(maxsize=128)
def _calendar(mic: str, day: date) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(mic, start=str(day - _AROUND), end=str(day + _AROUND))
