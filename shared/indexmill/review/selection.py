"""From the screened universe to the members and their weights."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from indexmill.definition.arrays import Mask, Positions, Texts, among, blanks, subset
from indexmill.definition.basket import Basket
from indexmill.errors import CalculationError
from indexmill.review.context import CalculationContext
from indexmill.review.ranking import ranks
from indexmill.review.records import Review, ReviewState, Universe
from indexmill.review.scores import Scores
from indexmill.review.weighting import weigh


@dataclass(frozen=True, slots=True)
class Overrides:
    """What people have settled about one review."""

    keep: Collection[str] = ()
    composition: Mapping[str, float | None] = field(default_factory=dict)
    """All of its members, perhaps with their weights."""

    @property
    def named(self) -> set[str]:
        return {*self.keep, *self.composition}


def select(
    rules: Basket,
    context: CalculationContext,
    universe: Universe,
    adjustment_date: date,
    members: Texts,
    memory: ReviewState | None,
    *,
    renew: bool,
    overrides: Overrides,
) -> tuple[Review, ReviewState]:
    securities, day = universe.securities, universe.selection_date
    scores = Scores(rules, context, day, securities, memory)
    scores.recall(universe.scores)
    reasons = universe.reasons.copy()
    eligible = blanks(reasons)
    scores.populations = {"universe": among(securities, universe.admitted), "eligible": eligible}

    chosen, order = eligible, np.empty(0, dtype=np.intp)
    kept = among(securities, overrides.keep) if overrides.keep else np.zeros(len(securities), dtype=bool)
    if rank_by := rules.selection.rank_by:
        order = scores.order(rank_by, eligible, rules.selection.best)
        if not len(order):
            raise CalculationError(f"No security qualifies for {rules.id} on {day}: none has a {rank_by} to rank on")
        reasons[eligible] = f"its {rank_by} is not known"
        current = among(securities, members)
        # A member that is no longer known at all has no rank either.
        afresh = (renew and len(set(rules.universe.renew_months)) < 12) or bool(current.sum() < len(members))
        chosen = _seat(scores, order, current, kept, reasons, afresh)
        scores.values.setdefault("rank", ranks(order, len(securities)))
    chosen = chosen | kept
    if rules.selection.top and chosen.sum() < rules.selection.top:
        scores.warnings.append(f"only {chosen.sum()} of the {rules.selection.top} places could be filled")

    differs = False
    if overrides.composition:
        ruled, chosen = chosen, among(securities, overrides.composition)
        differs = bool((ruled != chosen).any())
        reasons[ruled & ~chosen] = "the rules would choose it, but the members that were implemented stand"
    if rank_by or overrides.keep or overrides.composition:
        reasons[chosen] = ""
    names = subset(securities, chosen)
    if overrides.composition and None not in overrides.composition.values():
        weights = np.array([overrides.composition[name] for name in names], dtype=np.float64)
        weights /= weights.sum()
    else:
        weights = weigh(scores, chosen, order)

    warnings = tuple(dict.fromkeys((*universe.warnings, *scores.warnings)))
    outcome = Universe(day, securities, reasons, scores.values, warnings, universe.admitted)
    reserves = securities[order[~chosen[order]]]
    review = Review(day, adjustment_date, names, weights, reserves, outcome, kept=differs)
    return review, ReviewState(universe.admitted if renew or not memory else memory.admitted, scores.side_baskets)


def _seat(scores: Scores, order: Positions, current: Mask, kept: Mask, reasons: Texts, afresh: bool) -> Mask:
    """Fills the places, and writes the reason for each ranked security that gets none."""
    rule = scores.rules.selection
    rank = ranks(order, len(current))
    buffer = rule.buffer if current.any() else None
    if buffer and buffer.reconstitute_below and not afresh and (rank[current] <= buffer.reconstitute_below).all():
        reasons[order] = f"no member ranks below {buffer.reconstitute_below}, so the members do not change"
        return current

    queue = order
    if buffer and buffer.exit:
        claim = np.where(rank <= (buffer.enter or 0), 0, np.where(current & (rank <= buffer.exit), 1, 2))
        queue = order[claim[order].argsort(kind="stable")]
    reasons[order] = f"its rank is outside the top {rule.top}"
    reasons[order[: rule.top]] = "a member within the buffer, or one that the committee keeps, has its place"

    limits = [(limit, scores.groups(limit.attribute)) for limit in rule.limits]
    for limit, groups in limits:
        if not groups[order].astype(bool).any():
            raise CalculationError(
                f"{scores.rules.id} limits its members by {limit.attribute}, which no candidate has on {scores.day}"
            )
    filled = [Counter(groups[kept]) for _, groups in limits]
    chosen, places = kept.copy(), (rule.top or len(current)) - int(kept.sum())
    for at in queue[~kept[queue]].tolist():
        if places <= 0:
            break
        for (limit, groups), counts in zip(limits, filled, strict=True):
            if groups[at] and counts[groups[at]] >= limit.at_most:
                reasons[at] = f"its {limit.attribute} already has the limit of {limit.at_most}"
                break
        else:
            chosen[at], places = True, places - 1
            for (_, groups), counts in zip(limits, filled, strict=True):
                counts[groups[at]] += 1
    return chosen
