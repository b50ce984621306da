"""Follows a review to its new selection day, when a decision or a closure has moved that day."""

from datetime import date
from itertools import takewhile

from indexmill.decisions.base import CALENDAR_REACH
from indexmill.definition import Basket
from indexmill.engine.basket.reviews import schedule_of
from indexmill.engine.calculator import Calculator
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import calculator_of
from indexmill.schedule.cycles import Schedule
from indexmill.store.log import LogEntry


def selection_day_now(index: IndexContext, entry: LogEntry, selected: date) -> date:
    """Returns the day on which the present schedule holds a review that a log entry held on the day `selected`."""
    schedule = _schedule(index.calculator)
    if selected <= index.calculator.first_day or schedule.selected_on(selected):
        return selected
    keys = {cycle.key for cycle in _schedule(calculator_of(index.store, entry)).selected_on(selected)}
    nearby = takewhile(
        lambda cycle: cycle.selection.day <= selected + CALENDAR_REACH,
        schedule.selected_from(selected - CALENDAR_REACH),
    )
    return next((cycle.selection.day for cycle in nearby if cycle.key in keys), selected)


def _schedule(calculator: Calculator) -> Schedule:
    assert isinstance(calculator.definition, Basket), "only a basket has reviews"
    return schedule_of(calculator.definition, calculator.context)
