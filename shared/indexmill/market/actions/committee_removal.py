"""The committee's `remove` decision, as the engine applies it."""

from indexmill.market.actions.families import Removal


class CommitteeRemoval(Removal):
    """The committee takes a member out, by the index's removal rule."""

    name = "remove"
    title = "Remove"
    order = 0
    by_committee = True
