from indexmill.definition.basket import ActionRule
from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget
from indexmill.market.actions.families import StatusChange


class TakeoverBid(StatusChange):
    """A bid for the company takes effect. The security goes on trading, and a later review may choose it."""

    name = "takeover_bid"
    title = "Takeover bid"
    order = 50
    removes = False

    def takes_out(self, rule: ActionRule) -> bool:
        return rule.takeover_bid == "remove"

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        if self.takes_out(holdings.rule):
            holdings.remove(action)
