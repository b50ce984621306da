from typing import Self

import numpy as np
from pydantic import model_validator

from indexmill.definition.base import Block, Count, FieldConflict
from indexmill.definition.selection.base import Candidates, Need, ReviewData, SelectionStep


class Buffer(Block):
    """Keeps members that have slipped a little. Give `exit`, and perhaps `enter`; or give `reconstitute_below`."""

    exit: Count | None = None
    """A member stays while its rank is this or better, as far as there is room."""
    enter: Count | None = None
    """A newcomer ranked this or better gets in, even at a member's cost."""
    reconstitute_below: Count | None = None
    """Nothing changes until a member ranks below this, or not at all; then the top are taken. A review that renews
    the universe in one of several `renew_months` takes the top regardless."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.exit is None) == (self.reconstitute_below is None) or (self.enter and not self.exit):
            raise ValueError("give exit, with or without enter, or else reconstitute_below")
        return self


class BufferStep(SelectionStep):
    """Gives current members a better claim to a place than their rank alone would."""

    buffer: Buffer
    """Keeps members that have slipped a little."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> list[str]:
        sentences = []
        if self.buffer.reconstitute_below:
            sentences.append(f"Nothing changes until a member ranks below {self.buffer.reconstitute_below}")
        if self.buffer.exit:
            sentences.append(f"A member stays down to rank {self.buffer.exit}, as far as there is room")
        if self.buffer.enter:
            sentences.append(f"A newcomer at rank {self.buffer.enter} or better always gets in")
        return sentences

    def check(self, top: int | None) -> None:
        if not top:
            raise FieldConflict("a buffer needs top", "buffer")
        if not (self.buffer.enter or 0) <= top <= (self.buffer.exit or self.buffer.reconstitute_below or 0):
            raise FieldConflict("enter must not exceed top, and its other ranks must not be less than top", "buffer")

    def apply(self, candidates: Candidates, data: ReviewData) -> None:
        current, ranks = data.current_members, candidates.ranks
        if not current.any():
            return
        lowest = self.buffer.reconstitute_below
        if lowest and not candidates.must_reconstitute and (ranks[current] <= lowest).all():
            candidates.reasons[candidates.order] = f"no member ranks below {lowest}, so the members do not change"
            candidates.settled = current
        if self.buffer.exit:
            # First come those ranked `enter` or better, then the members within `exit`, then the rest.
            enters, stays = ranks <= (self.buffer.enter or 0), current & (ranks <= self.buffer.exit)
            priority = np.select([enters, stays], [0, 1], default=2)
            candidates.queue = candidates.queue[priority[candidates.queue].argsort(kind="stable")]
