"""Runs a basket's reviews, giving each the current members, the rules in force and the committee's overrides."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from indexmill.definition import Basket
from indexmill.definition.arrays import Texts, among, day_number, texts
from indexmill.engine.records import Ledger, Notice
from indexmill.engine.state import Holdings, PendingReview, State
from indexmill.market.actions.takeover_bid import TakeoverBid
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
        rules, named, bid_for = self._basket.on(day), self._overrides(day, held).named, self._bid_for(held)
        renew = _renews(rules, cycle)
        return screen(rules, self._context, day, _members(held), memory, renew=renew, named=named, bid_for=bid_for)

    def select(
        self, cycle: Cycle, universe: Universe, held: Holdings | None, memory: ReviewState | None, ledger: Ledger
    ) -> tuple[Review, ReviewState]:
        """Choose and weight the members, add the review to the ledger, and return it with the state for the next."""
        day = universe.selection_date
        rules = self._basket.on(day)
        members, renew, overrides = _members(held), _renews(rules, cycle), self._overrides(day, held)
        review, memory = select(
            rules, self._context, universe, cycle.adjustment.day, members, memory, renew=renew, overrides=overrides
        )
        ledger.reviews.append(review)
        for warning in review.universe.warnings:
            ledger.notices.append(Notice(day, "review", f"In the review of {day}, {warning}"))
        for remark in review.universe.remarks:
            ledger.notices.append(Notice(day, "review_remark", f"In the review of {day}, {remark}"))
        if review.kept:
            text = f"The review of {day} would now choose other members; those that were implemented stand"
            ledger.notices.append(Notice(day, "kept_review", text))
        return review, memory

    def weakest_first(self, pending: PendingReview, state: State) -> list[str]:
        """Return a review's members in the order in which they give way to members that were suspended after it.

        A pending review does not keep its ranks, so it is run again with those members' places taken.
        """
        day, held, memory = pending.selection_date, state.held, state.memory
        rules, members, overrides = self._basket.on(day), _members(held), self._overrides(day, held)
        universe = screen(rules, self._context, day, members, memory, renew=False, named=pending.securities.tolist())
        overrides = replace(overrides, composition={})
        review, _ = select(rules, self._context, universe, day, members, memory, renew=True, overrides=overrides)
        ranks = np.nan_to_num(review.universe.scores["rank"], nan=np.inf)
        rank_of = dict(zip(universe.securities.tolist(), ranks.tolist(), strict=True))
        return sorted(pending.securities.tolist(), key=lambda name: (name in review.members, -rank_of[name]))

    def _bid_for(self, held: Holdings | None) -> set[str]:
        """Return the holdings that a takeover bid has frozen."""
        frozen = {(name, each.ex_date) for name, each in held.marks.items() if each.status == "frozen"} if held else ()
        if not frozen:
            return set()
        days = [day_number(ex_date) for _, ex_date in frozen]
        bids = self._context.market.actions.of_type(TakeoverBid.name, min(days) - 1, max(days))
        return {bid.security for bid in bids if (bid.security, bid.ex_date) in frozen}

    def _overrides(self, day: date, held: Holdings | None) -> Overrides:
        """Return the committee's changes to a review. A composition that it names beats the implemented one."""
        decided = self._context.decisions.review(day)
        composition = decided.composition or dict.fromkeys(self._implemented.get(day, ()))
        suspended = [name for name in held.suspended if name not in held.marks] if held else []
        return Overrides(decided.keep, composition, suspended)


def _renews(rules: Basket, cycle: Cycle) -> bool:
    """Return whether this review falls in a month in which the universe is renewed."""
    return cycle.selection.scheduled.month in rules.universe.renew_months


def _members(held: Holdings | None) -> Texts:
    """Return the current members: the holdings, less the securities that are held only through a spin-off."""
    if held is None:
        return texts(())
    spun_off = {name for name, mark in held.marks.items() if mark.is_spin_off}
    return held.securities[~among(held.securities, spun_off)] if spun_off else held.securities
