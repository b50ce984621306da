"""Which securities are suspended on a day, from their `suspension` actions and their closes since."""

from collections.abc import Collection
from datetime import date

import numpy as np

from indexmill.definition.arrays import day_number, from_day_number, texts
from indexmill.market.actions.suspension import Suspension
from indexmill.market.decisions import Decisions
from indexmill.market.view import Market

_RECENT_DAYS = 14


class Suspensions:
    """A suspension lasts from its ex-date until the security next has a close.

    An unchanged close with no volume does not count, and nor does one that the committee sets.
    """

    def __init__(self, market: Market, decisions: Decisions) -> None:
        self._market, self._decisions = market, decisions

    def on(self, securities: Collection[str], day: date, after: date = date.min) -> dict[str, date]:
        """Return those that are suspended at a day's close, by an action after another day, each with its ex-date."""
        found: dict[str, date] = {}
        for action in self._market.actions.of_type(Suspension.name, day_number(after), day_number(day)):
            security = action.security
            if security in securities and security not in found and not self.has_ended(security, action.ex_date, day):
                found[security] = action.ex_date
        return found

    def has_ended(self, security: str, ex_date: date, day: date) -> bool:
        """Return whether a suspension is over by a day's close."""
        first, last = day_number(ex_date), day_number(day)
        # Most ended long ago, which the last few days show without reading the years between.
        if first < last - _RECENT_DAYS and self._has_traded(security, last - _RECENT_DAYS, last, None):
            return True
        return self._has_traded(security, first, last, self.last_close(security, ex_date))

    def last_close(self, security: str, ex_date: date) -> float:
        """Return the close before a suspension as it was quoted, or NaN."""
        return float(self._market.prices.latest(texts([security]), day_number(ex_date) - 1)[0][0])

    def _has_traded(self, security: str, first: int, last: int, before: float | None) -> bool:
        """Return whether a close in a period has volume, or differs from `before`, by default the period's first."""
        days, closes = self._market.prices.between(texts([security]), first, last)
        _, traded = self._market.prices.traded(texts([security]), first, last)
        for row in np.flatnonzero(~np.isnan(closes[:, 0])).tolist():
            if security not in self._decisions.priced_on(from_day_number(days[row])):
                before = float(closes[row, 0]) if before is None else before
                if traded[row, 0] > 0 or closes[row, 0] != before:
                    return True
        return False
