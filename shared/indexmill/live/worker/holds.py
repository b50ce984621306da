"""A value that holds an index back, and whether an index uses a value at all."""

from collections.abc import Collection
from dataclasses import dataclass

from indexmill.definition import Basket, Converted, FxHedge, LongShort
from indexmill.engine.state import State
from indexmill.live.worker.context import IndexContext
from indexmill.market.fx import main_unit


@dataclass(frozen=True)
class Hold:
    subject: str
    text: str


def uses(index: IndexContext, table: str, subject: str, securities: Collection[str], currencies: set[str]) -> bool:
    definition = index.definition
    match table:
        case "fx":
            pair = set(subject.split("/"))
            return bool(pair & currencies) and (definition.currency in pair or _is_crossed(index, currencies & pair))
        case "rates":
            return isinstance(definition, LongShort) and subject == definition.rate
        case "levels":
            return any(each.index == subject and not each.definition for each in definition.underlyings)
        case "taxes":
            return isinstance(definition, Basket) and any(each.returns == "net" for each in definition.indices)
    return subject in securities


def _is_crossed(index: IndexContext, currencies: set[str]) -> bool:
    """One of them is not quoted against the index's own currency, so other pairs may serve."""
    span = index.source.span("fx")
    quoted = index.source.rows("fx", span[1], span[1]).frame if span else None
    pairs = set() if quoted is None else set(map(frozenset, zip(quoted["base"], quoted["quote"], strict=True)))
    return any(frozenset((each, index.definition.currency)) not in pairs for each in currencies)


def foreign_currencies(index: IndexContext, state: State) -> set[str]:
    held = {str(each) for composition in index.calculator.composition(state) for each in composition.currencies}
    return set(map(main_unit, held | converted(index))) - {index.definition.currency}


def converted(index: IndexContext) -> set[str]:
    """The currencies that an overlay converts or hedges."""
    definition = index.definition
    if isinstance(definition, Converted):
        return {definition.underlying_currency}
    if not isinstance(definition, FxHedge):
        return set()
    if definition.currencies or (below := index.underlyings.get(definition.underlying.definition or "")) is None:
        return set(definition.currencies)
    return set(map(main_unit, below.currencies)) - {definition.currency}
