"""A review between its selection day and its adjustment day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import day_number, texts
from indexmill.engine.basket.rebalancing import first_values
from indexmill.engine.basket.removals import DECIDED, REMOVALS
from indexmill.engine.basket.valuation import best_reserve, market_values, price_lines
from indexmill.engine.state import Holdings, PendingReview
from indexmill.errors import CalculationError
from indexmill.market.actions import Action
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext
from indexmill.review.records import Review


def pending_of(
    rules: Basket, context: CalculationContext, review: Review, cycle: date, held: Holdings | None
) -> PendingReview:
    """Any shares are fixed from what the holdings are worth. The first review has none."""
    day, fixed = review.selection_date, None
    if rules.rebalancing.fixing == "selection" and rules.weighting.method != "price":
        values = market_values(held.shares, held.prices * held.fx) if held else first_values(rules)
        lines = price_lines(rules, context, review.members, day)
        fixed = rounded(review.weights * values[:, None] / (lines.prices * lines.fx), rules.rounding.shares)
    pending = PendingReview(cycle, day, review.adjustment_date, review.members, review.weights, review.reserves, fixed)
    # A decision can name a member that has since been removed.
    removed = context.market.actions.removed(day_number(day))
    for security in sorted(removed.keys() & set(review.members)) if removed else ():
        pending = follow(rules, context, pending, [removed[security]._replace(ex_date=day + timedelta(1))])
    return pending


def follow(
    rules: Basket, context: CalculationContext, pending: PendingReview, actions: Iterable[Action]
) -> PendingReview:
    for action in actions:
        if action.ex_date <= pending.selection_date and action.type not in REMOVALS:
            # The selection day was no business day, and its prices were already those after this action.
            continue
        if action.type in DECIDED:
            pending = replace(pending, reserves=pending.reserves[pending.reserves != action.security])
        at = int(pending.securities.searchsorted(action.security))
        if at == len(pending.securities) or pending.securities[at] != action.security:
            continue
        if action.type in REMOVALS:
            pending = _without(rules, context, pending, at, action)
        elif pending.fixed is not None and (factor := context.quotes.share_factor(action)) != 1:
            fixed = pending.fixed.copy()
            fixed[:, at] = rounded(fixed[:, at] * factor, rules.rounding.shares)
            pending = replace(pending, fixed=fixed)
    return pending


def _without(
    rules: Basket, context: CalculationContext, pending: PendingReview, at: int, action: Action
) -> PendingReview:
    """The others keep their proportions."""
    eve = action.ex_date - timedelta(1)
    successor = action.other if action.type == "replace" else None
    if successor is None and rules.corporate_actions.removal == "replace":
        successor = best_reserve(context, pending.reserves, pending.securities, eve, action.ex_date)
    securities, weights = np.delete(pending.securities, at), np.delete(pending.weights, at)
    fixed = None if pending.fixed is None else np.delete(pending.fixed, at, axis=1)
    if successor is not None:
        to = int(securities.searchsorted(successor))
        if successor not in securities:
            securities, weights = np.insert(securities, to, successor), np.insert(weights, to, 0.0)
            fixed = None if fixed is None else np.insert(fixed, to, 0.0, axis=1)
        weights[to] += pending.weights[at]
        if fixed is not None and pending.fixed is not None:
            lines = price_lines(rules, context, texts([action.security, successor]), eve)
            old, new = lines.prices * lines.fx
            fixed[:, to] = rounded(fixed[:, to] + pending.fixed[:, at] * old / new, rules.rounding.shares)
    if not weights.any():
        raise CalculationError(
            f"The {action.label} leaves {rules.id} no member from its review of {pending.selection_date}"
        )
    return replace(pending, securities=securities, weights=weights / weights.sum(), fixed=fixed)
