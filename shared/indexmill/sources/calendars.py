"""Works out the days on which a source has data, when it is added or fetched by hand."""

from collections.abc import Iterator
from datetime import date, timedelta

from dateutil.easter import easter
from dateutil.relativedelta import MO, relativedelta

from indexmill.schedule import exchanges
from indexmill.sources.period import Period


def unusual_days(calendar: str, period: Period) -> frozenset[date]:
    """Return a calendar's holidays on weekdays and its sessions at weekends. Raises InputError for an unknown one."""
    name, years = calendar.upper(), range(period.first.year, period.last.year + 1)
    if name == "WEEKDAYS":
        return frozenset()
    mic, holidays_in = _BANK_CALENDARS.get(name, (name, None))
    days = period.days
    is_open = {day: day.weekday() < 5 for day in days}
    if mic:
        sessions = exchanges.sessions(exchanges.canonical(mic))
        traded = set(sessions.days.tolist())
        is_open |= {day: day in traded for day in days if sessions.first <= day <= sessions.last}
    if holidays_in:
        is_open |= {day: False for year in years for day in holidays_in(year) if day in is_open}
    return frozenset(day for day in days if is_open[day] != (day.weekday() < 5))


def _target(year: int) -> Iterator[date]:
    yield from (easter(year) - timedelta(2), easter(year) + timedelta(1))
    yield from (date(year, month, day) for month, day in ((1, 1), (5, 1), (12, 25), (12, 26)))


def _us_banks(year: int) -> Iterator[date]:
    """Yield Columbus Day and Veterans Day, on which shares trade."""
    yield date(year, 10, 1) + relativedelta(weekday=MO(2))
    veterans_day = date(year, 11, 11)
    yield veterans_day + timedelta(veterans_day.weekday() == 6)


def _canadian_banks(year: int) -> Iterator[date]:
    """Yield Remembrance Day and, since 2021, the day for Truth and Reconciliation, on which shares trade."""
    for day in (date(year, 11, 11), *([date(year, 9, 30)] if year >= 2021 else [])):
        yield day if day.weekday() < 5 else day + relativedelta(weekday=MO)


_BANK_CALENDARS = {"TARGET": ("", _target), "US-BANKS": ("XNYS", _us_banks), "CA-BANKS": ("XTSE", _canadian_banks)}
"""Each is an exchange's days, or else weekdays, less some more holidays."""
