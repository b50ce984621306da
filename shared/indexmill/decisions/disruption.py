from datetime import date

from indexmill.decisions.base import Decision, StatusDecision
from indexmill.decisions.effects import DeclaredDisruption, StatusEdits


class MarketDisruption(StatusDecision):
    name = "disruption"
    columns = ()
    help = "Publish no levels from the day, until after --to or a resumption."

    def apply(self, decision: Decision, status: StatusEdits) -> None:
        # The newest disruption replaces any that is still running, so it can shorten one.
        status.end_disruptions(decision.day)
        status.disruptions.append(DeclaredDisruption(decision.day, decision.to or date.max, decision.why))
