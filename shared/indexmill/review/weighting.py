"""Weights the members: by the method first, and then within the constraints."""

from indexmill.definition.arrays import Floats, Mask, Positions
from indexmill.definition.weighting.capping import CannotWeight, LimitedWeights
from indexmill.errors import CalculationError
from indexmill.review.scores import Scores


def weigh(scores: Scores, members: Mask, order: Positions) -> Floats:
    """Return the members' weights, which sum to 1. `order` is the selection's ranking, best first."""
    rule = scores.rules.weighting
    try:
        sizes = rule.chosen_method.sizes(scores, members, order)
        weights = LimitedWeights(sizes / sizes.sum())
        for constraint in rule.constraints:
            weights = constraint.apply(weights, scores, members)
        return weights.solved()
    except CannotWeight as error:
        raise CalculationError(f"{scores.index_id} cannot be weighted on {scores.day}: {error}") from None
