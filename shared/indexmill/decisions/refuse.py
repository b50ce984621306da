from indexmill.decisions.base import VerdictDecision


class Refusal(VerdictDecision):
    name = "refuse"
    columns = ()
    help = "Leave out a held value or, with no security, turn down the close or the restatement that waits."
    accepts = False
