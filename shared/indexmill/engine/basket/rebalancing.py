"""New shares and divisors at an adjustment day's close."""

from datetime import date

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import Floats, Positions, Texts, among, day_number, filled, texts
from indexmill.engine.basket.holdings import round_divisors
from indexmill.engine.basket.valuation import Lines, market_values, price_lines
from indexmill.engine.state import Holdings, PendingReview, Phase
from indexmill.errors import CalculationError
from indexmill.market.rounding import rounded
from indexmill.review.context import CalculationContext

FIRST_MARKET_VALUE = 1e9
"""Of a divisor index: large enough for whole shares to be fine."""


def first_values(rules: Basket) -> Floats:
    return np.full(len(rules.indices), FIRST_MARKET_VALUE if rules.formula == "divisor" else rules.base_level)


def first_holdings(rules: Basket, context: CalculationContext, pending: PendingReview, day: date) -> Holdings:
    lines = price_lines(rules, context, pending.securities, day)
    levels = np.full(len(rules.indices), rules.base_level)
    worth = lines.prices * lines.fx
    shares = _shares(rules, pending.weights, pending.fixed, first_values(rules), worth)
    return Holdings(pending.securities, *lines, *_struck(rules, shares, worth, levels), levels)


def rebalance(
    rules: Basket,
    context: CalculationContext,
    held: Holdings,
    day: date,
    target: PendingReview,
    phase: Phase | None = None,
) -> tuple[Holdings, Floats]:
    """To the target, or to where a phase stands once it has taken this step. Also gives each variant's turnover."""
    terms = rules.on(target.selection_date).rebalancing
    rules = rules.on(day)
    worth = held.prices * held.fx
    values = market_values(held.shares, worth)
    if not all(value > 0 for value in values.tolist()):
        raise CalculationError(f"{rules.id} is worth nothing on {day}, so it cannot be rebalanced")
    securities, weights = target.securities, target.weights
    if phase and phase.taken < terms.steps:
        securities, weights = _part_way(held, phase, phase.taken / terms.steps)
    marks = {name: mark for name, mark in held.marks.items() if name not in target.securities}
    same = not held.marks and _same(securities, held.securities)
    lines, old = Lines.of(held), held.shares * worth / values[:, None]
    if not same:
        places = _places(held.securities, securities)
        lines = _lines(rules, context, held, day, securities, places, renewed=held.marks.keys() - marks.keys())
        worth = lines.prices * lines.fx

    shares = _shares(rules, weights, target.fixed, values, worth)
    new = _weights(shares, worth)
    if same:
        turnover = np.abs(new - old).sum(axis=1)
    else:
        stay = places >= 0
        new[:, stay] -= old[:, places[stay]]
        turnover = np.abs(new).sum(axis=1) + np.ascontiguousarray(np.delete(old, places[stay], axis=1)).sum(axis=1)
    levels = held.levels * (1 - turnover * terms.cost_percent / 100) if terms.cost_percent else held.levels
    shares, divisors = _struck(rules, shares, worth, levels)
    marks = {name: mark for name, mark in marks.items() if name in securities}
    holdings = Holdings(
        held.securities if same else securities, *lines, shares, divisors, held.levels, marks, held.stale
    )
    return _with_unquoted(rules, holdings, held), turnover


def begin_phase(held: Holdings, target: PendingReview, day: date) -> Phase:
    with np.errstate(invalid="ignore"):
        return Phase(held.securities, _weights(held.shares, held.prices * held.fx), target, 1, day)


def can_step(context: CalculationContext, phase: Phase, day: date) -> bool:
    """The exchanges of all old and new members trade a full day."""
    return bool(context.open_on(np.append(phase.old, phase.target.securities), day, in_full=True).all())


def _part_way(held: Holdings, phase: Phase, part: float) -> tuple[Texts, Floats]:
    old = among(phase.old, held.securities[held.prices > 0]) & phase.weights.any(axis=0)
    securities = texts(sorted({*phase.old[old], *phase.target.securities}))
    start, end = np.zeros((len(phase.weights), len(securities))), np.zeros(len(securities))
    start[:, securities.searchsorted(phase.old[old])] = phase.weights[:, old]
    end[securities.searchsorted(phase.target.securities)] = phase.target.weights
    weights = start + part * (end - start)
    return securities, weights / weights.sum(axis=1, keepdims=True)


def _same(some: Texts, others: Texts) -> bool:
    return some is others or some.tolist() == others.tolist()


def _places(held: Texts, securities: Texts) -> Positions:
    """-1 for a newcomer."""
    places = {security: at for at, security in enumerate(held.tolist())}
    return np.array([places.get(security, -1) for security in securities.tolist()], dtype=np.intp)


def _lines(
    rules: Basket,
    context: CalculationContext,
    held: Holdings,
    day: date,
    securities: Texts,
    places: Positions,
    renewed: set[str],
) -> Lines:
    """Members keep the prices of the close. Newcomers are priced, and so are frozen lines that were chosen again."""
    lines = Lines.of(held).taken(places)
    new = (places < 0) | among(securities, renewed) if renewed else places < 0
    if new.any():
        for column, fresh in zip(lines, price_lines(rules, context, securities[new], day), strict=True):
            column[new] = fresh
    return lines


def _shares(rules: Basket, weights: Floats, fixed: Floats | None, values: Floats, worth: Floats) -> Floats:
    if rules.weighting.method == "price":
        return np.ones((len(values), len(worth)))
    return weights * values[:, None] / worth if fixed is None else fixed


def _weights(shares: Floats, worth: Floats) -> Floats:
    values = shares * worth
    weights: Floats = values / values.sum(axis=1, keepdims=True)
    return weights


def _struck(rules: Basket, shares: Floats, worth: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The rounded shares and the divisors that give these levels."""
    if rules.formula == "standard":
        if all(map(np.count_nonzero, shares)):
            shares = rounded(shares * (levels / market_values(shares, worth))[:, None], rules.rounding.shares)
        if not all(map(np.count_nonzero, shares)):
            raise CalculationError(f"All shares of {rules.id} are zero at the places of rounding.shares")
        return shares, filled(len(levels), 1.0)
    shares = rounded(shares, rules.rounding.shares)
    return shares, round_divisors(rules, market_values(shares, worth) / levels)


def _with_unquoted(rules: Basket, new: Holdings, old: Holdings) -> Holdings:
    """A spun-off line that has no value yet stays on, with as many shares for each index point as it had."""
    for security, mark in sorted(old.marks.items()):
        if mark.status == "unquoted" and mark.price is None and security not in new.securities:
            was, at = int(old.securities.searchsorted(security)), int(new.securities.searchsorted(security))
            shares = old.shares[:, was] * new.divisors / old.divisors
            untraded = (old.price_dates < day_number(mark.ex_date)) & (old.prices > 0)
            if untraded[old.securities == mark.parent].any():
                # The parent's price still includes the line, so the claim was bought or sold with the parent.
                shares = new.shares[:, new.securities == mark.parent].sum(axis=1) * (mark.ratio or 0.0)
            shares = rounded(shares, rules.rounding.shares)
            new = Holdings(
                np.insert(new.securities, at, security),
                *Lines.of(new).inserted(at, Lines.of(old).taken([was])),
                np.insert(new.shares, at, shares, axis=1),
                new.divisors,
                new.levels,
                new.marks | {security: mark},
                new.stale,
            )
    return new
