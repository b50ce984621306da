from indexmill.decisions.base import Decision, HoldingsDecision, HoldingsEvent


class ReplaceMember(HoldingsDecision):
    name = "replace"
    columns = ("security", "other")
    help = "Take a member out at the open of the day, and put the other security in its place."

    def event(self, decision: Decision, security: str) -> HoldingsEvent:
        return HoldingsEvent(security, "replace", decision.day, decision.price, decision.other)
