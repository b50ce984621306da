"""The `keep` decision."""

from indexmill.decisions.base import ReviewDecision
from indexmill.decisions.effects import ReviewEdits
from indexmill.decisions.record import Decision


class KeepMember(ReviewDecision):
    name = "keep"
    columns = ("security",)
    help = "Make a security a member of the review whose selection is on the day, whatever the rules say."

    def apply(self, decision: Decision, review: ReviewEdits) -> None:
        if decision.security:
            review.keep.append(decision.security)
