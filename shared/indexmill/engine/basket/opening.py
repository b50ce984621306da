"""From one close to the next open: corporate actions and removals, on the holdings and on reviews that are pending."""

from dataclasses import replace
from datetime import date
from itertools import groupby

from indexmill.definition import Basket
from indexmill.definition.arrays import among, day_number
from indexmill.engine.basket import removals
from indexmill.engine.basket.adjustments import adjust, redenominate
from indexmill.engine.basket.holdings import WorkingHoldings
from indexmill.engine.basket.pending import follow
from indexmill.engine.records import Ledger, UpcomingAction
from indexmill.engine.state import State
from indexmill.errors import CalculationError
from indexmill.market.action_calendar import in_turn
from indexmill.market.actions import Action
from indexmill.review.context import CalculationContext


def events(context: CalculationContext, after: date, until: date) -> list[Action]:
    """The actions of all securities, and the committee's removals, in the order in which they are applied."""
    actions = context.market.actions.between(day_number(after), day_number(until))
    decided = [
        Action(each.security, each.type, each.day, price=each.price, other=each.other)
        for each in context.decisions.holdings_events
        if after < each.day <= until
    ]
    return sorted(actions + decided, key=in_turn) if decided else actions


def watched(state: State) -> frozenset[str]:
    targets = (*state.pending, state.phase.target) if state.phase else state.pending
    return frozenset(state.held.securities.tolist()).union(*(each.securities.tolist() for each in targets))


def open_day(basket: Basket, context: CalculationContext, state: State, day: date, ledger: Ledger) -> State:
    actions = events(context, state.day, day)
    changes = list(context.market.securities.redenominations(day_number(state.day), day_number(day)))
    if not (actions or changes or state.held.marks):
        return state.but(opened=True)
    book = WorkingHoldings(basket.on(day), context, state.held, state.day, day)
    removals.release_spin_offs(book)
    for changed, security, _ in changes:
        redenominate(book, security, context.quotes.currency(security, changed))
    for line, mark in sorted(book.marks.items()):
        # Until a spun-off line has a row in `securities`, it is taken to have its parent's currency.
        if mark.status == "unquoted" and (own := context.market.securities.text(line, "currency", day_number(day))):
            redenominate(book, line, own)
    reserves = state.reserves
    for _, group in groupby(sorted(actions + removals.leavers(book), key=in_turn), key=lambda action: action.ex_date):
        same_day = list(group)
        if any(book.place(action.security) is not None for action in same_day):
            adjust(book, same_day, reserves)
        if decided := {action.security for action in same_day if action.type in removals.DECIDED}:
            reserves = reserves[~among(reserves, decided)]
    ledger.journal += book.journal

    pending = tuple(follow(book.rules, context, each, actions) for each in state.pending)
    phase = state.phase and replace(state.phase, target=follow(book.rules, context, state.phase.target, actions))
    return state.but(opened=True, holdings=book.holdings(), reserves=reserves, pending=pending, phase=phase)


def upcoming(
    basket: Basket, context: CalculationContext, state: State, after: date, until: date
) -> list[UpcomingAction]:
    coming, known = [], watched(state)
    for action in events(context, after, until):
        if action.security in known:
            book = WorkingHoldings(basket.on(action.ex_date), context, state.held, state.day, action.ex_date)
            try:
                adjust(book, [action], state.reserves)
            except CalculationError:
                # Prices may move before its day. If it still cannot be applied then, the open says why.
                book.journal.clear()
            coming.append(UpcomingAction(action, tuple(book.journal)))
    return coming
