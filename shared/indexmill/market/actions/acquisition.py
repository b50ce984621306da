from indexmill.definition.arrays import Mask
from indexmill.definition.basket import ActionRule
from indexmill.market.actions.action import Action
from indexmill.market.actions.base import ActionTarget, TermChecks
from indexmill.market.actions.families import Removal


class Acquisition(Removal):
    """The company is bought. If it is paid for in stock, each share gets `ratio` shares of `other`."""

    name = "acquisition"
    title = "Acquisition"
    order = 10

    def apply(self, action: Action, holdings: ActionTarget) -> None:
        holdings.remove(action, acquirer=action.other if action.ratio else None)

    def adds_to(self, action: Action, rule: ActionRule) -> str | None:
        return action.other if action.ratio and rule.removal == "redistribute" else None

    def check_terms(self, rows: TermChecks, of_this_type: Mask) -> None:
        for_stock = of_this_type & (rows.numbers("ratio") > 0)
        rows.need("other", for_stock, "an acquisition for stock needs the acquirer in `other`")
