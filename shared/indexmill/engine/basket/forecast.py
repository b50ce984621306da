"""Works out what a basket's pending reviews will come to, given the actions and decisions that are known by now."""

from datetime import date

from indexmill.definition import Basket
from indexmill.definition.arrays import Floats, Texts, among
from indexmill.engine.basket import opening, rebalancing
from indexmill.engine.basket.steps import BasketSteps
from indexmill.engine.basket.valuation import compositions
from indexmill.engine.records import ExpectedRebalance, Ledger
from indexmill.engine.state import Holdings, State
from indexmill.errors import CalculationError
from indexmill.review.context import CalculationContext


def expected_rebalances(steps: BasketSteps, context: CalculationContext, state: State) -> list[ExpectedRebalance]:
    """Return the next rebalance of each pending review. A newer review's rebalance overtakes an older one."""
    by_day = {_with_level(context, steps.adjustment_day(state, each)): at for at, each in enumerate(state.pending)}
    by_review: dict[date, ExpectedRebalance] = {}
    for day, at in sorted(by_day.items()):
        if (selected := state.pending[at].selection_date) > max(by_review, default=date.min):
            by_review[selected] = _expected(steps, context, state, at, day)
    return list(by_review.values())


def _with_level(context: CalculationContext, day: date) -> date:
    """Return the first business day from this one on that lies in no declared disruption with a known end."""
    while (declared := context.decisions.disruption(day)) and declared.last < date.max:
        day = context.calendars.business.next(declared.last)
    return day


def _expected(steps: BasketSteps, context: CalculationContext, state: State, at: int, day: date) -> ExpectedRebalance:
    """Return the outcome of the pending review at a position, if it is implemented on a day at the latest prices."""
    basket = steps.basket
    try:
        ahead = _after_known_actions(basket, context, state, day)
        pending = steps.tradable(ahead, ahead.held, ahead.pending[at], day, Ledger())
        after, _ = rebalancing.rebalance(basket, context, ahead.held, day, pending)
    except CalculationError:
        # There is time to mend it. If it still fails on its day, that step says why.
        pending = state.pending[at]
        chosen = _weights(pending.securities, pending.weights)
        return ExpectedRebalance(pending.cycle, pending.selection_date, day, chosen, _members(state.held))
    held, members = compositions(basket.on(day), after, state.day), _members(after)
    # A member that cannot be traded keeps its part, so the weights then depend on prices.
    estimated = bool(ahead.held.untradable) or members != frozenset(pending.securities.tolist())
    if estimated:
        kept = among(after.securities, members)
        weights = _weights(after.securities[kept], held[0].weights[kept])
    else:
        weights = _weights(pending.securities, pending.weights)
    before = frozenset(ahead.held.securities.tolist()) - (frozenset(after.securities.tolist()) - members)
    may_move = estimated and state.day < day
    return ExpectedRebalance(pending.cycle, pending.selection_date, day, weights, before, may_move, held)


def _after_known_actions(basket: Basket, context: CalculationContext, state: State, day: date) -> State:
    applied = context.calendars.business.next(state.day) if state.opened else state.day
    return opening.open_day(basket, context, state.but(day=applied), day, Ledger()) if applied < day else state


def _members(held: Holdings) -> frozenset[str]:
    """Return the holdings, less the spun-off lines that outlast a rebalance only because they have no price yet."""
    unquoted = {name for name, mark in held.marks.items() if mark.status == "unquoted"}
    return frozenset(held.securities.tolist()) - unquoted


def _weights(securities: Texts, weights: Floats) -> dict[str, float]:
    return dict(zip(securities.tolist(), weights.tolist(), strict=True))
