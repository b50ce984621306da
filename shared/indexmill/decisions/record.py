"""One decision of the index committee, as the calculation reads it."""

from datetime import date
from typing import NamedTuple


class Decision(NamedTuple):
    """A row of the `decisions` table. `day` is its `date` column, `scope` is its `index`, and a blank is None."""

    day: date
    type: str
    scope: str | None = None
    security: str | None = None
    other: str | None = None
    exchange: str | None = None
    action: str | None = None
    treat_as: str | None = None
    to: date | None = None
    amount: float | None = None
    ratio: float | None = None
    price: float | None = None
    why: str | None = None
    when: str | None = None
