"""The `resumption` decision."""

from indexmill.decisions.base import StatusDecision
from indexmill.decisions.effects import StatusEdits
from indexmill.decisions.record import Decision


class Resumption(StatusDecision):
    name = "resumption"
    columns = ()
    help = "End a disruption, so that the day has a level again."

    def apply(self, decision: Decision, status: StatusEdits) -> None:
        status.end_disruptions(decision.day)
