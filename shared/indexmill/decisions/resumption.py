from indexmill.decisions.base import Decision, StatusDecision, StatusEdits


class Resumption(StatusDecision):
    name = "resumption"
    columns = ()
    help = "End a disruption, so that the day has a level again."

    def apply(self, decision: Decision, status: StatusEdits) -> None:
        status.end_disruptions(decision.day)
