"""An overlay's formula in the names of its terms, and the rows behind them."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from indexmill.audit.closes import Close
from indexmill.audit.explanation import Input, UnderlyingLevel
from indexmill.audit.recalculation import closer_of
from indexmill.definition import Converted, Decrement, FxHedge, LongShort, Overlay
from indexmill.store.levels import read_levels

_DAY = timedelta(days=1)


def overlay_formula(close: Close, rules: Overlay, terms: Mapping[str, float]) -> tuple[str, ...]:
    if close.before is None:
        return (f"level = {rules.base_level:.12g}",)
    match rules:
        case FxHedge():
            sold = [name.removeprefix("weight_") for name in terms if name.startswith("weight_")]
            gains = [
                f"weight_{each} * spot_before_roll_{each}"
                f" * (1 / forward_at_roll_{each} - 1 / interpolated_forward_{each})"
                for each in sold
            ]
            return (
                "level = level_at_roll * (underlying / underlying_at_roll + hedge_impact)",
                f"hedge_impact = adjustment_factor * ({' + '.join(gains) or 0})",
                *(
                    f"interpolated_forward_{each} = spot_{each} + (forward_{each} - spot_{each})"
                    " * max(days_in_period - days_elapsed, 0) / days_in_period"
                    for each in sold
                ),
            )
        case LongShort():
            legs = (
                f"quantity_{leg.index} * (level_{leg.index} - level_at_rebalance_{leg.index}"
                " * cash_level / cash_level_at_rebalance)"
                for leg in rules.legs
            )
            return (
                "level = previous_level * gross_level / previous_gross_level * fee_factor",
                f"gross_level = gross_level_at_rebalance + {' + '.join(legs)}",
            )
        case Decrement():
            yearly = (
                f"previous_level * {rules.percent or 0:.12g} / 100" if rules.points is None else f"{rules.points:.12g}"
            )
            return (
                "level = max(previous_level * underlying / previous_underlying - decrement, 0)",
                f"decrement = {yearly} * days / {rules.days_a_year}",
            )
        case Converted():
            return ("level = previous_level * underlying * fx / previous_converted_underlying",)


def underlyings(close: Close) -> Iterator[UnderlyingLevel]:
    for each in close.calculator.definition.underlyings:
        if each.definition:
            seq = close.entry.underlyings[each.definition]
            for level in read_levels(close.store.table, each.definition, close.day, close.day, seq=seq):
                if level.symbol == each.index:
                    yield UnderlyingLevel(symbol=level.symbol, level=level.level, revision=level.revision)


def overlay_inputs(close: Close, rules: Overlay) -> Iterator[Input]:
    origins, day = close.origins(), close.day
    eve = close.calculator.days.previous(day)
    yield from origins.between("levels", [each.index for each in rules.underlyings if not each.definition], day, day)
    if isinstance(rules, Converted):
        yield from origins.fixing(rules.underlying_currency, rules.currency, day)
    elif isinstance(rules, LongShort) and rules.rate and close.before:
        yield from origins.latest("rates", rules.rate, eve)
    elif isinstance(rules, FxHedge):
        track = (close.before or close.state).track
        assert track is not None and track.roll is not None
        rolled = track.roll.day
        at_roll = close.origins(closer_of(close.lineage, rolled))
        for currency in sorted(track.roll.forwards):
            yield from at_roll.fixing(rules.currency, currency, _last_level_before(close, rolled))
            yield from at_roll.fixing(rules.currency, currency, rolled, "forward_1m")
            yield from origins.fixing(rules.currency, currency, day)
            yield from origins.fixing(rules.currency, currency, day, "forward_1m")
    named = {each.index for each in rules.underlyings}
    for decision in origins.decisions(eve + _DAY, day):
        subject = str(decision.values.get("security", ""))
        if not subject or subject in (*named, getattr(rules, "rate", None)) or rules.currency in subject.split("/"):
            yield decision


def _last_level_before(close: Close, day: date) -> date:
    """The days just before a roll may have been disrupted."""
    eve, table = close.calculator.days.previous(day), close.store.table
    while [
        each
        for each in read_levels(table, close.head.id, eve, eve, seq=close.entry.seq)
        if each.flags == ("disrupted",)
    ]:
        eve = close.calculator.days.previous(eve)
    return eve
