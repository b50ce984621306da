"""Keeps a review up to date between its selection day and its adjustment day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import day_number, texts
from indexmill.engine.basket.rebalancing import first_values
from indexmill.engine.basket.valuation import best_reserve, market_values, price_lines
from indexmill.engine.state import Holdings, PendingReview
from indexmill.errors import CalculationError
from indexmill.market.actions import Action, action_type
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext
from indexmill.review.records import Review


def pending_review(
    rules: Basket, context: CalculationContext, review: Review, cycle: date, held: Holdings | None
) -> PendingReview:
    """Return a review as it waits for its adjustment day, with its shares if they are fixed on selection.

    Shares are fixed from the value of the holdings, or for the first review from the starting market value.
    """
    day, fixed = review.selection_date, None
    if rules.rebalancing.fixing == "selection" and not rules.weighting.one_share_each:
        values = market_values(held.shares, held.prices * held.fx) if held else first_values(rules)
        lines = price_lines(rules, context, review.members, day)
        fixed = rounded(review.weights * values[:, None] / (lines.prices * lines.fx), rules.rounding.shares)
    pending = PendingReview(cycle, day, review.adjustment_date, review.members, review.weights, review.reserves, fixed)
    # A decision can name a member that has since been removed.
    removed = context.market.actions.removed(day_number(day))
    for security in sorted(removed.keys() & set(review.members)) if removed else ():
        pending = follow_actions(rules, context, pending, [removed[security]._replace(ex_date=day + timedelta(1))])
    return pending


def follow_actions(
    rules: Basket, context: CalculationContext, pending: PendingReview, actions: Iterable[Action]
) -> PendingReview:
    """Return a pending review after these actions: removed securities leave it, and fixed shares are scaled."""
    for action in actions:
        kind = action_type(action.type)
        if action.ex_date <= pending.selection_date and not kind.removes:
            # The selection day was no business day, and its prices were already those after this action.
            continue
        if kind.by_committee:
            pending = replace(pending, reserves=pending.reserves[pending.reserves != action.security])
        at = int(pending.securities.searchsorted(action.security))
        if at == len(pending.securities) or pending.securities[at] != action.security:
            continue
        if kind.removes:
            pending = _without_member(rules, context, pending, at, action)
        elif pending.fixed is not None:
            factor = context.adjusted_prices.share_factor(action)
            if factor != 1:
                fixed = pending.fixed.copy()
                fixed[:, at] = rounded(fixed[:, at] * factor, rules.rounding.shares)
                pending = replace(pending, fixed=fixed)
    return pending


def _without_member(
    rules: Basket, context: CalculationContext, pending: PendingReview, at: int, action: Action
) -> PendingReview:
    """Take a removed security out of a pending review. Its successor, or else all the others, get its weight."""
    eve = action.ex_date - timedelta(1)
    successor = action_type(action.type).successor(action)
    if successor is None and rules.corporate_actions.removal == "replace":
        successor = best_reserve(context, pending.reserves, pending.securities, eve, action.ex_date)
    securities, weights = np.delete(pending.securities, at), np.delete(pending.weights, at)
    fixed = None if pending.fixed is None else np.delete(pending.fixed, at, axis=1)
    if successor is not None:
        successor_at = int(securities.searchsorted(successor))
        if successor not in securities:
            securities, weights = np.insert(securities, successor_at, successor), np.insert(weights, successor_at, 0.0)
            fixed = None if fixed is None else np.insert(fixed, successor_at, 0.0, axis=1)
        weights[successor_at] += pending.weights[at]
        if fixed is not None and pending.fixed is not None:
            lines = price_lines(rules, context, texts([action.security, successor]), eve)
            old_price, new_price = lines.prices * lines.fx
            bought = pending.fixed[:, at] * old_price / new_price
            fixed[:, successor_at] = rounded(fixed[:, successor_at] + bought, rules.rounding.shares)
    if not weights.any():
        raise CalculationError(
            f"The {action.label} leaves {rules.id} no member from its review of {pending.selection_date}"
        )
    return replace(pending, securities=securities, weights=weights / weights.sum(), fixed=fixed)
