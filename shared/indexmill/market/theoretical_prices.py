"""The theoretical prices of a run of corporate actions."""

from datetime import date

from indexmill.definition.corrected_faults import NO_FAULTS, CorrectedFault, Faults
from indexmill.market.actions import Action, action_type


class TheoreticalPrices:
    """Takes securities through their actions, each of which starts from the price that the one before left.

    An ex-date's rights issues and stock dividends are all per share held before it, so their ratios add up.
    """

    def __init__(self, uncorrected: Faults = NO_FAULTS) -> None:
        self._compounds = CorrectedFault.SAME_DAY_ISSUES in uncorrected
        self._issues: dict[tuple[str, date], tuple[float, float]] = {}
        """By security and ex-date: the price before its first issue, and the shares that one has become since."""

    def adds_up(self, action: Action) -> bool:
        """Return whether an action's new shares are added to those of the day's other issues."""
        return action_type(action.type).issues_shares and not self._compounds

    def after(self, action: Action, price: float, rate: float, cum_price: float | None = None) -> tuple[float, float]:
        """Return the price and the share factor of the next action. The arguments are `theoretical_price`'s."""
        kind, key = action_type(action.type), (action.security, action.ex_date)
        if not self.adds_up(action):
            return kind.theoretical_price(action, price, rate, cum_price)
        cum_price, shares = self._issues.get(key, (price if cum_price is None else cum_price, 1.0))
        diluted = action._replace(ratio=action.term("ratio") / shares)
        price, factor = kind.theoretical_price(diluted, price, rate, cum_price)
        self._issues[key] = cum_price, shares * factor
        return price, factor
