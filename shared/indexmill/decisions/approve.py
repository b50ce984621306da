from indexmill.decisions.base import VerdictDecision


class Approval(VerdictDecision):
    name = "approve"
    columns = ()
    help = "Accept a held value or, with no security, the close or the restatement that waits from the day."
    accepts = True
