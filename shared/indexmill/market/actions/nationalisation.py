from indexmill.market.actions.families import Removal


class Nationalisation(Removal):
    """The state takes the company over."""

    name = "nationalisation"
    title = "Nationalisation"
    spellings = ("nationalization",)
    order = 30
