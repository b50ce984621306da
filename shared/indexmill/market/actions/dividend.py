from indexmill.market.actions.families import CashPayment


class Dividend(CashPayment):
    """A regular payment, which only total return indices reinvest."""

    name = "dividend"
    title = "Dividend"
    spellings = ("cash_dividend",)
    order = 10
    taxed = True
    in_price_return = False
    routine = True
