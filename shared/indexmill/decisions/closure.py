from indexmill.decisions.base import CalendarDecision, CalendarEdits, Decision


class ExchangeClosure(CalendarDecision):
    name = "closure"
    columns = ("exchange",)
    help = "Declare that an exchange is shut on the day."

    def apply(self, decision: Decision, calendar: CalendarEdits) -> None:
        if decision.exchange:
            calendar.exchange_days.append((decision.exchange, decision.day, False))
