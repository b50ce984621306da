"""Runs a basket's reviews, giving each the current members, the rules in force and the committee's overrides."""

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
"""The members of reviews that have already taken effect, by selection day. A restatement keeps them."""


def schedule_of(basket: Basket, context: CalculationContext) -> Schedule:
    """Return the basket's review schedule, with the days that the committee has moved."""
    moved = context.decisions.calendar
    lists = context.market.lists.dates
    return Schedule(basket, context.calendars, moved.selection_moves, moved.adjustment_moves, lists)


class Reviewer:
    """Runs the two steps of a basket's reviews. For the first review, `held` and `memory` are None."""

    def __init__(self, basket: Basket, context: CalculationContext, implemented: Implemented) -> None:
        self._basket, self._context, self._implemented = basket, context, implemented

    def screen(self, cycle: Cycle, held: Holdings | None, memory: ReviewState | None) -> Universe:
        day = cycle.selection.day
        rules, named = self._basket.on(day), self._overrides(day).named
        return screen(rules, self._context, day, _members(held), memory, renew=_renews(rules, cycle), named=named)

    def select(
        self, cycle: Cycle, universe: Universe, held: Holdings | None, memory: ReviewState | None, ledger: Ledger
    ) -> tuple[Review, ReviewState]:
        """Choose and weight the members, add the review to the ledger, and return it with the state for the next."""
        day = universe.selection_date
        rules = self._basket.on(day)
        members, renew, overrides = _members(held), _renews(rules, cycle), self._overrides(day)
        review, memory = select(
            rules, self._context, universe, cycle.adjustment.day, members, memory, renew=renew, overrides=overrides
        )
        ledger.reviews.append(review)
        for warning in review.universe.warnings:
            ledger.notices.append(Notice(day, "review", f"In the review of {day}, {warning}"))
        if review.kept:
            text = f"The review of {day} would now choose other members; those that were implemented stand"
            ledger.notices.append(Notice(day, "kept_review", text))
        return review, memory

    def _overrides(self, day: date) -> Overrides:
        """Return the committee's changes to a review. A composition that it names beats the implemented one."""
        decided = self._context.decisions.review(day)
        return Overrides(decided.keep, decided.composition or dict.fromkeys(self._implemented.get(day, ())))


def _renews(rules: Basket, cycle: Cycle) -> bool:
    """Return whether this review falls in a month in which the universe is renewed."""
    return cycle.selection.scheduled.month in rules.universe.renew_months


def _members(held: Holdings | None) -> Texts:
    """Return the current members: the holdings, less the securities that are held only through a spin-off."""
    if held is None:
        return texts(())
    spun_off = {name for name, mark in held.marks.items() if mark.is_spin_off}
    return held.securities[~among(held.securities, spun_off)] if spun_off else held.securities
