from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget
from indexmill.market.actions.families import Removal


class CommitteeReplacement(Removal):
    """The committee's `replace` decision: a member's value goes into the security that `other` names."""

    name = "replace"
    title = "Replace"
    order = 0
    by_committee = True

    def successor(self, action: Action) -> str | None:
        return action.other

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        holdings.replace(action, self.successor(action))
