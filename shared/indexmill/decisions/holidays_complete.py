from indexmill.decisions.base import CalendarDecision, CalendarEdits, Decision


class HolidaysComplete(CalendarDecision):
    name = "holidays_complete"
    columns = ("exchange", "to")
    help = "Declare that all of an exchange's closures in a period have been given, which extends its calendar."

    def apply(self, decision: Decision, calendar: CalendarEdits) -> None:
        if decision.exchange and decision.to:
            calendar.complete_periods.append((decision.exchange, decision.day, decision.to))
