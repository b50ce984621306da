"""The measures of one selection day, each worked out once and only for those that need it."""

from datetime import date
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from indexmill.definition import measures as kinds
from indexmill.definition.arrays import NEVER, Floats, Mask, Positions, Texts, among, blanks, day_number, subset, texts
from indexmill.definition.basket import Basket
from indexmill.errors import CalculationError
from indexmill.market.securities import Listing
from indexmill.review import merton, ranking, trading
from indexmill.review.context import CalculationContext
from indexmill.review.piotroski import piotroski
from indexmill.review.records import ReviewState, SideBaskets

_COMBINE = {"sum": np.add, "least": np.minimum, "greatest": np.maximum}


@lru_cache(maxsize=2**14)
def _removal(kind: str, day: date) -> str:
    return f"it was removed by its {kind} on {day}"


class Scores:
    """Every array has a place for each of the day's securities."""

    def __init__(
        self, rules: Basket, context: CalculationContext, day: date, securities: Texts, memory: ReviewState | None
    ) -> None:
        self.rules, self.context, self.day, self.securities = rules, context, day, securities
        self._number, self._market, self._memory = day_number(day), context.market, memory
        self.values: dict[str, Floats] = {}
        self._done: dict[str, Mask] = {}
        self._subsets: dict[bytes, Texts] = {}
        self._groups: dict[str, Texts] = {}
        self.populations: dict[kinds.Population, Mask] = {}
        self.warnings: list[str] = []
        self.side_baskets: dict[str, SideBaskets] = {}

    @cached_property
    def listing(self) -> Listing:
        return self._market.securities.listing(self.securities, self._number)

    @cached_property
    def ineligible(self) -> Texts:
        """Why each cannot even be screened; empty text for one that can."""
        age = self.rules.universe.max_price_age
        reasons = np.array([""], dtype=object).repeat(len(self.securities))
        reasons[self._market.prices.latest(self.securities, self._number, age)[1] == NEVER] = (
            f"it has no close in the last {age} days"
        )
        if self._market.securities.given:
            reasons[~self.listing.listed] = "it has no row in securities"
        if removed := self._market.actions.removed(self._number):
            gone = among(self.securities, removed)
            reasons[gone] = [_removal(*removed[security][1:3]) for security in self.securities[gone].tolist()]
        return reasons

    @cached_property
    def companies(self) -> Positions:
        """A number for each company. A line without one is its own."""
        named = self.listing.texts("company")
        codes = pd.factorize(named)[0]
        return np.where(named == "", len(named) + np.arange(len(named)), codes)

    @cached_property
    def _currencies(self) -> Texts:
        return self.listing.currencies(self.rules.currency)

    def groups(self, attribute: str) -> Texts:
        """In one letter case."""
        if attribute not in self._groups:
            self._groups[attribute] = texts(map(str.casefold, self.listing.texts(attribute).tolist()))
        return self._groups[attribute]

    def recall(self, values: dict[str, Floats]) -> None:
        """Goes on from the scores of the screening."""
        for name, known in values.items():
            self.values[name], self._done[name] = known.copy(), ~np.isnan(known)

    def of(self, name: str, wanted: Mask) -> Floats:
        """NaN for those that are not wanted, and where it is not known."""
        if name not in self.values:
            self.values[name], self._done[name] = np.full(len(wanted), np.nan), np.zeros(len(wanted), dtype=bool)
        values, done = self.values[name], self._done[name]
        if (new := wanted & ~done).any():
            with np.errstate(divide="ignore", invalid="ignore"):
                measure = self.rules.measures.get(name)
                if population := getattr(measure, "over", None):
                    values[:], done[:] = self._compared(name, self.populations[population]), True
                else:
                    values[new] = self._own(name, new) if measure else self._built_in(name, new)
                    done |= new
            values[np.isinf(values)] = np.nan
        return np.where(wanted, values, np.nan)

    def order(self, name: str, wanted: Mask, best: kinds.Best = "highest") -> Positions:
        tie_break = self.rules.selection.tie_break
        return ranking.best_first(self.of(name, wanted), best, self.of(tie_break, wanted) if tie_break else None)

    def _named(self, wanted: Mask) -> Texts:
        """Always the same array for the same securities, so that the market looks them up once."""
        key = wanted.tobytes()
        if key not in self._subsets:
            self._subsets[key] = subset(self.securities, wanted)
        return self._subsets[key]

    def _built_in(self, name: str, wanted: Mask) -> Floats:
        if name.startswith("company_"):
            lines = np.isin(self.companies, self.companies[wanted]) & (blanks(self.ineligible) | wanted)
            sizes = self.of(name.removeprefix("company_"), lines)
            known = ~np.isnan(sizes)
            totals = np.bincount(self.companies[known], sizes[known], 2 * len(wanted))
            return np.where(known, totals[self.companies], np.nan)[wanted]
        if name == "price":
            return self.context.quotes.latest(self._named(wanted), self._number)[0] * self._fx(wanted)
        if name == "market_cap":
            return self._shares(wanted) * self.of("price", wanted)[wanted]
        return (self.of("market_cap", wanted) * self.listing.numbers("free_float"))[wanted]

    def _fx(self, wanted: Mask) -> Floats:
        quote = self.rules.universe.currency or self.rules.currency
        return self._market.fx.into(quote, self._currencies[wanted], self._number, self.rules.rounding.fx)

    def _shares(self, wanted: Mask) -> Floats:
        shares, since = self.listing.numbers("shares")[wanted], self.listing.dates[wanted]
        listed = np.flatnonzero(since != NEVER)
        places = dict(zip(self._named(wanted)[listed].tolist(), listed.tolist(), strict=True))
        first = int(since[listed].min(initial=self._number))
        for action in self._market.actions.capital(first, self._number, places):
            if day_number(action.ex_date) > since[at := places[action.security]]:
                shares[at] *= self.context.quotes.share_factor(action)
        return shares

    def _own(self, name: str, wanted: Mask) -> Floats:
        """A measure that depends on the security alone."""
        securities = self._named(wanted)
        match measure := self.rules.measures[name]:
            case kinds.Attribute():
                return self._market.securities.listing(securities, self._number).numbers(measure.column)
            case kinds.ValueTraded():
                return trading.value_traded(measure, self.rules, self.context, securities, self.day)
            case kinds.Volatility():
                return trading.volatility(measure, self.context, securities, self.day)
            case kinds.Piotroski():
                return piotroski(self._market.fundamentals, securities, self._number, measure.share_growth)
            case kinds.Yield():
                value = self._equity(wanted)
                if measure.per == "enterprise_value":
                    value = value + self._figure("net_debt", securities)
                return self._figure(measure.figure, securities) / np.where(value > 0, value, np.nan)
            case kinds.DistanceToDefault():
                return self._distance_to_default(measure, wanted, securities)
        assert isinstance(measure, kinds.Combination)
        combined: Floats = _COMBINE[measure.type].reduce([self.of(part, wanted)[wanted] for part in measure.of])
        return combined

    def _equity(self, wanted: Mask) -> Floats:
        """The company's full capitalisation in the security's currency, which is that of its accounts."""
        return self.of("company_market_cap", wanted)[wanted] / self._fx(wanted)

    def _figure(self, name: str, securities: Texts) -> Floats:
        accounts = self._market.fundamentals
        return accounts.figure(name, accounts.newest(securities, self._number))

    def _distance_to_default(self, measure: kinds.DistanceToDefault, wanted: Mask, securities: Texts) -> Floats:
        percent, dated = self._market.rates.latest(measure.rate, self._number)
        if dated == NEVER:
            raise CalculationError(f"`rates` has no {measure.rate} on or before the selection day {self.day}")
        long_term = measure.long_term_share * self._figure("long_term_liabilities", securities)
        inputs = (
            self._equity(wanted),
            self.of(measure.volatility, wanted)[wanted],
            self._figure("current_liabilities", securities) + long_term,
        )
        distance = merton.solve(*inputs, percent / 100).distance
        if len(failed := securities[np.isnan(distance) & ~np.isnan(inputs).any(axis=0)]):
            self.warnings.append(f"Merton's equations did not converge for {', '.join(failed)}, left unranked")
        return distance

    def _compared(self, name: str, population: Mask) -> Floats:
        """A measure that depends on the others in a population."""
        match measure := self.rules.measures[name]:
            case kinds.Relative():
                return ranking.less_group_median(self.of(measure.of, population), self.groups(measure.within))
            case kinds.MeanRank():
                each = np.array([ranking.mean_ranks(self.of(part, population)) for part in measure.of])
                counts = (~np.isnan(each)).sum(axis=0)
                return np.where(counts >= measure.at_least, np.nansum(each, axis=0) / counts, np.nan)
            case kinds.Standing():
                order = self.order(measure.of, population, measure.best)
                ranks = ranking.ranks(order, len(population))
                return 1 - ranks / len(order) if measure.type == "percentile" else 10 - 10 * ranks // len(order)
        assert isinstance(measure, kinds.Tilt)
        weight = self._lean(name, measure)
        first, second = (np.sort(self.order(part, population)[: measure.basket_size]) for part in measure.of)
        self.side_baskets[name] = SideBaskets(self.day, self.securities[first], self.securities[second])
        self.values[f"{name}.{measure.of[0]}_weight"] = np.where(population, weight, np.nan)
        return weight * self.of(measure.of[0], population) + (1 - weight) * self.of(measure.of[1], population)

    def _lean(self, name: str, tilt: kinds.Tilt) -> float:
        """The first measure's weight."""
        if not self._memory or not (last := self._memory.side_baskets.get(name)):
            return 0.5
        first, second = (
            trading.held_return(self.rules, self.context, basket, last.bought, self.day)
            for basket in (last.first, last.second)
        )
        lead = round(first - second, ranking.PLACES)
        return tilt.weight if lead > tilt.gap_percent else 1 - tilt.weight if -lead > tilt.gap_percent else 0.5
