"""Prices across corporate actions: carried at their theoretical value, and as adjusted returns."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from indexmill.definition.arrays import NEVER, Days, Floats, Texts, day_number, texts
from indexmill.market.actions import Action, capital_change, ex_price
from indexmill.market.prices import OLDEST, carry
from indexmill.market.tables import CASH_TYPES, REMOVAL_TYPES
from indexmill.market.view import Market


class AdjustedPrices:
    """Each price is in the currency that its security has on the last day asked about."""

    def __init__(self, market: Market, default_currency: str) -> None:
        self._market, self._default = market, default_currency
        self._changes: dict[Action, tuple[float, float]] = {}

    def currency(self, security: str, day: int) -> str:
        return self._market.securities.text(security, "currency", day) or self._default

    def latest(self, securities: Texts, day: int, age: int = OLDEST, through: int | None = None) -> tuple[Floats, Days]:
        """The last closes, after the actions that have gone ex since, up to the day or `through` a later one."""
        prices, dates = self._market.prices.latest(securities, day, age)
        prices, through = prices.copy(), day if through is None else through
        for at in np.flatnonzero((dates < through) & (dates != NEVER)).tolist():
            security, since = securities[at], int(dates[at])
            actions = self._market.actions.of(security, since, through)
            prices[at] = self._after(security, float(prices[at]), since, actions, through, day)
        return prices, dates

    def change(self, action: Action) -> tuple[float, float]:
        """For a split, stock dividend, rights issue or buyback: the factors of the price and of the shares."""
        if action not in self._changes:
            price = 1.0 if action.type in ("split", "stock_dividend") else self._before(action)
            after, shares = capital_change(action, price, self._rate(action)) if price > 0 else (price, 1.0)
            self._changes[action] = after / price if shares != 1 else 1.0, shares
        return self._changes[action]

    def share_factor(self, action: Action) -> float:
        """How a count of shares follows an action. It ignores buybacks."""
        return self.change(action)[1] if action.type in ("split", "stock_dividend", "rights") else 1.0

    def growth(self, securities: Texts, days: Days) -> Floats:
        """Each day's price over the last one's, adjusted for every action but cash. NaN before the first close."""
        prices = self._history(securities, days)
        column = {security: at for at, security in enumerate(securities.tolist())}
        adjustments: dict[tuple[int, int], tuple[float, float]] = {}
        for action in self._market.actions.capital(int(days[0]), int(days[-1]), column):
            cell = int(days.searchsorted(day_number(action.ex_date))), column[action.security]
            factor, spun = adjustments.get(cell, (1.0, 0.0))
            if action.type == "spin_off":
                spun += self._spun_off(action, int(days[cell[0]]), quoted_first=True) / factor
            else:
                factor *= self.change(action)[0]
            adjustments[cell] = factor, spun
        growth = prices[1:] / prices[:-1]
        for (row, at), (factor, spun) in adjustments.items():
            growth[row - 1, at] = (prices[row, at] / factor + spun) / prices[row - 1, at]
        for at, day, before, after in self.redenominations(securities, days):
            growth[days.searchsorted(day) - 1, at] /= self._market.fx.rate(before, after, day - 1)
        return growth

    def redenominations(self, securities: Texts, days: Days) -> Iterator[tuple[int, int, str, str]]:
        """Each change of currency within the days: the security's place, the day, the old and the new currency."""
        for day, security, before in self._market.securities.redenominations(int(days[0]), int(days[-1])):
            for at in np.flatnonzero(securities == security).tolist():
                yield at, day, before or self._default, self.currency(security, day)

    def _history(self, securities: Texts, days: Days) -> Floats:
        first, last = int(days[0]), int(days[-1])
        quoted, closes = self._market.prices.between(securities, first + 1, last)
        prices, dates = carry(*self.latest(securities, first), quoted, closes, days)
        gaps = np.flatnonzero(((dates < days[:, None]) & (dates != NEVER)).any(axis=0))
        column = dict(zip(securities[gaps].tolist(), gaps.tolist(), strict=True))
        actions = self._market.actions.between(first, last)
        events = [(day_number(each.ex_date), each.security) for each in actions if each.security in column]
        events += [each[:2] for each in self._market.securities.redenominations(first, last)]
        # A price that is carried into the window may still fall by the first close of a line spun off before it.
        for security, since in zip(column, dates[0, gaps].tolist(), strict=True):
            if NEVER < since < first and self._market.actions.of(security, since, first):
                events.append((first, security))
        for day, security in events:
            if (at := column.get(security)) is not None:
                row = int(days.searchsorted(day))
                while row < len(days) and NEVER < dates[row, at] < day:
                    prices[row, at] = self.latest(securities[at : at + 1], int(days[row]))[0][0]
                    row += 1
        return prices

    def _before(self, action: Action) -> float:
        """The previous close, after the earlier actions; NaN if there is none."""
        day = day_number(action.ex_date)
        prices, dates = self._market.prices.latest(texts([action.security]), day - 1)
        if dates[0] == NEVER:
            return np.nan
        since = int(dates[0])
        earlier = list(takewhile(action.__ne__, self._market.actions.of(action.security, since, day)))
        return self._after(action.security, float(prices[0]), since, earlier, day, day - 1)

    def _after(self, security: str, price: float, since: int, actions: list[Action], day: int, closed: int) -> float:
        """On a day, knowing only the closes up to `closed`: an open cannot use those of its own day."""
        hindsight = False
        for action in actions:
            ex_date = day_number(action.ex_date)
            price, since = price * self._restated(security, since, ex_date), ex_date
            if action.type in CASH_TYPES:
                price = ex_price(action, price, action.term("amount") * self._rate(action))
            elif action.type == "spin_off":
                price = ex_price(action, price, self._spun_off(action, closed, quoted_first=False))
                hindsight |= action.price is None
            elif action.type not in REMOVAL_TYPES:
                # An offer was taken up or not at its own open, when a spun-off line may still have had no close.
                cum = self._before(action) if hindsight and action.price is not None else None
                price = capital_change(action, price, self._rate(action), cum)[0]
        return price * self._restated(security, since, day)

    def _restated(self, security: str, since: int, day: int) -> float:
        """The factor that takes a price across any change of its currency."""
        factor = 1.0
        for changed, which, before in self._market.securities.redenominations(since, day):
            if which == security:
                factor *= self._market.fx.rate(before or self._default, self.currency(security, changed), changed - 1)
        return factor

    def _rate(self, action: Action) -> float:
        if action.currency is None:
            return 1.0
        day = day_number(action.ex_date)
        return self._market.fx.rate(action.currency, self.currency(action.security, day), day - 1)

    def _spun_off(self, action: Action, until: int, *, quoted_first: bool) -> float:
        """What one share of the parent gave up: by the new line's first close up to a day, or by the given price."""
        ratio, line = action.term("ratio"), action.other or ""
        if (action.price is None or quoted_first) and (ex_date := day_number(action.ex_date)) <= until:
            days, closes = self._market.prices.between(texts([line]), ex_date, until)
            for day, close in zip(days.tolist(), closes[:, 0].tolist(), strict=True):
                if not np.isnan(close) and not self._market.securities.ignored(line, day):
                    parent = self.currency(action.security, day)
                    own = self._market.securities.text(line, "currency", day) or parent
                    return ratio * float(close) * self._market.fx.rate(own, parent, day)
        return ratio * (action.price or 0.0) * self._rate(action)
