"""Tiny invented markets and definitions, small enough to be worked out on paper.

    market = Invented("2024-01-02", "2024-01-05").stock("A", [100, 110]).stock("B", 50)
    assert market.run(basket()).levels() == ["100.00", "105.00", "105.00", "105.00"]

A day is ISO text or a date. A series is one value for every day; a list, for the market's first days; or a mapping
from day to value. In the last two a value holds until the next, and None means no row.
"""

from collections import defaultdict
from datetime import date
from functools import cache

import exchange_calendars
import pandas as pd
from pydantic import TypeAdapter

from indexmill.authoring.loading import load_family
from indexmill.definition import Family, parse_definition
from indexmill.engine.calculator import Calculator
from indexmill.market.source import FrameSource
from indexmill.market.tables import conform
from indexmill.market.view import Market
from indexmill.research.backtest import backtest

LONG_AGO = "1990-01-01"
VARIANTS = [
    {"symbol": "PRICE", "returns": "price"},
    {"symbol": "NET", "returns": "net"},
    {"symbol": "GROSS", "returns": "gross"},
]
_LISTING = {"currency": "USD", "exchange": "XNYS", "country": "US", "listing_country": "US"}


def day(value):
    return date.fromisoformat(value) if isinstance(value, str) else value


def basket(**fields):
    """Every security at equal weights, gross, in USD, at 100 on the first day. Rebalanced each 1st of December."""
    defaults = {
        "id": "tiny",
        "name": "Tiny",
        "currency": "USD",
        "calendar": "XNYS",
        "indices": [{"symbol": "TINY", "returns": "gross"}],
        "schedule": {"adjustment": {"nth": 1, "months": [12]}},
    }
    return parse_definition(defaults | fields)


def overlay(kind, **fields):
    defaults = {"id": "over", "name": "Over", "currency": "USD", "calendar": "XNYS", "indices": [{"symbol": "OVER"}]}
    return parse_definition(defaults | {"kind": kind} | fields)


def on_dates(*cycles):
    """A schedule. Each cycle is an adjustment day, or a selection day and its adjustment day."""
    pairs = [(each, each) if isinstance(each, str | date) else each for each in cycles]
    return {"selection": {"dates": [pair[0] for pair in pairs]}, "adjustment": {"dates": [pair[1] for pair in pairs]}}


@cache
def _family(name):
    return load_family(name)


def bundled(name, **changes):
    """A bundled definition alone, with some top-level fields replaced."""
    return parse_definition(_family(name).main.model_dump(mode="json", exclude_unset=True) | changes)


def calculated_as(name, **fields):
    """As `basket`, with a bundled basket's calendar, formula, rounding, rebalancing and treatment of actions."""
    taken = {"calendar", "market_days", "formula", "rounding", "rebalancing", "corporate_actions"}
    rules = _family(name).main.model_dump(mode="json", exclude_unset=True, include=taken)
    return basket(**rules | {"selection": {"rank_by": "market_cap"}} | fields)


@cache
def _nyse():
    return exchange_calendars.get_calendar("XNYS", start="2000-01-03", end="2027-12-31").sessions


class Invented:
    """Rows of the input tables, on the NYSE's days or on every weekday. Each method that adds some returns it."""

    def __init__(self, first="2024-01-02", last="2024-01-05", weekdays=False):
        days = pd.bdate_range(first, last)
        self.days = list((days if weekdays else days.intersection(_nyse())).date)
        self.rows = defaultdict(list)

    def row(self, table, **columns):
        self.rows[table].append(columns)
        return self

    def stock(self, security, closes, volume=1_000_000, parent=None, **listing):
        """By default a US company of its own, with a million shares that are all free."""
        if parent:
            self.row("members", parent=parent, security=security, **{"from": LONG_AGO})
        return self.listing(security, LONG_AGO, **listing).prices(security, closes, volume)

    def listing(self, security, on, **columns):
        """A row of `securities`, with whatever is not given taken from the one before."""
        first = _LISTING | {"name": security, "company": security, "shares": 1e6, "free_float": 1.0}
        earlier = [row for row in self.rows["securities"] if row["security"] == security]
        return self.row(
            "securities", **(earlier[-1] if earlier else first) | columns | {"date": on, "security": security}
        )

    def prices(self, security, closes, volume=1_000_000):
        volumes = self._series(volume)
        for on, close in self._series(closes).items():
            self.row("prices", date=on, security=security, close=close, volume=volumes.get(on))
        return self

    def action(self, security, kind, ex_date, **terms):
        return self.row("actions", security=security, type=kind, ex_date=ex_date, **terms)

    def fx(self, pair, spots, forwards=None):
        """The pair is as `USD/CAD`: one USD costs the spot in CAD."""
        (base, quote), spots, forwards = pair.split("/"), self._series(spots), self._series(forwards)
        for on in sorted(spots.keys() | forwards.keys()):
            self.row("fx", date=on, base=base, quote=quote, spot=spots.get(on), forward_1m=forwards.get(on))
        return self

    def rate(self, name, percents):
        for on, percent in self._series(percents).items():
            self.row("rates", date=on, name=name, percent=percent)
        return self

    def outside(self, index, levels):
        for on, level in self._series(levels).items():
            self.row("levels", date=on, index=index, level=level)
        return self

    def tax(self, country, percent, since=None):
        return self.row("taxes", country=country, percent=percent, date=since)

    def accounts(self, security, known, period_end, **figures):
        return self.row("fundamentals", date=known, security=security, period_end=period_end, **figures)

    def decision(self, kind, on, **columns):
        record = {"who": "committee", "when": f"{on}T12:00:00Z", "why": "a test"}
        return self.row("decisions", date=on, type=kind, **record | columns)

    def frames(self):
        return {table: pd.DataFrame(rows) for table, rows in self.rows.items() if rows}

    def source(self):
        """Unchecked: the rows reach the engine as they are."""
        return FrameSource(self.frames())

    def calculator(self, definition, **options):
        return Calculator(definition, Market(self.source()), **options)

    def run(self, *definitions, end=None):
        """A backtest of the last definition, after those that it is built on."""
        return Outcome(backtest(Family(definitions), self.source(), day(end)))

    def _series(self, values):
        if isinstance(values, dict):
            changes = {day(on): value for on, value in values.items()}
        else:
            values = values if hasattr(values, "__len__") else [values]
            changes = dict(zip(self.days[: len(values)], values, strict=True))
        series, value = {}, None
        for on in sorted({*self.days, *changes}):
            if (value := changes.get(on, value)) is not None:
                series[on] = value
        return series


def known_by(frames, last):
    """The tables without anything that is dated after a day."""
    dated_by, last = {"actions": "ex_date", "members": "from"}, pd.Timestamp(last)
    tables = {name: conform(name, frame) for name, frame in frames.items()}
    known = {name: frame[~(frame[dated_by.get(name, "date")] > last)] for name, frame in tables.items()}
    if "members" in known:
        known["members"] = known["members"].assign(to=lambda frame: frame["to"].mask(frame["to"] > last))
    return known


def stored(record):
    """A state or a ledger as JSON, which has every bit of its numbers."""
    return _adapter(type(record)).dump_json(record)


def restored(record):
    return _adapter(type(record)).validate_json(stored(record))


_adapter = cache(TypeAdapter)


class Outcome:
    """The main definition's results. Where no symbol is given, it is the first that the definition publishes."""

    def __init__(self, result):
        main = result.family.main
        self.backtest, self.symbol = result, main.indices[0].symbol
        self.ledger, self.state = result.ledgers[main.id], result.states[main.id]
        self.calculator = result.calculators[main.id]

    def records(self, symbol=None):
        return {str(level.day): level for level in self.backtest.levels if level.symbol == (symbol or self.symbol)}

    def levels(self, symbol=None):
        return [level.published for level in self.records(symbol).values()]

    def level(self, on, symbol=None):
        return self.records(symbol)[str(on)].published

    def composition(self, on=None, symbol=None):
        """At the end, or as the start or a rebalance left it on that day."""
        found = self.ledger.compositions if on else self.calculator.composition(self.state)
        return next(each for each in found if each.symbol == (symbol or self.symbol) and day(on) in (None, each.day))

    def shares(self, on=None, symbol=None):
        composition = self.composition(on, symbol)
        return dict(zip(composition.securities.tolist(), composition.shares.tolist(), strict=True))

    def weights(self, on=None, symbol=None):
        composition = self.composition(on, symbol)
        return dict(zip(composition.securities.tolist(), composition.weights.tolist(), strict=True))

    def members(self):
        """Those that each review chose, by selection day."""
        return {str(review.selection_date): review.members.tolist() for review in self.ledger.reviews}

    def reasons(self, review=-1):
        universe = self.ledger.reviews[review].universe
        return dict(zip(universe.securities.tolist(), universe.reasons.tolist(), strict=True))

    def scores(self, measure, review=-1):
        """Of those that have the measure."""
        universe = self.ledger.reviews[review].universe
        return pd.Series(universe.scores[measure], universe.securities).dropna().to_dict()

    def journal(self, event=None, symbol=None):
        entries = (entry for entry in self.ledger.journal if entry.symbol == (symbol or self.symbol))
        return [entry for entry in entries if event in (None, entry.event)]

    def notices(self, kind=None):
        return [notice for notice in self.ledger.notices if kind in (None, notice.kind)]
