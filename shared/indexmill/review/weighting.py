"""The members' weights."""

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats, Mask, Positions, filled
from indexmill.errors import CalculationError
from indexmill.review.caps import UnreachableLimits, capped
from indexmill.review.ranking import ranks
from indexmill.review.scores import Scores


def weigh(scores: Scores, chosen: Mask, order: Positions) -> Floats:
    """They sum to 1."""
    rule = scores.rules.weighting
    sizes = _sizes(scores, chosen, order)
    weights: Floats = sizes / sizes.sum()
    if not (rule.cap or rule.floor or rule.group_caps):
        return weights
    groups = []
    for each in rule.group_caps:
        names = scores.groups(each.attribute)[chosen]
        if each.attribute == "company":
            groups.append((pd.factorize(scores.companies[chosen])[0], each.cap))
        elif len(blank := scores.securities[chosen][names == ""]):
            raise _refusal(scores, f"{blank[0]} has no {each.attribute}, so the cap on its group cannot be applied")
        else:
            groups.append((pd.factorize(names)[0], each.cap))
    try:
        return capped(weights, rule.floor or 0.0, rule.cap or 1.0, groups)
    except UnreachableLimits as error:
        raise _refusal(scores, str(error)) from None


def _sizes(scores: Scores, chosen: Mask, order: Positions) -> Floats:
    rule = scores.rules.weighting
    if rule.method == "equal":
        return filled(int(np.count_nonzero(chosen)), 1.0)
    if rule.method == "rank":
        places = ranks(order, len(chosen))[chosen].argsort(kind="stable").argsort()
        return np.array(rule.weights).take(places, mode="clip")
    if rule.list:
        supplied = scores.context.market.lists.latest(rule.list, scores.day)
        name = f"weight in the list {rule.list}"
        sizes = np.array([supplied.get(security) for security in scores.securities[chosen]], dtype=np.float64)
        if absent := sorted(supplied.keys() - set(scores.securities[chosen])):
            scores.warnings.append(
                f"{', '.join(absent)} of the list {rule.list} did not qualify; the others share the weight"
            )
    else:
        name = rule.measure or "price"
        sizes = scores.of(name, chosen)[chosen]
    if len(wrong := np.flatnonzero(~(sizes > 0 if rule.method == "inverse" or not sizes.any() else sizes >= 0))):
        size = "not known" if np.isnan(sizes[wrong[0]]) else f"{sizes[wrong[0]]:g}"
        raise _refusal(
            scores, f"the {name} of {scores.securities[chosen][wrong[0]]} is {size}. Screen such securities out"
        )
    return 1 / sizes if rule.method == "inverse" else sizes


def _refusal(scores: Scores, cause: str) -> CalculationError:
    return CalculationError(f"{scores.rules.id} cannot be weighted on {scores.day}: {cause}")
