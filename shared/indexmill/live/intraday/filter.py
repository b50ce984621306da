"""Chooses which quote of an instrument an index uses at a tick, and filters out implausible ones."""

from typing import NamedTuple

from indexmill.store.quote_cache import Quote, RecentQuotes

CONFIRMATIONS = 3
"""A jump is accepted once this many ticks in a row have had a quote near the new value."""


class Limits(NamedTuple):
    """How far a quote may move, as fractions."""

    jump: float
    """The largest move from the last value used that needs no confirming."""
    move: float
    """The largest move from the open. No quote beyond it is used, as a close like that would be held too."""


class Choice(NamedTuple):
    quote: Quote | None
    """None if the opening value is still to be used."""
    filtered: bool
    """True if a newer quote was rejected as implausible."""


def choose(history: RecentQuotes, last: Quote | None, opening: float, limits: Limits, since: int, until: int) -> Choice:
    """Return the newest credible quote from `since` to `until`, in milliseconds, or else the last one used."""
    # Without an opening value, as for a spin-off that has not traded, only agreement can vouch for a first quote.
    priced = opening > 0
    if last and priced and not _near(last.value, opening, limits.move):
        last = None  # The open has been built again since, as for a split that was reported late.
    today = [quote for quote in history if since <= quote.time <= until]
    filtered = False
    for place, quote in enumerate(today):
        if last and quote.time < last.time:
            continue
        run = today[max(place + 1 - CONFIRMATIONS, 0) : place + 1]
        confirmed = len(run) == CONFIRMATIONS and all(_near(each.value, quote.value, limits.jump) for each in run)
        possible = not priced or _near(quote.value, opening, limits.move)
        small_step = _near(quote.value, last.value if last else opening, limits.jump)
        filtered = not (possible and (confirmed or small_step))
        if not filtered:
            last = quote
    return Choice(last, filtered)


def _near(value: float, reference: float, limit: float) -> bool:
    return abs(value - reference) <= limit * reference
