from indexmill.decisions.base import Decision, ReviewDecision, ReviewEdits


class SetComposition(ReviewDecision):
    name = "composition"
    columns = ("index", "security")
    help = "Name all the members of the review whose selection is on the day."

    def apply(self, decision: Decision, review: ReviewEdits) -> None:
        if decision.security:
            review.composition[decision.security] = decision.ratio
