"""All that can be found wrong with a definition without any market data."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from indexmill.authoring.faults import DefinitionFault
from indexmill.authoring.loading import load_written
from indexmill.authoring.timetable import NoList, adjustments
from indexmill.definition import Basket, Definition, Family
from indexmill.definition.dates import CalendarRule
from indexmill.errors import InputError, InvalidInput, Problem
from indexmill.market.source import FrameSource
from indexmill.market.view import Market
from indexmill.schedule.calendars import Calendars
from indexmill.schedule.exchanges import check_known

_YEAR = timedelta(366)
_FINE_PLACES = 4


class ValidDefinition(NamedTuple):
    family: Family
    warnings: list[Problem]


def validate(definition: str | Path) -> ValidDefinition:
    """Raises InvalidInput with each mistake on its line."""
    family, written = load_written(definition)
    problems, warnings = [], []
    for each in family.definitions:
        problems += written[each.id].problems(list(_unknown_exchanges(each)) or _impossible_days(each))
        warnings += written[each.id].problems(_doubtful(each))
    if problems:
        raise InvalidInput(problems)
    return ValidDefinition(family, warnings)


def _unknown_exchanges(definition: Definition) -> Iterator[DefinitionFault]:
    calendars: dict[tuple[str | int, ...], CalendarRule | None] = {
        ("calendar",): definition.calendar,
        ("market_days",): definition.market_days,
    }
    for at, (_, rules) in enumerate(definition.eras):
        if isinstance(rules, Basket) and (not at or "measures" in definition.amendments[at - 1].changes):
            within = ("amendments", at - 1, "changes") if at else ()
            for name, measure in rules.measures.items():
                for field, value in measure:
                    if isinstance(value, CalendarRule):
                        calendars[*within, "measures", name, field] = value
    for path, rule in calendars.items():
        for mic in rule.exchanges if rule else ():
            try:
                check_known(mic)
            except InputError as error:
                yield DefinitionFault(path, str(error))


def _impossible_days(definition: Definition) -> Iterator[DefinitionFault]:
    market, days, start = Market(FrameSource({})), Calendars(definition).business, definition.start
    try:
        if start and start not in days:
            yield DefinitionFault(("start",), f"{start} is no business day; the next is {days.next(start)}")
    except InputError as error:
        yield DefinitionFault(("start",), str(error))
        return
    # Some exchanges' holidays are known only a year or so ahead, which is no fault of the definition.
    first = min(start or date.today(), days.last - 3 * _YEAR)
    try:
        with suppress(NoList):
            adjustments(definition, market, first, first + _YEAR)
    except InputError as error:
        yield DefinitionFault(("schedule" if isinstance(definition, Basket) else "adjustment",), str(error))


def _doubtful(definition: Definition) -> Iterator[DefinitionFault]:
    """Yield what is allowed, and is probably not meant."""
    if not isinstance(definition, Basket):
        return
    used = {name for _, rules in definition.eras for name in rules.measures_used()}
    yield from _doubtful_rules(definition, used)
    for at, amendment in enumerate(definition.amendments):
        for path, cause, remedy in _doubtful_rules(definition.on(amendment.effective), used):
            if path[0] in amendment.changes:
                yield DefinitionFault(("amendments", at, "changes", *path), cause, remedy)


def _doubtful_rules(rules: Basket, used: set[str]) -> Iterator[DefinitionFault]:
    """Yield each doubt about one version of a basket's rules."""
    for name in rules.measures.keys() - used:
        yield DefinitionFault(("measures", name), "nothing uses it")
    # These shares and divisors are near 1, so every decimal that is cut shows in the level.
    small = "shares" if rules.formula == "standard" else "divisor"
    places = getattr(rules.rounding, small)
    near_one = rules.formula == "standard" or rules.weighting.one_share_each
    if near_one and places is not None and places < _FINE_PLACES:
        cause = "so few places will move the level at each adjustment"
        yield DefinitionFault(("rounding", small), cause, "Six is usual.")
    if rules.selection.rank_by and not (rules.selection.top or rules.selection.steps):
        yield DefinitionFault(("selection", "rank_by"), "without top, all that have this measure are chosen")
