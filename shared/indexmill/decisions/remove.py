"""The `remove` decision."""

from indexmill.decisions.base import HoldingsDecision
from indexmill.decisions.effects import HoldingsEvent
from indexmill.decisions.record import Decision


class RemoveMember(HoldingsDecision):
    name = "remove"
    columns = ("security",)
    help = "Take a member out at the open of the day, at --price if one is given."

    def event(self, decision: Decision, security: str) -> HoldingsEvent:
        return HoldingsEvent(security, "remove", decision.day, decision.price, decision.other)
