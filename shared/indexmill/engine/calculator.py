"""The one engine. A function takes one step; a backtest runs the same steps, with quiet days closed together."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from indexmill.definition import Basket, Definition
from indexmill.definition.arrays import day_number
from indexmill.engine.basket import closing, opening
from indexmill.engine.basket.reviews import Implemented
from indexmill.engine.basket.steps import BasketSteps
from indexmill.engine.basket.valuation import compositions
from indexmill.engine.overlays.formula import adjustment_days
from indexmill.engine.overlays.steps import OverlaySteps, Underlying
from indexmill.engine.records import (
    Composition,
    Due,
    Ledger,
    Level,
    MissingInputs,
    Notice,
    Proforma,
    Step,
    UpcomingAction,
)
from indexmill.engine.state import State
from indexmill.errors import CalculationError, InputError
from indexmill.market.fx import main_unit
from indexmill.market.view import Market
from indexmill.review.context import CalculationContext
from indexmill.review.screening import known_securities

COMMITTEE_AFTER = 8
"""Disrupted days in a row."""
_DAY = timedelta(1)


class Opening(NamedTuple):
    """What the next day's indicative levels start from."""

    state: State
    prices: dict[str, float]
    spots: dict[tuple[str, str], float]
    levels: dict[str, float]


class Calculator:
    def __init__(
        self,
        definition: Definition,
        market: Market,
        underlying: Underlying | None = None,
        implemented: Implemented | None = None,
    ) -> None:
        """`implemented` gives, by selection day, members that must stand whatever the rules would now choose."""
        self.definition = definition
        self.context = CalculationContext.of(definition, market)
        self.days = self.context.calendars.business
        self._end = self.context.decisions.termination
        self._steps: BasketSteps | OverlaySteps
        if isinstance(definition, Basket):
            self._steps = BasketSteps(definition, self.context, implemented or {})
        else:
            self._steps = OverlaySteps(definition, self.context, underlying or (lambda symbol, day: None))

    @cached_property
    def first_day(self) -> date:
        definition, steps = self.definition, self._steps
        if (start := definition.start) is not None:
            if start not in self.days:
                later = self.days.next(start)
                raise InputError(
                    f"{definition.id} cannot start on {start}, which is no business day; the next is {later}"
                )
            return start
        source = self.context.market.source
        if isinstance(steps, BasketSteps):
            if (span := source.span("prices")) is None:
                raise InputError(f"{definition.id} needs the table prices")
            return self.days.on_or_after(span[0])
        spans = list(filter(None, map(source.span, ("prices", "levels"))))
        for day in self.days.between(min(spans)[0], max(last for _, last in spans)) if spans else ():
            if not steps.without_level(day):
                return day
        raise CalculationError(f"{definition.id} has no start, and no business day has a level of all its underlyings")

    def start(self, ledger: Ledger) -> State:
        return self._steps.start(self.first_day, ledger)

    def due(self, state: State) -> Due | None:
        tomorrow = self.days.next(state.day)
        if self._end and tomorrow > self._end.day:
            return None
        return self._steps.due(state, tomorrow) if isinstance(self._steps, BasketSteps) else Due(Step.CLOSE, tomorrow)

    def step(self, state: State, ledger: Ledger) -> State:
        """With the guideline's fallbacks for whatever is missing."""
        due = self.due(state)
        return self._take(due, state, due.day, ledger) if due else state

    def run(self, state: State | None, until: date, ledger: Ledger) -> State:
        """Every step that is due on or before a day."""
        state = state or self.start(ledger)
        while (due := self.due(state)) and due.day <= until:
            state = self._take(due, state, until, ledger)
        return state

    def needs(self, state: State) -> MissingInputs:
        """For the next close."""
        day = self.days.next(state.day)
        if self.context.decisions.disruption(day):
            return MissingInputs(holiday=True)
        return self._steps.needs(self._opened(state), day)

    def watched(self, state: State) -> frozenset[str]:
        """The securities that it holds, or has chosen."""
        return opening.watched(state) if state.holdings else frozenset()

    def candidates(self, day: date) -> frozenset[str]:
        """The securities that a review on that day could look at."""
        rules = self.definition.on(day)
        return frozenset(known_securities(rules, self.context, day) if isinstance(rules, Basket) else ())

    def composition(self, state: State) -> tuple[Composition, ...]:
        """One for each variant. Once the state is open, they are the next day's."""
        if not isinstance(self.definition, Basket):
            return ()
        return compositions(self.definition, state.held, self.days.next(state.day) if state.opened else state.day)

    def proforma(self, state: State) -> tuple[Proforma, ...]:
        return self._steps.proforma(state) if isinstance(self._steps, BasketSteps) else ()

    def upcoming(self, state: State, until: date) -> list[UpcomingAction]:
        """The actions of watched securities that have not been applied and go ex by a day."""
        after = self.days.next(state.day) if state.opened else state.day
        if not isinstance(self.definition, Basket) or until <= after:
            return []
        return opening.upcoming(self.definition, self.context, state, after, until)

    def next_review(self, state: State) -> tuple[date, date] | None:
        """The selection day and the adjustment day. For an overlay, both are its next adjustment."""
        if self.due(state) is None:
            return None
        if isinstance(steps := self._steps, BasketSteps):
            for pending in state.pending:
                return pending.selection_date, steps.adjustment_day(state, pending)
            cycle = steps.next_cycle(state)
            return cycle and (cycle.selection.day, cycle.adjustment.day)
        rule = getattr(self.definition, "adjustment", None)
        occasion = adjustment_days(rule, self.context).after(state.day) if rule else None
        return occasion and (occasion.day, occasion.day)

    def opening(self, state: State) -> Opening:
        state, day, steps = self._opened(state), self.days.next(state.day), self._steps
        if isinstance(steps, BasketSteps):
            held, currency = state.held, self.definition.currency
            pairs = [(unit, currency) for unit in sorted(set(map(main_unit, held.currencies)) - {currency})]
            prices, levels = dict(zip(held.securities.tolist(), held.prices.tolist(), strict=True)), {}
        else:
            pairs, prices, levels = steps.pairs(state, day), {}, steps.last_levels(state)
        spots = {pair: self.context.market.fx.rate(*pair, day_number(state.day)) for pair in pairs}
        return Opening(state, prices, spots, levels)

    def indicative(
        self,
        state: State,
        prices: Mapping[str, float],
        spots: Mapping[tuple[str, str], float],
        underlying: Mapping[str, float],
    ) -> tuple[Level, ...]:
        """The next day's levels at these prices, spots by (base, quote) and levels of the underlyings."""
        day, steps = self.days.next(state.day), self._steps
        if self.context.decisions.disruption(day):
            return self._no_levels(day)
        fx = self.context.market.fx.with_live(spots, day_number(day))
        if isinstance(steps, OverlaySteps):
            return (steps.indicative(state, day, underlying, fx),)
        return tuple(closing.indicative(steps.basket.on(day), self.context, self._opened(state).held, day, prices, fx))

    def _opened(self, state: State) -> State:
        """After whatever comes before the next close."""
        while (due := self.due(state)) and due.step is not Step.CLOSE:
            state = self._take(due, state, due.day, Ledger())
        return state

    def _take(self, due: Due, state: State, until: date, ledger: Ledger) -> State:
        if due.step is Step.CLOSE:
            state = self._close(state, due.day, until, ledger)
            if self._end and self.due(state) is None:
                ledger.notices.append(
                    Notice(state.day, "terminated", f"The index ends on {state.day}: {self._end.why}")
                )
            return state
        steps = self._steps
        assert isinstance(steps, BasketSteps)
        if due.step is Step.OPEN:
            return steps.open(state, due.day, ledger)
        if due.step is Step.SCREEN:
            return steps.screen(state)
        return steps.select(state, ledger) if due.step is Step.SELECT else steps.rebalance(state, ledger)

    def _close(self, state: State, day: date, until: date, ledger: Ledger) -> State:
        decisions, steps = self.context.decisions, self._steps
        declared = decisions.disruption(day)
        cause = f"the committee has declared a disruption: {declared.why}" if declared else None
        if isinstance(steps, OverlaySteps):
            if not (cause := cause or steps.blocked_by(state, day)):
                return steps.close(state, day, ledger)
            return self._disrupted(state.but(day=day), state.disrupted + 1, cause, ledger)
        if cause:
            # Prices are still taken, so that the next day's actions are applied at the right ones.
            return self._disrupted(steps.close(state, [day], Ledger()), state.disrupted + 1, cause, ledger)
        decided = decisions.next_day(state.day)
        limit = min(until, decided - _DAY) if decided else until
        last = steps.quiet_until(state, day, limit) if limit > day else day
        return steps.close(state, self.days.between(day, last), ledger)

    def _disrupted(self, state: State, count: int, cause: str, ledger: Ledger) -> State:
        day = state.day
        ledger.levels += self._no_levels(day)
        ledger.notices.append(Notice(day, "disrupted", f"{self.definition.id} has no level on {day}: {cause}"))
        if count == COMMITTEE_AFTER:
            text = f"{self.definition.id} has had no level for {count} days in a row; the committee must decide"
            ledger.notices.append(Notice(day, "committee", text))
        return state.but(disrupted=count)

    def _no_levels(self, day: date) -> tuple[Level, ...]:
        return tuple(Level(day, index.symbol, None, flags=("disrupted",)) for index in self.definition.indices)
