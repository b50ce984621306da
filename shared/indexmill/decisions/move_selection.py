from indexmill.decisions.base import CalendarDecision, CalendarEdits, Decision


class MoveSelection(CalendarDecision):
    name = "move_selection"
    columns = ("index", "to")
    help = "Move a selection day to another day."

    def apply(self, decision: Decision, calendar: CalendarEdits) -> None:
        if decision.to:
            calendar.selection_moves[decision.day] = (decision.to, decision.why or "")
