from datetime import date
from typing import NamedTuple

from indexmill.errors import CalculationError


class Action(NamedTuple):
    """One corporate action of one security, a row of the `actions` table. Its type says which of the terms it uses."""

    security: str
    type: str
    ex_date: date
    amount: float | None = None
    currency: str | None = None
    ratio: float | None = None
    price: float | None = None
    other: str | None = None
    id: str | None = None
    announced: date | None = None

    @property
    def key(self) -> str:
        """The identifier by which a later row amends or cancels this one."""
        return self.id or f"{self.security}/{self.type}/{self.ex_date}"

    @property
    def label(self) -> str:
        """The action's name in a message, such as "split of ABC on 2024-05-15"."""
        return f"{self.type.replace('_', ' ')} of {self.security} on {self.ex_date}"

    def term(self, name: str) -> float:
        """Return the amount, ratio or price, or raise CalculationError if it is blank."""
        value = getattr(self, name)
        if value is None:
            raise CalculationError(f"The {self.label} has no {name}")
        return float(value)
