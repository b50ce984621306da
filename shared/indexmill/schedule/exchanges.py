"""The sessions of each exchange, from exchange_calendars."""

from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache

import numpy as np
from numpy.typing import NDArray

from indexmill.errors import InputError

# The library's own default moves with today's date, and its holiday rules start in 1970.
FIRST, LAST = date(1970, 1, 1), date(2050, 12, 31)

# Segments and venues that keep the days of another MIC.
_SAME_DAYS = {
    "XNYS": "XNAS XNGS XNMS XNCM XASE ARCX BATS IEXG OTCM",
    "XMIL": "MTAA",
    "XMAD": "XMCE BMEX",
    "XDUB": "XMSM",
    "XWBO": "WBAH",
    "XATH": "ASEX",
    "XSWX": "XVTX",
    "XTKS": "XJPX",
    "XTSE": "XTSX",
    "XSHG": "XSHE",
}
_ALIASES = {alias: mic for mic, aliases in _SAME_DAYS.items() for alias in aliases.split()}


@dataclass(frozen=True)
class ExchangeSessions:
    """The days on which an exchange trades, which are known from `first` to `last`."""

    days: NDArray[np.datetime64]
    early_closes: NDArray[np.datetime64]
    first: date
    last: date


def canonical(mic: str) -> str:
    """Return the MIC whose calendar an exchange keeps."""
    return _ALIASES.get(mic.upper(), mic.upper())


@cache
def _names() -> dict[str, str]:
    """Return the library's name for each MIC that it has a calendar for."""
    import exchange_calendars

    return {canonical(name): name for name in exchange_calendars.get_calendar_names(include_aliases=False)}


def is_known(mic: str) -> bool:
    return canonical(mic) in _names()


def check_known(mic: str) -> None:
    if not is_known(mic):
        close = get_close_matches(mic, [*_names(), *_ALIASES], 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"There is no calendar for the exchange {mic}.{hint} Or list its days off under holidays.")


@cache
def sessions(mic: str) -> ExchangeSessions:
    from exchange_calendars.calendar_utils import _default_calendar_factories as factories

    check_known(mic)
    factory = factories[_names()[mic]]
    earliest, latest = factory.bound_min(), factory.bound_max()
    first = max(FIRST, earliest.date()) if earliest is not None else FIRST
    last = min(LAST, latest.date()) if latest is not None else LAST
    calendar = factory(start=first.isoformat(), end=last.isoformat())
    days, early = (np.asarray(each, dtype="datetime64[D]") for each in (calendar.sessions, calendar.early_closes))
    return ExchangeSessions(days, early, first, last)
