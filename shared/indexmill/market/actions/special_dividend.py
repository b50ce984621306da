from indexmill.market.actions.families import CashPayment


class SpecialDividend(CashPayment):
    """An exceptional payment, which price return indices reinvest too, untaxed."""

    name = "special_dividend"
    title = "Special dividend"
    order = 20
    taxed = True
    in_price_return = True
