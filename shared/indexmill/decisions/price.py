from indexmill.decisions.base import DataDecision, DataEdits, Decision, ValueKey


class PriceOverride(DataDecision):
    name = "price"
    columns = ("security", "price")
    help = "Use this price as the security's close on the day."

    def apply(self, decision: Decision, key: ValueKey, data: DataEdits) -> None:
        if decision.price is not None:
            data.closes[key.day, key.subject] = decision.price
