from indexmill.decisions.base import Decision, StatusDecision, StatusEdits


class Termination(StatusDecision):
    name = "terminate"
    columns = ("index",)
    help = "End the index. The day is its last."

    def apply(self, decision: Decision, status: StatusEdits) -> None:
        # Decisions come in order of date, so the earliest termination stands.
        status.termination = status.termination or decision
