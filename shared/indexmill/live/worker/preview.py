"""Describes what a restatement would change, for the committee to read before it decides."""

from decimal import Decimal

from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import list_names
from indexmill.live.worker.recalculation import RestatementSlice, recalculate
from indexmill.live.worker.suspects import suspects_in_closes
from indexmill.store.heads import Restating
from indexmill.store.levels import PublishedLevel


def preview(index: IndexContext, restating: Restating, recalculated: RestatementSlice) -> str:
    """Returns a summary of the changes, from the first slice that differs to as far as there is time to calculate."""
    suspects = [hold.text for hold in suspects_in_closes(index, recalculated.closes)[:3]]
    levels, reviews = list(recalculated.revisions.news), list(recalculated.reviews)
    while not recalculated.last and index.has_time:
        recalculated = recalculate(index, restating, recalculated.batch.state, recalculated.batch.reach)
        levels += recalculated.revisions.news
        reviews += recalculated.reviews
    moved = [level for level in levels if level.level != level.previous]
    so_far = "" if recalculated.last else f" up to {recalculated.batch.current.day}"
    what = f"{len(moved)} levels" if moved else "Only divisors or flags"
    sentences = [f"{what}{so_far} would change."]
    if moved:
        shown = {"first": moved[0], "largest": max(moved, key=_relative_change), "latest": moved[-1]}
        sentences += [
            f"The {which}: {each.symbol} on {each.day} from {each.previous or 'none'} to {each.level or 'none'}."
            for which, each in shown.items()
        ]
    if kept := [str(review.selection_date) for review in reviews if review.kept]:
        sentences.append(f"The members chosen on {list_names(kept)} would now differ, and would be kept.")
    return " ".join([*sentences, *suspects])


def _relative_change(level: PublishedLevel) -> Decimal:
    """Returns the size of a correction as a fraction. A level that appears or is withdrawn counts as the largest."""
    if level.level is None or not Decimal(level.previous or 0):
        return Decimal("Infinity")
    return abs(Decimal(level.level) / Decimal(level.previous or 1) - 1)
