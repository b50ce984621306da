"""The flags and notices of a basket's closes that rest on carried prices."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import among, day_number, from_day_number
from indexmill.engine.basket.valuation import ValuedLines
from indexmill.engine.records import Ledger, Notice
from indexmill.engine.state import Holdings
from indexmill.review.context import CalculationContext

COMMITTEE_AFTER = 8
"""After this many days in a row without a level, or without any member's close, the committee is asked to decide."""


def price_flags(
    rules: Basket,
    context: CalculationContext,
    held: Holdings,
    valued: ValuedLines,
    days: Sequence[date],
    ledger: Ledger,
) -> tuple[list[tuple[str, ...]], tuple[str, ...]]:
    """Return each day's flags and the securities that are stale on the last day, and add notices to the ledger."""
    flags: list[tuple[str, ...]] = [()] * len(days)
    if valued.dates is None:
        return flags, ()
    special = {name for name, each in valued.statuses.items() if each.status != "spun_off"}
    ordinary = ~among(held.securities, special)
    carried = (valued.dates < np.array([day_number(day) for day in days])[:, None]) & ordinary
    unquoted = {name: each for name, each in valued.statuses.items() if each.status == "unquoted"}
    stale = set(held.stale)
    for row, day in enumerate(days):
        stale_before, stale = stale, set(unquoted)
        if unquoted or carried[row].any():
            flags[row] = ("carried_price",)
            oldest_fresh = day_number(context.calendars.market.back(day, rules.operations.thresholds.stale_days - 1))
            stale.update(held.securities[carried[row] & (valued.dates[row] < oldest_fresh)])
            all_carried = ordinary.any() and carried[row][ordinary].all()
            if all_carried and context.open_on(held.securities[ordinary], day).any():
                flags[row] += ("no_prices",)
                ledger.notices.append(Notice(day, "no_prices", f"No member of {rules.id} has a close on {day}"))
            if all_carried and _goes_to_committee(context, int(valued.dates[row].max()), day):
                text = f"No member of {rules.id} has had a close for {COMMITTEE_AFTER} market days in a row"
                ledger.notices.append(Notice(day, "committee", f"{text}; the committee must decide"))
        for security in sorted(stale - stale_before):
            at = int(held.securities.searchsorted(security))
            price = f"{valued.prices[row, at]:.10g}"
            if security in unquoted:
                text = f"{security}, spun off by {unquoted[security].parent}, has no close yet and is valued at {price}"
                ledger.notices.append(Notice(day, "unquoted_spin_off", text, security))
            else:
                text = f"{security} has had no close since {from_day_number(valued.dates[row, at])}; {price} is carried"
                ledger.notices.append(Notice(day, "stale_price", text, security))
    return flags, tuple(sorted(stale))


def _goes_to_committee(context: CalculationContext, last_quoted: int, day: date) -> bool:
    """Return whether this is the close at which the market days since any member's last become too many."""
    market, previous = context.calendars.market, context.calendars.business.previous(day)
    before, today = market.back(previous, COMMITTEE_AFTER - 1), market.back(day, COMMITTEE_AFTER - 1)
    return day_number(before) <= last_quoted < day_number(today)
