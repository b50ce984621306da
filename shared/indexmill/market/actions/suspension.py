from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget
from indexmill.market.actions.families import StatusChange


class Suspension(StatusChange):
    """Trading is suspended from the ex-date until the security next has a close."""

    name = "suspension"
    title = "Suspension"
    spellings = ("trading_suspension", "trading_halt")
    order = 60
    removes = False

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        holdings.suspend(action)
