from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget
from indexmill.market.actions.families import Removal


class Insolvency(Removal):
    """The company fails. The index takes the loss before the security leaves."""

    name = "insolvency"
    title = "Insolvency"
    order = 40
    still_trades = True

    def revalue(self, action: Action, holdings: ActionTarget) -> None:
        """Leave the price alone: an insolvency's `price` counts only at a close without a quote."""

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        holdings.write_down(action)
