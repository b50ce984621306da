"""What a restatement would do, for the committee to read before it decides."""

from decimal import Decimal

from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import list_names
from indexmill.live.worker.recalculation import RestatementSlice, recalculate
from indexmill.live.worker.suspects import suspects_in_closes
from indexmill.store.heads import Restating
from indexmill.store.levels import PublishedLevel


def preview(index: IndexContext, restating: Restating, piece: RestatementSlice) -> str:
    """Goes on from the first slice that differs, as far as there is time for."""
    suspects = [hold.text for hold in suspects_in_closes(index, piece.closes)[:3]]
    levels, reviews = list(piece.revisions.news), list(piece.reviews)
    while not piece.last and index.has_time:
        piece = recalculate(index, restating, piece.stretch.state, piece.stretch.reach)
        levels += piece.revisions.news
        reviews += piece.reviews
    moved = [level for level in levels if level.level != level.previous]
    so_far = "" if piece.last else f" up to {piece.stretch.current.day}"
    sentences = [
        f"{len(moved)} levels{so_far} would change." if moved else f"Only divisors or flags{so_far} would change."
    ]
    if moved:
        shown = {"first": moved[0], "largest": max(moved, key=_size), "latest": moved[-1]}
        sentences += [
            f"The {which}: {each.symbol} on {each.day} from {each.previous or 'none'} to {each.level or 'none'}."
            for which, each in shown.items()
        ]
    if kept := [str(review.selection_date) for review in reviews if review.kept]:
        sentences.append(f"The members chosen on {list_names(kept)} would now differ, and would be kept.")
    return " ".join([*sentences, *suspects])


def _size(level: PublishedLevel) -> Decimal:
    if level.level is None or not Decimal(level.previous or 0):
        return Decimal("Infinity")
    return abs(Decimal(level.level) / Decimal(level.previous or 1) - 1)
