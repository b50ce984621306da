"""Exchange rates between any two currencies: as given, inverted, or crossed through a third."""

from collections.abc import Mapping
from copy import copy
from typing import Literal

import numpy as np

from indexmill.definition.arrays import NEVER, Days, Floats, Texts, from_day_number
from indexmill.errors import CalculationError
from indexmill.market.rounding import rounded
from indexmill.market.series import NOTHING, Book, Fixings, Series, by_name, carried
from indexmill.market.source import Source
from indexmill.market.windows import Windows

Tenor = Literal["spot", "forward_1m"]
_SUBUNITS = {"GBX": ("GBP", 100.0), "ZAC": ("ZAR", 100.0), "ILA": ("ILS", 100.0)}
_VEHICLES = ("USD", "EUR")


def main_unit(currency: str) -> str:
    return _SUBUNITS.get(currency, (currency,))[0]


class Fx:
    def __init__(self, source: Source) -> None:
        self._windows = Windows(source, "fx", lambda frame: by_name(frame, ["base", "quote"], ["spot", "forward_1m"]))
        self._live: Book = {}
        self._stored = self

    def with_live(self, spots: Mapping[tuple[str, str], float], today: int) -> "Fx":
        """These spots count as today's fixings."""
        fx = copy(self)
        fx._live = {("spot", *pair): Series(np.array([today]), np.array([spot])) for pair, spot in spots.items()}
        return fx

    def fixings(self, base: str, quote: str, days: Days, places: int | None, tenor: Tenor = "spot") -> Fixings:
        """What one `base` costs in `quote`, by the route with the newest fixing. Pence are never rounded."""
        (base, per_base), (quote, per_quote) = (_SUBUNITS.get(each, (each, 1.0)) for each in (base, quote))
        if base == quote:
            return Fixings(np.full(len(days), per_quote / per_base), days)
        found = carried(self._windows, days, lambda book: _newest(self._routes(book, base, quote, days, tenor)))
        if self._live and tenor == "forward_1m":
            found = self._at_live_spot(base, quote, days, found)
        return Fixings(rounded(found.values, places) * per_quote / per_base, found.dates)

    def is_fixed(self, base: str, quote: str, day: int, tenor: Tenor = "spot") -> bool:
        """There is a fixing of that very day."""
        days = np.array([day])
        return bool(_newest(self._routes(self._windows.covering(day, day), base, quote, days, tenor)).dates[0] == day)

    def rate(self, base: str, quote: str, day: int, places: int | None = None) -> float:
        if base == quote:
            return 1.0
        return float(self.required(base, quote, np.array([day]), places).values[0])

    def required(self, base: str, quote: str, days: Days, places: int | None, tenor: Tenor = "spot") -> Fixings:
        found = self.fixings(base, quote, days, places, tenor)
        if found.dates[0] == NEVER:
            raise missing_rate(base, quote, int(days[0]), tenor)
        if not found.values.all():
            raise CalculationError(f"The rate of {base} in {quote} is zero at {places} places; raise rounding.fx")
        return found

    def into(self, quote: str, currencies: Texts, day: int, places: int | None) -> Floats:
        """One rate for each of the currencies."""
        rates = np.ones(len(currencies))
        for currency in sorted(set(currencies.tolist()) - {quote}):
            rates[currencies == currency] = self.rate(currency, quote, day, places)
        return rates

    def _at_live_spot(self, base: str, quote: str, days: Days, forwards: Fixings) -> Fixings:
        """No forward is quoted live, so the last one keeps its ratio to the spot."""
        if forwards.dates[0] == NEVER:
            return forwards
        then = self._stored.fixings(base, quote, forwards.dates, None).values
        return forwards._replace(values=forwards.values * (self.fixings(base, quote, days, None).values / then))

    def _routes(self, book: Book, base: str, quote: str, days: Days, tenor: Tenor) -> list[Fixings]:
        def pair(one: str, other: str) -> Fixings:
            routes = []
            for each in (self._live, book) if self._live else (book,):
                routes.append(each.get((tenor, one, other), NOTHING).on(days))
                if inverse := each.get((tenor, other, one)):
                    values, dates = inverse.on(days)
                    routes.append(Fixings(1 / values, dates))
            return _newest(routes)

        routes = [pair(base, quote)]
        if (routes[0].dates < days).any():
            others = {currency for key in (*book, *self._live) for currency in key[1:]} - {base, quote}
            for vehicle in [*(each for each in _VEHICLES if each in others), *sorted(others - set(_VEHICLES))]:
                first, second = pair(base, vehicle), pair(vehicle, quote)
                routes.append(Fixings(first.values * second.values, np.minimum(first.dates, second.dates)))
        return routes


def _newest(routes: list[Fixings]) -> Fixings:
    """Of equally new ones, the first."""
    best = routes[0]
    for route in routes[1:]:
        newer = route.dates > best.dates
        best = Fixings(np.where(newer, route.values, best.values), np.where(newer, route.dates, best.dates))
    return best


def missing_rate(base: str, quote: str, day: int, tenor: Tenor = "spot") -> CalculationError:
    return CalculationError(
        f"`fx` has no {tenor} for {main_unit(base)}/{main_unit(quote)} on or before {from_day_number(day)}, "
        "in either direction or through a third currency"
    )
