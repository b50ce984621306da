"""A value that holds back an index's close, and which values an index uses at all."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from indexmill.definition import Basket
from indexmill.engine.state import State
from indexmill.live.worker.context import IndexContext
from indexmill.market.fx import main_unit
from indexmill.store.heads import HeldValue

VALUES_KEPT = 100
"""The most held values that a head keeps."""


@dataclass(frozen=True)
class Hold:
    subject: str
    text: str
    value: HeldValue | None = None


def held_values(holds: Iterable[Hold]) -> tuple[HeldValue, ...]:
    return tuple(dict.fromkeys(hold.value for hold in holds if hold.value))


@dataclass(frozen=True)
class DataInUse:
    securities: Collection[str] = ()
    currencies: frozenset[str] = frozenset()
    rates: frozenset[str] = frozenset()
    levels: frozenset[str] = frozenset()


def data_in_use(index: IndexContext, state: State | None, first: date, last: date) -> DataInUse:
    """Return what a state holds, and what the rules in force on any day from `first` to `last` use."""
    definition = index.definition
    if isinstance(definition, Basket):
        if state is None:
            return DataInUse()
        held = {str(each) for composition in index.calculator.composition(state) for each in composition.currencies}
        return DataInUse(index.calculator.watched(state), foreign_currencies(index, held))

    amended = [each.effective for each in definition.amendments if first < each.effective <= last]
    currencies: set[str] = set()
    rates: set[str] = set()
    levels: set[str] = set()
    for day in (first, *amended):
        series = definition.series(day, state.track if state else None)
        currencies.update(foreign for foreign, _ in (*series.pairs, *series.sold))
        if series.underlying_currencies:
            currencies.update(currency for below in index.underlyings.values() for currency in below.currencies)
        rates.update(series.rates)
        levels.update(series.levels)
    return DataInUse((), foreign_currencies(index, currencies), frozenset(rates), frozenset(levels))


def foreign_currencies(index: IndexContext, currencies: Collection[str]) -> frozenset[str]:
    """Return those that are not the index's own, in their main units: pounds for pence."""
    return frozenset(map(main_unit, currencies)) - {index.definition.currency}


def uses(index: IndexContext, in_use: DataInUse, table: str, subject: str) -> bool:
    """True if a table's rows about a subject (a security, an FX pair, a rate or an index) can affect the index."""
    definition = index.definition
    match table:
        case "fx":
            pair = set(subject.split("/"))
            used = in_use.currencies & pair
            return bool(used) and (definition.currency in pair or _is_crossed(index, used))
        case "rates":
            return subject in in_use.rates
        case "levels":
            return subject in in_use.levels
        case "taxes":
            return isinstance(definition, Basket) and any(each.returns == "net" for each in definition.indices)
    return subject in in_use.securities


def _is_crossed(index: IndexContext, currencies: frozenset[str]) -> bool:
    """True if one of the currencies is not quoted against the index's own, so that its rate comes from other pairs."""
    span = index.source.span("fx")
    if span is None:
        return True
    latest = index.source.rows("fx", span[1], span[1]).frame
    quoted = {frozenset(pair) for pair in zip(latest["base"], latest["quote"], strict=True)}
    return any(frozenset((each, index.definition.currency)) not in quoted for each in currencies)
