from indexmill.market.actions.families import CashPayment


class ReturnOfCapital(CashPayment):
    """A repayment of capital: a special dividend that is never taxed."""

    name = "return_of_capital"
    title = "Return of capital"
    spellings = ("capital_return", "capital_repayment")
    order = 30
    taxed = False
    in_price_return = True
