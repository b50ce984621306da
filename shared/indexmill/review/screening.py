"""From every known security to those that may be chosen, with a reason for each that is left out."""

import operator
from collections.abc import Collection, Iterator
from datetime import date

import numpy as np

from indexmill.definition import screens as kinds
from indexmill.definition.arrays import Floats, Mask, Texts, among, blanks, day_number, subset, texts
from indexmill.definition.basket import Basket
from indexmill.errors import CalculationError
from indexmill.market.rounding import NOISE
from indexmill.review.context import CalculationContext
from indexmill.review.ranking import best_first
from indexmill.review.records import ReviewState, Universe
from indexmill.review.scores import Scores

_TESTS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
_TRUTHS = ({"true", "yes", "y", "1"}, {"false", "no", "n", "0"})


def known_securities(rules: Basket, context: CalculationContext, day: date) -> Texts:
    market = context.market
    if market.securities.given:
        return market.securities.known(day_number(day))
    return market.prices.quoted(day_number(day), rules.universe.max_price_age)


def screen(
    rules: Basket,
    context: CalculationContext,
    day: date,
    members: Texts,
    memory: ReviewState | None,
    *,
    renew: bool,
    named: Collection[str] = (),
) -> Universe:
    """`named` are those that a decision makes members, which need a place even if nothing else is known of them."""
    securities = known_securities(rules, context, day)
    if named:
        securities = texts(sorted({*securities, *named}))
    if not len(securities):
        table = "`securities` has no row" if context.market.securities.given else "`prices` has no recent close"
        raise CalculationError(f"No security qualifies for {rules.id} on {day}: {table} on or before that day")
    sieve = _Sieve(Scores(rules, context, day, securities, memory), members)
    if renew or memory is None:
        sieve.apply(rules.universe.screens)
    else:
        sieve.drop(~among(securities, memory.admitted), "it was not in the universe when that was last renewed")
    admitted = sieve.scores.populations["universe"] = sieve.remaining
    sieve.apply(rules.selection.screens)
    scores = sieve.scores
    return Universe(day, securities, sieve.reasons, scores.values, tuple(scores.warnings), subset(securities, admitted))


class _Sieve:
    def __init__(self, scores: Scores, members: Texts) -> None:
        self.scores, self._members = scores, members
        self.reasons = scores.ineligible.copy()
        self.remaining = blanks(self.reasons)
        if not np.count_nonzero(self.remaining):
            raise self._emptied("eligibility", self.reasons)

    def drop(self, failing: Mask, reason: str) -> None:
        self.reasons[failing & self.remaining] = reason
        self.remaining = self.remaining & ~failing

    def apply(self, screens: tuple[kinds.Screen, ...]) -> None:
        for each in screens:
            if not (before := self.remaining).any():
                break
            for failing, reason in self._failures(each):
                self.drop(failing, reason)
            if not self.remaining.any():
                terms = ", ".join(
                    f"{name}: {value}" for name, value in each.model_dump(mode="json", exclude_defaults=True).items()
                )
                raise self._emptied(f"the screen {{{terms}}}", self.reasons[before])
        if not np.count_nonzero(self.remaining):
            raise self._emptied("the last universe", self.reasons)

    def _failures(self, each: kinds.Screen) -> Iterator[tuple[Mask, str]]:
        scores = self.scores
        market, securities = scores.context.market, scores.securities
        match each:
            case kinds.ParentScreen():
                inside = market.parents.members(each.parent, day_number(scores.day))
                yield ~among(securities, inside), f"it is not in {each.parent}"
            case kinds.FixedScreen():
                yield ~self._listed(each.securities, "the fixed list"), "it is not in the fixed list"
            case kinds.ListScreen():
                listed = self._listed(market.lists.latest(each.list, scores.day), f"the list {each.list}")
                yield ~listed, f"it is not in the list {each.list}"
            case kinds.AttributeScreen():
                values = each.one_of or each.none_of
                found = among(scores.groups(each.attribute), _spellings(values))
                yield (
                    ~found if each.one_of else found,
                    f"its {each.attribute} is {'not ' * bool(each.one_of)}{' or '.join(values)}",
                )
            case kinds.MeasureScreen():
                measured = scores.of(each.measure, self.remaining)
                yield np.isnan(measured), f"its {each.measure} is not known"
                member = among(securities, self._members) if each.members else np.zeros(len(securities), dtype=bool)
                yield from _out_of_bounds(measured, each.measure, each, ~member, "")
                yield from _out_of_bounds(
                    measured, each.measure, each.members or each, member, ", the bound for members"
                )
            case kinds.LineScreen():
                measured = np.nan_to_num(scores.of(each.one_line_by, self.remaining), nan=-np.inf, neginf=-np.inf)
                order = best_first(np.where(self.remaining, measured, np.nan), "highest", None)
                lesser = np.ones(len(securities), dtype=bool)
                lesser[order[np.unique(scores.companies[order], return_index=True)[1]]] = False
                yield lesser, f"another line of its company has more {each.one_line_by}"

    def _listed(self, names: Collection[str], where: str) -> Mask:
        """In any letter case. One that is misspelt, or has no prices, must not drop out without a word."""
        scores, known = self.scores, set(self.scores.securities.tolist())
        spellings = {} if known.issuperset(names) else {name.casefold(): name for name in sorted(known)}
        wanted = {name if name in known else spellings.get(name.casefold(), name) for name in names}
        found = among(scores.securities, wanted)
        absent = sorted(wanted - set(scores.securities[found & (scores.ineligible == "")]))
        # Supplied weights have a warning of their own.
        if absent and not scores.rules.weighting.list:
            scores.warnings.append(f"{', '.join(absent)} of {where} cannot be chosen: unknown, unpriced or removed")
        return found

    def _emptied(self, what: str, reasons: Texts) -> CalculationError:
        causes, counts = np.unique(reasons, return_counts=True)
        usual = ", ".join(f"{counts[at]} because {causes[at]}" for at in np.argsort(-counts, kind="stable")[:3])
        return CalculationError(
            f"No security qualifies for {self.scores.rules.id} on {self.scores.day}: "
            f"{what} left out the last of them, {usual}"
        )


def _out_of_bounds(
    values: Floats, name: str, bounds: kinds.Bounds, whom: Mask, note: str
) -> Iterator[tuple[Mask, str]]:
    for word, test in _TESTS.items():
        if (bound := getattr(bounds, word)) is not None:
            # A figure that is exactly on the bound in decimals may be a hair off it in floating point.
            settled = np.where(np.isclose(values, bound, rtol=NOISE, atol=0), bound, values)
            yield whom & ~test(settled, bound), f"its {name} is not {word.replace('_', ' ')} {bound:,.15g}{note}"


def _spellings(values: tuple[str, ...]) -> set[str]:
    """Files spell true and false in many ways."""
    folded = {value.casefold() for value in values}
    return folded.union(*(truth for truth in _TRUTHS if truth & folded & {"true", "false"}))
