"""Calculates a definition's indicative levels from its open and the day's quotes, and says how fresh they are."""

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
from indexmill.store.quote_cache import Quote, RecentQuotes
from indexmill.store.ticks import Indicative

LEAST_FRESH_WEIGHT = 0.75
"""A level is flagged as stale if less of the index than this has recent quotes."""
_FLAGS = ("stale", "stale_quote", "filtered_quote", "no_open")


class OpenSession:
    """One definition's trading day in progress, with the quotes that it has accepted so far."""

    has_no_levels = False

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
        self.filtered_ticks: dict[str, int] = {}
        """For each instrument whose newest quote is filtered out, for how many ticks in a row that has been so."""

    def levels(
        self, moment: datetime, cached_quotes: Mapping[str, RecentQuotes], underlyings: Mapping[str, Indicative]
    ) -> tuple[Indicative, ...]:
        """Accept new quotes, and return each index's indicative level at that moment.

        `underlyings` has this tick's levels of the indices that it is built on. If one is missing, there are no levels.
        """
        now = _milliseconds(moment)
        filtered = self._accept(cached_quotes, now)
        if any(symbol not in underlyings for symbol in self._own):
            return ()
        quotes = self.accepted
        recent = {name for name, quote in quotes.items() if now - quote.time <= self._recent_for}
        legs = {needed: self._route(needed, recent) for needed in self._opening.spots}
        prices = {each: quotes[price_of(each)].value for each in self._opening.prices if price_of(each) in quotes}
        spots = {leg: quotes[spot_of(leg)].value for route in legs.values() for leg in route}
        underlying = {each: quotes[level_of(each)].value for each in self._outside if level_of(each) in quotes}
        underlying |= {symbol: float(underlyings[symbol].level) for symbol in self._own}

        stale_currencies = {pair[0] for pair, route in legs.items() if not route or set(map(spot_of, route)) - recent}
        # A filtered leg of a cross does not matter while another route gives a recent rate.
        spare = {
            spot_of(leg) for pair in legs if pair[0] not in stale_currencies for way in routes(*pair) for leg in way
        }
        filtered -= spare - set(map(spot_of, spots))
        self.filtered_ticks = {name: self.filtered_ticks.get(name, 0) + 1 for name in filtered}
        inherited = {flag for symbol in self._own for flag in underlyings[symbol].flags}
        found = []
        for level in self._calculator.indicative(self._opening.state, prices, spots, underlying):
            if level.published is not None:
                fresh = self._fresh_weight(level.symbol, recent, stale_currencies, underlyings)
                raised = {
                    "stale": fresh < LEAST_FRESH_WEIGHT,
                    "stale_quote": fresh < 1,
                    "filtered_quote": bool(filtered),
                }
                flags = tuple(flag for flag in _FLAGS if raised.get(flag) or flag in inherited)
                weight = round(fresh, 6)
                found.append(Indicative(symbol=level.symbol, level=level.published, flags=flags, fresh_weight=weight))
        return tuple(found)

    def lacks_quotes(self, moment: datetime) -> bool:
        """Return whether no member has a recent quote, although a member's exchange has been open all that time."""
        since = moment - timedelta(milliseconds=self._recent_for)
        members = texts(self._opening.prices)
        quote_times = (self.accepted[name].time for name in map(price_of, members) if name in self.accepted)
        if not len(members) or max(quote_times, default=0) >= _milliseconds(since):
            return False
        context = self._calculator.context
        listed = set(context.market.securities.listing(members, day_number(self._day)).texts("exchange")) - {""}
        return any(
            context.calendars.trades(mic, self._day) and is_trading(mic, since) and is_trading(mic, moment)
            for mic in listed or self._calculator.definition.market_calendar.exchanges
        )

    def _accept(self, cached_quotes: Mapping[str, RecentQuotes], now: int) -> set[str]:
        """Accept each instrument's newest credible quote. Return the instruments whose newest was filtered out."""
        before, self.accepted, filtered = self.accepted, {}, set()
        for name, (opening, limits) in self._openings.items():
            choice = choose(cached_quotes.get(name, ()), before.get(name), opening, limits, self._midnight, now)
            if choice.filtered:
                filtered.add(name)
            if choice.quote:
                self.accepted[name] = choice.quote
        return filtered

    def _route(self, needed: Pair, recent: set[str]) -> tuple[Pair, ...]:
        """Return the first route to a rate whose legs are all recent, or else all quoted today; empty if none is."""
        for usable in (recent, self.accepted):
            for route in routes(*needed):
                if all(spot_of(leg) in usable for leg in route):
                    return route
        return ()

    def _fresh_weight(
        self, symbol: str, recent: set[str], stale_currencies: set[str], underlyings: Mapping[str, Indicative]
    ) -> float:
        """Return the part of an index, from 0 to 1, whose prices and exchange rates are recent."""
        held = self._compositions.get(symbol)
        if held is None:
            parts = [underlyings[each].fresh_weight for each in self._own]
            parts += [float(level_of(each) in recent) for each in self._outside]
            return 0.0 if stale_currencies else min(parts)
        is_stale = [
            price_of(security) not in recent or main_unit(currency) in stale_currencies
            for security, currency in zip(held.securities, held.currencies, strict=True)
        ]
        return max(1 - float(held.weights[is_stale].sum()), 0.0)


def _milliseconds(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)
