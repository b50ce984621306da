"""A definition's selection and adjustment days in a period."""

from datetime import date, timedelta
from itertools import takewhile
from typing import NamedTuple

from indexmill.definition import Basket, Definition, Overlay
from indexmill.engine.basket.reviews import schedule_of
from indexmill.engine.overlay import adjustment_days
from indexmill.errors import InputError
from indexmill.market.view import Market
from indexmill.review.context import CalculationContext
from indexmill.schedule.rules import Occasion


class NoList(InputError):
    """The days are those of a sponsor's list, which the data does not have."""


class ScheduledAdjustment(NamedTuple):
    """One review, roll or rebalance in the timetable."""

    selection: Occasion | None
    """For an overlay, the day on which its quantities are fixed, if that is an earlier one."""
    adjustment: Occasion


def adjustments(definition: Definition, market: Market, first: date, last: date) -> list[ScheduledAdjustment]:
    """Return the adjustments from `first` to `last` in order, whenever the index starts."""
    context = CalculationContext.of(definition, market)
    if isinstance(definition, Basket):
        return _of_basket(definition, context, first, last)
    return _of_overlay(definition, context, first, last)


def _of_basket(basket: Basket, context: CalculationContext, first: date, last: date) -> list[ScheduledAdjustment]:
    """Return the reviews whose selection day or adjustment day is in the period."""
    for _, rules in basket.eras:
        for name in (rules.schedule.selection.list, rules.schedule.adjustment.list):
            if name and context.market.source.span("weights") is None:
                raise NoList(f"{basket.id} takes its days from the list {name}: give --data with `weights`")
    schedule = schedule_of(basket, context)
    selected = takewhile(lambda cycle: cycle.selection.day <= last, schedule.selected_from(first))
    cycles = {*schedule.adjusted_between(first, last), *selected}
    found = [ScheduledAdjustment(cycle.selection, cycle.adjustment) for cycle in cycles]
    return sorted(found, key=lambda each: (each.adjustment, each.selection))


def _of_overlay(overlay: Overlay, context: CalculationContext, first: date, last: date) -> list[ScheduledAdjustment]:
    rule = adjustment_days(overlay, context)
    if rule is None:
        return []
    found = []
    occasion = rule.after(first - timedelta(1))
    while occasion and occasion.day <= last:
        fixing_day = context.calendars.business.shift(occasion.day, -overlay.days_fixed_ahead)
        fixing = Occasion(fixing_day, fixing_day, ()) if fixing_day != occasion.day else None
        found.append(ScheduledAdjustment(fixing, occasion))
        occasion = rule.after(occasion.day)
    return found
