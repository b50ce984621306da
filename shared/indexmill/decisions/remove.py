from indexmill.decisions.base import Decision, HoldingsDecision, HoldingsEvent


class RemoveMember(HoldingsDecision):
    name = "remove"
    columns = ("security",)
    help = "Take a member out at the open of the day, at --price if one is given."

    def event(self, decision: Decision, security: str) -> HoldingsEvent:
        return HoldingsEvent(security, "remove", decision.day, decision.price, decision.other)
