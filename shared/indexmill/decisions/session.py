from indexmill.decisions.base import CalendarDecision, CalendarEdits, Decision


class SpecialSession(CalendarDecision):
    name = "session"
    columns = ("exchange",)
    help = "Declare that an exchange trades on a day that its calendar has as shut."

    def apply(self, decision: Decision, calendar: CalendarEdits) -> None:
        if decision.exchange:
            calendar.exchange_days.append((decision.exchange, decision.day, True))
