"""Which quote of an instrument an index uses at a tick."""

from typing import NamedTuple

from indexmill.store.quote_cache import Quote, Trail

CONFIRMATIONS = 3
"""A jump is believed once this many ticks in a row have had a quote near it."""


class Limits(NamedTuple):
    """Both as fractions."""

    jump: float
    """From the last value used. Beyond it, a quote needs confirming."""
    move: float
    """From the open. Beyond it, no quote is used: a close like that would be held too."""


class Choice(NamedTuple):
    quote: Quote | None
    """None while the opening value stands."""
    filtered: bool
    """A newer quote was passed over as wild."""


def choose(trail: Trail, last: Quote | None, opening: float, limits: Limits, since: int, until: int) -> Choice:
    """The newest credible quote from `since` to `until`, in milliseconds, or else the last one that was used."""
    # Without an opening value, as for a spin-off that has not traded, only agreement can vouch for a first quote.
    priced = opening > 0
    if last and priced and not _near(last.value, opening, limits.move):
        last = None  # The open has been built again since, as for a split that was reported late.
    today = [quote for quote in trail if since <= quote.time <= until]
    filtered = False
    for place, quote in enumerate(today):
        if last and quote.time < last.time:
            continue
        run = today[max(place + 1 - CONFIRMATIONS, 0) : place + 1]
        confirmed = len(run) == CONFIRMATIONS and all(_near(each.value, quote.value, limits.jump) for each in run)
        possible = not priced or _near(quote.value, opening, limits.move)
        filtered = not (possible and (confirmed or _near(quote.value, last.value if last else opening, limits.jump)))
        if not filtered:
            last = quote
    return Choice(last, filtered)


def _near(value: float, reference: float, limit: float) -> bool:
    return abs(value - reference) <= limit * reference
