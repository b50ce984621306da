from indexmill.decisions.base import CalendarDecision, CalendarEdits, Decision


class MoveAdjustment(CalendarDecision):
    name = "move_adjustment"
    columns = ("index", "to")
    help = "Move an adjustment day to another day."

    def apply(self, decision: Decision, calendar: CalendarEdits) -> None:
        if decision.to:
            calendar.adjustment_moves[decision.day] = (decision.to, decision.why or "")
