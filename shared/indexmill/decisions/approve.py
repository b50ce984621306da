from indexmill.decisions.base import VerdictDecision


class Approval(VerdictDecision):
    name = "approve"
    columns = ()
    help = "Accept a held value or, with no security, the restatement that starts on the day."
    accepts = True
