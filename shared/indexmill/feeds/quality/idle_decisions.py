"""Finds decisions that can have no effect on any index that they are for, such as `keep` on an adjustment day."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.decisions import effects_of
from indexmill.decisions.effects import Effects
from indexmill.decisions.record import Decision
from indexmill.decisions.resumption import Resumption
from indexmill.definition import Basket, Family
from indexmill.definition.arrays import texts
from indexmill.definition.names import concerns
from indexmill.engine.basket.reviews import schedule_of
from indexmill.engine.calculator import Calculator
from indexmill.engine.overlay import adjustment_days
from indexmill.engine.records import Ledger, Step
from indexmill.engine.state import State
from indexmill.errors import ErrorCode, IndexmillError, Problem
from indexmill.market.decisions import decisions_in
from indexmill.market.source import Source
from indexmill.market.view import Market
from indexmill.schedule import exchanges
from indexmill.schedule.rules import Occasion

_NEARBY = timedelta(days=400)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class DecidedIndex:
    """A definition on data that has the decisions in it."""

    calculator: Calculator
    lacks: Callable[[str, date], bool]
    """Returns True if a security is known to be neither held nor about to be at a day's open."""


class _Reason(NamedTuple):
    column: str
    cause: str
    remedy: str | None = None


def idle_decisions(rows: pd.DataFrame, indices: Callable[[str | None], Iterable[DecidedIndex]]) -> Iterator[Problem]:
    """Yield a warning for each of these decisions that does nothing. `indices` gives those that a scope concerns."""
    rows = rows[rows["status"].isna()].sort_values("date", kind="stable")
    warned = set()
    for decision, file, line in zip(decisions_in(rows), rows["_file"], rows["_line"], strict=True):
        effects = effects_of([decision])
        reason = _reason_in_itself(decision, effects) or _reason_in_all(decision, effects, indices(decision.scope))
        # A composition has a row for each member.
        if reason and (file, decision.type, reason) not in warned:
            warned.add((file, decision.type, reason))
            cause = f"this {decision.type} decision has no effect: {reason.cause}"
            yield Problem(cause, file, line, reason.column, reason.remedy, code=ErrorCode.IDLE_RULE)


def backtested_indices(family: Family, source: Source) -> Callable[[str | None], list[DecidedIndex]]:
    """Return what `idle_decisions` needs to know of a family. Members are worked out only if it asks for them."""
    market = Market(source)
    calculators = [Calculator(definition, market) for definition in family.definitions]
    indices = [DecidedIndex(each, _Members(each).lacks) for each in calculators]
    return lambda scope: [each for each in indices if _is_for(scope, each.calculator)]


def _is_for(scope: str | None, calculator: Calculator) -> bool:
    definition = calculator.definition
    return concerns(scope, [definition.id, *(index.symbol for index in definition.indices)])


class _Members:
    """Runs a basket as far as it is asked about, which must be in order of date."""

    def __init__(self, calculator: Calculator) -> None:
        self._calculator = calculator
        self._state: State | None = None

    def lacks(self, security: str, day: date) -> bool:
        calculator, eve = self._calculator, day - _DAY
        span = calculator.context.market.source.span("prices")
        if span is None or calculator.days.previous(day) > span[1]:
            return False
        self._state = calculator.run(self._state, eve, Ledger())
        return security not in calculator.watched(self._state)


def _reason_in_itself(decision: Decision, effects: Effects) -> _Reason | None:
    if any(not terms for terms in effects.data.action_terms.values()):
        return _Reason("treat_as", "it gives neither another type nor other terms")
    if (effects.calendar.selection_moves or effects.calendar.adjustment_moves) and decision.to == decision.day:
        return _Reason("to", f"it moves {decision.day} to the same day")
    for mic, day, opens in effects.calendar.exchange_days:
        if exchanges.is_known(mic):
            sessions = exchanges.sessions(exchanges.canonical(mic))
            if sessions.first <= day <= sessions.known and (np.datetime64(day) in sessions.days) == opens:
                return _Reason("date", f"{mic} is {'open' if opens else 'shut'} on {day} in any case")
    if any(last < first for _, first, last in effects.calendar.complete_periods):
        return _Reason("to", "its period ends before it begins")
    return None


def _reason_in_all(decision: Decision, effects: Effects, indices: Iterable[DecidedIndex]) -> _Reason | None:
    """Return why a decision does nothing to one of the indices, a basket if possible, unless it affects any."""
    reasons = []
    for index in indices:
        reason = None
        # Rules that cannot be applied are reported by the calculation itself.
        with suppress(IndexmillError):
            reason = _reason(decision, effects, index)
        if reason is None:
            return None
        reasons.append(reason)
    return min(reasons, key=lambda reason: reason.column == "index", default=None)


def _reason(decision: Decision, effects: Effects, index: DecidedIndex) -> _Reason | None:
    """Return why a decision does nothing to an index. It goes by the kind of effect, so it serves any type."""
    calculator, day = index.calculator, decision.day
    name, endings = calculator.definition.id, calculator.endings
    if effects.status.terminations and all(each.day != day for each in endings.decisions.values()):
        remedy = "The earliest termination stands. To end it later, first withdraw that one with --cancel."
        return _Reason("date", f"{decision.scope} ends before {day}", remedy)
    if endings.all_end and endings.all_end < min(day, decision.to or day):
        return _Reason("date", f"{name} ends on {endings.all_end}")
    needs_members = effects.reviews or effects.holdings or effects.calendar.selection_moves or effects.data.closes
    if needs_members and not isinstance(calculator.definition, Basket):
        return _Reason("index", f"{name} has no members or reviews of its own", "Name the index that it is built on.")
    standing = calculator.context.decisions.review(day).composition
    if standing and any(each.composition.keys() - standing.keys() for each in effects.reviews.values()):
        return _Reason("when", f"a composition of {name} with a later `when` stands", "Give this one a later `when`.")
    if effects.reviews:
        return _off_schedule(calculator, day, Step.SELECT, is_move=False)
    if effects.calendar.selection_moves or effects.calendar.adjustment_moves:
        step = Step.SELECT if effects.calendar.selection_moves else Step.REBALANCE
        return _off_schedule(calculator, day, step, is_move=True)
    if effects.holdings and day <= calculator.first_day:
        return _Reason("date", f"{name} starts at the close of {calculator.first_day}")
    for event in effects.holdings:
        if index.lacks(event.security, day):
            return _Reason("security", f"{event.security} is not in {name} at the open of {day}")
    for _, security in effects.data.closes:
        if day not in calculator.days and not calculator.context.open_on(texts([security]), day).any():
            return _Reason("date", f"{security} does not trade on {day}, and {name} has no level")
    for first, last, _ in effects.status.disruptions:
        if last < max(calculator.days.on_or_after(first), calculator.first_day):
            return _Reason("date", f"{name} has no level from {first} to {last} in any case")
    if decision.type == Resumption.name and not calculator.context.decisions.disruption(day - _DAY):
        return _Reason("date", f"no disruption of {name} has been declared that lasts until {day}")
    return None


def _off_schedule(calculator: Calculator, day: date, step: Step, *, is_move: bool) -> _Reason | None:
    """Return a reason unless the day is one of the step's. A move must name the day as it was scheduled."""
    selections, adjustments = _occasions_around(calculator, day)
    wanted, kind = (selections, "selection") if step is Step.SELECT else (adjustments, "adjustment")
    # A move that has been applied says so, whether it named the day before or after a holiday rolled it.
    moves = calculator.context.decisions.calendar
    target = (moves.selection_moves if step is Step.SELECT else moves.adjustment_moves).get(day, (None,))[0]
    days = [each.scheduled if is_move else each.day for each in wanted]
    if day in days or (is_move and any(each.day == target != each.scheduled for each in wanted)):
        return None
    nearest = min(days, key=lambda each: abs(each - day), default=None)
    remedy = f"The nearest is {nearest}." if nearest else None
    for selection, adjustment in zip(selections, adjustments, strict=False):
        if step is Step.SELECT and adjustment.day == day and not is_move:
            remedy = f"It is the adjustment day of the review that is selected on {selection.day}: give that date."
    scheduled = "scheduled " if is_move else ""
    return _Reason("date", f"{day} is no {scheduled}{kind} day of {calculator.definition.id}", remedy)


def _occasions_around(calculator: Calculator, day: date) -> tuple[list[Occasion], list[Occasion]]:
    """Return the selections and the adjustments within a year or so of a day. A basket's are in pairs."""
    definition, first, last = calculator.definition, day - _NEARBY, day + _NEARBY
    if not isinstance(definition, Basket):
        rule = adjustment_days(definition.on(day), calculator.context)
        return [], [rule.occasion(key) for key in takewhile(last.__ge__, rule.keys(first))] if rule else []
    schedule, start = schedule_of(definition, calculator.context), calculator.first_day
    cycles = schedule.adjusted_between(max(first, start), last)
    pairs = [(each.selection, each.adjustment) for each in cycles]
    # An index that does not start on an adjustment day has its first review on its first day.
    if definition.start is None or not schedule.adjusted_between(start, start):
        pairs.append((Occasion(start, start, ()), Occasion(start, start, ())))
    return [selection for selection, _ in pairs], [adjustment for _, adjustment in pairs]
