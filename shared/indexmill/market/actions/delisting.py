from indexmill.market.actions.families import Removal


class Delisting(Removal):
    """The security stops trading on its exchange."""

    name = "delisting"
    title = "Delisting"
    order = 20
