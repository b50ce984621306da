"""Holding a basket's reviews: when they fall, who counts as a member, and what people have settled about them."""

from collections.abc import Collection, Mapping
from datetime import date

from indexmill.definition import Basket
from indexmill.definition.arrays import Texts, among, texts
from indexmill.engine.records import Ledger, Notice
from indexmill.engine.state import Holdings
from indexmill.review.context import CalculationContext
from indexmill.review.records import Review, ReviewState, Universe
from indexmill.review.screening import screen
from indexmill.review.selection import Overrides, select
from indexmill.schedule.cycles import Cycle, Schedule

Implemented = Mapping[date, Collection[str]]
_NO_OVERRIDES = Overrides()


def schedule_of(basket: Basket, context: CalculationContext) -> Schedule:
    moves = context.decisions.moves
    lists = context.market.lists.dates
    return Schedule(basket, context.calendars, moves("move_selection"), moves("move_adjustment"), lists)


class Reviewer:
    """The first review has no holdings and no memory."""

    def __init__(self, basket: Basket, context: CalculationContext, implemented: Implemented) -> None:
        self._basket, self._setting, self._implemented = basket, context, implemented

    def screen(self, cycle: Cycle, held: Holdings | None, memory: ReviewState | None) -> Universe:
        day = cycle.selection.day
        rules, named = self._basket.on(day), self._overrides(day).named
        return screen(rules, self._setting, day, _members(held), memory, renew=_renews(rules, cycle), named=named)

    def select(
        self, cycle: Cycle, universe: Universe, held: Holdings | None, memory: ReviewState | None, ledger: Ledger
    ) -> tuple[Review, ReviewState]:
        day = universe.selection_date
        rules = self._basket.on(day)
        review, memory = select(
            rules,
            self._setting,
            universe,
            cycle.adjustment.day,
            _members(held),
            memory,
            renew=_renews(rules, cycle),
            overrides=self._overrides(day),
        )
        ledger.reviews.append(review)
        ledger.notices += [
            Notice(day, "review", f"In the review of {day}, {text}") for text in review.universe.warnings
        ]
        if review.kept:
            text = f"The review of {day} would now choose other members; those that were implemented stand"
            ledger.notices.append(Notice(day, "kept_review", text))
        return review, memory

    def _overrides(self, day: date) -> Overrides:
        decisions = self._setting.decisions
        if not (decisions or self._implemented):
            return _NO_OVERRIDES
        keep = [each.security for each in decisions.on(day, "keep") if each.security]
        composition = {each.security: each.ratio for each in decisions.on(day, "composition") if each.security}
        return Overrides(keep, composition or dict.fromkeys(self._implemented.get(day, ())))


def _renews(rules: Basket, cycle: Cycle) -> bool:
    return cycle.selection.scheduled.month in rules.universe.renew_months


def _members(held: Holdings | None) -> Texts:
    """A spun-off line is not one."""
    if held is None:
        return texts(())
    spun_off = {name for name, mark in held.marks.items() if mark.is_spin_off}
    return held.securities[~among(held.securities, spun_off)] if spun_off else held.securities
