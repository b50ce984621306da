from indexmill.decisions.base import Decision, ReviewDecision, ReviewEdits


class KeepMember(ReviewDecision):
    name = "keep"
    columns = ("security",)
    help = "Make a security a member of the review whose selection is on the day, whatever the rules say."

    def apply(self, decision: Decision, review: ReviewEdits) -> None:
        if decision.security:
            review.keep.append(decision.security)
