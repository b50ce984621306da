"""Takes a basket from one close to the next open: applies corporate actions to its holdings and pending reviews."""

from dataclasses import replace
from datetime import date
from itertools import groupby

from indexmill.definition import Basket
from indexmill.definition.arrays import among, day_number
from indexmill.engine.basket import removals
from indexmill.engine.basket.adjustments import adjust, redenominate
from indexmill.engine.basket.holdings import WorkingHoldings
from indexmill.engine.basket.pending import follow_actions
from indexmill.engine.records import Ledger, UpcomingAction
from indexmill.engine.state import State
from indexmill.errors import CalculationError
from indexmill.market.action_calendar import application_order
from indexmill.market.actions import COMMITTEE_TYPES, Action
from indexmill.review.context import CalculationContext


def events(context: CalculationContext, after: date, until: date) -> list[Action]:
    """Return the actions of all securities in a period, and the committee's removals, in the order of application."""
    actions = context.market.actions.between(day_number(after), day_number(until))
    decided = [
        Action(each.security, each.type, each.day, price=each.price, other=each.other)
        for each in context.decisions.holdings_events
        if after < each.day <= until
    ]
    return sorted(actions + decided, key=application_order) if decided else actions


def watched(state: State) -> frozenset[str]:
    """Return the securities whose actions matter to a basket: those that it holds or is about to buy."""
    targets = (*state.pending, state.phase.target) if state.phase else state.pending
    return frozenset(state.held.securities.tolist()).union(*(each.securities.tolist() for each in targets))


def open_day(basket: Basket, context: CalculationContext, state: State, day: date, ledger: Ledger) -> State:
    """Return the state after the changes of currency and the actions that fall due before a day's open."""
    actions = events(context, state.day, day)
    changes = list(context.market.securities.redenominations(day_number(state.day), day_number(day)))
    if not (actions or changes or state.held.marks):
        return state.but(opened=True)
    holdings = WorkingHoldings(basket.on(day), context, state.held, state.day, day)
    removals.drop_quoted_spin_offs(holdings)
    for changed, security, _ in changes:
        redenominate(holdings, security, context.adjusted_prices.currency(security, changed))
    for security, status in sorted(holdings.statuses.items()):
        # Until a spun-off security has a row in `securities`, it is taken to have its parent's currency.
        if status.status == "unquoted":
            currency = context.market.securities.text(security, "currency", day_number(day))
            if currency:
                redenominate(holdings, security, currency)
    reserves = state.reserves
    in_order = sorted(actions + removals.insolvent_removals(holdings), key=application_order)
    for _, group in groupby(in_order, key=lambda action: action.ex_date):
        same_day = list(group)
        if any(holdings.position(action.security) is not None for action in same_day):
            adjust(holdings, same_day, reserves)
        decided = {action.security for action in same_day if action.type in COMMITTEE_TYPES}
        if decided:
            reserves = reserves[~among(reserves, decided)]
    ledger.journal += holdings.journal

    pending = tuple(follow_actions(holdings.rules, context, each, actions) for each in state.pending)
    phase = state.phase and replace(
        state.phase, target=follow_actions(holdings.rules, context, state.phase.target, actions)
    )
    return state.but(opened=True, holdings=holdings.result(), reserves=reserves, pending=pending, phase=phase)


def upcoming(
    basket: Basket, context: CalculationContext, state: State, after: date, until: date
) -> list[UpcomingAction]:
    """Return a period's actions of watched securities, each with the journal that it would give at today's prices."""
    found, securities = [], watched(state)
    for action in events(context, after, until):
        if action.security in securities:
            holdings = WorkingHoldings(basket.on(action.ex_date), context, state.held, state.day, action.ex_date)
            try:
                adjust(holdings, [action], state.reserves)
            except CalculationError:
                # Prices may move before its day. If it still cannot be applied then, the open says why.
                holdings.journal.clear()
            found.append(UpcomingAction(action, tuple(holdings.journal)))
    return found
