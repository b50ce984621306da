from indexmill.market.actions.families import Removal


class CommitteeRemoval(Removal):
    """The committee's `remove` decision: a member is taken out by the index's removal rule."""

    name = "remove"
    title = "Remove"
    order = 0
    by_committee = True
