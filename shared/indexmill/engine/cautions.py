"""What an operator should know of an index's calendars and rounding, though its calculation goes on.

`validate`, `check`, a backtest and the live functions all take their words from here.
"""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from indexmill.definition import Basket, Definition
from indexmill.definition.arrays import Days, Texts, day_number, from_day_number
from indexmill.definition.dates import CalendarRule, add_months
from indexmill.market.fx import Fx, main_unit
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext
from indexmill.schedule.calendars import Calendars
from indexmill.schedule.days import HOW_TO_EXTEND

Place = tuple[str | int, ...]
_MONTHS_AHEAD = 6
_BASIS_POINT = 1e-4
_NAMED = 5


def calendar_rules(definition: Definition) -> dict[Place, CalendarRule]:
    """Return every calendar that a definition names, by the place of its field."""
    found: dict[Place, CalendarRule] = {("calendar",): definition.calendar}
    if definition.market_days:
        found["market_days",] = definition.market_days
    for at, (_, rules) in enumerate(definition.eras):
        if isinstance(rules, Basket) and (not at or "measures" in definition.amendments[at - 1].changes):
            within = ("amendments", at - 1, "changes") if at else ()
            for name, measure in rules.measures.items():
                for field, value in measure:
                    if isinstance(value, CalendarRule):
                        found[*within, "measures", name, field] = value
    return found


def ending_calendars(definition: Definition, calendars: Calendars, day: date) -> Iterator[tuple[Place, str]]:
    """Yield each of a definition's own calendars that runs out within six months of a day, or has done so."""
    for place, rule in calendar_rules(definition).items():
        for mic in rule.exchanges:
            if ending := _ending(calendars, mic, day):
                yield place, f"{ending}, and {definition.id} cannot count days after that. {HOW_TO_EXTEND}"


def members_calendars(definition: Definition, calendars: Calendars, mics: Iterable[str], day: date) -> Iterator[str]:
    """Yield each exchange of securities whose holidays are not known on a day, or run out within six months."""
    own = {mic for rule in calendar_rules(definition).values() for mic in rule.exchanges}
    for mic in sorted(set(mics) - own - {""}):
        ending = _ending(calendars, mic, day)
        fallback = f"the market days of {definition.id} stand in for them. {HOW_TO_EXTEND}"
        if not calendars.knows(mic, day):
            yield f"{ending or f'The holidays of {mic} are not known'}, so {fallback}"
        elif ending:
            yield f"{ending}. After that, {fallback}"


def _ending(calendars: Calendars, mic: str, day: date) -> str | None:
    sessions = calendars.sessions(mic)
    if sessions is None or sessions.last > add_months(day, _MONTHS_AHEAD):
        return None
    return f"The holidays of {mic} are known only to {sessions.last}" + (
        f" ({sessions.doubt})" if sessions.doubt else ""
    )


def closes_without_level(
    definition: Definition, context: CalculationContext, day: date, securities: Texts, *, expected_too: bool = False
) -> str | None:
    """Return words on these securities' closes of a day that is no business day.

    A close on an exchange that is known to be open is expected, and is named only with `expected_too`.
    """
    unexpected = securities[~context.open_on(securities, day)]
    named = sorted(unexpected if len(unexpected) or not expected_too else securities)
    if not named:
        return None
    names = ", ".join(named[:_NAMED]) + (f" and {len(named) - _NAMED:,} more" if len(named) > _NAMED else "")
    text = f"{day}, a {day:%A}, has a close of {names}, but {definition.id} has no level on that day"
    return f"{text}. If the exchange traded, declare it in a `session` decision" if len(unexpected) else text


def coarse_rates(definition: Definition, fx: Fx, currencies: Iterable[str], days: Days) -> dict[str, str]:
    """Return words on each pair whose rate `rounding.fx` moves by over a basis point on one of these days.

    `currencies` are those of the securities that the index, or its underlying basket, may hold.
    """
    found: dict[str, str] = {}
    units = set(map(main_unit, currencies))
    ends = [day_number(first) for first, _ in definition.eras[1:]]
    for (first, _), era in zip(definition.eras, np.split(days, days.searchsorted(ends)), strict=True):
        rules = definition.on(first)
        if rules.rounding.fx is None or not len(era):
            continue
        for base, quote in sorted(_rounded_pairs(rules, units)):
            rates = fx.fixings(base, quote, era, None).values
            moves = np.nan_to_num(abs(rounded(rates, rules.rounding.fx) / rates - 1))
            if base != quote and moves.max() > _BASIS_POINT:
                found[f"{base}/{quote}"] = (
                    f"rounding.fx of {definition.id}, at {rules.rounding.fx} places, moves the rate of {base} in "
                    f"{quote} by {moves.max():.2%} on {from_day_number(era[moves.argmax()])}. "
                    "Give it more places, or null, unless the guideline rounds so"
                )
    return found


def _rounded_pairs(rules: Definition, currencies: set[str]) -> set[tuple[str, str]]:
    """Return the pairs whose rates these rules round, each in the direction in which it is rounded."""
    if isinstance(rules, Basket):
        quotes = {rules.currency, rules.universe.currency or rules.currency}
        return {(base, quote) for base in currencies for quote in quotes if base != quote}
    series = rules.own_series(None)
    pairs = {*series.pairs, *((each, rules.currency) for each in currencies if series.underlying_currencies)}
    return {(quote, base) for base, quote in pairs} if rules.INVERTS_PAIRS else pairs
