"""A definition's selection and adjustment days over a stretch of time."""

from datetime import date, timedelta
from itertools import takewhile
from typing import NamedTuple

from indexmill.definition import Basket, Definition, FxHedge, LongShort
from indexmill.engine.basket.reviews import schedule_of
from indexmill.engine.overlays.formula import adjustment_days
from indexmill.errors import InputError
from indexmill.market.view import Market
from indexmill.review.context import CalculationContext
from indexmill.schedule.rules import Occasion


class NoList(InputError):
    """The days are those of a sponsor's list, which the data does not have."""


class ScheduledAdjustment(NamedTuple):
    selection: Occasion | None
    """For a long/short index, the day on which its quantities are fixed."""
    adjustment: Occasion


def adjustments(definition: Definition, market: Market, first: date, last: date) -> list[ScheduledAdjustment]:
    """In order, those with either day in the stretch. The index's start is not looked at."""
    context = CalculationContext.of(definition, market)
    if isinstance(definition, Basket):
        for _, rules in definition.eras:
            for name in (rules.schedule.selection.list, rules.schedule.adjustment.list):
                if name and market.source.span("weights") is None:
                    raise NoList(f"{definition.id} takes its days from the list {name}: give --data with `weights`")
        schedule = schedule_of(definition, context)
        selected = takewhile(lambda cycle: cycle.selection.day <= last, schedule.selected_from(first))
        cycles = {*schedule.adjusted_between(first, last), *selected}
        found = [ScheduledAdjustment(cycle.selection, cycle.adjustment) for cycle in cycles]
        return sorted(found, key=lambda each: (each.adjustment, each.selection))
    if not isinstance(definition, FxHedge | LongShort):
        return []
    rule, found = adjustment_days(definition.adjustment, context), []
    day = first - timedelta(1)
    while (occasion := rule.after(day)) and (day := occasion.day) <= last:
        fixing = context.calendars.business.shift(day, -getattr(definition, "fixing_lag", 0))
        found.append(ScheduledAdjustment(Occasion(fixing, fixing, ()) if fixing != day else None, occasion))
    return found
