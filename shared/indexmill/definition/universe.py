"""Which securities a basket may consider."""

from typing import Annotated

from pydantic import Field

from indexmill.definition.base import Block, Currency
from indexmill.definition.dates import Months
from indexmill.definition.screens import AnyScreen


class UniverseRule(Block):
    """Who may be considered. Every security first needs a `securities` row and a recent close, and no removal."""

    screens: tuple[AnyScreen, ...] = ()
    """Applied in order."""
    renew_months: Months = tuple(range(1, 13))
    """Reviews selected in these months apply the screens. The others start from the last universe."""
    currency: Currency | None = None
    """The currency of all measures and thresholds; by default the index's."""
    max_price_age: Annotated[int, Field(ge=0, le=366)] = 14
    """How old the last close may be, in calendar days."""
