from indexmill.decisions.base import DataDecision, DataEdits, Decision, ValueKey


class ActionTreatment(DataDecision):
    name = "treatment"
    columns = ("security", "action")
    help = "Treat a corporate action as another type, change its terms, or ignore it."

    def apply(self, decision: Decision, key: ValueKey, data: DataEdits) -> None:
        if decision.treat_as == "ignore":
            data.action_terms[key] = {"status": "cancelled"}
            return
        terms: dict[str, str | float | None] = {
            "type": decision.treat_as,
            "amount": decision.amount,
            "ratio": decision.ratio,
            "price": decision.price,
            "other": decision.other,
        }
        data.action_terms[key] = {column: value for column, value in terms.items() if value is not None}
