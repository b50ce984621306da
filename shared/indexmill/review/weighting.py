"""Weights the members: by the method first, and then within the constraints."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import numpy as np

from indexmill.definition.arrays import Floats, Mask, Positions, Texts, among, filled
from indexmill.definition.basket import Basket
from indexmill.definition.weighting.capping import CannotWeight, LimitedWeights
from indexmill.errors import CalculationError
from indexmill.review.context import CalculationContext
from indexmill.review.scores import Scores


def weigh(scores: Scores, members: Mask, order: Positions, suspended: Collection[str]) -> Floats:
    """Return the members' weights, which sum to 1. `order` is the selection's ranking, best first."""
    try:
        sizes = _sizes(scores, members, order, suspended)
        return _limited(scores, members, sizes / sizes.sum()).solved()
    except CannotWeight as error:
        raise CalculationError(f"{scores.index_id} cannot be weighted on {scores.day}: {error}") from None


def within_limits(
    rules: Basket, context: CalculationContext, day: date, securities: Texts, weights: Floats, part: float = 1.0
) -> Floats:
    """Return weights that sum to 1, brought within the limits of the review of a day, or raise CannotWeight.

    `part` is how much of the index these securities share. The limits are fractions of the whole.
    """
    scores = Scores(rules, context, day, securities, securities, None)
    limited = _limited(scores, filled(len(securities), True), weights)
    return replace(
        limited,
        floor=limited.floor and min(limited.floor / part, 1 / len(weights)),
        cap=limited.cap and limited.cap / part,
        groups=tuple((codes, cap / part) for codes, cap in limited.groups),
    ).solved()


def _limited(scores: Scores, members: Mask, weights: Floats) -> LimitedWeights:
    limited = LimitedWeights(weights)
    for constraint in scores.rules.weighting.constraints:
        limited = constraint.apply(limited, scores, members)
    return limited


def _sizes(scores: Scores, members: Mask, order: Positions, suspended: Collection[str]) -> Floats:
    """Return the method's sizes. If it has none for the suspended members, they get the mean of the others'."""
    method = scores.rules.weighting.chosen_method
    try:
        return method.sizes(scores, members, order)
    except CannotWeight:
        trading = members & ~among(scores.securities, suspended)
        if trading.sum() == members.sum():
            raise
    known = method.sizes(scores, trading, order) if trading.any() else np.ones(1)
    sizes = np.full(members.sum(), known.mean())
    sizes[trading[members]] = known
    return sizes
