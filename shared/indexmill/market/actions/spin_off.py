from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget, ActionTerms, Numbers
from indexmill.market.actions.families import CapitalChange


class SpinOff(CapitalChange):
    """Each share gets `ratio` shares of `other`, which are worth `price` each if that is given."""

    name = "spin_off"
    title = "Spin-off"
    order = 10
    required_terms = ("ratio", "other")
    scales_share_count = False
    pays_in_other = True

    def payout(self, terms: ActionTerms) -> Numbers:
        return terms.ratio * terms.price

    def shares_after(self, terms: ActionTerms) -> Numbers:
        return 1.0

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        holdings.spin_off(action)
