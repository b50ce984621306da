"""A day in progress: the quotes that it has accepted, the engine's levels at those, and how fresh they are."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta

import numpy as np

from indexmill.definition.arrays import day_number, texts
from indexmill.engine.calculator import Calculator
from indexmill.engine.state import State
from indexmill.live.intraday.filter import Limits, choose
from indexmill.live.intraday.instruments import Pair, level_of, price_of, routes, spot_of
from indexmill.live.intraday.trading import is_trading
from indexmill.market.fx import main_unit
from indexmill.store.quote_cache import Quote, Trail
from indexmill.store.ticks import Indicative

FIRM = 0.75
"""With less of the index than this on recent quotes, a level is stale."""
_FLAGS = ("stale", "stale_quote", "filtered_quote", "no_open")


class OpenSession:
    silent = False

    def __init__(self, calculator: Calculator, state: State, day: date) -> None:
        definition = calculator.definition
        thresholds = definition.operations.thresholds
        self._day = day
        self._calculator, self._opening = calculator, calculator.opening(state)
        self._compositions = {each.symbol: each for each in calculator.composition(self._opening.state)}
        self._midnight = _milliseconds(definition.operations.at(day, time.min))
        self._recent_for = thresholds.stale_seconds * 1000
        self._own = [each.index for each in definition.underlyings if each.definition]
        self._outside = [each.index for each in definition.underlyings if not each.definition]

        limits = Limits(thresholds.quote_jump, thresholds.move)
        self._openings = {price_of(security): (price, limits) for security, price in self._opening.prices.items()}
        self._openings |= {level_of(symbol): (self._opening.levels.get(symbol, 0), limits) for symbol in self._outside}
        for pair in {leg for needed in self._opening.spots for route in routes(*needed) for leg in route}:
            fixing = calculator.context.market.fx.fixings(*pair, np.array([day_number(state.day)]), None).values[0]
            self._openings[spot_of(pair)] = float(np.nan_to_num(fixing)), limits._replace(move=thresholds.fx_move)
        self.instruments = frozenset(self._openings)
        self.accepted: dict[str, Quote] = {}
        self.passed_over: dict[str, int] = {}
        """The instruments whose newest quote is not used, with the number of ticks in a row."""

    def levels(
        self, moment: datetime, board: Mapping[str, Trail], below: Mapping[str, Indicative]
    ) -> tuple[Indicative, ...]:
        """`below` has this tick's levels of the underlyings. Without one of them, an overlay has no level."""
        now = _milliseconds(moment)
        filtered = self._accept(board, now)
        if any(symbol not in below for symbol in self._own):
            return ()
        quotes = self.accepted
        recent = {name for name, quote in quotes.items() if now - quote.time <= self._recent_for}
        legs = {needed: self._route(needed, recent) for needed in self._opening.spots}
        prices = {each: quotes[name].value for each in self._opening.prices if (name := price_of(each)) in quotes}
        spots = {leg: quotes[spot_of(leg)].value for route in legs.values() for leg in route}
        underlying = {each: quotes[name].value for each in self._outside if (name := level_of(each)) in quotes}
        underlying |= {symbol: float(below[symbol].level) for symbol in self._own}

        old_currencies = {pair[0] for pair, route in legs.items() if not route or set(map(spot_of, route)) - recent}
        # A wild leg of a cross does not matter while the rate is to be had another way.
        spare = {spot_of(leg) for pair in legs if pair[0] not in old_currencies for way in routes(*pair) for leg in way}
        filtered -= spare - set(map(spot_of, spots))
        self.passed_over = {name: self.passed_over.get(name, 0) + 1 for name in filtered}
        inherited = {flag for symbol in self._own for flag in below[symbol].flags}
        found = []
        for level in self._calculator.indicative(self._opening.state, prices, spots, underlying):
            if level.published is not None:
                fresh = self._fresh_weight(level.symbol, recent, old_currencies, below)
                raised = {"stale": fresh < FIRM, "stale_quote": fresh < 1, "filtered_quote": bool(filtered)}
                flags = tuple(flag for flag in _FLAGS if raised.get(flag) or flag in inherited)
                weight = round(fresh, 6)
                found.append(Indicative(symbol=level.symbol, level=level.published, flags=flags, fresh_weight=weight))
        return tuple(found)

    def is_starved(self, moment: datetime) -> bool:
        """No member has a recent quote, although one's exchange has been trading for as long as a quote is recent."""
        since = moment - timedelta(milliseconds=self._recent_for)
        members = texts(self._opening.prices)
        heard = (self.accepted[name].time for name in map(price_of, members) if name in self.accepted)
        if not len(members) or max(heard, default=0) >= _milliseconds(since):
            return False
        context = self._calculator.context
        listed = set(context.market.securities.listing(members, day_number(self._day)).texts("exchange")) - {""}
        return any(
            context.calendars.trades(mic, self._day) and is_trading(mic, since) and is_trading(mic, moment)
            for mic in listed or self._calculator.definition.market_calendar.exchanges
        )

    def _accept(self, board: Mapping[str, Trail], now: int) -> set[str]:
        """Takes each instrument's newest credible quote, and gives those with a newer one that was passed over."""
        before, self.accepted, filtered = self.accepted, {}, set()
        for name, (opening, limits) in self._openings.items():
            choice = choose(board.get(name, ()), before.get(name), opening, limits, self._midnight, now)
            if choice.filtered:
                filtered.add(name)
            if choice.quote:
                self.accepted[name] = choice.quote
        return filtered

    def _route(self, needed: Pair, recent: set[str]) -> tuple[Pair, ...]:
        """The first way to that rate whose legs are all recent, or else all quoted today."""
        ways = ((route, usable) for usable in (recent, self.accepted) for route in routes(*needed))
        return next((route for route, usable in ways if all(spot_of(leg) in usable for leg in route)), ())

    def _fresh_weight(
        self, symbol: str, recent: set[str], old_currencies: set[str], below: Mapping[str, Indicative]
    ) -> float:
        if (held := self._compositions.get(symbol)) is None:
            parts = [below[each].fresh_weight for each in self._own]
            parts += [float(level_of(each) in recent) for each in self._outside]
            return 0.0 if old_currencies else min(parts)
        old = [
            price_of(security) not in recent or main_unit(currency) in old_currencies
            for security, currency in zip(held.securities, held.currencies, strict=True)
        ]
        return max(1 - float(held.weights[old].sum()), 0.0)


def _milliseconds(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)
